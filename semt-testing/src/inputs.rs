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
use semt_runtime::internal::{Schema, build};

use crate::grammar::{Grammar, Slot};
use crate::suite::Suite;

const LARGEST_SIZE: usize = 24;
const NAMES: [&str; 3] = ["x", "y", "f"];
/// Small ones come often, since they are also indices.
const INTEGERS: [i64; 12] = [0, 0, 0, 0, 1, 1, 1, 2, 3, 5, -1, -7];
const BOUNDARIES: [i64; 4] = [(1 << 62) - 1, -(1 << 62), i64::MAX, i64::MIN];

#[derive(Clone, PartialEq)]
enum Input {
    Literal(Literal),
    Record(RecordId, Vec<Input>),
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
            Head::Record(record) => self.record(record, size - 1),
        }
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
            Base::String if !expected.is_empty() && self.rng.random_ratio(19, 20) => {
                return self.pick(expected).expect("not empty");
            }
            Base::Integer if self.rng.random_ratio(1, 3) => expected,
            _ if self.rng.random_ratio(own_share, 20) => of_base(&self.grammar.literals),
            Base::Integer if self.rng.random_ratio(1, 30) => {
                BOUNDARIES.map(|n| Literal::Integer(n.into())).into()
            }
            Base::String if self.rng.random_ratio(if is_whole_field { 10 } else { 19 }, 20) => {
                self.scope.clone()
            }
            _ => Vec::new(),
        };
        let literal = self.pick(choices).unwrap_or_else(|| match base {
            Base::String => Literal::String(NAMES[self.rng.random_range(0..NAMES.len())].into()),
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
    let plainest = |base| match base {
        Base::Integer => Literal::Integer(0.into()),
        Base::String => Literal::String(NAMES[0].into()),
        Base::Boolean => Literal::Boolean(false),
        Base::Float => Literal::Float(semt_runtime::internal::Float(0.0)),
        _ => Literal::Void,
    };
    let mut candidates = match input {
        Input::Literal(Literal::Integer(n)) => {
            [0.into(), n / 2, n - n.clone().clamp((-1).into(), 1.into())]
                .map(Literal::Integer)
                .map(Input::Literal)
                .into()
        }
        Input::Literal(literal) => vec![Input::Literal(plainest(literal.base()))],
        Input::Record(_, fields) if fields.is_empty() => Vec::new(),
        Input::Record(record, fields) => {
            let leaves = grammar.heads(ty).iter().take_while(|head| head.0 == 1).take(3).map(
                |&(_, head)| match head {
                    Head::Base(base) => Input::Literal(plainest(base)),
                    Head::Record(record) => Input::Record(record, Vec::new()),
                },
            );
            let head = |input: &Input| match input {
                Input::Literal(literal) => Head::Base(literal.base()),
                Input::Record(record, _) => Head::Record(*record),
            };
            let parts = fields
                .iter()
                .filter(|field| grammar.heads(ty).iter().any(|allowed| allowed.1 == head(field)));
            let inside = simpler_lists(grammar, &grammar.fields[*record], fields).into_iter();
            leaves
                .chain(parts.cloned())
                .chain(inside.map(|fields| Input::Record(*record, fields)))
                .collect()
        }
    };
    candidates.retain(|candidate| candidate != input);
    candidates
}
