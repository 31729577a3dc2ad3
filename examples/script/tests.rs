use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;

use crate::host::{Console, evaluator, machine, show};
use crate::interpreter::{Engine, Interpreter};
use crate::parser::parse;
use crate::{repl, run_file};

/// What `action` writes to a console.
fn capture(action: impl FnOnce(Console)) -> String {
    let buffer = Rc::new(RefCell::new(Vec::new()));
    action(buffer.clone());
    String::from_utf8(buffer.take()).unwrap()
}

/// Demands of both engines that `source` prints and then ends as `expected` says.
#[track_caller]
fn check(source: &str, expected: &str) {
    for engine in [evaluator::main_with as Engine, machine::main_with] {
        let transcript = capture(|console| {
            let ending = match Interpreter::with_engine(engine, console.clone()).run(source) {
                Ok(value) => show(&value),
                Err(failure) => format!("error: {failure}"),
            };
            write!(console.borrow_mut(), "{ending}").unwrap();
        });
        assert_eq!(transcript, expected);
    }
}

#[test]
fn the_samples_print_their_answers() {
    check(include_str!("samples/closures.script"), "ones: 2\ntens: 20\nnil");
    check(include_str!("samples/newton.script"), "1.414213562373095\n2.5\nnil");
    check(include_str!("samples/recursion.script"), "15511210043330985984000000\nfalse\nnil");
}

#[test]
fn operators_follow_precedence_and_types() {
    check("10 - 2 - 3 * -2 + 7 % 4", "17");
    check("7 / 2", "3");
    check("7 / 2.0 + 0.5", "4.0");
    check("1 == 1.0 && nil == nil && 1 != \"1\" && !(2 <= 1)", "true");
    check("false && unknown || true || unknown", "true");
    check(r#"1 + "\t\"é\"" + true"#, "1\t\"é\"true");
}

#[test]
fn scope_is_lexical() {
    check("let x = 1; fn get() { x } fn hide(x) { get() } hide(2)", "1");
    check("let x = 1; { let x = 2; x = 3 } { x = x + 10 } x", "11");
}

#[test]
fn arguments_are_evaluated_from_left_to_right() {
    check("fn both(a, b) {} both(print(1), print(2))", "1\n2\nnil");
}

#[test]
fn an_error_stops_the_script_and_names_its_cause() {
    check("print(1); 1 / 0; print(2)", "1\nerror: division by zero");
    check("x = 1", "error: `x` is not defined");
    check("1.5 * nil", "error: cannot apply `*` to a float and nil");
    check("if 1 {}", "error: expected a boolean, found an integer");
    check("true()", "error: cannot call a boolean");
    check("fn(x) {}()", "error: too few arguments");
    check("fn() {}(1)", "error: too many arguments");
}

#[test]
fn the_machine_recurses_deeply() {
    let source = "fn sum(n) { if n == 0 { 0 } else { n + sum(n - 1) } } print(sum(50000))";
    assert_eq!(capture(|console| _ = Interpreter::new(console).run(source)), "1250025000\n");
}

#[test]
fn endless_recursion_is_an_error() {
    let expected = "error: out of memory: the recursion is too deep or a value too large";
    check("fn f() { 1 + f() } f()", expected);
}

#[test]
fn syntax_errors_name_line_and_column() {
    check("1;\n\"é\" + ;", "error: line 2, column 7: expected an expression, found `;`");
    check("let if = 1", "error: line 1, column 5: expected a name, found `if`");
    check("1 2", "error: line 1, column 3: expected `;`, found `2`");
    check("{ 1", "error: line 1, column 4: expected `}`, found the end");
    check("1.2.3", "error: line 1, column 1: malformed number");
    check("f(\"a\n\")", "error: line 1, column 3: this string is not closed");
    check("1 @", "error: line 1, column 3: unexpected character '@'");
}

#[test]
fn deep_nesting_is_refused_but_length_is_not() {
    for opener in ["(", "{", "-", "f(", "if ", "fn() {", "if x {} else "] {
        let error = parse(&opener.repeat(50_000)).unwrap_err().to_string();
        assert!(error.ends_with("nested too deeply"), "{opener}: {error}");
    }
    check(&format!("let n = 0; {} n", "n = n + 1;".repeat(20_000)), "20000");
}

#[test]
fn a_byte_order_mark_and_crlf_are_accepted() {
    check("\u{feff}# A comment\r\nprint(1);\r\n2\r\n", "1\n2");
    check("# A comment\rprint(1);\r2\r", "1\n2");
}

#[test]
fn a_missing_file_is_named() {
    let error = run_file(Path::new("absent.script"), Rc::new(RefCell::new(Vec::new())));
    assert!(error.unwrap_err().starts_with("cannot read absent.script: "));
}

#[test]
fn the_repl_keeps_definitions_across_errors() {
    let input = "let n = 1\nfn next() {\nn = n + 1; n }\nnext()\noops\n)\nnext()\n1 +";
    let expected = "> > . > 2\n\
        > error: `oops` is not defined\n\
        > error: line 1, column 1: expected an expression, found `)`\n\
        > 3\n\
        > . \nerror: line 1, column 4: expected an expression, found the end\n";
    assert_eq!(capture(|console| repl::run(input.as_bytes(), console).unwrap()), expected);
}
