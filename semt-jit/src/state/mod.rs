//! The abstract state: tier 0's stack as the specialiser knows it.
//!
//! Each guard has one as its snapshot, and each version has one at its entry. With the real values
//! of its variables, a state can resume the specialiser or rebuild tier 0's frames.

mod rebuild;
pub(crate) mod types;

use std::rc::Rc;

use semt_core::ir::{Primitive, Table, ids};
use semt_runtime::internal::{Tag, tag};
use smallvec::SmallVec;

use crate::bytecode::{FunctionId, Pc};
use crate::ir::Variable;
use crate::key::Key;
use crate::word::Raw;
use types::Type;

ids! {
    /// A virtual object of one state.
    pub(crate) struct ObjectId;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Constant(Raw),
    Variable(Variable),
    /// A value that the run has not made, and may never need to.
    Object(ObjectId),
}

impl Value {
    pub(crate) const VOID: Self = Self::Constant(Raw::VOID);
    pub(crate) const NIL: Self = Self::Constant(Raw::NIL);

    pub(crate) fn constant(self) -> Option<Raw> {
        if let Self::Constant(word) = self { Some(word) } else { None }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub(crate) kind: Kind,
    pub(crate) parts: SmallVec<[Value; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A record, a closure or a cell of a list.
    Record(Tag),
    Box,
    Vector,
    /// Its parts are keys and values in turn. The keys are constants.
    Table,
    /// The result of this primitive at this site, on two integers. It may be too large for a word,
    /// but if only its low bits are ever used, a machine operation gives those.
    Integer(Primitive, u32),
}

impl Kind {
    pub(crate) const CONS: Self = Self::Record(tag::CONS);

    pub(crate) fn tag(self) -> Tag {
        match self {
            Self::Record(tag) => tag,
            Self::Box => tag::BOX,
            Self::Vector => tag::VECTOR,
            Self::Table => tag::HASH,
            Self::Integer(..) => tag::INTEGER,
        }
    }

    pub(crate) fn is_mutable(self) -> bool {
        tag::is_mutable(self.tag())
    }
}

#[derive(Clone)]
pub(crate) struct Frame {
    pub(crate) function: FunctionId,
    pub(crate) pc: Pc,
    /// Where its slots start.
    pub(crate) base: u32,
    /// Whether another path may have gone another way through it, so that they should meet after it.
    pub(crate) has_branched: bool,
    pub(crate) visit: Rc<Visit>,
}

/// One call that a frame has been. The earlier ones ended in tail calls.
#[derive(Clone, Default)]
pub(crate) struct Visit {
    pub(crate) key: Key,
    pub(crate) manner: Manner,
    /// Stands for the frames beneath.
    pub(crate) context: Key,
    /// Tells this call from the frame's other ones.
    pub(crate) position: Key,
    /// The position of the frame's latest call that had syntax.
    pub(crate) anchor: Option<Key>,
    /// How many items the known lists among its operands had. A recursion on those ends by itself.
    pub(crate) measure: u32,
    /// How many calls of the same helper have been unfolded around it.
    pub(crate) unfoldings: u32,
    /// How many guards had been made when it started.
    pub(crate) guards: u64,
    /// Whether it is a helper that has been given a constant string to look for.
    pub(crate) searches: bool,
    pub(crate) earlier: Option<Rc<Visit>>,
}

/// How a call came to be unfolded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Manner {
    #[default]
    Helper,
    Fragment,
    /// An object call of a closure that the run has made.
    Call,
    /// An object call of a virtual one.
    Local,
}

impl Visit {
    /// The calls that the frame has been, the latest first.
    pub(crate) fn history(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |visit| visit.earlier.as_deref())
    }
}

/// A long block of statements makes a long chain, which must not be dropped by recursion.
impl Drop for Visit {
    fn drop(&mut self) {
        let mut earlier = self.earlier.take();
        while let Some(mut visit) = earlier.and_then(Rc::into_inner) {
            earlier = visit.earlier.take();
        }
    }
}

/// What the top frame does next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Step {
    /// It runs its instruction.
    #[default]
    Execute,
    /// It has just been called, and tier 0 is to look for its region.
    Enter,
    /// It goes on in the version of this place.
    Meet(Key),
    /// It waits at a call that has given this status and this result, which it does not own yet.
    Receive([Variable; 2]),
}

impl Step {
    /// Whether a value is the status or the result of the call that the frame waits at.
    pub(crate) fn receives(self, value: Value) -> bool {
        matches!(self, Self::Receive(results) if results.map(Value::Variable).contains(&value))
    }
}

/// What a path remembers besides its frames.
#[derive(Clone, Copy, Default)]
pub(crate) struct Course {
    /// Whether the frame beneath the region is a delimiter.
    pub(crate) is_delimited: bool,
    /// Whether the next call with syntax is a place at which paths meet.
    pub(crate) wants_join: bool,
    /// How many frames surround the loop that is known to be hot.
    pub(crate) surrounding: u32,
    /// Whether the path has returned into those, where the code may run only once.
    pub(crate) is_cautious: bool,
    /// How many helpers have been unfolded since the last call with syntax.
    pub(crate) helpers: u32,
    /// How many guards have failed on the way from the start of the version.
    pub(crate) depth: u32,
}

#[derive(Clone, Default)]
pub(crate) struct State {
    pub(crate) frames: Vec<Frame>,
    pub(crate) slots: Vec<Value>,
    pub(crate) objects: Table<ObjectId, Object>,
    /// All that it mentions. Those of a version's entry are its parameters, in order.
    pub(crate) variables: Vec<(Variable, Type)>,
    /// The references that it must give up.
    pub(crate) owned: Vec<Value>,
    pub(crate) step: Step,
    pub(crate) course: Course,
}

impl State {
    pub(crate) fn top(&self) -> &Frame {
        self.frames.last().expect("a state has a frame")
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of::<Self>()
            + size_of_val(&*self.frames)
            + size_of_val(&*self.slots)
            + self.objects.len() * size_of::<Object>()
            + size_of_val(&*self.variables)
    }
}
