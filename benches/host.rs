//! What a host call costs, beside a round of a loop that makes none.

use std::cell::RefCell;

use divan::counter::ItemsCount;
use semt::Value;

const ROUNDS: u32 = 1_000_000;

mod program {
    use super::*;

    pub type Shelf = RefCell<Value>;

    fn successor(n: i64) -> i64 {
        divan::black_box(n) + 1
    }

    fn store(shelf: &Shelf, value: Value) -> Value {
        shelf.replace(value)
    }

    fn fetch(shelf: &Shelf) -> Value {
        shelf.borrow().clone()
    }

    semt::idl! {
        (def-opaque Shelf)
        (def-data Nat {Zero} {Next Nat})
        (def-extern successor (Integer) Integer)
        (def-extern store (Shelf Nat) Any)
        (def-extern fetch (Shelf) Nat)

        (def nat (n) (if (= n 0) {Zero} {Next (nat (- n 1))}))
        (def repeat (n step x) (if (= n 0) 0 (repeat (- n 1) step (step x))))
        (def main ([String what] [Integer rounds] [Integer size] [Shelf shelf])
          (let _ (store shelf (nat size)))
          (match what
            ("none" (repeat rounds (fun #:atomic (x) (remainder (+ x 7) 1001)) 0))
            ("integer" (repeat rounds successor 0))
            ("record" (repeat rounds (fun #:atomic (_) (fetch shelf)) 0))))
    }
}

fn run(what: &str, size: u32) {
    program::machine::main(what, ROUNDS, size, Value::opaque(program::Shelf::new(0.into())))
        .unwrap();
}

#[divan::bench(args = ["none", "integer"], counter = ItemsCount::new(ROUNDS), sample_count = 20)]
fn call(what: &str) {
    run(what, 0);
}

#[divan::bench(args = [1, 1000], counter = ItemsCount::new(ROUNDS), sample_count = 20)]
fn record(size: u32) {
    run("record", size);
}

fn main() {
    divan::main();
}
