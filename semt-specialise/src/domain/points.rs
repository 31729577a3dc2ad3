//! The program points of an evaluator, at which a path can stop and later go on.

use std::rc::Rc;

use semt_core::collections::{Map, Set};
use semt_core::ir::anf::{Body, Code, Command, Kind};
use semt_core::ir::*;

ids! {
    pub(crate) struct PointId;
}

#[derive(Clone, Copy)]
pub(crate) enum Point<'p> {
    Run(Code<'p>),
    /// A `let` has been given its value, and is to compare it with its pattern.
    Receive(&'p Let<Command>, Code<'p>),
    /// A match is to try its branches from this position on.
    Select(&'p Command, usize),
    /// The guard of the branch at this position has been given its value.
    Guarded(&'p Command, usize),
    /// A closure of this function is to be materialised.
    Close(Label),
    /// A record that holds syntax is to be materialised, by a specialised constructor.
    Construct(RecordId),
    /// The run is to read this field of a record that has specialised constructors, or else to test
    /// for such a record.
    Inspect(RecordId, Option<usize>),
}

#[derive(PartialEq, Eq, Hash)]
enum PointKey {
    Run(Label),
    Receive(Label),
    Select(Label, usize),
    Guarded(Label, usize),
    Close(Label),
    Construct(RecordId),
    Inspect(RecordId, Option<usize>),
}

/// Gives the subject and the branches of a command that is known to be a match.
pub(crate) fn cases(command: &Command) -> &Match<Atom, Body> {
    let Kind::Match(cases) = &command.kind else { unreachable!("only a match has branches") };
    cases
}

impl Point<'_> {
    /// Says whether the point is given a value besides its live variables.
    pub(crate) fn takes_value(self) -> bool {
        !matches!(self, Self::Run(_) | Self::Select(..))
    }

    /// Gives the label of the point, if it stands for anything in the source.
    pub(crate) fn label(self) -> Option<Label> {
        match self.key() {
            PointKey::Run(label) | PointKey::Close(label) | PointKey::Receive(label) => Some(label),
            PointKey::Select(label, _) | PointKey::Guarded(label, _) => Some(label),
            PointKey::Construct(_) | PointKey::Inspect(..) => None,
        }
    }

    fn key(self) -> PointKey {
        match self {
            Self::Run(code) => {
                PointKey::Run(code.lets.first().map_or(code.result, |it| &it.bound).label)
            }
            Self::Receive(binding, _) => PointKey::Receive(binding.bound.label),
            Self::Select(command, position) => PointKey::Select(command.label, position),
            Self::Guarded(command, position) => PointKey::Guarded(command.label, position),
            Self::Close(label) => PointKey::Close(label),
            Self::Construct(record) => PointKey::Construct(record),
            Self::Inspect(record, field) => PointKey::Inspect(record, field),
        }
    }

    fn live(self) -> Set<Var> {
        let without = |mut vars: Set<Var>, pattern: &Pattern| {
            pattern.for_each_var(&mut |var| _ = vars.remove(&var));
            vars
        };
        match self {
            Self::Run(code) => code.free_vars(),
            Self::Receive(binding, rest) => without(rest.free_vars(), &binding.pattern),
            Self::Select(command, position) => {
                let free = |branch: &Branch<Body>| {
                    without(
                        branch.parts().flat_map(|it| it.code().free_vars()).collect(),
                        &branch.pattern,
                    )
                };
                let later = cases(command).branches[position..].iter().flat_map(free);
                later.chain(command.atoms().filter_map(Atom::var)).collect()
            }
            Self::Guarded(command, position) => {
                let taken = cases(command).branches[position].body.code().free_vars();
                taken.into_iter().chain(Self::Select(command, position + 1).live()).collect()
            }
            Self::Close(_) | Self::Construct(_) | Self::Inspect(..) => Set::default(),
        }
    }
}

/// The points that paths have reached so far, each with its live variables.
#[derive(Default)]
pub(crate) struct Points<'p> {
    all: Table<PointId, (Point<'p>, Rc<[Var]>)>,
    ids: Map<PointKey, PointId>,
}

impl<'p> Points<'p> {
    pub(crate) fn id(&mut self, point: Point<'p>) -> PointId {
        *self.ids.entry(point.key()).or_insert_with(|| {
            let mut live = Vec::from_iter(point.live());
            live.sort_unstable();
            self.all.push((point, live.into()))
        })
    }

    pub(crate) fn point(&self, id: PointId) -> Point<'p> {
        self.all[id].0
    }

    pub(crate) fn live(&self, id: PointId) -> Rc<[Var]> {
        Rc::clone(&self.all[id].1)
    }
}
