//! What a host needs around a run: stopping it, and moving, hashing and rebuilding values.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use semt::__private::live_blocks;
use semt::{Error, ErrorKind, Node, Options, Value};

mod trees {
    fn nest() -> bool {
        machine::main("spin", 0).is_ok()
    }

    fn same(value: semt::Value) -> semt::Value {
        value
    }

    semt::idl! {
        (def-data Tree Integer String Boolean {Leaf} {Fork Tree Tree})
        (def-struct {Holder Any})
        (def-extern nest () Boolean)
        (def-extern same (Any) Tree)

        (def spin (n) (spin n))
        (def grow (n step tree) (if (= n 0) tree (grow (- n 1) step (step tree))))
        (def main ([String what] [Integer n])
          (match what
            ("spin" (spin 0))
            ("nest" (nest))
            ("deep" (grow n (fun (tree) {Fork tree {Leaf}}) "a long string"))
            ("shared" (grow n (fun (tree) {Fork tree tree}) 100000000000000000000))
            ("passed" (grow n (fun (tree) (same {Fork tree #t})) 0))
            ("spoilt" (same {Fork (same {Fork n n}) {Holder n}}))
            ("adder" (fun #:atomic #:no-defun (m) (if (< m 0) (spin 0) (+ n m))))))
    }
}
use trees::{Holder, Tree};

mod other {
    semt::idl! {
        (def-struct {Holder Any})
        (def-struct {Fork left right})
        (def main ([Any value]) value)
    }
}

type Main = fn(&Options, &'static str, i64) -> Result<Value, Error>;
const ENGINES: [Main; 2] = [trees::evaluator::main_using, trees::machine::main_using];

fn tree(what: &str, n: i64) -> Value {
    trees::machine::main(what, n).unwrap()
}

#[test]
fn another_thread_cancels_a_run_and_those_inside_it() {
    for (main, what) in ENGINES.into_iter().zip(["spin", "nest"]) {
        let flag = Arc::new(AtomicBool::new(false));
        let options = Options::default().with_cancellation(Arc::clone(&flag));
        assert!(main(&options, "deep", 10_000).is_ok());
        thread::spawn(move || {
            thread::sleep(Duration::from_millis(10));
            flag.store(true, Ordering::Relaxed);
        });
        assert_eq!(main(&options, what, 0).unwrap_err().kind(), ErrorKind::Cancelled);
        assert_eq!(main(&options, "deep", 0).unwrap_err().to_string(), "the run was cancelled");
        assert!(main(&Options::default(), "deep", 10_000).is_ok());
    }
    assert_eq!(live_blocks(), 0);
}

#[test]
fn a_deadline_ends_a_run() {
    let soon = || Options::default().with_deadline(Instant::now() + Duration::from_millis(10));
    for (main, what) in ENGINES.into_iter().zip(["nest", "spin"]) {
        assert_eq!(main(&soon(), what, 0).unwrap_err().kind(), ErrorKind::Deadline);
    }
    let error = tree("adder", 1).call_using(&soon(), [(-1).into()]).unwrap_err();
    assert_eq!(error.to_string(), "the run passed its deadline");
}

fn there_and_back(value: &Value) -> Value {
    let snapshot = value.snapshot().unwrap();
    thread::spawn(move || Value::from(snapshot).snapshot()).join().unwrap().unwrap().into()
}

#[test]
fn a_snapshot_takes_any_depth_and_keeps_sharing() {
    let deep = tree("deep", 300_000);
    assert!(there_and_back(&deep) == deep);
    let (shared, before) = (tree("shared", 200), live_blocks());
    let copy = there_and_back(&shared);
    assert!(copy == shared && live_blocks() - before < 210);
}

#[test]
fn a_snapshot_takes_functions_and_the_records_of_several_programs() {
    let adder = tree("adder", 40).snapshot().unwrap();
    let sum = thread::spawn(move || Value::from(adder).call([2.into()]).unwrap().as_i64());
    assert_eq!(sum.join().unwrap(), Some(42));
    let mixed = Value::from(Holder::new(other::Fork::new(Tree::Leaf, Tree::fork(true, "s"))));
    assert_eq!(there_and_back(&mixed).to_string(), r#"{Holder {Fork {Leaf} {Fork #t "s"}}}"#);
}

#[test]
fn an_opaque_value_has_no_snapshot() {
    let error = Value::from(Holder::new(Value::opaque(1_u8))).snapshot().unwrap_err();
    assert_eq!(error.to_string(), "an opaque value cannot leave its thread: #<u8>");
}

#[test]
fn equal_values_hash_alike_and_others_do_not() {
    let state = RandomState::new();
    let mut hashes = HashSet::new();
    for (what, n) in [
        ("deep", 0),
        ("deep", 50_000),
        ("deep", 50_001),
        ("shared", 0),
        ("shared", 200),
        ("adder", 1),
        ("adder", 2),
    ] {
        let [a, b] =
            ENGINES.map(|main| state.hash_one(main(&Options::default(), what, n).unwrap()));
        assert!(a == b && hashes.insert(a), "{what} {n}");
    }
    let (opaque, copied) = (Value::opaque(0), other::machine::main(tree("shared", 9)).unwrap());
    assert_eq!(state.hash_one(copied), state.hash_one(tree("shared", 9)));
    assert_eq!(
        state.hash_one(&Value::from(Holder::new(&opaque)).fields()[0]),
        state.hash_one(opaque)
    );
}

/// Checking each result in full would take hours.
#[test]
fn what_has_been_checked_is_not_checked_again_and_what_has_failed_is() {
    assert_eq!(tree("passed", 300_000).fields()[1], true.into());
    assert_eq!(trees::machine::main("spoilt", 1).unwrap_err().kind(), ErrorKind::Fault);
    let spoilt = Value::from(other::Holder::new(other::Holder::new(Value::opaque(0))));
    for _ in 0..2 {
        assert_eq!(other::machine::main(&spoilt).unwrap_err().kind(), ErrorKind::Type);
    }
}

#[test]
fn constructors_take_the_nodes_that_fields_hold() {
    let Tree::Fork(left, right) = Tree::fork(1, Tree::fork("a", true)) else { panic!() };
    assert_eq!(Tree::fork(&right, left).to_string(), r#"{Fork {Fork "a" #t} 1}"#);
    assert_eq!(Holder::new(&right).to_string(), r#"{Holder {Fork "a" #t}}"#);
}

#[test]
fn a_conversion_of_the_users_own_still_applies() {
    mod own {
        semt::idl! { (def-data Number Integer {Neg Number}) (def main () 0) }
    }
    use own::Number;

    impl From<Node<Number>> for Number {
        fn from(_: Node<Number>) -> Self {
            7.into()
        }
    }
    let Number::Neg(node) = Number::neg(1) else { panic!() };
    assert_eq!(Number::neg(&node).to_string(), "{Neg 1}");
    assert_eq!(Number::neg(node).to_string(), "{Neg 7}");
}
