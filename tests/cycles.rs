//! Cycles are freed when a host function panics and when a thread ends, with all that they hold.

#[path = "common/tiers.rs"]
mod tiers;

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread::{self, LocalKey};

use semt::__private::live_blocks;
use semt::Value;

/// Its `Arc` has one more owner for as long as this lives.
pub struct Witness {
    _owner: Arc<()>,
    _held: Option<Value>,
}

fn witness(owner: &Arc<()>, held: Option<Value>) -> Value {
    Value::opaque(Witness { _owner: Arc::clone(owner), _held: held })
}

mod rings {
    use super::Witness;

    fn give_up() -> bool {
        std::panic::resume_unwind(Box::new("given up"))
    }

    semt::idl! {
        (def-opaque Witness)
        (def-extern give-up () Boolean)
        (def fill #:atomic (ring size witness)
          (if (= size 0)
            (vector-set! ring 0 (list ring witness))
            (let _ (vector-set! ring size (box size)) (fill ring (- size 1) witness))))
        (def main ([Integer size])
          (let ring (make-vector (+ size 1) 0))
          (fun #:atomic #:no-defun (witness panics)
            (let own (if panics (make-vector (+ size 1) 0) ring))
            (fill own size witness)
            (if (and panics (give-up)) own 0)))
    }
}

/// More than the collector looks through at every occasion.
const LARGE: i64 = 1000;

/// Each gives a function that ties a value into a ring, which only that function holds.
const ENGINES: [fn(i64) -> Value; 3] = [
    |size| rings::evaluator::main(size).unwrap(),
    |size| rings::machine::main(size).unwrap(),
    |size| tiers::eager(rings::PROGRAM, []).unwrap().run([size.into()]).unwrap(),
];

fn tie(function: &Value, witness: Value) {
    function.call([witness, false.into()]).unwrap();
}

#[test]
fn a_panic_of_the_host_frees_the_cycles_of_the_run() {
    for engine in ENGINES {
        let (owner, function) = (Arc::new(()), engine(LARGE));
        let call = || function.call([witness(&owner, None), true.into()]);
        let panic = catch_unwind(AssertUnwindSafe(call)).unwrap_err();
        assert_eq!((panic.downcast_ref(), Arc::strong_count(&owner)), (Some(&"given up"), 1));
        drop(function);
        assert_eq!(live_blocks(), 0);
    }
}

#[test]
fn a_function_that_is_older_than_its_cycle_takes_it_along() {
    for engine in ENGINES {
        let (owner, _unrelated) = (Arc::new(()), rings::parse("(list 1)").unwrap());
        let function = engine(LARGE);
        tie(&function, witness(&owner, None));
        drop(function);
        assert_eq!(Arc::strong_count(&owner), 1);
    }
}

type Shelf = RefCell<Vec<Value>>;

macro_rules! shelves {
    ($($name:ident)*) => {{
        thread_local!($(static $name: Shelf = const { RefCell::new(Vec::new()) };)*);
        [$(&$name),*]
    }};
}

/// The witnesses that are left once a thread has ended. Its shelves outlive semt's thread-locals.
fn left_after(work: impl FnOnce(&Arc<()>, [&'static LocalKey<Shelf>; 7]) + Send) -> usize {
    let owner = Arc::new(());
    let start = || {
        let shelves = shelves!(A B C D E F G);
        shelves.iter().for_each(|shelf| shelf.with(|_| ()));
        work(&owner, shelves);
    };
    thread::scope(|scope| scope.spawn(start).join().unwrap());
    Arc::strong_count(&owner) - 1
}

#[test]
fn the_end_of_a_thread_frees_the_cycles_behind_each_of_its_thread_locals() {
    for engine in ENGINES {
        let left = left_after(|owner, shelves| {
            for shelf in shelves {
                let function = engine(LARGE);
                // The cycle holds a value of the host's, so the host never seems to have let go.
                tie(&function, witness(owner, Some(rings::parse("(list 1)").unwrap())));
                shelf.with_borrow_mut(|shelf| shelf.push(function));
            }
        });
        assert_eq!(left, 0);
    }
}

#[test]
fn the_end_of_a_thread_frees_cycles_that_only_opaque_values_in_other_cycles_hold() {
    for is_shelved in [false, true] {
        let left = left_after(|owner, [shelf, ..]| {
            let link = |held, _| {
                let function = ENGINES[1](LARGE);
                tie(&function, witness(owner, held));
                Some(function)
            };
            let chain = (0..5).fold(None, link).filter(|_| is_shelved);
            shelf.with_borrow_mut(|shelf| shelf.extend(chain));
        });
        assert_eq!(left, 0);
    }
}
