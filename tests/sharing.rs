//! Random work with values that several programs share: adoption, snapshots and callbacks. Each value
//! has a model that is only text. `SEMT_SEED` gives the first seed of the long test.

#[path = "common/tiers.rs"]
mod tiers;

use std::cell::RefCell;
use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::rc::Rc;
use std::sync::LazyLock;

use fastrand::Rng;
use semt::__private::live_blocks;
use semt::{BigInt, Compiled, Error, ErrorKind, Value};

/// An opaque value, which no snapshot can hold.
pub struct Token;

thread_local!(static HOOK: RefCell<Option<Value>> = const { RefCell::new(None) });

/// Swaps with another function. A copy is given where one can be made.
fn call_back(value: Value) -> Result<Value, Error> {
    let value = value.snapshot().map_or(value, Value::from);
    HOOK.take().expect("a hook is set").call(["swap".into(), value])
}

/// The records come in another order in each program, and so have other tags.
macro_rules! program {
    ($name:ident $($records:tt)*) => {
        mod $name {
            use super::{Token, call_back};
            semt::idl! {
                $($records)*
                (def-extern call-back (Any) Any)
                (def total (numbers)
                  (match numbers ((list) 0) ((cons n rest) (+ n (total rest)))))
                (def keep (fixed first numbers)
                  (let cell (box first))
                  (let ring (make-hash))
                  (hash-set! ring "ring" (list ring cell))
                  (hash-set! ring 100000000000000000000 numbers)
                  (fun #:atomic #:no-defun (how value)
                    (match how
                      ("fixed" fixed)
                      ("numbers" numbers)
                      ("total" (total (hash-ref ring 100000000000000000000 (list))))
                      ("call back" {Pair (call-back value) fixed})
                      ("swap"
                        (let (list _ same) (hash-ref ring "ring" 0))
                        (let old (unbox same))
                        (set-box! cell value)
                        old))))
                (def main ([String job] [Any a] [Any b] [(List Integer) numbers])
                  (match job
                    ("first" a)
                    ("pair" {Pair a b})
                    ("list" (cons a (cons b numbers)))
                    ("keep" (keep a b numbers))))
            }
        }
    };
}

program!(north (def-struct {Pair left right}) (def-struct {Empty}) (def-opaque Token));
program!(south (def-opaque Token) (def-struct {Empty}) (def-struct {Spare x}) (def-struct {Pair left right}));

/// What a function holds.
#[derive(Clone)]
struct State {
    fixed: String,
    numbers: Vec<i64>,
    cell: String,
}

#[derive(Clone)]
enum Model {
    Data(String),
    Function(Rc<RefCell<State>>),
}

impl Model {
    fn has_token(&self) -> bool {
        match self {
            Self::Data(text) => text.contains("Token"),
            Self::Function(state) => {
                [&state.borrow().fixed, &state.borrow().cell].iter().any(|it| it.contains("Token"))
            }
        }
    }
}

fn list_text(items: impl IntoIterator<Item = impl ToString>) -> String {
    format!(
        "(list{})",
        String::from_iter(items.into_iter().map(|it| format!(" {}", it.to_string())))
    )
}

const MOST_KEPT: usize = 8;
const LONGEST_TEXT: usize = 400;

struct World<'w> {
    rng: Rng,
    compiled: &'w [Compiled],
    data: Vec<(Value, String)>,
    functions: Vec<(Value, Rc<RefCell<State>>)>,
    numbers: [(Value, Vec<i64>); 2],
}

impl World<'_> {
    fn datum(&mut self) -> (Value, String) {
        self.rng.choice(&self.data).unwrap().clone()
    }

    fn function(&mut self) -> Option<(Value, Rc<RefCell<State>>)> {
        self.rng.choice(&self.functions).cloned()
    }

    /// Checks a value, and keeps it in place of a random one.
    fn keep(&mut self, value: Value, model: Model) {
        fn replace<T>(rng: &mut Rng, all: &mut Vec<T>, new: T) {
            if all.len() == MOST_KEPT {
                all.swap_remove(rng.usize(..MOST_KEPT));
            }
            all.push(new);
        }
        match model {
            Model::Function(state) => replace(&mut self.rng, &mut self.functions, (value, state)),
            Model::Data(text) => {
                assert_eq!(value.to_string(), text);
                static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::new);
                for (other, _) in
                    self.data.iter().filter(|it| it.1 == text && !text.contains("Token"))
                {
                    assert_eq!((other, HASHER.hash_one(other)), (&value, HASHER.hash_one(&value)));
                }
                if text.len() < LONGEST_TEXT {
                    replace(&mut self.rng, &mut self.data, (value, text));
                }
            }
        }
    }

    fn build(&mut self) {
        let ((a, x), (b, y)) = (self.datum(), self.datum());
        let (value, text): (Value, String) = match self.rng.u8(..12) {
            0 => ("a string in a block".into(), "\"a string in a block\"".into()),
            1 => ((BigInt::from(1) << 64_u8).into(), "18446744073709551616".into()),
            2 => (1e300.into(), Value::from(1e300).to_string()),
            3 if self.rng.bool() => (Value::opaque(Token), "#<Token>".into()),
            3 | 4 => (south::parse("{Empty}").unwrap(), "{Empty}".into()),
            5 | 6 => (self.numbers[0].0.clone(), list_text(&self.numbers[0].1)),
            7 => (north::Pair::new(a, b).into(), format!("{{Pair {x} {y}}}")),
            8 => (south::Pair::new(a, b).into(), format!("{{Pair {x} {y}}}")),
            _ => ([a, b].into(), list_text([x, y])),
        };
        self.keep(value, Model::Data(text));
    }

    fn run(&mut self) {
        let ((a, x), (b, y)) = (self.datum(), self.datum());
        let (list, numbers) = self.rng.choice(&self.numbers).unwrap().clone();
        let job = self.rng.choice(["first", "pair", "list", "keep", "keep"]).unwrap();
        let result = match self.rng.usize(..4 + self.compiled.len()) {
            0 => north::evaluator::main(job, a, b, list),
            1 => north::machine::main(job, a, b, list),
            2 => south::evaluator::main(job, a, b, list),
            3 => south::machine::main(job, a, b, list),
            n => self.compiled[n - 4].run([job.into(), a, b, list]),
        };
        let model = match job {
            "first" => Model::Data(x),
            "pair" => Model::Data(format!("{{Pair {x} {y}}}")),
            "list" => {
                Model::Data(list_text([x, y].into_iter().chain(numbers.iter().map(i64::to_string))))
            }
            _ => Model::Function(Rc::new(RefCell::new(State { fixed: x, numbers, cell: y }))),
        };
        self.keep(result.unwrap(), model);
    }

    fn call(&mut self) {
        let Some((function, state)) = self.function() else { return };
        let ((value, text), State { fixed, numbers, .. }) = (self.datum(), state.borrow().clone());
        let how = self.rng.choice(["fixed", "numbers", "total", "swap", "call back"]).unwrap();
        let swap = |state: &RefCell<State>| std::mem::replace(&mut state.borrow_mut().cell, text);
        let expected = match how {
            "fixed" => fixed,
            "numbers" => list_text(numbers),
            "total" => numbers.iter().sum::<i64>().to_string(),
            "swap" => swap(&state),
            _ => {
                let (hook, state) = self.function().unwrap();
                HOOK.set(Some(hook));
                format!("{{Pair {} {fixed}}}", swap(&state))
            }
        };
        self.keep(function.call([how.into(), value]).unwrap(), Model::Data(expected));
    }

    /// Copies several values at once. Functions that shared a state share its copy.
    fn snapshot(&mut self) {
        let mut draw = |_| match self.function().filter(|_| self.rng.u8(..3) > 0) {
            Some((value, state)) => (value, Model::Function(state)),
            None => {
                let (value, text) = self.datum();
                (value, Model::Data(text))
            }
        };
        let ([a, b, c], models) = {
            let drawn = [0; 3].map(&mut draw);
            (drawn.clone().map(|it| it.0), drawn.map(|it| it.1))
        };
        let bundle: Value = match self.rng.u8(..3) {
            0 => north::Pair::new(a, south::Pair::new(b, c)).into(),
            1 => south::Pair::new(a, [b, c]).into(),
            _ => [a, [b, c].into()].into(),
        };
        let mut snapshot = match bundle.snapshot() {
            Ok(snapshot) => snapshot,
            Err(error) => {
                assert_eq!(error.kind(), ErrorKind::Type);
                return assert!(models.iter().any(Model::has_token));
            }
        };
        assert!(!models.iter().any(Model::has_token));
        if self.rng.u8(..8) == 0 {
            let again = move || Value::from(snapshot).snapshot().unwrap();
            snapshot = std::thread::spawn(again).join().unwrap();
        }
        let parts = |it: &Value| it.as_list().map_or_else(|| it.fields(), Vec::from_iter);
        let (outer, mut copies) = (parts(&snapshot.into()), HashMap::new());
        for (value, mut model) in [outer[0].clone()].into_iter().chain(parts(&outer[1])).zip(models)
        {
            if let Model::Function(state) = &mut model {
                let copy = || (Rc::clone(state), Rc::new(RefCell::clone(state)));
                *state = Rc::clone(&copies.entry(Rc::as_ptr(state)).or_insert_with(copy).1);
            }
            self.keep(value, model);
        }
    }
}

fn try_seeds(seeds: std::ops::Range<u64>, actions: usize) {
    for seed in seeds {
        let compiled = [Compiled::new(north::PROGRAM, []), tiers::eager(south::PROGRAM, [])]
            .map(Result::unwrap);
        println!("seed {seed}");
        let mut world = World {
            rng: Rng::with_seed(seed),
            compiled: &compiled,
            data: vec![(0.into(), "0".into())],
            functions: Vec::new(),
            numbers: [vec![3, 1, 4], vec![1 << 62, -5]].map(|it| (it.clone().into(), it)),
        };
        for _ in 0..actions {
            let all = [World::build, World::run, World::call, World::call, World::snapshot];
            world.rng.choice(all).unwrap()(&mut world);
        }
        drop(world);
        drop(compiled);
        assert_eq!(live_blocks(), 0);
    }
}

/// Few enough for valgrind.
#[test]
fn shared_values_follow_their_models() {
    try_seeds(1000..1004, 250);
}

#[test]
fn long_shared_values_follow_their_models() {
    let first = std::env::var("SEMT_SEED").map_or(0, |it| it.parse().unwrap());
    try_seeds(first..first + 60, 300);
}
