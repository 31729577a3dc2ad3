//! The command, where the system has little memory to give.
#![cfg(target_os = "linux")]

use crate::{DOUBLE, Finished, Folder, finish};

fn confined(program: &str, arguments: &str) -> Finished {
    let (folder, mut shell) = (Folder::with("p.idl", program), assert_cmd::Command::new("sh"));
    let script = format!(r#"ulimit -v 100000 && exec "$0" {arguments}"#);
    finish(shell.current_dir(folder.path("")).args(["-c", &script, env!("CARGO_BIN_EXE_semt")]))
}

#[test]
fn ordinary_work_needs_little() {
    assert_eq!(confined(DOUBLE, "run p.idl 20").success(), "41\n");
    assert!(confined(DOUBLE, "test p.idl --cases 5").success().starts_with("5 runs"));
}

#[test]
fn a_greedy_run_is_told_that_the_system_refused() {
    confined("(def main () (+ 1 (main)))", "run p.idl").fails(1, "the system refused");
}

#[test]
fn a_program_too_deep_for_the_smaller_stack_is_refused() {
    let deep = |depth| format!("(def main () {}0{})", "(neg ".repeat(depth), ")".repeat(depth));
    confined(&deep(19_000), "check p.idl").fails(2, "lowered, as the system refused memory");
    confined(&deep(300), "check p.idl").success();
}

#[test]
fn a_search_keeps_its_outcomes_when_the_system_refuses() {
    let greedy = [
        "(vector-length (make-vector 50000000 0))",
        "(let v (make-vector 2000000 0) (choose 1 (vector-length v)))",
        "(letrec ((up (fun (v) (choose 7 (up (make-vector (+ 1 (vector-length v)) 0)))))) (up (make-vector 9000 0)))",
    ];
    for term in greedy {
        let finished = confined(&format!("(def main () (choose 7 {term}))"), "explore p.idl");
        finished.fails(1, "the search is incomplete: the system refused");
        assert!(finished.stdout.starts_with("7\n"), "{term}");
    }
}
