//! Host functions and host values.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use semt::{BigInt, ErrorKind, Limits, Stepper, Value, assert_agree};

mod logging {
    use super::*;

    /// What one run has said.
    #[derive(Default)]
    pub struct Log(RefCell<Vec<i64>>);

    impl Log {
        pub fn take(&self) -> Vec<i64> {
            self.0.take()
        }
    }

    fn say_it(log: &Log, n: i64) -> i64 {
        log.0.borrow_mut().push(n);
        n
    }

    semt::idl! {
        (def-opaque Log)
        (def-extern say-it (Log Integer) Integer)
        (def-struct {Pair l r})

        (def count (log n) (match n (0 0) (_ (+ (count log (- n 1)) (say-it log n)))))
        (def twice (f log n) (f log (f log n)))
        (def main ([Log log])
          (let _ (say-it log 10))
          (let unused {Pair (say-it log 20) (count log 2)})
          (let early (say-it log 30))
          (let {Pair a b} {Pair (twice say-it log 40) early})
          (- b a))
    }
}

mod conversions {
    use super::*;

    type Float = f64;

    fn float(text: &str) -> Result<Float, std::num::ParseFloatError> {
        text.parse()
    }

    fn describe(x: Float, big: BigInt, loud: bool, tail: String) -> String {
        format!("{x} {big} {loud} {tail}")
    }

    fn swap(Pair { left, right }: Pair) -> Pair {
        Pair::new(right, left)
    }

    fn lie(value: Value) -> Value {
        value
    }

    fn boom() -> bool {
        panic!("boom")
    }

    fn again(n: i64) -> Result<Value, semt::Error> {
        machine::main("nest", n)
    }

    semt::idl! {
        (def-opaque Float)
        (def-struct {Pair left right})
        (def-extern float (String) Float)
        (def-extern describe (Float Integer Boolean String) String)
        (def-extern swap (Pair) Pair)
        (def-extern lie (Any) Integer)
        (def-extern boom () Boolean)
        (def-extern again (Integer) Integer)

        (def main ([String what] [Any x])
          (match what
            ("describe" (describe (float x) 12345678901234567890 #t "!"))
            ("swap" (swap {Pair x (float "0.5")}))
            ("test" (match x ([Float _] "float") ({Pair [Float _] _} "holds one") (_ "other")))
            ("lie" (lie x))
            ("boom" {Pair {Pair x x} (boom)})
            ("nest" (match x (0 0) (_ (+ 1 (again (- x 1))))))))
    }
}

mod holding {
    use super::*;

    pub struct Token(pub Rc<Cell<u32>>, pub Option<Value>);

    impl Drop for Token {
        fn drop(&mut self) {
            self.0.update(|drops| drops + 1);
        }
    }

    fn wrap(token: &Token, inside: Value) -> Token {
        Token(Rc::clone(&token.0), Some(inside))
    }

    fn fresh(n: i64) -> Term {
        Term::neg(n)
    }

    semt::idl! {
        (def-opaque Token)
        (def-data Term Integer {Neg Term})
        (def-extern wrap (Token Any) Token)
        (def-extern fresh (Integer) Term)

        (def chain (token n) (match n (0 token) (_ (chain ((fun () (wrap token token))) (- n 1)))))
        (def size (term) (match term ({Neg inner} (+ 1 (size inner))) (_ 1)))
        (def churn (term n) (match n (0 (size term)) (_ (let {Neg inner} {Neg (fresh n)}) (churn inner (- n 1)))))
        (def main ([Token token] [String what] [Integer n])
          (match what
            ("chain" (chain token n))
            ("fail" (+ (chain token n) (error "failed")))
            ("churn" (churn 0 n))))
    }
}

#[test]
fn effects_keep_their_order_and_number_everywhere() {
    let log = Value::opaque(logging::Log::default());
    let heard = || log.downcast_ref::<logging::Log>().unwrap().take();
    let stepped = |stepper: Result<Stepper, _>| {
        let mut stepper = stepper.unwrap();
        stepper.by_ref().for_each(drop);
        stepper.outcome().unwrap().clone()
    };
    let runs: [&dyn Fn() -> _; 4] = [
        &|| logging::evaluator::main(&log),
        &|| logging::machine::main(&log),
        &|| stepped(Stepper::new(logging::PROGRAM, [log.clone()])),
        &|| stepped(Stepper::compressed(logging::PROGRAM, [log.clone()])),
    ];
    for run in runs {
        assert_eq!((run(), heard()), (Ok((-10).into()), vec![10, 20, 1, 2, 30, 40, 40]));
    }
}

#[test]
fn arguments_and_results_convert() {
    assert_agree!(conversions::PROGRAM, "describe", "2.5" => "2.5 12345678901234567890 true !");
    assert_agree!(conversions::PROGRAM, "test", Value::opaque(1.0) => "float");
    assert_agree!(conversions::PROGRAM, "test", conversions::Pair::new(Value::opaque(1.0), 2) => "holds one");
    assert_agree!(conversions::PROGRAM, "test", 1 => "other");
    let swapped = conversions::machine::main("swap", 1).unwrap();
    assert_eq!(swapped.to_string(), "{Pair #<f64> 1}");
    assert_eq!(swapped.fields()[0].downcast_ref(), Some(&0.5));
}

#[test]
fn failures_at_the_boundary_are_errors_with_a_place() {
    let failure = |what: &str, x: Value| {
        let error = assert_agree!(conversions::PROGRAM, what, x).unwrap_err();
        assert_eq!(error.function(), Some("main"));
        (error.kind(), error.summary())
    };
    assert_eq!(failure("describe", "x".into()), (ErrorKind::Host, "invalid float literal".into()));
    assert_eq!(
        failure("describe", 1.into()),
        (ErrorKind::Fault, "an operand of `float`: expected String, found: 1".into())
    );
    assert_eq!(
        failure("lie", true.into()),
        (ErrorKind::Fault, "the result of `lie`: expected Integer, found: #t".into())
    );
    let undeclared = conversions::machine::main("test", Value::opaque('c')).unwrap_err();
    assert_eq!(undeclared.to_string(), "argument `x` of `main`: expected Any, found: #<char>");
}

#[test]
fn a_panic_passes_through_and_a_nested_run_works() {
    for main in
        [conversions::evaluator::main as fn(&'static str, i64) -> _, conversions::machine::main]
    {
        let panic = std::panic::catch_unwind(|| main("boom", 1)).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"boom"));
        assert_eq!(main("nest", 5000), Ok(5000.into()));
        assert_eq!(semt::__private::live_blocks(), 0);
    }
}

#[test]
fn host_values_are_dropped_exactly_once() {
    for main in
        [holding::evaluator::main as fn(Value, &'static str, i64) -> _, holding::machine::main]
    {
        for what in ["chain", "fail"] {
            let drops = Rc::new(Cell::new(0));
            let outcome =
                main(Value::opaque(holding::Token(Rc::clone(&drops), None)), what, 100_000);
            assert_eq!(drops.get(), if outcome.is_ok() { 0 } else { 100_001 });
            assert!(
                outcome.iter().all(|token| token
                    .downcast_ref::<holding::Token>()
                    .unwrap()
                    .1
                    .is_some())
            );
            drop(outcome);
            assert_eq!(drops.get(), 100_001);
        }
    }
}

#[test]
fn what_the_host_builds_is_not_kept_for_the_whole_run() {
    let (token, little) = (
        Value::opaque(holding::Token(Rc::default(), None)),
        Limits::default().with_memory(64 << 10),
    );
    assert_eq!(holding::machine::main_with(little, token, "churn", 20_000), Ok(2.into()));
}
