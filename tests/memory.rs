//! Every block is freed, however a run ends and wherever its values go.

#[path = "common/tiers.rs"]
mod tiers;

use std::cell::RefCell;
use std::process::Command;
use std::sync::{Barrier, mpsc};
use std::thread;

use semt::__private::{held_bytes, live_blocks};
use semt::{Error, ErrorKind, Limits, Value};

/// Each level of `descend` leaves every kind of block in a frame, and then `finish` acts.
mod hoard {
    semt::idl! {
        (def-data List {Nil} {Cons Any List})
        (def-struct {Wide a b c d e f g h i j k l m n o p q})

        (def wide (x) {Wide x x x x x x x x x x x x x x x x {Cons x {Nil}}})
        (def turn (wide)
          (match wide
            ({Wide a b c d e f g h i j k l m n o p q} {Wide q a b c d e f g h i j k l m n o p})))
        (def grow (list) (grow {Cons (wide list) list}))
        (def sink (list) {Cons (sink {Cons 1 list}) list})
        (def sink-atomic #:atomic (list) {Cons (sink-atomic {Cons 1 list}) list})

        (def finish (ending list)
          (match ending
            ("value" list)
            ("error" (error "stopped"))
            ("fault" (+ 1 list))
            ("grow" (grow list))
            ("sink" (sink list))
            ("sink atomic" (sink-atomic list))))

        (def descend (ending depth list)
          (let big (* depth 100000000000000000000))
          (let record (turn (wide big)))
          (let closure (fun (rest) {Cons record {Cons "a long string" rest}}))
          (if (eq? depth 0)
            (finish ending list)
            (closure (descend ending (- depth 1) {Cons record list}))))

        (def main ([String ending] [List list]) (descend ending 7 list))
    }
}

mod guest {
    semt::idl! {
        (def-struct {Wide a b c d e f g h i j k l m n o p q})
        (def-data List {Cons Any List} {Nil})
        (def main ([List list]) (match list ({Cons first _} first)))
    }
}

/// It builds records, but neither takes nor returns one.
mod lists {
    semt::idl_file!("programs/deep-recursion.idl");
}

type Main = fn(Limits, &'static str, Value) -> Result<Value, Error>;

const ENGINES: [Main; 3] = [hoard::evaluator::main_with, hoard::machine::main_with, native];

fn native(limits: Limits, ending: &'static str, list: Value) -> Result<Value, Error> {
    semt::Compiled::new(hoard::PROGRAM, [ending.into()])?.run_with(limits, [list])
}

fn list() -> Value {
    hoard::parse(r#"{Cons "another long string" {Cons 99999999999999999999 {Nil}}}"#).unwrap()
}

fn hoarded() -> Value {
    hoard::machine::main("value", list()).unwrap()
}

/// Runs one engine, checks that it leaves no block behind, and says how it ended.
#[track_caller]
fn run(main: Main, limits: Limits, ending: &'static str) -> Result<(), ErrorKind> {
    let outcome = main(limits, ending, list()).map(drop).map_err(|error| error.kind());
    assert_eq!(live_blocks(), 0, "after {ending:?} within {limits:?}");
    outcome
}

#[test]
fn a_run_frees_everything_however_it_ends() {
    let limits = Limits::default().with_memory(256 << 10);
    for main in ENGINES {
        assert_eq!(run(main, limits, "value"), Ok(()));
        assert_eq!(run(main, limits, "error"), Err(ErrorKind::User));
        assert_eq!(run(main, limits, "fault"), Err(ErrorKind::Fault));
        assert_eq!(run(main, limits, "no such ending"), Err(ErrorKind::Fault));
        for runaway in ["grow", "sink", "sink atomic"] {
            assert_eq!(run(main, limits, runaway), Err(ErrorKind::MemoryLimit));
        }
    }
}

#[test]
fn a_run_frees_everything_at_whichever_step_it_is_stopped() {
    for main in ENGINES {
        let within = |steps| run(main, Limits::default().with_steps(steps), "value");
        let stopped = (0..).take_while(|&steps| within(steps) == Err(ErrorKind::StepLimit));
        assert!(stopped.count() > 5);
    }
}

/// Wide records and big integers are charged one by one, so each is refused in its turn.
#[test]
fn a_run_frees_everything_at_whichever_allocation_is_refused() {
    for main in ENGINES {
        let within = |words: usize| run(main, Limits::default().with_memory(8 * words), "value");
        let stopped = (0..).take_while(|&words| within(words) == Err(ErrorKind::MemoryLimit));
        assert!(stopped.count() > 100);
    }
}

/// Compiled code takes fewer steps and makes fewer values, so it has fewer places to stop at.
#[test]
fn compiled_code_frees_everything_wherever_it_is_stopped() {
    let eager: Main = |limits, ending, list| {
        tiers::eager(hoard::PROGRAM, [ending.into()])?.run_with(limits, [list])
    };
    let steps = (0..12).map(|steps| Limits::default().with_steps(steps));
    let memory = (0..12).map(|power| Limits::default().with_memory(64 << power));
    let outcomes = Vec::from_iter(steps.chain(memory).map(|limits| run(eager, limits, "value")));
    for outcome in [Ok(()), Err(ErrorKind::StepLimit), Err(ErrorKind::MemoryLimit)] {
        assert!(outcomes.contains(&outcome), "{outcomes:?}");
    }
    for ending in ["error", "fault", "grow", "sink", "sink atomic"] {
        assert!(run(eager, Limits::default().with_memory(256 << 10), ending).is_err());
    }
}

#[test]
fn refused_text_and_arguments_are_freed() {
    assert!(hoard::parse(r#"{Cons "a long string" {Cons {Cons 1 {Nil}} oops"#).is_err());
    assert!(hoard::machine::main(list(), list()).is_err());
    assert_eq!(live_blocks(), 0);
}

#[test]
fn a_value_passes_between_programs_and_outlives_its_source() {
    let original = hoarded();
    let expected = original.fields()[0].to_string();
    let wide = guest::machine::main(original).unwrap();
    let mixed = hoard::List::cons(wide, hoard::List::Nil);
    assert_eq!(guest::evaluator::main(mixed).unwrap().to_string(), expected);
    assert_eq!(live_blocks(), 0);
}

#[test]
fn a_string_is_interned_only_while_it_lives() {
    let string = |n| Value::from(format!("the string numbered {n}"));
    let (kept, before) = (string(0), held_bytes());
    (0..1000).map(string).for_each(drop);
    assert_eq!((live_blocks(), held_bytes()), (1, before));
    assert_eq!(string(0), kept);
}

/// What a user might keep in a thread-local. It reports what is held once its values are gone.
struct Cache {
    values: Vec<Value>,
    last_words: fn(),
    report: mpsc::Sender<usize>,
}

impl Drop for Cache {
    fn drop(&mut self) {
        self.values.clear();
        (self.last_words)();
        self.report.send(held_bytes()).unwrap();
    }
}

/// Destructors run in reverse order of first use, so the cache's comes after the heap's own.
fn held_at_thread_exit(values: fn() -> Vec<Value>, last_words: fn()) -> usize {
    thread_local!(static CACHE: RefCell<Option<Cache>> = const { RefCell::new(None) });
    let (report, reported) = mpsc::channel();
    let fill = move || {
        CACHE
            .with_borrow_mut(|cache| *cache = Some(Cache { values: values(), last_words, report }));
    };
    thread::spawn(fill).join().unwrap();
    reported.recv().unwrap()
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "relies on the order of thread-local destructors")]
fn a_thread_returns_its_memory_when_it_exits() {
    let run = || assert_eq!(lists::machine::main("list", 3), Ok(3.into()));
    let nothing_kept = || {
        drop(hoarded());
        Vec::new()
    };
    assert_eq!(held_at_thread_exit(nothing_kept, || ()), 0);
    assert_eq!(held_at_thread_exit(|| vec![hoarded(), hoarded()], || ()), 0);
    assert_eq!(held_at_thread_exit(|| vec![hoarded()], run), 0);
}

#[test]
fn machines_run_on_several_threads_at_once() {
    let (text, expected) = (list().to_string(), hoarded().to_string());
    let start = Barrier::new(2 * ENGINES.len());
    let work = |main: Main| {
        start.wait();
        for _ in 0..10 {
            let result = main(Limits::default(), "value", hoard::parse(&text).unwrap());
            assert_eq!(result.unwrap().to_string(), expected);
        }
        assert_eq!(live_blocks(), 0);
    };
    thread::scope(|scope| {
        for main in ENGINES.repeat(2) {
            scope.spawn(move || work(main));
        }
    });
}

/// Without pools every block is an allocation of its own, which valgrind can watch. With them, it
/// watches the pools.
#[test]
#[ignore = "needs valgrind"]
fn valgrind_finds_no_invalid_access_and_no_leak() {
    let runner = "target.'cfg(all())'.runner = 'valgrind --error-exitcode=1 --leak-check=full \
        --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect'";
    let selections: [&[&str]; 6] = [
        &["--test=memory", "--test=reentry", "--test=data", "--features=semt-runtime/unpooled"],
        &["--test=state", "--test=jit", "--features=semt-runtime/unpooled", "--", "--skip=long_"],
        &[
            "--test=sharing",
            "--test=cycles",
            "--features=semt-runtime/unpooled",
            "--",
            "--skip=long_",
        ],
        &["--test", "programs", "--features", "semt-runtime/unpooled", "engines_give_the_known"],
        &["--test", "reentry"],
        &["--package", "semt-runtime", "--lib", "--config", "profile.dev.opt-level=1"],
    ];
    let watch = |selection| {
        let output = Command::new(env!("CARGO"))
            .args(["test", "--offline", "--config", runner])
            .args(selection)
            .output()
            .unwrap();
        let [results, log] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
        println!("{results}{log}");
        assert!(output.status.success() && log.contains("ERROR SUMMARY: 0 errors"));
        assert!(!results.contains("running 0 tests"));
    };
    // valgrind keeps only one core busy.
    thread::scope(|scope| {
        for selection in selections {
            scope.spawn(move || watch(selection));
        }
    });
}
