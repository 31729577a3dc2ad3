//! `Compiled` keeps the promises of `machine::main`. Tests that are too long for valgrind start with `long_`.

#[path = "common/tiers.rs"]
mod tiers;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use semt::__private::live_blocks;
use semt::{Compiled, ErrorKind, Limits, Options, Value};

mod jobs {
    #[derive(PartialEq, Debug)]
    pub struct Token(pub i64);

    fn redeem(token: &Token) -> i64 {
        token.0
    }

    fn boom() -> bool {
        panic!("boom")
    }

    fn nested(n: i64) -> Result<semt::Value, semt::Error> {
        super::compile("spin").run([n.into()])
    }

    semt::idl! {
        (def-opaque Token)
        (def-struct {Pair left right})
        (def-struct {Twig rest})
        (def-data Job String Token)
        (def-extern redeem (Token) Integer)
        (def-extern boom () Boolean)
        (def-extern nested (Integer) Integer)

        (def sum (n) (if (= n 0) 0 (+ n (sum (- n 1)))))
        (def halves (x n) (if (= n 0) x (+ x (halves (/ x 2.0) (- n 1)))))
        (def spin (n) (if (= n 0) 0 (spin (- n 1))))
        (def same (x) x)
        (def runaway (n) (same (runaway n)))
        (def hoard (all) (hoard {Pair all all}))
        (def holding (n all)
          (if (= n 0) (boom) {Pair (holding (- n 1) {Pair all "a long string"}) all}))
        (def vine (n)
          (match (remainder n 3)
            (_ #:when (= n 0) "tip")
            (0 {Pair (vine (- n 1)) n})
            (1 {Pair n (vine (- n 1))})
            (2 {Twig (vine (- n 1))})))
        (def twigs (n)
          (match n (0 "tip") (-5 (error "cut")) (_ {Twig (twigs (- n 1))})))
        (def knots (n)
          (let table (make-hash))
          (tie table 2)
          (if (= n 0) 0 (knots (- n 1))))
        (def tie (table n)
          (cond
            ((= n 0) 0)
            (else
              (let depth (tie table (- n 1)))
              (hash-set! table "self" {Pair table (hash-ref table "self" depth)})
              (+ depth 1))))

        (def main ([Job job] [Integer n])
          (match job
            ("sum" (sum n))
            ("halves" (halves 1.0 n))
            ("spin" (spin n))
            ("runaway" (runaway n))
            ("hoard" (hoard n))
            ("panic" (holding n n))
            ("nested" (+ 1 (nested n)))
            ("knots" (knots n))
            ("vine" (vine n))
            ("twigs" (twigs n))
            ("pair" {Pair n "right"})
            ("fault"
              (string-length n))
            ("counter"
              (let total (box n))
              (fun #:atomic #:no-defun (step)
                (set-box! total (+ (unbox total) step))
                (unbox total)))
            ([Token token] (+ n (redeem token)))))
    }
}

fn compile(job: &str) -> Compiled {
    tiers::eager(jobs::PROGRAM, [job.into()]).unwrap()
}

/// How a run fails, which leaves nothing once its compiler is gone.
fn failure(job: &str, options: impl Into<Options>, rest: &[i64]) -> ErrorKind {
    let kind =
        compile(job).run_using(&options.into(), rest.iter().map(|&n| n.into())).unwrap_err().kind();
    assert_eq!(live_blocks(), 0, "after {kind:?}");
    kind
}

#[test]
fn a_result_is_a_value_of_the_program() {
    let pair = compile("pair").run([7.into()]).unwrap();
    assert_eq!(Ok(&pair), jobs::machine::main("pair", 7).as_ref());
    assert_eq!(jobs::Pair::try_from(pair).unwrap().left, 7.into());
}

#[test]
fn long_errors_are_those_of_the_machine() {
    for (job, n) in [("fault", Value::from(1)), ("no such job", 1.into()), ("sum", "text".into())] {
        assert_eq!(
            compile(job).run([n.clone()]).unwrap_err(),
            jobs::machine::main(job, n).unwrap_err()
        );
    }
    assert_eq!(
        Compiled::new(jobs::PROGRAM, [1.into()]).unwrap_err(),
        jobs::machine::main(1, 1).unwrap_err()
    );
    assert_eq!(failure("sum", Options::default(), &[]), ErrorKind::Type);
    assert_eq!(
        Compiled::new(jobs::PROGRAM, ["sum".into(), 1.into(), 2.into()]).unwrap_err().kind(),
        ErrorKind::Type
    );
}

#[test]
fn an_opaque_value_can_be_fixed() {
    let compiled = Compiled::new(jobs::PROGRAM, [Value::opaque(jobs::Token(40))]).unwrap();
    assert_eq!(compiled.fallback(), None);
    assert_eq!(compiled.run([2.into()]), Ok(42.into()));
}

#[test]
fn long_recursion_goes_as_deep_as_memory_allows_on_any_thread() {
    let deep = || {
        assert_eq!(compile("sum").run([300_000.into()]), Ok(45_000_150_000_i64.into()));
        assert_eq!(compile("halves").run([300_000.into()]), Ok(2.0.into()));
        let little = Limits::default().with_memory(4 << 20);
        assert_eq!(compile("spin").run_with(little, [1_000_000.into()]), Ok(0.into()));
        for job in ["runaway", "hoard", "panic"] {
            assert_eq!(failure(job, little, &[-1]), ErrorKind::MemoryLimit, "{job}");
        }
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(deep).unwrap().join().unwrap();
}

#[test]
fn records_around_a_recursive_call_are_built_in_order_and_freed_on_failure() {
    for n in 0..8 {
        assert_eq!(compile("vine").run([n.into()]), jobs::machine::main("vine", n));
    }
    assert_eq!(failure("twigs", Options::default(), &[-1]), ErrorKind::User);
}

#[test]
fn long_options_end_a_run_and_those_inside_it() {
    for job in ["spin", "nested"] {
        let flag = Arc::new(AtomicBool::new(false));
        let forever = |options: Options| failure(job, options, &[-1]);
        assert_eq!(forever(Limits::default().with_steps(10_000).into()), ErrorKind::StepLimit);
        let soon = Instant::now() + Duration::from_millis(20);
        assert_eq!(forever(Options::default().with_deadline(soon)), ErrorKind::Deadline);
        let options = Options::default().with_cancellation(Arc::clone(&flag));
        let canceller = std::thread::spawn(move || flag.store(true, Ordering::Relaxed));
        assert_eq!(forever(options), ErrorKind::Cancelled);
        canceller.join().unwrap();
    }
    assert_eq!(
        compile("nested").run_with(Limits::default().with_steps(200), [100.into()]),
        Ok(1.into())
    );
}

#[test]
fn a_panic_of_the_host_passes_through_and_leaves_nothing() {
    let compiled = compile("panic");
    let panic = catch_unwind(AssertUnwindSafe(|| compiled.run([1000.into()]))).unwrap_err();
    drop(compiled);
    assert_eq!((panic.downcast_ref(), live_blocks()), (Some(&"boom"), 0));
}

#[test]
fn long_cycles_are_collected_during_a_run() {
    let little = Limits::default().with_memory(4 << 20);
    assert_eq!(compile("knots").run_with(little, [60_000.into()]), Ok(0.into()));
    assert_eq!(live_blocks(), 0);
}

#[test]
fn a_function_outlives_what_compiled_it() {
    let counter = compile("counter").run([10.into()]).unwrap();
    drop(compile("sum"));
    assert_eq!([1, 2].map(|step| counter.call([step.into()])), [Ok(11.into()), Ok(13.into())]);
    let snapshot = counter.snapshot().unwrap();
    drop(counter);
    let elsewhere = std::thread::spawn(|| Value::from(snapshot).call([1.into()]).unwrap().as_i64());
    assert_eq!(elsewhere.join().unwrap(), Some(14));
}

/// Runs one test of this file again, alone in a process.
#[cfg(target_os = "linux")]
fn alone(test: &str) -> std::process::Output {
    let mut again = std::process::Command::new(std::env::current_exe().unwrap());
    again.args([test, "--exact"]).env("SEMT_IS_ALONE", "1").output().unwrap()
}

/// The same for a test that must pass. Says whether this is that process.
#[cfg(target_os = "linux")]
fn is_alone(test: &str) -> bool {
    if std::env::var_os("SEMT_IS_ALONE").is_some() {
        return true;
    }
    let output = alone(test);
    assert!(String::from_utf8_lossy(&output.stdout).contains(" 1 passed"), "{output:?}");
    false
}

/// `SEMT_COMPILATIONS` says how many; a leak of one page each shows at the default.
#[test]
#[cfg(target_os = "linux")]
fn long_compiling_again_and_again_does_not_grow_the_process() {
    if !is_alone("long_compiling_again_and_again_does_not_grow_the_process") {
        return;
    }
    let count = std::env::var("SEMT_COMPILATIONS").map_or(100, |it| it.parse().unwrap());
    let pages_after = |count: i64| {
        for n in 0..count {
            assert_eq!(
                compile("counter").run([n.into()]).unwrap().call([1.into()]),
                Ok((n + 1).into())
            );
        }
        let sizes = std::fs::read_to_string("/proc/self/statm").unwrap();
        sizes.split(' ').next().unwrap().parse::<usize>().unwrap()
    };
    let (before, after) = (pages_after(10), pages_after(count));
    assert!(after < before + 64, "{before} pages, and then {after}");
}

#[test]
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn long_a_system_that_refuses_executable_memory_gets_slower_code() {
    if !is_alone("long_a_system_that_refuses_executable_memory_gets_slower_code") {
        return;
    }
    // SAFETY: it only takes a right away from this process. Linux knows the request from 6.3 on.
    let is_refused =
        unsafe { libc::prctl(libc::PR_SET_MDWE, libc::PR_MDWE_REFUSE_EXEC_GAIN, 0, 0, 0) } == 0;
    let compiled = compile("spin");
    let says_so = |reason: &str| reason.contains("refused executable memory");
    assert_eq!(compiled.fallback().map(says_so), is_refused.then_some(true));
    assert_eq!(compiled.run([100_000.into()]), Ok(0.into()));
    assert_eq!(compiled.report().native_instructions() == 0, is_refused);
}

mod copying {
    semt::idl! {
        (def copies (n item) (if (= n 0) (list) (cons item (copies (- n 1) item))))
        (def main ([Integer n] [String item]) (copies n item))
    }
}

#[test]
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn long_a_count_that_overflows_aborts_with_a_message() {
    use std::os::unix::process::ExitStatusExt;

    use semt::__private::{identity, layout};

    if std::env::var_os("SEMT_IS_ALONE").is_none() {
        let output = alone("long_a_count_that_overflows_aborts_with_a_message");
        assert_eq!(output.status.signal(), Some(libc::SIGABRT), "{output:?}");
        return assert!(
            String::from_utf8_lossy(&output.stderr).contains("references to one value")
        );
    }
    let (compiled, item) =
        (tiers::eager(copying::PROGRAM, []).unwrap(), Value::from("a long string"));
    let count = (identity(&item) as usize + layout::COUNT_OFFSET) as *mut u32;
    // SAFETY: it does what half a billion forgotten clones would.
    unsafe { *count += u32::MAX - 100 * layout::ONE_REFERENCE + 1 };
    drop(compiled.run([1000.into(), item]));
}
