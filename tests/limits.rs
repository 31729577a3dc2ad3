//! Every limit ends every run, in every engine, whatever the work is made of.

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
        (def repeat #:atomic (n f) (if (= n 0) 0 (let _ (f) (repeat (- n 1) f))))

        (def perform #:atomic (job data)
          (match job
            ("calls" (t7 data))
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
    thread_local!(static CODE: Compiled = Compiled::new(work::PROGRAM, []).unwrap());
    CODE.with(|code| code.run_using(options, [job.into(), data]))
}

const ENGINES: [(&str, Engine); 3] = [
    ("evaluator", |options, job, data| work::evaluator::main_using(options, job, data)),
    ("machine", |options, job, data| work::machine::main_using(options, job, data)),
    ("compiled", compiled),
];

/// None has more than a few dozen calls that are recursive and go down no list.
fn jobs() -> [(&'static str, Value); 6] {
    let (list, big) = (Value::from(vec![1; 5000]), Value::from(BigInt::from(1) << 400_000));
    [
        ("calls", 0.into()),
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
