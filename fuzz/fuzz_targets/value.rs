//! Any text is refused or gives a value that prints and parses back to itself, and nothing leaks.
#![no_main]

use semt_core::{Interpreter, Source};
use semt_runtime::internal::live_blocks;

const RECORDS: &str = "
    (def-data Term {Nil} {Var Any} {Lam Any Any} {App Any Any} {Add Any Any} {If Any Any Any})
    (def main () 0)";

thread_local! {
    static PROGRAM: Interpreter = {
        let source = Source::new("records.idl", RECORDS);
        Interpreter::new(&source, semt_core::load(&source).unwrap())
    };
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    PROGRAM.with(|program| {
        let before = live_blocks();
        if let Ok(value) = program.parse(text) {
            assert_eq!(program.parse(&value.to_string()), Ok(value));
        }
        assert_eq!(live_blocks(), before);
    });
});
