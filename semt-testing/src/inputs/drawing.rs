//! Fresh inputs, by their types.

use fastrand::Rng;
use semt_core::ir::{Head, Literal, RecordId, Type};

use super::grammar::{Grammar, Slot};
use super::{Input, Sample};

const LARGEST_SIZE: usize = 24;
const LONGEST_LIST: usize = 6;
pub(crate) const MOST_CHOICES: usize = 64;

pub(crate) struct Generator<'a> {
    pub(super) grammar: &'a Grammar,
    pub(crate) rng: Rng,
    /// The names that enclosing records hold, and so may bind.
    pub(super) scope: Vec<Literal>,
}

impl<'a> Generator<'a> {
    pub(crate) fn new(grammar: &'a Grammar, seed: u64) -> Self {
        Self { grammar, rng: Rng::with_seed(seed), scope: Vec::new() }
    }

    pub(crate) fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    pub(crate) fn sample(&mut self) -> Sample {
        self.scope.clear();
        let parameters = self.grammar.parameters.iter();
        let argument = |&ty: &Type| {
            let size = self.rng.usize(1..=LARGEST_SIZE);
            self.input(ty, None, size)
        };
        let inputs = parameters.map(argument).collect();
        let count = if self.grammar.chooses { self.rng.usize(..=MOST_CHOICES) } else { 0 };
        Sample { inputs, draws: (0..count).map(|_| self.rng.u16(..).into()).collect() }
    }

    pub(super) fn input(&mut self, ty: Type, slot: Option<Slot>, size: usize) -> Input {
        let (grammar, heads) = (self.grammar, self.grammar.heads(ty));
        let fits = |&(smallest, head): &(usize, Head)| {
            (smallest <= size.max(heads[0].0) || grammar.is_leaf(head)).then_some(head)
        };
        let mut fitting = Vec::from_iter(heads.iter().filter_map(fits));
        // A leaf would waste the size, and a name that nothing binds would end the run.
        let avoids_leaves = size > 2 && self.chance(90);
        let avoids_names = self.scope.is_empty() && self.chance(80);
        let is_good = |&head: &Head| {
            !(avoids_leaves && grammar.is_leaf(head) || avoids_names && grammar.is_name(head))
        };
        if fitting.iter().any(is_good) {
            fitting.retain(is_good);
        }
        match self.rng.choice(fitting).expect("the smallest always fits") {
            Head::Base(base) => Input::Literal(self.literal(base, slot, ty == Type::Base(base))),
            Head::Record(RecordId::NIL) => Input::List(Vec::new()),
            Head::Record(RecordId::CONS) => self.list(grammar.items[&ty], size - 1),
            Head::Record(record) => self.record(record, size - 1),
        }
    }

    /// One with items. The names among them stay in scope, as those of a list of parameters do.
    fn list(&mut self, item: Type, size: usize) -> Input {
        let length = self.rng.usize(1..=size.clamp(1, LONGEST_LIST));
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
                    self.rng.usize(0..=2 * size / subtrees).min(size)
                };
                (size, subtrees) = (size - share, subtrees - 1);
            }
            self.input(ty, Some((record, position)), share.max(1))
        };
        let fields = types.iter().enumerate().map(field).collect();
        self.scope.truncate(outer);
        Input::Record(record, fields)
    }
}
