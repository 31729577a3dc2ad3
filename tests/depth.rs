//! Deep recursion overflows no stack and tail calls take no space, in debug builds too.

use semt::{Limits, Value};
use semt_core::{Interpreter, Source};

mod recursion {
    semt::idl_file!("programs/deep-recursion.idl");
}

mod crossing {
    semt::idl! {
        (def ping #:atomic (n) (pong (- n 1)))
        (def pong (n) (match n (0 "done") (_ ((fun #:atomic () (ping n))))))
        (def down #:atomic (n) (+ 1 (up (- n 1))))
        (def up (n) (match n (0 0) (_ (+ 1 (down n)))))
        (def main ([Boolean tail] [Integer n]) (if tail (ping n) (down n)))
    }
}

mod cek {
    semt::idl_file!("../benches/programs/cek.idl");
}

const MILLION: i64 = 1_000_000;

#[test]
fn recursion_goes_a_million_deep() {
    let sum = MILLION * (MILLION + 1) / 2;
    for main in [recursion::evaluator::main as fn(&'static str, i64) -> _, recursion::machine::main]
    {
        assert_eq!(main("ordinary", MILLION), Ok(sum.into()));
        assert_eq!(main("atomic", MILLION), Ok(sum.into()));
        assert_eq!(main("list", MILLION), Ok(MILLION.into()));
        assert_eq!(main("error", MILLION).unwrap_err().user_message(), Some("bottom"));
    }
}

#[test]
fn a_real_evaluator_has_frames_small_enough_for_that_depth() {
    let sum = r#"{App {Rec "sum" "n" {IfLess "n" 1 0 {Add 1 {App "sum" {Add "n" -1}}}}} 80000}"#;
    let tenth = Limits::default().with_memory(Limits::default().memory() / 10);
    assert_eq!(cek::evaluator::main_with(tenth, cek::parse(sum).unwrap()), Ok(80_000.into()));
}

#[test]
fn atomic_and_serious_code_recurse_through_each_other() {
    assert_eq!(crossing::evaluator::main(false, 100_000), Ok(199_999.into()));
    assert_eq!(crossing::machine::main(false, 100_000), Ok(199_999.into()));
}

#[test]
fn tail_calls_take_no_space() {
    let little = Limits::default().with_memory(64 << 10);
    for main in [
        recursion::evaluator::main_with as fn(Limits, &'static str, i64) -> _,
        recursion::machine::main_with,
    ] {
        assert_eq!(main(little, "loop", MILLION), Ok(1_500_000.into()));
        assert_eq!(main(little, "atomic loop", MILLION), Ok(MILLION.into()));
        assert!(main(little, "ordinary", MILLION).is_err());
    }
    assert_eq!(crossing::evaluator::main_with(little, true, MILLION), Ok("done".into()));
    assert_eq!(crossing::machine::main_with(little, true, MILLION), Ok("done".into()));

    let source = Source::new("loop", recursion::stages::MACHINE);
    let interpreter = Interpreter::new(&source, semt_core::load(&source).unwrap());
    let run = |which: &str| interpreter.run(&[which.into(), Value::from(20_000)], little);
    assert_eq!(run("loop"), Ok(30_000.into()));
    assert!(run("atomic").is_err());
}
