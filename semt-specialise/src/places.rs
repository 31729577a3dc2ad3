//! The places in an evaluator at which specialising can stop and go on.

use std::rc::Rc;

use semt_core::collections::{Map, Set};
use semt_core::ir::anf::{Body, Code, Command, Kind};
use semt_core::ir::*;

ids! {
    pub(super) struct PlaceId;
}

#[derive(Clone, Copy)]
pub(super) enum Place<'p> {
    Run(Code<'p>),
    /// A `let` has its value.
    Receive(&'p Let<Command>, Code<'p>),
    /// A match is to try its branches from this one on.
    Select(&'p Command, usize),
    /// The guard of this branch has its value.
    Guarded(&'p Command, usize),
    /// A function must exist at run time.
    Close(Label),
    /// So must a record that holds syntax.
    Pack(RecordId),
    /// The run must read this field of such a record, or else test for one.
    Ask(RecordId, Option<usize>),
}

#[derive(PartialEq, Eq, Hash)]
enum Address {
    Run(Label),
    Receive(Label),
    Select(Label, usize),
    Guarded(Label, usize),
    Close(Label),
    Pack(RecordId),
    Ask(RecordId, Option<usize>),
}

/// What a command that is known to be a match has.
pub(super) fn cases(command: &Command) -> &Match<Atom, Body> {
    let Kind::Match(cases) = &command.kind else { unreachable!("only a match has branches") };
    cases
}

impl Place<'_> {
    /// Whether it is given a value besides its variables.
    pub(super) fn takes_value(self) -> bool {
        !matches!(self, Self::Run(_) | Self::Select(..))
    }

    /// Where it is in the source, if it is anywhere.
    pub(super) fn label(self) -> Option<Label> {
        match self.address() {
            Address::Run(label) | Address::Close(label) | Address::Receive(label) => Some(label),
            Address::Select(label, _) | Address::Guarded(label, _) => Some(label),
            Address::Pack(_) | Address::Ask(..) => None,
        }
    }

    fn address(self) -> Address {
        match self {
            Self::Run(code) => {
                Address::Run(code.lets.first().map_or(code.result, |it| &it.bound).label)
            }
            Self::Receive(binding, _) => Address::Receive(binding.bound.label),
            Self::Select(command, position) => Address::Select(command.label, position),
            Self::Guarded(command, position) => Address::Guarded(command.label, position),
            Self::Close(label) => Address::Close(label),
            Self::Pack(record) => Address::Pack(record),
            Self::Ask(record, field) => Address::Ask(record, field),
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
            Self::Close(_) | Self::Pack(_) | Self::Ask(..) => Set::default(),
        }
    }
}

/// The places that have been met, each with its live variables.
#[derive(Default)]
pub(super) struct Places<'p> {
    all: Table<PlaceId, (Place<'p>, Rc<[Var]>)>,
    ids: Map<Address, PlaceId>,
}

impl<'p> Places<'p> {
    pub(super) fn id(&mut self, place: Place<'p>) -> PlaceId {
        *self.ids.entry(place.address()).or_insert_with(|| {
            let mut live = Vec::from_iter(place.live());
            live.sort_unstable();
            self.all.push((place, live.into()))
        })
    }

    pub(super) fn place(&self, id: PlaceId) -> Place<'p> {
        self.all[id].0
    }

    pub(super) fn live(&self, id: PlaceId) -> Rc<[Var]> {
        Rc::clone(&self.all[id].1)
    }
}
