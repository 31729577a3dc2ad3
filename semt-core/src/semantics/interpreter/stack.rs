//! The interpreter's stack, and parts of it as values: for `shift`, and for a search that comes back.

use semt_runtime::internal::{Ref, Word};

use crate::collections::{OrderedMap, Set};
use crate::ir::anf::{Body, Code, Command};
use crate::ir::*;

/// What waits for a result.
pub(super) enum Waiting<'p> {
    Let(&'p Let<Command>, Code<'p>),
    /// The first branch waits for its guard. With the number of bindings before its pattern's.
    Guard(Selection<'p>, usize),
    Try(&'p [Branch<Body>]),
    Reset,
    /// A `choose-from` of this list waits for the position of an item.
    Item(Label, Word),
    /// A function that has been entered and has not started. It ignores the result.
    Start(&'p Function<Body>),
}

/// A match in progress.
pub(super) struct Selection<'p> {
    /// The place of the match, or of the `raise`.
    pub(super) site: Label,
    pub(super) spelling: Spelling,
    pub(super) subject: Word,
    /// Those that are still to be tried.
    pub(super) branches: &'p [Branch<Body>],
}

/// The code in which something waits. Its address tells it from any other.
#[derive(PartialEq, Eq, Hash)]
enum Address {
    Let(*const Let<Command>),
    Guard(*const Branch<Body>, Label),
    Try(*const Branch<Body>),
    Reset,
    Item(Label),
    Start(Label),
}

impl<'p> Waiting<'p> {
    fn address(&self) -> Address {
        match *self {
            Self::Let(binding, _) => Address::Let(binding),
            Self::Guard(ref it, _) => Address::Guard(it.branches.as_ptr(), it.site),
            Self::Try(branches) => Address::Try(branches.as_ptr()),
            Self::Reset => Address::Reset,
            Self::Item(site, _) => Address::Item(site),
            Self::Start(function) => Address::Start(function.label),
        }
    }

    /// The variables that it has yet to read.
    fn live_vars(&self) -> Vec<Var> {
        let free_in = |pattern: &Pattern, parts: &mut dyn Iterator<Item = Code<'_>>| {
            let all: Set<Var> = parts.flat_map(Code::free_vars).collect();
            &all - &Set::from_iter(pattern.vars())
        };
        let untried = |branches: &[Branch<Body>]| -> Set<Var> {
            let free = |it: &Branch<Body>| free_in(&it.pattern, &mut it.parts().map(Body::code));
            branches.iter().flat_map(free).collect()
        };
        let mut live = Vec::from_iter(match *self {
            Self::Let(binding, rest) => free_in(&binding.pattern, &mut [rest].into_iter()),
            Self::Guard(Selection { branches, .. }, _) => {
                &branches[0].body.code().free_vars() | &untried(&branches[1..])
            }
            Self::Try(branches) => untried(branches),
            Self::Reset | Self::Item(..) => Set::default(),
            Self::Start(function) => function.body.code().free_vars(),
        });
        live.sort_unstable();
        live
    }

    /// The same, at another height of the bindings. Only a guard and a `choose-from` ask for a `subject`.
    fn copy(&self, height: usize, subject: impl FnOnce() -> Word) -> Self {
        match *self {
            Self::Let(binding, rest) => Self::Let(binding, rest),
            Self::Guard(ref it, _) => Self::Guard(Selection { subject: subject(), ..*it }, height),
            Self::Try(branches) => Self::Try(branches),
            Self::Reset => Self::Reset,
            Self::Item(site, _) => Self::Item(site, subject()),
            Self::Start(function) => Self::Start(function),
        }
    }
}

#[derive(Default)]
pub(super) struct Stack<'p> {
    /// Each with the number of bindings that there were when it was pushed.
    frames: Vec<(Waiting<'p>, usize)>,
    /// The environments of all calls in progress. The newest binding of a variable is in scope.
    pub(super) bindings: Vec<(Var, Word)>,
    /// The places at which frames have been saved, with the variables that each keeps.
    places: OrderedMap<Address, (Waiting<'p>, Vec<Var>)>,
}

fn lookup(bindings: &[(Var, Word)], var: Var) -> Word {
    bindings.iter().rfind(|binding| binding.0 == var).expect("the checker resolved it").1.own()
}

impl<'p> Stack<'p> {
    /// The number of results that are being waited for.
    pub(super) fn height(&self) -> usize {
        self.frames.len()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&self.frames[..]) + size_of_val(&self.bindings[..])
    }

    pub(super) fn lookup(&self, var: Var) -> Word {
        lookup(&self.bindings, var)
    }

    pub(super) fn push(&mut self, waiting: Waiting<'p>) {
        // So a continuation that is called last takes no space.
        if !matches!((&waiting, self.frames.last()), (Waiting::Reset, Some((Waiting::Reset, _)))) {
            self.frames.push((waiting, self.bindings.len()));
        }
    }

    pub(super) fn pop(&mut self) -> Option<Waiting<'p>> {
        let (waiting, height) = self.frames.pop()?;
        self.bindings.truncate(height);
        Some(waiting)
    }

    /// Drops the bindings that no frame needs, which is why a tail call takes no space.
    pub(super) fn leave_function(&mut self) {
        self.bindings.truncate(self.frames.last().map_or(0, |frame| frame.1));
    }

    pub(super) fn clear(&mut self) {
        self.frames.clear();
        self.bindings.clear();
    }

    /// How many frames lie outside the nearest `reset`, with its own.
    pub(super) fn delimiter(&self) -> usize {
        self.frames.iter().rposition(|it| matches!(it.0, Waiting::Reset)).map_or(0, |at| at + 1)
    }

    /// Takes off the frames from this height on. Gives the number of each one's place, and its values.
    pub(super) fn save(&mut self, height: usize) -> Vec<Word> {
        let mut saved = Vec::new();
        for (waiting, bound) in self.frames.drain(height..) {
            let place = self.places.entry(waiting.address());
            saved.push(Ref::integer(place.index() as i64).own());
            let (_, live) = place.or_insert_with(|| {
                (waiting.copy(0, || Ref::integer(0).own()), waiting.live_vars())
            });
            saved.extend(live.iter().map(|&var| lookup(&self.bindings[..bound], var)));
            if let Waiting::Guard(Selection { subject, .. }, _) | Waiting::Item(_, subject) =
                waiting
            {
                saved.push(subject);
            }
        }
        saved
    }

    /// Pushes frames that have been saved.
    pub(super) fn restore(&mut self, mut saved: impl Iterator<Item = Word>) {
        while let Some(number) = saved.next().and_then(|it| it.view().small()) {
            let (waiting, live) = &self.places[number as usize];
            self.bindings.extend(live.iter().copied().zip(&mut saved));
            let height = self.bindings.len();
            let subject = || saved.next().expect("it was saved with the frame");
            self.frames.push((waiting.copy(height, subject), height));
        }
    }
}
