//! Whether a fault that the analysis allows is a mistake.
//!
//! The evaluator of an untyped language leaves faults open on purpose: it adds what may be a
//! closure, and applies what may be a number. The sign of that is a confusion that goes both ways.
//! A mistake goes one way, or spoils values that the program otherwise keeps apart.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::arrivals::{Arrivals, CONS, NIL, Sort, Split, Values};
use crate::collections::{Map, Set};
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::*;

/// A place that takes more sorts than this tells cases apart, and presumes none of them.
const MOST_PRESUMED: usize = 2;

pub(super) struct Intent<'p> {
    arrivals: &'p Arrivals<'p>,
    /// For each sort, what arrives at the places that take it for granted.
    presumed: Map<Sort, Map<usize, Rc<Values>>>,
    /// The sorts that each variable holds.
    kept_apart: Set<BTreeSet<Sort>>,
    /// The `def-data` that declares each record.
    families: Map<Sort, DataId>,
}

impl<'p> Intent<'p> {
    /// `splits` are those that the program's patterns make.
    pub(super) fn new<'s>(
        program: &'p Program<Body>,
        arrivals: &'p Arrivals<'p>,
        splits: impl Iterator<Item = &'s Split>,
    ) -> Self {
        let symbols = &program.symbols;
        let mut presumed = Map::<Sort, Map<_, _>>::default();
        let mut presume = |sort, values: Rc<Values>| {
            presumed.entry(sort).or_default().insert(values.id, values);
        };
        for Split { values, taken } in splits.filter(|split| split.taken.len() <= MOST_PRESUMED) {
            taken.iter().for_each(|&sort| presume(sort, Rc::clone(values)));
        }
        program.walk(|command| {
            for (sort, atom) in presumptions(command) {
                presume(sort, arrivals.of(atom));
            }
        });

        let mut seen = Set::default();
        let held = symbols.vars.ids().map(|var| arrivals.of(&Atom::Var(var)));
        let kept_apart = held.filter(|it| seen.insert(it.id)).map(|it| it.sorts().collect());
        let families = symbols.data.iter().flat_map(|(id, data)| {
            data.members.iter().filter_map(move |member| match member {
                Member::Record(record) => Some((Some(Head::Record(*record)), id)),
                Member::Type(_) => None,
            })
        });
        Self { arrivals, presumed, kept_apart: kept_apart.collect(), families: families.collect() }
    }

    /// Whether what is left over arrives by mistake. No program is expected to take all of `Any`.
    pub(super) fn is_mistake(&self, split: &Split) -> bool {
        let is_spoilt = || split.taken.len() > 1 && self.kept_apart.contains(&split.taken);
        let is_one_way = || !self.is_mutual(split, split.left());
        split.taken.is_empty() || !split.values.is_anything && (is_one_way() || is_spoilt())
    }

    /// The first few sorts that are left over, by mistake, of the `def-data` that is taken apart.
    pub(super) fn forgotten(&self, split: &Split, most: usize) -> Option<Vec<Sort>> {
        let family = split.taken.iter().find_map(|sort| self.families.get(sort))?;
        let admitted = self.arrivals.admitted(Type::Data(*family));
        let members = &admitted.as_ref().as_ref()?.sorts;
        let is_left = |sort: &Sort| split.values.has(*sort) && !split.taken.contains(sort);
        let left = || members.iter().copied().filter(is_left);
        left().next()?;
        let taken = split.taken.iter().filter(|&sort| members.contains(sort)).count();
        let is_nearly_all = taken > 2 * left().take(taken).count();
        let is_mistake =
            is_nearly_all || !split.values.is_anything && !self.is_mutual(split, left());
        is_mistake.then(|| left().take(most).collect())
    }

    /// Whether another place presumes one of `left`, and gets what this one takes.
    fn is_mutual(&self, split: &Split, left: impl Iterator<Item = Sort>) -> bool {
        // All lists share their two sorts, so one list says nothing of another.
        let is_list = |sort: &Sort| [NIL, CONS].contains(sort);
        let takes_list = split.taken.iter().any(is_list);
        let left = left.filter(|sort| !(takes_list && is_list(sort)));
        let mut others = left.filter_map(|sort| self.presumed.get(&sort)).flat_map(Map::values);
        others.any(|values| split.taken.iter().any(|&sort| values.has(sort)))
    }
}

/// The atoms that a call or a test takes to be of some sort.
///
/// A test for `#f` counts too: the analysis cannot see that no boolean gets past it.
fn presumptions(command: &Command) -> Vec<(Sort, &Atom)> {
    let of = |base| Some(Head::Base(base));
    let sorts = |wanted| match wanted {
        Wanted::Base(base) => vec![of(base)],
        Wanted::Index => vec![of(Base::Integer)],
        Wanted::Source => vec![of(Base::Vector)],
        Wanted::Number => vec![of(Base::Integer), of(Base::Float)],
        Wanted::List => vec![NIL, CONS],
        Wanted::Any | Wanted::Stored | Wanted::Key => Vec::new(),
    };
    let is_false = |atom: &Atom| *atom == Atom::Literal(Literal::Boolean(false));
    let tests_for_boolean =
        |it: &Branch<Body>| matches!(it.pattern, Pattern::Literal(Literal::Boolean(_)));
    match &command.kind {
        _ if let Some((Primitive::Eq, [a, b])) = command.primitive()
            && (is_false(a) || is_false(b)) =>
        {
            vec![(of(Base::Boolean), a), (of(Base::Boolean), b)]
        }
        _ if let Some((primitive, operands)) = command.primitive() => {
            let wanted = operands.iter().zip(primitive.operands());
            wanted.flat_map(|(atom, &it)| sorts(it).into_iter().map(move |it| (it, atom))).collect()
        }
        Kind::Call(operator, _) => vec![(None, operator)],
        Kind::Match(Match { subject, branches, .. }) if branches.iter().any(tests_for_boolean) => {
            vec![(of(Base::Boolean), subject)]
        }
        _ => Vec::new(),
    }
}
