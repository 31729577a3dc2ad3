//! Contexts, which make the specialisation polyvariant. A context is one copy of a function, and
//! paths meet only within one.

use std::ops::{Index, IndexMut};

use semt_core::collections::Map;
use semt_core::ir::{Label, Table, ids};
use semt_core::source::limits::recurse;

use super::values::Digest;
use crate::residual::blocks::{BlockId, Subject};

ids! {
    pub(crate) struct ContextId;
}

/// The call that began a recursion. Two walks over the same syntax meet only if they began at the
/// same call.
pub(crate) type Family = Option<(ContextId, Label)>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    /// The context serves the call at this label in that outer context.
    Call(ContextId, Label),
    /// The context serves every call in the family that has the same syntax.
    Syntax(Family),
    /// The context serves the closures that have this home.
    Closure(ContextId),
    /// The context serves any call.
    Shared,
}

#[derive(Clone)]
pub(crate) struct Context {
    pub(crate) origin: Origin,
    pub(crate) function: Option<Label>,
    /// This digests the syntax, names and selectors that the context is specialised for.
    pub(crate) digest: Digest,
    pub(crate) family: Family,
    pub(crate) subject: Subject,
    /// Calls meet at the start of the context, so it can be a loop.
    pub(crate) is_memoised: bool,
    /// This many calls have been unfolded around the context.
    pub(crate) depth: usize,
    /// This measures the operands of the latest call that entered the context.
    pub(crate) descent: Descent,
    /// Closures that are made in this context are said to come from that one.
    pub(crate) home: Option<ContextId>,
}

/// Evidence that a recursion makes progress, so that unfolding it further must end. It is a simple
/// form of size-change termination, checked online.
#[derive(Clone, Default)]
pub(crate) struct Descent {
    /// This has the height of each operand, and whether it has ever grown.
    heights: Vec<(u32, bool)>,
    pub(crate) rounds: usize,
    /// The call was made in this block.
    pub(crate) block: Option<BlockId>,
}

impl Descent {
    pub(crate) fn new(heights: impl Iterator<Item = u32>, block: BlockId) -> Self {
        Self {
            heights: heights.map(|height| (height, false)).collect(),
            rounds: 0,
            block: Some(block),
        }
    }

    /// Gives `next` as a further round if an operand shrinks that has never grown, or if one
    /// shrinks and none grows. Neither can go on for ever.
    pub(crate) fn then(&self, next: &Self) -> Option<Self> {
        let pairs = || {
            self.heights.iter().zip(&next.heights).map(|(&(old, grown), new)| (old, new.0, grown))
        };
        let none_grows = pairs().all(|(old, new, _)| new <= old);
        pairs().any(|(old, new, grown)| new < old && (none_grows || !grown)).then(|| Self {
            heights: pairs().map(|(old, new, grown)| (new, grown || new > old)).collect(),
            rounds: self.rounds + 1,
            block: next.block,
        })
    }
}

#[derive(Default)]
pub(crate) struct Contexts {
    all: Table<ContextId, Context>,
    ids: Map<(Origin, Option<Label>, Digest), ContextId>,
}

impl Contexts {
    /// Gives the id of a context. If the context is known already, it takes the new descent.
    pub(crate) fn enter(&mut self, context: Context) -> ContextId {
        let key = (context.origin, context.function, context.digest);
        match self.ids.get(&key) {
            Some(&id) => {
                self.all[id].descent = context.descent;
                id
            }
            None => *self.ids.entry(key).or_insert(self.all.push(context)),
        }
    }

    /// Gives a context that is inside no function.
    pub(crate) fn outermost(&mut self, digest: Digest, subject: Subject) -> ContextId {
        self.enter(Context {
            origin: Origin::Shared,
            function: None,
            digest,
            family: None,
            subject,
            is_memoised: false,
            depth: 0,
            descent: Descent::default(),
            home: None,
        })
    }

    /// Lists a context and those that it was unfolded in, from the inside out.
    pub(crate) fn outwards(&self, id: ContextId) -> impl Iterator<Item = ContextId> {
        std::iter::successors(Some(id), |&id| match self[id].origin {
            Origin::Call(outer, _) | Origin::Closure(outer) => Some(outer),
            Origin::Syntax(_) | Origin::Shared => None,
        })
    }

    /// Gives the context with its families left out, so that there are finitely many kinds of
    /// closure.
    pub(crate) fn home(&mut self, id: ContextId) -> ContextId {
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
