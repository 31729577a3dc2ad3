//! Boxes, vectors and tables: what they hold, how they cross to the host, and how their cycles die.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::thread;

use semt::__private::{live_blocks, same_shape};
use semt::{BigInt, Error, ErrorKind, Limits, Value};

mod knots {
    use super::*;

    /// How often each token has been dropped.
    pub type Drops = Rc<RefCell<Vec<u32>>>;

    pub struct Token(Drops, usize);

    impl Drop for Token {
        fn drop(&mut self) {
            self.0.borrow_mut()[self.1] += 1;
        }
    }

    fn token(drops: &Drops) -> Token {
        drops.borrow_mut().push(0);
        Token(Rc::clone(drops), drops.borrow().len() - 1)
    }

    semt::idl! {
        (def-opaque Drops)
        (def-opaque Token)
        (def-extern token (Drops) Token)
        (def-struct {Link load next})

        (def tie (kind load)
          (match kind
            ("box" (let b (box 0)) (set-box! b {Link load b}) b)
            ("vector" (let v (make-vector 2 load)) (vector-set! v 1 v) v)
            ("long vector" (let v (make-vector 40 load)) (vector-set! v 39 v) v)
            ("table" (let t (make-hash)) (hash-set! t "load" load) (hash-set! t "self" t) t)
            ("large table"
              (let t (make-hash))
              (letrec ((fill (fun (n) (hash-set! t n {Link load t}) (if (= n 0) t (fill (- n 1))))))
                (fill 7)))
            ("closure" (let b (box 0)) (set-box! b (fun () {Link load b})) b)
            ("all"
              (let t (make-hash))
              (let v (make-vector 1 (list load (fun () t))))
              (hash-set! t #t (box v))
              t)))

        (def litter (kind drops n)
          (cond
            ((= n 0) (void))
            (else (tie kind (token drops)) (litter kind drops (- n 1)))))

        (def hoard (kind drops knots) (hoard kind drops (cons (tie kind (token drops)) knots)))

        (def main ([String kind] [Drops drops] [Integer garbage] [String ending])
          (let kept (tie kind (if (eq? ending "plain") 1.0e300 (token drops))))
          (litter kind drops garbage)
          (match ending
            ((or "keep" "plain") kept)
            ("value" (eq? kept kept))
            ("error" {Link (error "stopped") kept})
            ("fault" (+ 1 kept))
            ("raise" (raise kept))
            ("catch" (try (raise kept) (caught (eq? caught kept))))
            ("hoard" (hoard kind drops (list kept)))))
    }
}

/// The host keeps a ring, and reaches it through a function.
mod ring {
    semt::idl! {
        (def-struct {Link number next})

        (def lengthen #:atomic (ring n)
          (if (= n 0) ring (lengthen (box {Link n ring}) (- n 1))))
        (def sum #:atomic (start at total)
          (let {Link n next} (unbox at))
          (if (eq? next start) (+ total n) (sum start next (+ total n))))

        (def main ([Integer length])
          (let last (box 0))
          (let first (lengthen last (- length 1)))
          (set-box! last {Link length first})
          {Link (fun #:atomic #:no-defun () (sum first first 0)) first})
    }
}

mod lists {
    semt::idl! {
        (def upto (n items) (if (= n 0) items (upto (- n 1) (cons n items))))
        (def main ([Integer n] [(List Integer) rest])
          (let items (append (upto n (list)) rest))
          (if (= (length items) (list-ref (reverse items) 0)) items (error "miscounted")))
    }
}

mod vectors {
    semt::idl! {
        (def main ([Integer size] [Any fill]) (vector-length (make-vector size fill)))
    }
}

/// One table, on which the host runs commands. Each call gives the count and what the key has.
mod table {
    semt::idl! {
        (def main ()
          (let table (make-hash))
          (fun #:atomic #:no-defun (command key value)
            (match command
              ("set" (hash-set! table key value))
              ("remove" (hash-remove! table key))
              ("get" (void)))
            (list (hash-count table) (hash-has-key? table key) (hash-ref table key "missing"))))
    }
}

mod echo {
    fn smuggle(value: semt::Value) -> semt::Value {
        value
    }

    semt::idl! {
        (def-extern smuggle (Any) Any)
        (def main ([Boolean through-host] [Any value])
          (if through-host (smuggle (list (box value))) value))
    }
}

type Main = fn(Limits, &'static str, Value, usize, &'static str) -> Result<Value, Error>;

const ENGINES: [Main; 2] = [knots::evaluator::main_with, knots::machine::main_with];
const KINDS: [&str; 7] = ["box", "vector", "long vector", "table", "large table", "closure", "all"];
const MILLION: usize = 1_000_000;

fn each_knot() -> impl Iterator<Item = (Main, &'static str)> {
    ENGINES.into_iter().flat_map(|main| KINDS.map(|kind| (main, kind)))
}

fn little() -> Limits {
    Limits::default().with_memory(128 << 10)
}

/// A cycle that holds no opaque value.
fn knot(main: Main, kind: &'static str) -> Value {
    main(Limits::default(), kind, Value::opaque(knots::Drops::default()), 0, "plain").unwrap()
}

/// Checks that a run leaves no block and drops each token once, and says how it ended.
#[track_caller]
fn run(
    (main, kind): (Main, &'static str),
    limits: Limits,
    garbage: usize,
    ending: &'static str,
) -> Result<(), ErrorKind> {
    let drops = knots::Drops::default();
    let outcome = main(limits, kind, Value::opaque(Rc::clone(&drops)), garbage, ending);
    let outcome = outcome.map(drop).map_err(|error| error.kind());
    assert_eq!(live_blocks(), 0, "{kind}, after {ending:?} within {limits:?}");
    assert!(drops.borrow().iter().all(|&n| n == 1), "{kind}, after {ending:?} within {limits:?}");
    assert!(outcome.is_err() || drops.borrow().len() == 1 + garbage);
    outcome
}

#[test]
fn cycles_are_freed_during_a_run() {
    for knot @ (main, kind) in each_knot() {
        let drops = knots::Drops::default();
        let hoarded = main(little(), kind, Value::opaque(Rc::clone(&drops)), 0, "hoard");
        assert_eq!(hoarded.unwrap_err().kind(), ErrorKind::MemoryLimit);
        let as_many_as_fit = drops.borrow().len();
        assert!(as_many_as_fit > 10, "{kind}");
        assert_eq!(run(knot, little(), 4 * as_many_as_fit, "value"), Ok(()), "{kind}");
    }
}

#[test]
fn cycles_are_freed_however_a_run_ends() {
    for knot in each_knot() {
        for ending in ["value", "keep", "catch"] {
            assert_eq!(run(knot, little(), 3, ending), Ok(()));
        }
        assert_eq!(run(knot, little(), 3, "error"), Err(ErrorKind::User));
        assert_eq!(run(knot, little(), 3, "fault"), Err(ErrorKind::Fault));
        assert_eq!(run(knot, little(), 3, "raise"), Err(ErrorKind::Fault));
        assert_eq!(run(knot, little(), 3, "hoard"), Err(ErrorKind::MemoryLimit));
    }
}

#[test]
fn cycles_are_freed_at_whichever_step_a_run_is_stopped() {
    for knot in each_knot() {
        let within = |steps| run(knot, Limits::default().with_steps(steps), 3, "value");
        let stopped = (0..).take_while(|&steps| within(steps) == Err(ErrorKind::StepLimit));
        assert!(stopped.count() >= 3);
    }
}

#[test]
fn a_cycle_lives_until_the_host_drops_it() {
    for (main, kind) in each_knot() {
        let drops = knots::Drops::default();
        let held = main(little(), kind, Value::opaque(Rc::clone(&drops)), 2000, "keep").unwrap();
        let copy = held.clone();
        drop(held);
        let others = Value::opaque(knots::Drops::default());
        assert_eq!(main(little(), kind, others, 2000, "value"), Ok(true.into()));
        assert_eq!(drops.borrow()[0], 0, "{kind}");

        drop(copy);
        assert_eq!((drops.take(), live_blocks()), (vec![1; 2001], 0), "{kind}");
    }
}

#[test]
fn a_cycle_that_the_host_holds_is_whole_after_collections() {
    for (main, other) in [ring::evaluator::main, ring::machine::main].into_iter().zip(ENGINES) {
        let sum = main(100).unwrap().fields().remove(0);
        let drops = Value::opaque(knots::Drops::default());
        assert_eq!(other(little(), "all", drops, 2000, "value"), Ok(true.into()));
        assert_eq!(sum.call([]), Ok(5050.into()));
        drop(sum);
        assert_eq!(live_blocks(), 0);
    }
}

fn on_a_small_stack(action: impl FnOnce() + Send + 'static) {
    thread::Builder::new().stack_size(64 << 10).spawn(action).unwrap().join().unwrap();
}

fn exercise_a_long_ring(main: fn(usize) -> Result<Value, Error>) {
    let [sum, first] = main(MILLION).unwrap().fields().try_into().unwrap();
    assert_eq!(sum.call([]), Ok((MILLION * (MILLION + 1) / 2).into()));
    assert_eq!(first.to_string(), "#<box>");
    assert_eq!(first, first.clone());
    drop((sum, first));
    assert_eq!(live_blocks(), 0);
}

#[test]
fn a_long_ring_needs_no_stack() {
    on_a_small_stack(|| exercise_a_long_ring(ring::evaluator::main));
    on_a_small_stack(|| exercise_a_long_ring(ring::machine::main));
}

/// The stack has about 32 bytes for each link, which no recursion would fit in.
#[test]
fn long_rings_are_copied_and_compared_by_shape() {
    on_a_small_stack(|| {
        let first = |ring: Result<Value, Error>| ring.unwrap().fields().remove(1);
        let ring = first(ring::evaluator::main(2000));
        assert!(same_shape(&ring, &ring.snapshot().unwrap().into()));
        assert!(!same_shape(&ring, &first(ring::machine::main(2001))));
        drop(ring);
        assert_eq!(live_blocks(), 0);
    });
}

/// Compares with `assert!`, since `assert_eq!` would print megabytes.
#[test]
fn a_long_list_needs_no_stack() {
    on_a_small_stack(|| {
        let built = lists::machine::main(MILLION - 1, [MILLION]).unwrap();
        assert!(
            lists::evaluator::main(0, Value::from_iter((1..=MILLION).map(Value::from))).unwrap()
                == built
        );
        let items: String = (1..=MILLION).map(|n| format!(" {n}")).collect();
        assert!(built.to_string() == format!("(list{items})"));
        drop(built);
        assert_eq!(live_blocks(), 0);
    });
}

#[test]
fn a_huge_vector_is_a_memory_error() {
    for main in [vectors::evaluator::main_with, vectors::machine::main_with] {
        let make = |limits, size: BigInt, fill: &'static str| {
            main(limits, size, fill).map_err(|error: Error| error.kind())
        };
        for fill in ["short", "a string with a block of its own"] {
            assert_eq!(make(little(), 0.into(), fill), Ok(0.into()));
            assert_eq!(make(little(), 1000.into(), fill), Ok(1000.into()));
            assert_eq!(make(little(), 100_000.into(), fill), Err(ErrorKind::MemoryLimit));
            for exponent in [31, 32, 60, 61, 62, 63, 64, 100] {
                let size: BigInt = BigInt::from(1) << exponent;
                assert_eq!(make(Limits::default(), -&size, fill), Err(ErrorKind::Fault));
                assert_eq!(make(Limits::default(), &size - 1, fill), Err(ErrorKind::MemoryLimit));
                assert_eq!(make(Limits::default(), size, fill), Err(ErrorKind::MemoryLimit));
            }
            assert_eq!(live_blocks(), 0);
        }
    }
}

#[test]
fn a_mutable_value_prints_as_its_kind_and_equals_only_itself() {
    for main in ENGINES {
        for (kind, text) in [("box", "#<box>"), ("vector", "#<vector>"), ("table", "#<hash>")] {
            let (one, other) = (knot(main, kind), knot(main, kind));
            let list = Value::from([&one, &one]);
            assert_eq!(format!("{one} {list:?}"), format!("{text} (list {text} {text})"));
            assert!(knots::parse(text).is_err());
            assert_ne!(one, other);
            let set: HashSet<_> = list.as_list().unwrap().chain([one, other]).collect();
            assert_eq!(set.len(), 2);
        }
    }
}

#[test]
fn shapes_tell_cycles_apart_across_engines() {
    for (a, b) in KINDS.into_iter().flat_map(|a| KINDS.map(|b| (a, b))) {
        assert_eq!(same_shape(&knot(ENGINES[0], a), &knot(ENGINES[1], b)), a == b, "{a} and {b}");
    }
}

#[test]
fn a_snapshot_copies_cycles_and_keeps_their_sharing() {
    for (main, kind) in each_knot() {
        let (one, other) = (knot(main, kind), knot(main, kind));
        let snapshot = Value::from([&one, &one, &other]).snapshot().unwrap();
        assert_ne!(Value::from(one.snapshot().unwrap()), one);
        drop((one, other));
        assert_eq!(live_blocks(), 0, "{kind}");

        let receive = move || {
            let (copy, one, other) = (Value::from(snapshot), knot(main, kind), knot(main, kind));
            assert!(same_shape(&copy, &[&one, &one, &other].into()), "{kind}");
            assert!(!same_shape(&copy, &[&one, &other, &other].into()), "{kind}");
            drop((copy, one, other));
            assert_eq!(live_blocks(), 0, "{kind}");
        };
        thread::spawn(receive).join().unwrap();
    }
}

#[test]
fn a_snapshot_refuses_an_opaque_value_inside_a_cycle() {
    for (main, kind) in each_knot() {
        let held = main(little(), kind, Value::opaque(knots::Drops::default()), 0, "keep");
        assert_eq!(held.unwrap().snapshot().unwrap_err().kind(), ErrorKind::Type, "{kind}");
        assert_eq!(live_blocks(), 0, "{kind}");
    }
}

#[test]
fn a_mutable_value_cannot_come_in() {
    for main in [echo::evaluator::main as fn(bool, Value) -> _, echo::machine::main] {
        for value in [knot(ENGINES[0], "vector"), [knot(ENGINES[1], "table")].into()] {
            assert_eq!(main(false, value).unwrap_err().kind(), ErrorKind::Type);
        }
        assert_eq!(
            main(true, 1.into()).unwrap_err().summary(),
            "the result of `smuggle`: an item of a list: expected Any, found a mutable value: #<box>"
        );
        assert_eq!(live_blocks(), 0);
    }
}

fn tables() -> [Value; 2] {
    [table::evaluator::main().unwrap(), table::machine::main().unwrap()]
}

fn ask(table: &Value, command: &str, key: &Value, value: &Value) -> Result<Value, Error> {
    table.call([command.into(), key.clone(), value.clone()])
}

/// Each call builds its keys anew, so equal big integers are in different blocks.
fn keys() -> Vec<Value> {
    let big = |n: i32| Value::from((BigInt::from(1) << 100) + n);
    let text = |text: &str| Value::from(text);
    vec![
        big(0),
        0.into(),
        false.into(),
        text("a key with a block of its own"),
        text("0"),
        big(1),
        true.into(),
        1.into(),
        text(""),
        i64::MAX.into(),
        i64::MIN.into(),
        (-1).into(),
        1.0.into(),
        1e300.into(),
        f64::NAN.into(),
    ]
}

/// A table changes its layout after six keys, so each size is filled, overwritten and emptied.
#[test]
fn a_table_behaves_as_a_map_at_every_size() {
    let most = keys().len();
    for size in 1..=most {
        for table in tables() {
            let mut model = HashMap::new();
            let (forwards, backwards) = (Vec::from_iter(0..size), Vec::from_iter((0..size).rev()));
            let passes = [
                ("set", &forwards),
                ("set", &backwards),
                ("remove", &forwards),
                ("set", &backwards),
                ("remove", &forwards.iter().copied().step_by(2).collect()),
                ("remove", &forwards),
            ];
            for (pass, (command, positions)) in passes.into_iter().enumerate() {
                for &position in positions {
                    let (key, value) = (keys().remove(position), Value::from([pass, position]));
                    ask(&table, command, &key, &value).unwrap();
                    match command {
                        "set" => model.insert(key, value),
                        _ => model.remove(&key),
                    };
                    for key in keys() {
                        let held = model.get(&key).cloned().unwrap_or_else(|| "missing".into());
                        let expected = [model.len().into(), model.contains_key(&key).into(), held];
                        let found = ask(&table, "get", &key, &0.into());
                        assert_eq!(found, Ok(expected.into()), "{key}, in pass {pass} of {size}");
                    }
                }
            }
        }
        assert_eq!(live_blocks(), 0);
    }
}

/// Only the table keeps each string alive between the calls.
#[test]
fn a_large_table_finds_long_strings_by_their_text() {
    let key = |n: usize| Value::from(format!("the key numbered {n}"));
    for table in tables() {
        (0..100).for_each(|n| drop(ask(&table, "set", &key(n), &n.into()).unwrap()));
        let get = |n| ask(&table, "get", &key(n), &0.into()).unwrap().to_string();
        (0..100).for_each(|n| assert_eq!(get(n), format!("(list 100 #t {n})")));
        assert_eq!(get(100), r#"(list 100 #f "missing")"#);
    }
}

#[test]
fn a_key_is_neither_void_nor_a_list() {
    for table in tables() {
        for key in [().into(), [1].into(), Value::from_iter([])] {
            for command in ["set", "remove", "get"] {
                let error = ask(&table, command, &key, &0.into()).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::Fault, "{command} {key}");
            }
        }
    }
}

#[test]
fn a_copy_of_a_table_is_a_table_of_its_own() {
    for table in tables() {
        for key in keys() {
            ask(&table, "set", &key, &key).unwrap();
        }
        let (copy, count) = (Value::from(table.snapshot().unwrap()), keys().len());
        for (removed, key) in keys().into_iter().enumerate() {
            let left = ask(&table, "remove", &key, &key).unwrap().to_string();
            assert_eq!(left, format!(r#"(list {} #f "missing")"#, count - removed - 1));
            let kept = ask(&copy, "get", &key, &key).unwrap().to_string();
            assert_eq!(kept, format!("(list {count} #t {key})"));
        }
    }
}
