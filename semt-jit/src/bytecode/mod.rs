//! The evaluator as code for a stack of slots, which tier 0 and the specialiser both step through.
//!
//! A frame starts with its operands. Each instruction that gives a value pushes it, and a jump says
//! how many slots are left at its target. Jumps only go forwards, so every loop is a call.
//!
//! ```text
//! (def last (items) (match items ((list x) x) ((cons _ rest) (last rest))))
//!
//! 0  test-tag s0 cons, else 6      4  return s1
//! 1  field s0 0                    5  ...
//! 2  field s0 1
//! 3  test-tag s2 nil, else 5
//! ```

mod compile;
mod liveness;
mod patterns;
mod prelude;
mod shapes;

use fixedbitset::FixedBitSet;
use semt_core::collections::Map;
use semt_core::ir::{Id, Label, Literal, Name, Primitive, RecordId, Symbols, Table, ids};
use semt_runtime::internal::{Fault, HostFunction, Site, Tag, Type, tag};

pub(crate) use prelude::Prelude;
pub(crate) use shapes::tags_within;

ids! {
    /// A `def`, a `fun`, the body of a `reset` or a `shift`, or a function of the prelude.
    pub(crate) struct FunctionId;
}

/// A position in a frame.
pub(crate) type Slot = u32;
/// A position in a function's code.
pub(crate) type Pc = u32;

/// Where an instruction finds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    Slot(Slot),
    /// By its position in [`Bytecode::constants`].
    Constant(u32),
}

/// A value that the evaluator spells out.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Constant {
    Literal(Literal),
    Unit(Tag),
}

/// Where to go on, and how many slots the frame has there.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Target {
    pub(crate) pc: Pc,
    pub(crate) height: Slot,
}

#[derive(Debug)]
pub(crate) enum Instruction {
    Field {
        record: Source,
        tag: Tag,
        index: u32,
    },
    /// Builds a record or a closure.
    Record {
        tag: Tag,
        fields: Box<[Source]>,
    },
    /// A shortcut past the tests that must fail, for the tags that some branch names.
    Switch {
        subject: Source,
        targets: Box<[(Tag, Pc)]>,
    },
    TestTag {
        subject: Source,
        tag: Tag,
        otherwise: Target,
    },
    TestLiteral {
        subject: Source,
        literal: Source,
        otherwise: Target,
    },
    /// Pushes the results once it has cut the frame to the target's height.
    Jump {
        target: Target,
        results: Box<[Source]>,
    },
    Call(Call),
    Return(Source),
    /// The site is a small integer, so that a `try` without a fitting branch can pass it on.
    Raise {
        value: Source,
        site: Source,
    },
    /// Captures the frames up to a delimiter, and calls this closure with them.
    Shift(Source),
    /// Replaces this frame by those that its first slot has saved.
    Expand,
    Fault {
        fault: Fault,
        value: Source,
    },
    Error(Name),
}

#[derive(Debug)]
pub(crate) struct Call {
    pub(crate) operator: Operator,
    pub(crate) operands: Box<[Source]>,
    /// A `Return` follows even so, for an operator that takes no frame.
    pub(crate) is_tail: bool,
    /// Whether a `shift` stops at the frame that waits here.
    pub(crate) delimits: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Operator {
    Named(Callee),
    Value(Source),
}

/// What a call can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Callee {
    Function(FunctionId),
    /// A function whose first operand is the value that was called.
    Closure(FunctionId),
    Primitive(Primitive),
    /// By its position in [`Bytecode::externs`].
    Extern(u32),
}

/// What is known at an instruction, besides what it does.
pub(crate) struct Point {
    pub(crate) label: Label,
    /// How many slots the frame has.
    pub(crate) height: Slot,
    /// It gets the raised value and its site, above its height.
    pub(crate) handler: Option<Target>,
    /// The slots that this instruction or a later one reads.
    pub(crate) live: FixedBitSet,
    /// The slots that nothing reads once a frame waits here.
    pub(crate) dead: Box<[Slot]>,
}

#[derive(Default)]
pub(crate) struct Function {
    pub(crate) arity: usize,
    pub(crate) code: Vec<Instruction>,
    pub(crate) points: Vec<Point>,
    /// The parameters whose fields it reads.
    pub(crate) opened: Vec<usize>,
    /// Whether it calls only primitives and the host.
    pub(crate) is_leaf: bool,
}

pub(crate) struct Extern {
    pub(crate) name: Name,
    pub(crate) result: Type,
    /// It is missing where there is no Rust.
    pub(crate) function: Option<HostFunction>,
}

/// What the values with one tag are, if they are functions.
pub(crate) struct Callable {
    pub(crate) callee: Callee,
    pub(crate) arity: usize,
    pub(crate) origin: u64,
    pub(crate) is_open_to_host: bool,
}

/// An evaluator, ready to run on any thread.
pub struct Bytecode {
    pub(crate) functions: Table<FunctionId, Function>,
    pub(crate) main: FunctionId,
    pub(crate) prelude: Prelude,
    pub(crate) constants: Vec<Constant>,
    pub(crate) externs: Vec<Extern>,
    /// Their tags follow those of the records.
    pub(crate) callables: Vec<Callable>,
    /// For a tag and a position, the tag of the block that such a field always holds.
    pub(crate) field_tags: Map<(Tag, u32), Tag>,
    /// One for each label.
    pub(crate) sites: Vec<Site>,
    pub(crate) symbols: Symbols,
    pub(crate) parameters: Vec<(Name, semt_core::ir::Type)>,
    pub(crate) host: semt_runtime::internal::Host,
}

impl Bytecode {
    pub(crate) fn first_function_tag(&self) -> Tag {
        semt_core::ir::tag_at(self.symbols.records.len())
    }

    /// What a value with this tag does with this many operands, if it takes them.
    #[inline]
    pub(crate) fn callee(&self, tag: Tag, operands: usize) -> Option<Callee> {
        let callable =
            self.callables.get(usize::from(tag.checked_sub(self.first_function_tag())?))?;
        (callable.arity == operands).then_some(callable.callee)
    }

    /// Whether the values with this tag are records without fields.
    pub(crate) fn is_unit(&self, tag: Tag) -> bool {
        let is_bare = |id| self.symbols.records[id].fields.is_empty() && !self.is_opaque(tag);
        matches!(tag, tag::NIL | tag::VOID) || self.record(tag).is_some_and(is_bare)
    }

    /// The record with a tag, unless that is a list.
    fn record(&self, tag: Tag) -> Option<RecordId> {
        let position = usize::from(tag.checked_sub(tag::FIRST_SHAPE)?) + RecordId::CONS.index() + 1;
        (position < self.symbols.records.len()).then(|| RecordId::new(position))
    }

    pub(crate) fn site(&self, function: FunctionId, pc: Pc) -> &Site {
        &self.sites[self.functions[function].site(pc) as usize]
    }

    pub(crate) fn is_opaque(&self, tag: Tag) -> bool {
        self.record(tag).is_some_and(|id| self.symbols.is_opaque(semt_core::ir::Type::Record(id)))
    }

    pub(crate) fn has_opaque_types(&self) -> bool {
        self.symbols.records.ids().any(|id| self.symbols.is_opaque(semt_core::ir::Type::Record(id)))
    }
}

impl Function {
    /// The number that the runtime knows the place of an instruction by.
    #[inline]
    pub(crate) fn site(&self, pc: Pc) -> u32 {
        self.points[pc as usize].label.index() as u32
    }

    /// Whether a frame that waits here is a delimiter.
    pub(crate) fn delimits(&self, pc: Pc) -> bool {
        matches!(self.code[pc as usize], Instruction::Call(Call { delimits: true, .. }))
    }
}
