//! The host's code runs inside the runtime: in `Drop`, in host functions and in nested runs.

use std::cell::RefCell;
use std::hint::black_box;
use std::panic::panic_any;
use std::thread;

use semt::__private::live_blocks;
use semt::{ErrorKind, Limits, Value};

thread_local!(static LOG: RefCell<Vec<Value>> = const { RefCell::new(Vec::new()) });

/// Does something when it is dropped.
pub struct Action(Box<dyn Fn()>);

impl Drop for Action {
    fn drop(&mut self) {
        (self.0)();
    }
}

fn on_drop(action: impl Fn() + 'static) -> Value {
    Value::opaque(Action(Box::new(action)))
}

#[inline(never)]
fn use_a_mebibyte_of_stack() {
    black_box(&mut std::mem::MaybeUninit::<[u8; 1 << 20]>::uninit());
}

mod counting {
    semt::idl! {
        (def main ([Integer n]) (if (= n 0) (fun #:atomic #:no-defun (m) (main m)) (main (- n 1))))
    }
}

mod program {
    use super::*;

    fn work(n: i64) -> i64 {
        use_a_mebibyte_of_stack();
        n
    }

    fn count(how: &str, n: i64) -> Result<bool, semt::Error> {
        match how {
            "call" => counting::machine::main(0)?.call([n.into()]).map(|_| true),
            "swallow" => Ok(counting::machine::main(n).is_ok()),
            "own budget" => {
                Ok(counting::machine::main_with(Limits::default().with_steps(10), n).is_ok())
            }
            _ => counting::evaluator::main(n).map(|_| true),
        }
    }

    semt::idl! {
        (def-opaque Action)
        (def-struct {Three a b c})
        (def-extern work (Integer) Integer)
        (def-extern count (String Integer) Boolean)

        (def sum #:atomic (n) (if (= n 0) 0 (+ (work n) (sum (- n 1)))))
        (def repeat (n) (if (= n 0) #t (and (count "plain" 100) (repeat (- n 1)))))
        (def main ([String what] [Integer n])
          (match what ("sum" (sum n)) ("repeat" (repeat n)) (_ (count what n))))
    }
}
use program::Three;

#[test]
fn a_drop_never_finds_a_dying_string() {
    const TEXT: &str = "a string that dies";
    for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
        let remember = || LOG.with_borrow_mut(|log| log.push(TEXT.into()));
        let mut parts = [on_drop(remember), TEXT.into(), Three::new(1, 2, 3).into()].map(Some);
        let [a, b, c] = order.map(|position| parts[position].take().unwrap());
        drop(Value::from(Three::new(a, b, c)));
        let other = Value::from("some other string!");
        assert_eq!(LOG.take().pop().unwrap().as_str(), Some(TEXT));
        drop(other);
        assert_eq!(live_blocks(), 0);
    }
}

#[test]
fn a_drop_can_run_a_machine_and_finds_all_else_freed() {
    let run = || {
        let blocks = live_blocks();
        LOG.with_borrow_mut(|log| {
            log.extend([blocks.into(), program::machine::main("sum", 3).unwrap()])
        });
    };
    drop(Value::from(Three::new(on_drop(run), Three::new(1, 2, 3), "a long string")));
    assert_eq!(LOG.take(), [0.into(), 6.into()]);
}

#[test]
fn a_panic_whose_payload_panics_for_ever_ends_with_the_drop() {
    struct Bomb;
    impl Drop for Bomb {
        fn drop(&mut self) {
            panic_any(Bomb);
        }
    }
    let note = || LOG.with_borrow_mut(|log| log.push(true.into()));
    drop(Value::from(Three::new(on_drop(|| panic_any(Bomb)), on_drop(note), 0)));
    assert_eq!((LOG.take(), live_blocks()), (vec![true.into()], 0));
}

#[test]
fn the_host_has_a_mebibyte_of_stack_at_any_depth_on_any_thread() {
    let little = Limits::default().with_memory(64 << 10);
    let work = move || {
        drop(on_drop(use_a_mebibyte_of_stack));
        assert_eq!(program::machine::main_with(little, "sum", 2), Ok(3.into()));
        assert_eq!(program::evaluator::main("sum", 20_000), Ok(200_010_000.into()));
        semt::assert_agree!(program::PROGRAM, "sum", 2 => 3);
    };
    for bytes in [256 << 10, 2 << 20] {
        thread::Builder::new().stack_size(bytes).spawn(work).unwrap().join().unwrap();
    }
}

#[test]
fn a_nested_run_spends_the_steps_of_the_run_around_it() {
    let run = |what, n| program::machine::main_with(Limits::default().with_steps(5000), what, n);
    for (what, enough, too_many) in
        [("plain", 100, -1), ("call", 100, -1), ("swallow", 100, -1), ("repeat", 10, 100)]
    {
        assert_eq!(run(what, enough), Ok(true.into()));
        let error = run(what, too_many).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::StepLimit);
        assert_eq!(error.to_string(), "the run exceeded its budget of 5000 steps");
    }
    assert_eq!(run("own budget", -1), Ok(false.into()));
    assert!(counting::machine::main(10_000).is_ok());
}

mod shelving {
    use super::Action;
    semt::idl! {
        (def-opaque Action)
        (def fill (table actions)
          (match actions
            ((list) table)
            ((cons action rest)
              (hash-set! table (string-append "a long key " (number->string (length rest))) action)
              (fill table rest))))
        (def main ([(List Action) actions] [Boolean is-cyclic])
          (let table (fill (make-hash) actions))
          (hash-set! table 0 (if is-cyclic table 0))
          table)
    }
}

#[test]
fn the_seed_of_a_table_does_not_show_in_the_order_of_drops() {
    for is_cyclic in [false, true] {
        let order = || {
            let note = |n: i64| on_drop(move || LOG.with_borrow_mut(|log| log.push(n.into())));
            let actions: Value = (0..50).map(note).collect();
            drop(shelving::machine::main(actions, is_cyclic).unwrap());
            LOG.take()
        };
        let first = order();
        assert_eq!(first.len(), 50);
        (0..5).for_each(|_| assert_eq!(order(), first));
    }
}
