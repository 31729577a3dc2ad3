//! An error keeps its kind, and stays short, on its way out through many host functions.

#[path = "common/tiers.rs"]
mod tiers;

use semt::{Compiled, Error, ErrorKind, Limits, Value};

mod relay {
    use super::*;

    /// Runs the program again, and hands on a failure in the way that `manner` names.
    fn pass(engine: &str, manner: &str, n: i64) -> Result<Value, String> {
        let limits = match manner {
            "own budget" if n == -2 => Limits::default().with_memory(64 << 10),
            _ => Limits::default(),
        };
        run(engine, limits, manner, n).map_err(|error| match manner {
            "wrapped" => format!("level {n} says <{error}>"),
            "quoted" => format!("{:?}", error.to_string()),
            "replaced" => format!("level {n} failed"),
            "hidden" if n == 500 => "no reason given".to_owned(),
            "tidying" => {
                assert!(run(engine, Limits::default(), "tidy", 1).is_ok() || n < 0);
                error.to_string()
            }
            _ => error.to_string(),
        })
    }

    semt::idl! {
        (def-extern pass (String String Integer) Any)
        (def main ([String engine] [String manner] [Integer n])
          (cond
            ((not (= n 0)) (pass engine manner (- n 1)))
            ((eq? manner "tidy") 0)
            (else (error "the \"first\" cause"))))
    }
}

const ENGINES: [&str; 3] = ["evaluator", "machine", "compiled"];

fn run(engine: &str, limits: Limits, manner: &str, n: i64) -> Result<Value, Error> {
    thread_local!(static CODE: Compiled = tiers::eager(relay::PROGRAM, []).unwrap());
    match engine {
        "evaluator" => relay::evaluator::main_with(limits, engine, manner, n),
        "machine" => relay::machine::main_with(limits, engine, manner, n),
        _ => CODE.with(|code| code.run_with(limits, [engine.into(), manner.into(), n.into()])),
    }
}

fn message(engine: &str, manner: &str, n: i64) -> String {
    let error = run(engine, Limits::default(), manner, n).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Host);
    error.to_string()
}

#[test]
fn a_few_levels_keep_every_word() {
    for engine in ENGINES {
        let message = message(engine, "wrapped", 3);
        assert!(message.starts_with("level 2 says <level 1 says <level 0 says <the \"first\""));
        assert_eq!(message.matches("(in `main`").count(), 4, "{message}");
    }
}

#[test]
fn many_levels_keep_the_first_cause_and_the_last_words() {
    for engine in ENGINES {
        for (manner, start) in [("plain", ""), ("tidying", ""), ("wrapped", "level 999 says <")] {
            let message = message(engine, manner, 1000);
            assert!(message.starts_with(&format!("{start}the \"first\" cause (in ")), "{message}");
            assert!(message.len() < 200 && message.contains("through 1000 runs"), "{message}");
        }
        assert!(message(engine, "hidden", 1000).starts_with("no reason given (in "));
        assert!(message(engine, "quoted", 1000).len() < 1100);
        assert!(message(engine, "replaced", 1000).starts_with("level 999 failed (in "));
    }
}

#[test]
fn a_runaway_through_the_host_meets_the_budget_of_the_outer_run() {
    for engine in ENGINES {
        for manner in ["plain", "wrapped", "quoted", "tidying"] {
            let error =
                run(engine, Limits::default().with_memory(4 << 20), manner, -1).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::MemoryLimit, "{engine}, {manner}: {error}");
            assert_eq!(error.to_string(), "the run exceeded its memory budget of 4 MiB");
        }
    }
}

#[test]
fn a_budget_that_the_host_has_set_is_the_hosts_error() {
    for engine in ENGINES {
        let message = message(engine, "own budget", -1);
        assert!(
            message.starts_with("the run exceeded its memory budget of 65536 bytes"),
            "{message}"
        );
    }
}
