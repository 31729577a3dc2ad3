//! `run`, `check` and the small commands.

use std::process::{Command, Stdio};

use expect_test::expect;

use crate::{DOUBLE, Folder, finish};

#[test]
fn arguments_come_from_the_line_a_file_or_standard_input() {
    let folder =
        Folder::with("p.idl", "(def main ([Integer a] [Integer b] [Integer c]) (+ a (* b c)))");
    folder.write("b.txt", "\u{feff}20\r\n");
    assert_eq!(
        finish(folder.command(&["run", "p.idl", "-1", "@b.txt", "-"]).write_stdin("3\n")).success(),
        "59\n"
    );
    folder.semt(&["run", "p.idl", "--", "1", "2"]).fails(2, "`main` takes 3 arguments, not 2");
    folder
        .semt(&["run", "p.idl", "1", "{", "3"])
        .fails(2, "argument 2: a record's name must follow");
    folder
        .semt(&["run", "p.idl", "1", "#t", "3"])
        .fails(2, "argument `b` of `main`: expected Integer");
    folder.semt(&["run", "p.idl", "1", "@none", "3"]).fails(2, "cannot read `none`");
    folder.semt(&["run", "p.idl", "1", "-", "-"]).fails(2, "only one argument");
}

#[test]
fn a_failed_run_names_the_line_the_function_and_the_value() {
    let failed =
        Folder::with("p.idl", DOUBLE.replace("[Integer", "[Any")).semt(&["run", "p.idl", "\"x\""]);
    assert_eq!(failed.status, 1);
    expect![[r#"
        error: `*` needs an integer, found: "x"
         --> p.idl:1:17
          |
        1 | (def double (n) (* 2 n))
          |                 ^^^^^^^ in `double`
    "#]]
    .assert_eq(&failed.stderr);
}

#[test]
fn a_program_with_host_functions_is_derived_and_names_the_one_that_a_run_lacks() {
    let program = "(def-opaque Float) (def-extern say-it (Integer Float) Integer)
        (def main ([Any n]) (match n ([Float x] 0) (0 0) (_ ((if #t say-it +) n n))))";
    let folder = Folder::with("p.idl", program);
    folder.semt(&["p.idl"]).success();
    assert_eq!(folder.semt(&["run", "out/p.idl", "0"]).success(), "0\n");
    folder.semt(&["run", "out/p.idl", "1"]).fails(1, "the host function `say-it` is not available");
    assert!(folder.semt(&["rules", "p.idl"]).success().contains("say-it("));
}

#[test]
fn budgets_end_a_runaway() {
    let folder = Folder::with("p.idl", "(def up (n) (+ 1 (up n))) (def main () (up 0))");
    folder.semt(&["run", "p.idl", "--steps", "100"]).fails(1, "budget of 100 steps");
    folder.semt(&["run", "p.idl", "--memory", "1"]).fails(1, "memory budget of 1 MiB");
}

#[test]
fn useless_and_doomed_code_gets_warnings() {
    let program = "(def unused (x) (x x x))
(def main ([Integer n])
  (match n
    ([String s] s)
    (0 (n 1))
    (1 ((fun (a) a)))
    (2 (+ n #t))
    (_ (if n 1 2))))";
    let checked = Folder::with("p.idl", program).semt(&["check", "p.idl"]);
    assert_eq!(checked.status, 0);
    expect![[r#"
        warning: function `unused` is never called
         --> p.idl:1:6
          |
        1 | (def unused (x) (x x x))
          |      ^^^^^^

        warning: no value reaches this branch
         --> p.idl:4:6
          |
        4 |     ([String s] s)
          |      ^^^^^^^^^^

        warning: this call can only fail
         --> p.idl:5:8
          |
        5 |     (0 (n 1))
          |        ^^^^^ its operator is never a function

        warning: this call can only fail
         --> p.idl:6:8
          |
        6 |     (1 ((fun (a) a)))
          |        ^^^^^^^^^^^^^ no function that reaches it takes 0 operands

        warning: this function is never called
         --> p.idl:6:9
          |
        6 |     (1 ((fun (a) a)))
          |         ^^^^^^^^^^^

        warning: this call can only fail
         --> p.idl:7:8
          |
        7 |     (2 (+ n #t))
          |        ^^^^^^^^ operand 2 is never a number

        warning: this test can only fail
         --> p.idl:8:8
          |
        8 |     (_ (if n 1 2))))
          |        ^^^^^^^^^^ it is never a boolean

    "#]]
    .assert_eq(&checked.stderr);
}

#[test]
fn warnings_can_be_denied() {
    let program = "(def-data Sign {Plus} {Minus}) (def main ([Sign s]) (match s ({Plus} 1)))";
    let folder = Folder::with("p.idl", program);
    folder.semt(&["check", "p.idl"]).fails(0, "warning: this `match` has no case for `{Minus}`");
    let denied = || folder.semt(&["check", "p.idl", "--deny-warnings"]);
    denied().fails(2, "error: this `match` has no case for `{Minus}`");
    folder.write("p.idl", crate::DOUBLE);
    denied().success();
}

#[test]
fn the_studies_have_no_warnings() {
    let folder = Folder::with("empty", "");
    for name in folder.list(&crate::project_file("examples/machines")) {
        assert_eq!(
            folder
                .semt(&["check", &crate::project_file(&format!("examples/studies/{name}"))])
                .stderr,
            "",
            "{name}"
        );
    }
    assert_eq!(folder.list("."), ["empty"]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with("p.idl", DOUBLE);
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(env!("CARGO_BIN_EXE_semt"));
    let output = command
        .arg("expand")
        .arg(folder.path("p.idl"))
        .stdout(writer)
        .stderr(Stdio::piped())
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn the_small_commands_print_what_they_promise() {
    let folder = Folder::with("p.idl", DOUBLE);
    assert!(folder.semt(&["expand", "p.idl"]).success().contains("pub mod machine {"));
    assert!(folder.semt(&["completions", "bash"]).success().contains("--self-test"));
    assert_eq!(
        folder.semt(&["--version"]).success(),
        format!("semt {}\n", env!("CARGO_PKG_VERSION"))
    );
    folder.semt(&[]).fails(2, "Usage:");
}

#[test]
fn every_command_has_an_example() {
    let folder = Folder::with("empty", "");
    let help = folder.semt(&["--help"]).success();
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<_> = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert!(commands.contains(&"run"));
    for command in commands {
        assert!(folder.semt(&[command, "--help"]).success().contains("Example:\n"), "{command}");
    }
}

#[test]
fn a_constant_may_have_a_name_that_a_loop_is_printed_with() {
    let program = "(def-const if (list 1 2)) (def main () (filter (fun (n) (> n 1)) if))";
    let folder = Folder::with("p.idl", program);
    folder.semt(&["p.idl"]).success();
    assert_eq!(folder.semt(&["run", "out/p.idl"]).success(), "(list 2)\n");
}
