//! Contexts: which copy of a function a path is in. Paths meet only within one.

use std::ops::{Index, IndexMut};

use semt_core::collections::Map;
use semt_core::ir::{Label, Table, ids};
use semt_core::source::limits::recurse;

use super::pieces::{PieceId, Subject};
use super::shape::Mark;

ids! {
    pub(super) struct ContextId;
}

/// The call that began a recursion. Walks over the same syntax meet only if they began together.
pub(super) type Family = Option<(ContextId, Label)>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Origin {
    /// It serves one call, from that context.
    Call(ContextId, Label),
    /// It serves every call in the family that has its syntax.
    Syntax(Family),
    /// It serves the closures that have this home.
    Closure(ContextId),
    /// It serves any call.
    Shared,
}

#[derive(Clone)]
pub(super) struct Context {
    pub(super) origin: Origin,
    pub(super) function: Option<Label>,
    /// The syntax, names and indices that it is specialised for.
    pub(super) mark: Mark,
    pub(super) family: Family,
    pub(super) subject: Subject,
    /// Whether calls meet at its start.
    pub(super) is_memoised: bool,
    /// How many calls have been unfolded around it.
    pub(super) depth: u32,
    /// Of its latest call.
    pub(super) descent: Descent,
    /// The context that closures made here are said to come from.
    pub(super) home: Option<ContextId>,
}

/// Shows that a recursion makes progress, and so can be unfolded further.
#[derive(Clone, Default)]
pub(super) struct Descent {
    /// Of each operand, and whether it has ever grown.
    heights: Vec<(u32, bool)>,
    pub(super) rounds: u32,
    /// Where the call was made.
    pub(super) piece: Option<PieceId>,
}

impl Descent {
    pub(super) fn new(heights: impl Iterator<Item = u32>, piece: PieceId) -> Self {
        Self {
            heights: heights.map(|height| (height, false)).collect(),
            rounds: 0,
            piece: Some(piece),
        }
    }

    /// `next` as a further round, if an operand shrinks that has never grown, or if one shrinks
    /// and none grows. Neither can go on for ever.
    pub(super) fn then(&self, next: &Self) -> Option<Self> {
        let pairs = || {
            self.heights.iter().zip(&next.heights).map(|(&(old, grown), new)| (old, new.0, grown))
        };
        let none_grows = pairs().all(|(old, new, _)| new <= old);
        pairs().any(|(old, new, grown)| new < old && (none_grows || !grown)).then(|| Self {
            heights: pairs().map(|(old, new, grown)| (new, grown || new > old)).collect(),
            rounds: self.rounds + 1,
            piece: next.piece,
        })
    }
}

#[derive(Default)]
pub(super) struct Contexts {
    all: Table<ContextId, Context>,
    ids: Map<(Origin, Option<Label>, Mark), ContextId>,
}

impl Contexts {
    /// The id of a context. One that is known already takes the new descent.
    pub(super) fn enter(&mut self, context: Context) -> ContextId {
        let key = (context.origin, context.function, context.mark);
        match self.ids.get(&key) {
            Some(&id) => {
                self.all[id].descent = context.descent;
                id
            }
            None => *self.ids.entry(key).or_insert(self.all.push(context)),
        }
    }

    /// A context that is inside no function.
    pub(super) fn outermost(&mut self, mark: Mark, subject: Subject) -> ContextId {
        self.enter(Context {
            origin: Origin::Shared,
            function: None,
            mark,
            family: None,
            subject,
            is_memoised: false,
            depth: 0,
            descent: Descent::default(),
            home: None,
        })
    }

    /// The context and those that it serves alone, from the inside out.
    pub(super) fn outwards(&self, id: ContextId) -> impl Iterator<Item = ContextId> {
        std::iter::successors(Some(id), |&id| match self[id].origin {
            Origin::Call(outer, _) | Origin::Closure(outer) => Some(outer),
            Origin::Syntax(_) | Origin::Shared => None,
        })
    }

    /// The same context without its families, so that there are finitely many closures.
    pub(super) fn home(&mut self, id: ContextId) -> ContextId {
        if let Some(home) = self[id].home {
            return home;
        }
        let (origin, family) = match self[id].origin {
            Origin::Call(outer, site) => {
                (Origin::Call(recurse(|| self.home(outer)), site), self[id].family)
            }
            Origin::Syntax(_) => (Origin::Syntax(None), None),
            other => (other, None),
        };
        let home = self.enter(Context { origin, family, ..self[id].clone() });
        self[home].home.get_or_insert(home);
        *self[id].home.insert(home)
    }
}

impl Index<ContextId> for Contexts {
    type Output = Context;

    fn index(&self, id: ContextId) -> &Context {
        &self.all[id]
    }
}

impl IndexMut<ContextId> for Contexts {
    fn index_mut(&mut self, id: ContextId) -> &mut Context {
        &mut self.all[id]
    }
}
