//! The `main.rs` of the scratch crate: `random SEED ENGINE ARGUMENT...` prints how a run ends.

extern crate semt as semt_runtime;

#[allow(dead_code)]
mod host;
mod outcome;

use std::time::Duration;

/// The interpreter has finished the same run in a few thousand steps.
const PATIENCE: Duration = Duration::from_secs(10);

macro_rules! programs {
    ($($seed:literal $module:ident $records:tt $text:literal)*) => {
        $(mod $module {
            #[allow(unused_imports)]
            use crate::host::*;
            semt::idl!($text);
        })*

        fn run(seed: u64, engine: &str, arguments: &[String]) -> String {
            match seed {
                $($seed => {
                    let [a, b, c] = [0, 1, 2].map(|at| $module::parse(&arguments[at]).unwrap());
                    let options = outcome::choosing(Default::default());
                    let outcome = match engine {
                        "evaluator" => $module::evaluator::main_using(&options, a, b, c),
                        _ => $module::machine::main_using(&options, a, b, c),
                    };
                    outcome::describe(&outcome, &$records)
                })*
                _ => panic!("seed {seed} is not in this batch"),
            }
        }
    };
}

include!("programs.rs");

fn main() {
    std::thread::spawn(|| {
        std::thread::sleep(PATIENCE);
        eprintln!("the run does not end");
        std::process::exit(1);
    });
    let words: Vec<String> = std::env::args().collect();
    print!("{}", run(words[1].parse().unwrap(), &words[2], &words[3..]));
    assert_eq!(semt::__private::live_blocks(), 0, "the run leaks");
    assert_eq!(host::live_tokens(), 0, "an opaque value is not dropped exactly once");
}
