//! The three macro forms, and the items that they generate.

use semt::{BigInt, ErrorKind, Value};

mod lc {
    semt::idl! {
        // A Rust comment may say what it's like.
        /// So may a doc comment.
        (def-data Term Integer String {Lam String Term} {App Term Term})
        (def-struct {Report [Term input] answer [Boolean is-number]})

        ;; An IDL comment (with a "string" in it) runs to the end of its line.
        (def empty-env #:atomic (name) (error "unbound variable"))

        (def eval (term env)
          (match term
            ([Integer n] n)
            ([String x] (env x))
            ({Lam x body}
              (fun (v) (eval body (fun #:atomic (y) (if (eq? x y) v (env y))))))
            ({App f arg} ((eval f env) (eval arg env)))))

        (def main ([Term term])
          (let answer (eval term empty-env))
          {Report term answer (match answer ([Integer _] #t) (_ #f))})
    }
}
use lc::{Report, Term};

mod spacing {
    semt::idl! {
        (def-struct {Three a b c})
        (def a-b () 1)
        (def a (x) x)
        (def minus (op x) (op x x))
        (def main ([Integer b]) {Three (a-b) (a -1) (minus - b)})
    }
}

mod text {
    semt::idl!(
        r#"; Strings take what Rust's lexer won't.
        (def-data Term Integer String {Lam String Term} {App Term Term} {Extra})
        (def main ([Term t'])
          (match t' ({App f _} f)))"#
    );
}

mod store {
    semt::idl! {
        (def main ([String key] [Integer value])
          (fun #:atomic #:no-defun (name) (if (eq? name key) value (error "unset"))))
    }
}

#[test]
fn tokens_are_read_by_their_positions() {
    assert_eq!(spacing::machine::main(7).unwrap().to_string(), "{Three 1 -1 0}");
}

#[test]
fn typed_values_go_in_and_come_out() {
    let term = Term::app(Term::lam("x", "x"), 5);
    assert_eq!(term.to_string(), r#"{App {Lam "x" "x"} 5}"#);
    let Report { input, answer, is_number } = lc::machine::main(&term).unwrap().try_into().unwrap();
    assert_eq!((answer.as_i64(), is_number), (Some(5), true));
    let Term::App(_, argument) = input.get().unwrap() else { panic!() };
    assert_eq!(argument.get(), Ok(Term::Integer(BigInt::from(5))));
    assert_eq!(
        Term::try_from(Value::from(true)).unwrap_err().to_string(),
        "expected Term, found: #t"
    );
}

#[test]
fn converting_a_tree_copies_none_of_it() {
    let deep = (0..1000).fold(Term::from(0), |term, _| Term::lam("x", term));
    let before = semt::__private::live_blocks();
    let again = Term::try_from(Value::from(&deep)).unwrap();
    assert!(semt::__private::live_blocks() < before + 10);
    assert_eq!(again, deep);
}

#[test]
fn a_function_equals_the_record_that_stands_for_it() {
    let run = |main: fn(Term) -> Result<Value, semt::Error>, name| {
        main(Term::lam(name, 1)).unwrap().fields().remove(1)
    };
    let (function, record) = (run(lc::evaluator::main, "x"), run(lc::machine::main, "x"));
    assert_eq!(function.to_string(), "#<function>");
    assert_eq!(record.to_string(), r#"{Closure "x" 1 {EmptyEnv}}"#);
    assert_eq!(function, record);
    assert_ne!(function, run(lc::machine::main, "y"));
}

#[test]
fn failures_name_the_cause_the_value_and_the_line() {
    for main in [lc::evaluator::main as fn(Term) -> _, lc::machine::main] {
        let error = main(Term::from("x")).unwrap_err();
        assert_eq!(error.user_message(), Some("unbound variable"));
        assert_eq!(error.to_string(), "unbound variable (in `empty-env`, line 13)");
        let fault = main(Term::app(1, 2)).unwrap_err();
        assert_eq!(fault.user_message(), None);
        assert_eq!(fault.to_string(), "the operator is not a function: 1 (in `eval`, line 21)");
    }
    assert_eq!(
        text::machine::main(1).unwrap_err().to_string(),
        "no pattern matches: 1 (in `main`, line 4)"
    );
}

#[test]
fn arguments_are_checked_in_full() {
    let error = lc::machine::main(lc::parse(r#"{App 1 {Lam 2 "x"}}"#).unwrap()).unwrap_err();
    assert_eq!(
        error.to_string(),
        "argument `term` of `main`: field 1 of `Lam`: expected String, found: 2"
    );
    let function = lc::machine::main(Term::lam("x", 1)).unwrap().fields().remove(1);
    assert_eq!(lc::machine::main(function).unwrap_err().kind(), ErrorKind::Type);
}

#[test]
fn malformed_text_names_the_place() {
    for (text, message) in [
        ("", "expected a value, found nothing, at 1:1"),
        ("{App 1", "`{App` is never closed, at 1:1"),
        ("{App 1}", "`App` has 2 fields, not 1, at 1:1"),
        ("\n {Abs 1}", "no record `Abs` is declared, at 2:2"),
        ("1 2", "more text follows the value, at 1:3"),
        ("x", "`x` is not a value; a string needs quotes, as in `\"x\"`, at 1:1"),
    ] {
        assert_eq!(lc::parse(text).unwrap_err().to_string(), format!("{message} of the value"));
    }
}

#[test]
fn values_pass_between_programs_by_record_name() {
    let inner = text::machine::main(Term::app(Term::lam("x", 2), 1)).unwrap();
    assert_eq!(inner, Term::lam("x", 2).into());
    let mixed = Term::app(Term::try_from(inner).unwrap(), 3);
    assert_eq!(lc::machine::main(mixed).unwrap().fields()[1], 2.into());
    let error = lc::machine::main(text::parse("{Lam \"x\" {Extra}}").unwrap()).unwrap_err();
    assert_eq!(
        error.to_string(),
        "argument `term` of `main`: this program declares no record `Extra`: {Extra}"
    );
}

#[test]
fn the_host_calls_a_returned_atomic_function() {
    for store in [store::evaluator::main("a long key", 7), store::machine::main("a long key", 7)] {
        let store = store.unwrap();
        assert_eq!(store.call(["a long key".into()]), Ok(7.into()));
        assert_eq!(store.call([1.into()]).unwrap_err().user_message(), Some("unset"));
        assert_eq!(store.call([]).unwrap_err().kind(), ErrorKind::Type);
    }
}

#[test]
fn a_program_can_live_in_a_function() {
    semt::idl! { (def main ([Integer n]) (* n n)) }
    assert_eq!(machine::main(u64::MAX), Ok((u128::from(u64::MAX).pow(2)).into()));
}

#[test]
fn an_object_program_is_compiled_ahead_of_time() {
    mod from_file {
        semt::compile!("../examples/compiling/language.idl", "@../examples/compiling/power.value");
    }
    mod all_fixed {
        semt::compile!("../examples/compiling/language.idl", r#"{Function "f" "x" "y"}"#, "1",);
    }
    assert_eq!(semt::assert_agree!(from_file::PROGRAM, 70), Ok((1_u128 << 70).into()));
    assert!(!from_file::stages::SOURCE.contains("lookup"));
    assert_eq!(all_fixed::machine::main().unwrap_err().user_message(), Some("unbound variable y"));
}

#[test]
fn mistakes_are_compile_errors() {
    trybuild::TestCases::new().compile_fail("ui/*.rs");
}
