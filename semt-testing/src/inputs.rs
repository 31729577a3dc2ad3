//! A proptest strategy for the arguments of `main`.

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use proptest::prelude::RngExt;
use proptest::strategy::{NewTree, Strategy, ValueTree};
use proptest::test_runner::{TestRng, TestRunner};
use semt_core::Stage;
use semt_core::ir::{Base, Head, Literal, RecordId, Type};
use semt_runtime::Value;
use semt_runtime::internal::{Float, Schema, build};

use crate::grammar::{Grammar, Slot};
use crate::suite::Suite;

const LARGEST_SIZE: usize = 24;
const NAMES: [&str; 3] = ["x", "y", "f"];
/// Small ones come often, since they are also indices.
const INTEGERS: [i64; 12] = [0, 0, 0, 0, 1, 1, 1, 2, 3, 5, -1, -7];
const BOUNDARIES: [i64; 4] = [(1 << 62) - 1, -(1 << 62), i64::MAX, i64::MIN];
const FLOATS: [f64; 10] = [0.0, 0.0, 1.0, 1.0, 2.0, 0.5, 0.1, 2.5, -1.0, -7.25];
const EXTREMES: [f64; 8] =
    [-0.0, f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, f64::MIN, 5e-324, 1e21];
const LONGEST_LIST: usize = 6;

#[derive(Clone, PartialEq)]
enum Input {
    Literal(Literal),
    Record(RecordId, Vec<Input>),
    List(Vec<Input>),
}

impl Input {
    fn float(x: f64) -> Self {
        Self::Literal(Literal::Float(Float(x)))
    }

    /// The plainest with a head that has no parts.
    fn leaf(head: Head) -> Self {
        match head {
            Head::Base(Base::Integer) => Self::Literal(Literal::Integer(0.into())),
            Head::Base(Base::String) => Self::Literal(Literal::String(NAMES[0].into())),
            Head::Base(Base::Boolean) => Self::Literal(Literal::Boolean(false)),
            Head::Base(Base::Float) => Self::float(0.0),
            Head::Base(_) => Self::Literal(Literal::Void),
            Head::Record(RecordId::NIL) => Self::List(Vec::new()),
            Head::Record(record) => Self::Record(record, Vec::new()),
        }
    }

    fn head(&self) -> Head {
        match self {
            Self::Literal(literal) => Head::Base(literal.base()),
            Self::Record(record, _) => Head::Record(*record),
            Self::List(items) if items.is_empty() => Head::Record(RecordId::NIL),
            Self::List(_) => Head::Record(RecordId::CONS),
        }
    }

    /// The items of a list. Nothing else has any.
    fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    /// A record's fields have their types wherever it is, but a list's items need not.
    fn has_type(&self, grammar: &Grammar, ty: Type) -> bool {
        grammar.heads(ty).iter().any(|allowed| allowed.1 == self.head())
            && self.items().iter().all(|item| item.has_type(grammar, grammar.items[&ty]))
    }
}

#[derive(Clone)]
pub(crate) struct Arguments {
    grammar: Rc<Grammar>,
    schema: Arc<Schema>,
}

impl fmt::Debug for Arguments {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Arguments").field(&self.grammar.parameters).finish()
    }
}

impl Arguments {
    /// `None` if some parameter's type has no values.
    pub(crate) fn new(suite: &Suite) -> Option<Self> {
        let grammar = Grammar::new(&suite.program.derivation.anf);
        let schema = suite.program.interpreter(Stage::Inline).schema();
        let is_inhabited = grammar.parameters.iter().all(|&ty| !grammar.heads(ty).is_empty());
        is_inhabited.then(|| Self { grammar: Rc::new(grammar), schema: Arc::clone(schema) })
    }

    fn value(&self, input: &Input) -> Value {
        match input {
            Input::Literal(Literal::Integer(n)) => n.clone().into(),
            Input::Literal(Literal::String(text)) => Value::from(&**text),
            Input::Literal(Literal::Boolean(truth)) => (*truth).into(),
            Input::Literal(Literal::Float(x)) => x.0.into(),
            Input::Literal(Literal::Void) => ().into(),
            Input::List(items) => items.iter().map(|item| self.value(item)).collect(),
            Input::Record(record, fields) => build(
                &self.schema,
                semt_core::tag(*record),
                &fields.iter().map(|field| self.value(field)).collect::<Vec<_>>(),
            ),
        }
    }
}

impl Strategy for Arguments {
    type Tree = Shrinker;
    type Value = Vec<Value>;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let mut generator =
            Generator { grammar: &self.grammar, rng: runner.rng(), scope: Vec::new() };
        let argument = |&ty: &Type| {
            let size = generator.rng.random_range(1..=LARGEST_SIZE);
            generator.input(ty, None, size)
        };
        let failing = self.grammar.parameters.iter().map(argument).collect();
        Ok(Shrinker { arguments: self.clone(), failing, candidates: Vec::new() })
    }
}

struct Generator<'a> {
    grammar: &'a Grammar,
    rng: &'a mut TestRng,
    /// The names that enclosing records hold, and so may bind.
    scope: Vec<Literal>,
}

impl Generator<'_> {
    fn pick<T>(&mut self, mut choices: Vec<T>) -> Option<T> {
        (!choices.is_empty()).then(|| choices.swap_remove(self.rng.random_range(0..choices.len())))
    }

    fn input(&mut self, ty: Type, slot: Option<Slot>, size: usize) -> Input {
        let heads = self.grammar.heads(ty);
        let mut fitting =
            heads[..heads.partition_point(|head| head.0 <= size.max(heads[0].0))].to_vec();
        // A leaf would waste the size, and a string that nothing binds would end the run.
        let avoid_leaves = size > 2 && self.rng.random_ratio(9, 10);
        let avoid_strings = self.scope.is_empty() && self.rng.random_ratio(9, 10);
        let is_good = |&(smallest, head): &(usize, Head)| {
            !(avoid_leaves && smallest == 1 || avoid_strings && head == Head::Base(Base::String))
        };
        if fitting.iter().any(is_good) {
            fitting.retain(is_good);
        }
        match self.pick(fitting).expect("the smallest always fits").1 {
            Head::Base(base) => Input::Literal(self.literal(base, slot, ty == Type::Base(base))),
            Head::Record(RecordId::NIL) => Input::List(Vec::new()),
            Head::Record(RecordId::CONS) => self.list(self.grammar.items[&ty], size - 1),
            Head::Record(record) => self.record(record, size - 1),
        }
    }

    /// One with items. The names among them stay in scope, as those of a list of parameters do.
    fn list(&mut self, item: Type, size: usize) -> Input {
        let length = self.rng.random_range(1..=size.clamp(1, LONGEST_LIST));
        let item = |_| self.input(item, Some((RecordId::CONS, 0)), (size / length).max(1));
        Input::List((0..length).map(item).collect())
    }

    fn record(&mut self, record: RecordId, mut size: usize) -> Input {
        let (types, outer) = (&self.grammar.fields[record], self.scope.len());
        let mut subtrees = types.iter().filter(|ty| !matches!(ty, Type::Base(_))).count();
        let field = |(position, &ty): (usize, &Type)| {
            let mut share = 0;
            if !matches!(ty, Type::Base(_)) {
                share = if subtrees == 1 {
                    size
                } else {
                    self.rng.random_range(0..=2 * size / subtrees).min(size)
                };
                (size, subtrees) = (size - share, subtrees - 1);
            }
            self.input(ty, Some((record, position)), share.max(1))
        };
        let fields = types.iter().enumerate().map(field).collect();
        self.scope.truncate(outer);
        Input::Record(record, fields)
    }

    fn literal(&mut self, base: Base, slot: Option<Slot>, is_whole_field: bool) -> Literal {
        let of_base = |all: &[Literal]| {
            all.iter().filter(|literal| literal.base() == base).cloned().collect::<Vec<_>>()
        };
        let expected = slot
            .and_then(|slot| self.grammar.expected.get(&slot))
            .map_or(Vec::new(), |all| of_base(all));
        let own_share = if slot.is_some() { 1 } else { 10 };
        let choices = match base {
            Base::Boolean => return Literal::Boolean(self.rng.random()),
            Base::Void => return Literal::Void,
            Base::String if !expected.is_empty() && self.rng.random_ratio(19, 20) => {
                return self.pick(expected).expect("not empty");
            }
            Base::Integer | Base::Float if self.rng.random_ratio(1, 3) => expected,
            _ if self.rng.random_ratio(own_share, 20) => of_base(&self.grammar.literals),
            Base::Integer if self.rng.random_ratio(1, 30) => {
                BOUNDARIES.map(|n| Literal::Integer(n.into())).into()
            }
            Base::Float if self.rng.random_ratio(1, 4) => {
                EXTREMES.map(|x| Literal::Float(Float(x))).into()
            }
            Base::String if self.rng.random_ratio(if is_whole_field { 10 } else { 19 }, 20) => {
                self.scope.clone()
            }
            _ => Vec::new(),
        };
        let literal = self.pick(choices).unwrap_or_else(|| match base {
            Base::String => Literal::String(NAMES[self.rng.random_range(0..NAMES.len())].into()),
            Base::Float => Literal::Float(Float(FLOATS[self.rng.random_range(0..FLOATS.len())])),
            _ => Literal::Integer(INTEGERS[self.rng.random_range(0..INTEGERS.len())].into()),
        });
        self.scope.extend((base == Base::String && is_whole_field).then(|| literal.clone()));
        literal
    }
}

/// Tries the simpler neighbours of a failing input until none of them fails.
pub(crate) struct Shrinker {
    arguments: Arguments,
    failing: Vec<Input>,
    /// The last is being tried.
    candidates: Vec<Vec<Input>>,
}

impl ValueTree for Shrinker {
    type Value = Vec<Value>;

    fn current(&self) -> Vec<Value> {
        self.candidates
            .last()
            .unwrap_or(&self.failing)
            .iter()
            .map(|input| self.arguments.value(input))
            .collect()
    }

    fn simplify(&mut self) -> bool {
        if let Some(simpler) = self.candidates.pop() {
            self.failing = simpler;
        }
        let grammar = &self.arguments.grammar;
        self.candidates = simpler_lists(grammar, &grammar.parameters, &self.failing);
        self.candidates.reverse();
        !self.candidates.is_empty()
    }

    fn complicate(&mut self) -> bool {
        self.candidates.pop();
        !self.candidates.is_empty()
    }
}

fn simpler_lists(grammar: &Grammar, types: &[Type], inputs: &[Input]) -> Vec<Vec<Input>> {
    let at = |position: usize| {
        let replace =
            move |simpler| [&inputs[..position], &[simpler], &inputs[position + 1..]].concat();
        simpler(grammar, types[position], &inputs[position]).into_iter().map(replace)
    };
    (0..inputs.len()).flat_map(at).collect()
}

/// The boldest come first: a leaf, a part in place of the whole, and then simpler parts.
fn simpler(grammar: &Grammar, ty: Type, input: &Input) -> Vec<Input> {
    let leaves = grammar.heads(ty).iter().take_while(|head| head.0 == 1).take(3);
    let leaves = leaves.map(|head| Input::leaf(head.1));
    let in_place_of_whole = |parts: &[Input]| {
        let parts = parts.iter().flat_map(|part| [part].into_iter().chain(part.items()));
        parts.filter(|part| part.has_type(grammar, ty)).cloned().collect::<Vec<_>>()
    };
    let mut candidates = match input {
        Input::Literal(Literal::Integer(n)) => {
            [0.into(), n / 2, n - n.clone().clamp((-1).into(), 1.into())]
                .map(Literal::Integer)
                .map(Input::Literal)
                .into()
        }
        Input::Literal(Literal::Float(x)) => {
            simpler_floats(x.0).into_iter().map(Input::float).collect()
        }
        Input::Literal(_) => vec![Input::leaf(input.head())],
        Input::Record(_, parts) | Input::List(parts) if parts.is_empty() => Vec::new(),
        Input::Record(record, fields) => {
            let inside = simpler_lists(grammar, &grammar.fields[*record], fields).into_iter();
            leaves
                .chain(in_place_of_whole(fields))
                .chain(inside.map(|fields| Input::Record(*record, fields)))
                .collect()
        }
        Input::List(items) => {
            let shorter = (0..items.len()).map(|at| [&items[..at], &items[at + 1..]].concat());
            let inside = simpler_lists(grammar, &vec![grammar.items[&ty]; items.len()], items);
            let lists = shorter.chain(inside).map(Input::List);
            leaves.chain(in_place_of_whole(items)).chain(lists).collect()
        }
    };
    candidates.retain(|candidate| candidate != input);
    candidates
}

/// Whole numbers that are nearer to zero, and 1.0 for any float but a zero.
fn simpler_floats(x: f64) -> Vec<f64> {
    let mut simpler = if x == 0.0 { vec![0.0] } else { vec![0.0, 1.0] };
    if x.is_finite() && x.abs() > 1.0 {
        simpler.extend([x.abs().sqrt().copysign(x), x / 2.0, x - x.signum(), x].map(f64::trunc));
    }
    simpler
}
