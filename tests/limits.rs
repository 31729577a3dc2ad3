//! Every limit ends every run, in every engine, whatever the work is made of.

#[path = "common/tiers.rs"]
mod tiers;

use semt::{BigInt, Compiled, Error, ErrorKind, Limits, Options, Value};

mod work {
    use super::*;

    fn nested(job: &str, data: Value) -> Result<Value, Error> {
        machine::main(job, data)
    }

    semt::idl! {
        (def-extern nested (String Any) Any)

        (def t0 #:atomic (x) (+ x 1))
        (def t1 #:atomic (x) (t0 (t0 (t0 (t0 (t0 (t0 (t0 (t0 x)))))))))
        (def t2 #:atomic (x) (t1 (t1 (t1 (t1 (t1 (t1 (t1 (t1 x)))))))))
        (def t3 #:atomic (x) (t2 (t2 (t2 (t2 (t2 (t2 (t2 (t2 x)))))))))
        (def t4 #:atomic (x) (t3 (t3 (t3 (t3 (t3 (t3 (t3 (t3 x)))))))))
        (def t5 #:atomic (x) (t4 (t4 (t4 (t4 (t4 (t4 (t4 (t4 x)))))))))
        (def t6 #:atomic (x) (t5 (t5 (t5 (t5 (t5 (t5 (t5 (t5 x)))))))))
        (def t7 #:atomic (x) (t6 (t6 (t6 (t6 (t6 (t6 (t6 (t6 x)))))))))

        (def last #:atomic (items) (match items ((cons x (list)) x) ((cons _ rest) (last rest))))
        (def size #:atomic (items) (match items ((list) 0) ((cons _ rest) (+ 1 (size rest)))))
        (def tick #:atomic (n) (if (= n 0) 0 (+ (tock (- n 1)) (tock 0))))
        (def tock #:atomic (n) (if (= n 0) 0 (+ (tick (- n 1)) (tick 0))))
        (def repeat #:atomic (n f) (if (= n 0) 0 (let _ (f) (repeat (- n 1) f))))

        (def perform #:atomic (job data)
          (match job
            ("calls" (t7 data))
            ("mutual" (tick data))
            ("loop" (last data))
            ("recursion" (size data))
            ("compare" (let other (+ data 1)) (repeat 20 (fun #:atomic () (< data other))))
            ("equal" (let other (+ data 1)) (repeat 20 (fun #:atomic () (eq? data other))))
            ("key"
              (let table (make-hash))
              (repeat 20 (fun #:atomic () (hash-set! table data 0))))))

        (def main ([String job] [Any data])
          (match job
            ("function" (fun #:atomic #:no-defun (job data) (perform job data)))
            ("nested" (let (list job data) data) (nested job data))
            (_ (perform job data))))
    }
}

type Engine = fn(&Options, &str, Value) -> Result<Value, Error>;

fn compiled(options: &Options, job: &str, data: Value) -> Result<Value, Error> {
    thread_local!(static CODE: Compiled = tiers::eager(work::PROGRAM, []).unwrap());
    CODE.with(|code| code.run_using(options, [job.into(), data]))
}

const ENGINES: [(&str, Engine); 3] = [
    ("evaluator", |options, job, data| work::evaluator::main_using(options, job, data)),
    ("machine", |options, job, data| work::machine::main_using(options, job, data)),
    ("compiled", compiled),
];

/// Each is long in a way of its own.
fn jobs() -> [(&'static str, Value); 7] {
    let (list, big) = (Value::from(vec![1; 5000]), Value::from(BigInt::from(1) << 400_000));
    [
        ("calls", 0.into()),
        ("mutual", 10_000.into()),
        ("loop", list.clone()),
        ("recursion", list),
        ("compare", big.clone()),
        ("equal", big.clone()),
        ("key", big),
    ]
}

#[test]
fn all_long_work_costs_steps_however_it_is_started() {
    for (name, engine) in ENGINES {
        let function = engine(&Options::default(), "function", 0.into()).unwrap();
        for (job, data) in jobs() {
            let kinds = |steps| {
                let options = Options::from(Limits::default().with_steps(steps));
                [
                    engine(&options, job, data.clone()),
                    engine(&options, "nested", [job.into(), data.clone()].into()),
                    function.call_using(&options, [job.into(), data.clone()]),
                ]
                .map(|outcome| outcome.err().map(|error| error.kind()))
            };
            assert_eq!(kinds(2000), [Some(ErrorKind::StepLimit); 3], "{name}: {job}");
            assert_eq!(kinds(10_000_000), [None; 3], "{name}: {job}");
        }
    }
}

mod deep {
    use super::*;

    fn again(engine: &str, n: i64) -> Result<Value, Error> {
        descend(engine, Limits::default(), "through the host", n)
    }

    semt::idl! {
        (def-extern again (String Integer) Integer)
        (def count #:atomic (n) (if (= n 0) 0 (+ 1 (count (- n 1)))))
        (def main ([String engine] [String how] [Integer n])
          (cond
            ((eq? how "directly") (count n))
            ((= n 0) 0)
            (else (+ 1 (again engine (- n 1))))))
    }
}

fn descend(engine: &str, limits: Limits, how: &str, n: i64) -> Result<Value, Error> {
    thread_local!(static CODE: Compiled = tiers::eager(deep::PROGRAM, []).unwrap());
    match engine {
        "evaluator" => deep::evaluator::main_with(limits, engine, how, n),
        "machine" => deep::machine::main_with(limits, engine, how, n),
        _ => CODE.with(|code| code.run_with(limits, [engine.into(), how.into(), n.into()])),
    }
}

fn on_stack<R: Send>(bytes: usize, work: impl FnOnce() -> R + Send) -> R {
    let thread = std::thread::Builder::new().stack_size(bytes);
    std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap())
}

/// The least depth that does not fit in `bytes`, to within a tenth.
fn depth_beyond(engine: &str, how: &str, bytes: usize) -> i64 {
    let limits = Limits::default().with_memory(bytes);
    let is_beyond = |&n: &i64| match descend(engine, limits, how, n) {
        Ok(result) => result.as_i64() != Some(n),
        Err(_) => true,
    };
    let mut depths = std::iter::successors(Some(10), |n| Some(n + n / 10));
    depths.find(is_beyond).unwrap()
}

#[test]
fn a_budget_allows_the_same_depth_on_any_stack() {
    for (engine, _) in ENGINES {
        for how in ["directly", "through the host"] {
            for budget in [256 << 10, 3 << 20] {
                let [small, large] = [128 << 10, 256 << 20]
                    .map(|stack| on_stack(stack, || depth_beyond(engine, how, budget)));
                let case = format!("{engine}, {how}, in {budget}: {small} and {large}");
                assert!(small > 10 && small.max(large) < small.min(large) * 5 / 4, "{case}");
                // No frame is smaller than a return address and a saved register.
                assert!(large < budget as i64 / 16 * 5 / 4, "{case}");
            }
        }
    }
}

mod shallow {
    semt::idl! { (def main ([Integer n]) (* n n)) }
}

#[test]
fn a_shallow_run_fits_in_any_budget_on_any_stack() {
    let nothing = Limits::default().with_memory(0);
    let work = || {
        let compiled = Compiled::new(shallow::PROGRAM, []).unwrap();
        assert_eq!(shallow::evaluator::main_with(nothing, 3), Ok(9.into()));
        assert_eq!(
            shallow::machine::main_with(Limits::default().with_memory(4096), 3),
            Ok(9.into())
        );
        assert_eq!(compiled.run_with(nothing, [3.into()]), Ok(9.into()));
    };
    on_stack(96 << 10, work);
    on_stack(8 << 20, work);
}

#[test]
fn native_stack_is_refunded_when_the_run_ends() {
    for (engine, _) in ENGINES {
        let held = |n| {
            descend(engine, Limits::default(), "directly", n).unwrap();
            semt::__private::held_bytes()
        };
        assert_eq!(held(1), held(200_000), "{engine}");
    }
}
