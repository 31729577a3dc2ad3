//! The system runs out of memory long before the budget does.
#![cfg(target_os = "linux")]

use std::process::Command;

use semt::ErrorKind;

mod greedy {
    semt::idl! {
        (def-struct {Pair l r})
        (def recurse (n) (+ 1 (recurse n)))
        (def records (x) (records {Pair x x}))
        (def double (text) (double (string-append text text)))
        (def strings (n all) (strings (+ n 1) {Pair (number->string n) all}))
        (def numbers (n all) (numbers (+ n n) {Pair n all}))
        (def main ([String what])
          (match what
            ("recurse" (recurse 0))
            ("records" (records 0))
            ("double" (double "x"))
            ("strings" (strings 100000000 0))
            ("numbers" (numbers 1 0))
            (_ what)))
    }
}

#[test]
fn a_run_says_that_the_system_refused() {
    if std::env::var_os("SEMT_IS_CONFINED").is_none() {
        let mut confined = Command::new("sh");
        confined
            .args(["-c", r#"ulimit -v 100000 && exec "$0""#])
            .arg(std::env::current_exe().unwrap());
        // glibc reserves 64 MiB for each further arena.
        let output =
            confined.envs([("SEMT_IS_CONFINED", "1"), ("MALLOC_ARENA_MAX", "1")]).output().unwrap();
        return assert!(output.status.success(), "{output:?}");
    }
    let engines: [fn(&'static str) -> _; 2] = [greedy::machine::main, greedy::evaluator::main];
    for what in ["recurse", "records", "double", "strings", "numbers"] {
        for main in engines {
            let error = main(what).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::MemoryLimit);
            assert_eq!(error.to_string(), "the system refused to give the run more memory");
            assert_eq!(main("modest"), Ok("modest".into()));
        }
    }
}
