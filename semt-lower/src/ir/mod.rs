//! The low form: first-order functions over locals, with the continuation implicit.
//!
//! Its nearest relative is λRC, from Ullrich and de Moura's "Counting Immutable Beans". Control is
//! structured, with join points in place of a graph of basic blocks: a block is instructions and
//! then a terminator, and either may hold further blocks. Counting references is explicit once the
//! pass `ownership` has run, so the back end only translates.
//!
//! [`print()`] describes the form as text, [`parse()`] reads that, and [`verify()`] lists the
//! invariants.

mod call_graph;
mod convention;
mod legend;
mod parse;
mod print;
mod rewrite;
mod termination;
mod verify;
mod visit;

use semt_core::collections::{Map, Set};
use semt_core::ir::{ExternId, Name, Primitive, Table, ids};
use semt_runtime::internal::{Fault, Tag, tag};

pub(crate) use call_graph::Transfer;
pub use legend::{Legend, Pool};
pub use parse::{ParseError, parse};
pub use print::print;
pub use verify::{Violation, verify};

ids! {
    /// A variable. It belongs to one function.
    pub struct Local;
    /// A function of a unit.
    pub struct FunctionId;
    /// A join point.
    pub struct JoinId;
    /// A kind of frame on the continuation stack.
    pub struct FrameId;
}

/// All the code of one engine.
#[derive(Debug, Default)]
pub struct Unit {
    /// Passes never remove a function, so some are no longer [reachable](Self::reachable).
    pub functions: Table<FunctionId, Function>,
    /// `main`, and then the functions through which the host calls closures.
    pub entries: Vec<FunctionId>,
    /// The frames that can be pushed.
    pub frames: Table<FrameId, Frame>,
    /// The locals of all functions.
    pub locals: Table<Local, LocalInfo>,
    /// The supply of ids for joins.
    pub joins: Table<JoinId, ()>,
    /// The tags of the records that host functions or primitives can build.
    pub host_tags: Set<Tag>,
    /// Whether the pass `ownership` has made the counting of references explicit.
    pub is_counted: bool,
}

/// A first-order function.
#[derive(Debug)]
pub struct Function {
    /// A reminder for people. It need not be unique.
    pub name: Name,
    /// The locals that hold its arguments.
    pub parameters: Vec<Local>,
    /// Whether it runs on a continuation stack, which a call makes afresh and a jump passes on.
    pub uses_stack: bool,
    /// The position of the parameter from which the result is borrowed, if the result is not owned.
    pub lender: Option<usize>,
    /// Its code.
    pub body: Block,
}

impl Function {
    pub(crate) fn new(name: Name, parameters: Vec<Local>, uses_stack: bool, body: Block) -> Self {
        Self { name, parameters, uses_stack, lender: None, body }
    }

    /// Maps each local that is a field to the record that it was loaded from.
    pub(crate) fn records(&self) -> Map<Local, Local> {
        let mut records = Map::default();
        for instruction in self.body.all_instructions() {
            if let Instruction::Load { record: Operand::Local(record, _), fields, .. } = instruction
            {
                records.extend(fields.iter().map(|&field| (field, *record)));
            }
        }
        records
    }
}

/// A defunctionalized continuation.
#[derive(Debug)]
pub struct Frame {
    /// The name of the record that it was.
    pub name: Name,
    /// How it holds each field. This is empty until the pass `borrow` has run.
    pub modes: Vec<Mode>,
}

/// What is known of a local wherever it is in scope.
#[derive(Clone, Debug)]
pub struct LocalInfo {
    /// A reminder for people. It need not be unique.
    pub name: Name,
    /// The mode in which a parameter, a field of a frame or a result of a join arrives. Any other
    /// local gets its mode from the instruction that defines it.
    pub mode: Mode,
    /// Whether it holds only constants and parts of the run's arguments. A kept local always does.
    pub is_input: bool,
}

/// Who keeps a value alive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// The holder has a reference, which it must move or release.
    Owned,
    /// A caller keeps the value alive.
    Borrowed,
    /// The run keeps the value alive until it ends.
    Kept,
}

/// A value that is known when the code is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// An integer that fits in a word.
    Integer(i64),
    /// `#t` or `#f`.
    Boolean(bool),
    /// The bits of a float that fits in a word.
    Float(u64),
    /// A record without fields, `(void)` or `(list)`.
    Unit(Tag),
    /// A string that fits in a word, by its position in [`Pool::words`].
    ShortString(usize),
    /// Any other string, by its position in [`Pool::literals`].
    LongString(usize),
    /// An integer that does not fit in a word, by its position in [`Pool::literals`].
    BigInteger(usize),
    /// A float that does not fit in a word, by its position in [`Pool::literals`].
    BigFloat(usize),
}

/// A use of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// The value of a local.
    Local(Local, Passing),
    /// A constant, which the run keeps alive.
    Constant(Constant, Passing),
}

/// What a use does to the count of its value. It is `AsIs` until the unit is counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Passing {
    /// The use moves an owned value, and merely reads any other.
    AsIs,
    /// The use borrows an owned value.
    View,
    /// The use takes a reference of its own.
    Own,
    /// The use has the run keep the value.
    Keep,
}

/// Straight-line code. Control never falls out of its end.
#[derive(Clone, Debug)]
pub struct Block {
    /// What it does, in order.
    pub instructions: Vec<Instruction>,
    /// Where control goes then.
    pub terminator: Terminator,
}

/// Something that a block does before it goes on.
#[derive(Clone, Debug)]
pub enum Instruction {
    /// Defines a local as the result of an operation.
    Let(Local, Operation),
    /// Borrows the fields of a record.
    Load {
        /// The record.
        record: Operand,
        /// The tag that the record is known to have.
        tag: Tag,
        /// A local for each field.
        fields: Vec<Local>,
    },
    /// Pushes a frame with these fields on the continuation stack.
    Push(FrameId, Vec<Operand>),
    /// A join point: runs a block, and goes on with the next instruction if that breaks to it.
    Join {
        /// The label that a `Break` names.
        id: JoinId,
        /// The locals that receive the operands of the `Break`.
        results: Vec<Local>,
        /// The code from which control can come to the join point.
        block: Block,
    },
    /// Gives up an owned value.
    Release(Local),
    /// Gives up an owned record whose fields have been loaded, in exchange for some of them.
    Take {
        /// The record.
        record: Local,
        /// For each field that is wanted, the local that loaded it and now owns it.
        fields: Vec<Option<Local>>,
        /// A reuse token, which holds the record's memory if nothing else shared the record.
        spare: Option<Local>,
    },
}

/// A way to compute a value. A *site* is the number of the place in the source that a fault names.
#[derive(Clone, Debug)]
pub enum Operation {
    /// Applies a primitive. The first operand is the site.
    Primitive(Primitive, Vec<Operand>, Numbers),
    /// Takes a site and a value, and faults as `cons` does unless the value is a list.
    RequireList([Operand; 2]),
    /// Takes a site, a table and a key, and gives the key's value or the unit `ABSENT`.
    Lookup([Operand; 3]),
    /// Calls a host function, so no pass may drop, repeat or move it. The first operand is the
    /// site.
    Host(ExternId, Vec<Operand>),
    /// Is `eq?`, where comparing words is enough.
    Identical([Operand; 2]),
    /// Builds a record.
    Record {
        /// Its tag.
        tag: Tag,
        /// Its fields, of which there is at least one.
        fields: Vec<Operand>,
        /// A reuse token from a `Take`, whose memory it uses.
        spare: Option<Local>,
    },
    /// Calls a function on the native stack.
    Call(FunctionId, Vec<Operand>),
    /// Copies a value.
    Operand(Operand),
}

/// The kinds of number for which a primitive gets a fast path, if it has any. This is a hint and
/// no fact about its operands: it takes the other kinds too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Numbers {
    /// Whether small integers get one.
    pub integers: bool,
    /// Whether floats get one.
    pub floats: bool,
}

impl Numbers {
    pub(crate) const NONE: Self = Self { integers: false, floats: false };
    pub(crate) const INTEGERS: Self = Self { integers: true, floats: false };
}

/// The way in which control leaves a block.
#[derive(Clone, Debug)]
pub enum Terminator {
    /// Returns from the function.
    Return(Operand),
    /// Makes a tail call.
    Jump(FunctionId, Vec<Operand>),
    /// Goes to a join point around this block.
    Break(JoinId, Vec<Operand>),
    /// Chooses a block by testing a value.
    Switch {
        /// The value.
        subject: Operand,
        /// Each test with its block. At most one of the tests holds.
        arms: Vec<(Test, Block)>,
        /// The block to run if no test holds.
        otherwise: Box<Block>,
    },
    /// Pops a frame and resumes it. A `continue` function does this, and nothing else.
    Pop(Vec<Resumption>),
    /// Ends the run with a fault. The operands are the site and the offending value.
    Fault(Fault, [Operand; 2]),
    /// Ends the run as `(error text)` does at a site.
    Error(Operand, Name),
    /// Marks a place to which no run comes.
    Unreachable,
}

/// What an arm of a switch asks of the subject.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    /// Holds of the values of a built-in type, or of the records with a tag.
    Tag {
        /// The tag of the type or the record.
        tag: Tag,
        /// The number of fields, which is 0 for a built-in type.
        arity: usize,
    },
    /// Holds of the values that are `eq?` to a constant.
    Is(Constant),
    /// Holds of anything, but not in a debug build.
    Optimised,
}

/// What a `Pop` does with one kind of frame.
#[derive(Clone, Debug)]
pub struct Resumption {
    /// The frame. `None` stands for `Halt`, the bottom of the stack.
    pub frame: Option<FrameId>,
    /// The locals that receive the frame's fields.
    pub fields: Vec<Local>,
    /// The code that runs then.
    pub block: Block,
}

impl Constant {
    /// The tag of its value.
    pub(crate) fn tag(self) -> Tag {
        match self {
            Self::Integer(_) | Self::BigInteger(_) => tag::INTEGER,
            Self::ShortString(_) | Self::LongString(_) => tag::STRING,
            Self::Boolean(_) => tag::BOOLEAN,
            Self::Float(_) | Self::BigFloat(_) => tag::FLOAT,
            Self::Unit(tag) => tag,
        }
    }
}

impl Test {
    /// Whether it holds only of records with fields.
    pub(crate) fn is_of_heap_record(self) -> bool {
        matches!(self, Self::Tag { arity: 1.., .. })
    }
}

impl From<Local> for Operand {
    fn from(local: Local) -> Self {
        Self::Local(local, Passing::AsIs)
    }
}

impl From<Constant> for Operand {
    fn from(constant: Constant) -> Self {
        Self::Constant(constant, Passing::AsIs)
    }
}

impl Operand {
    /// The local that it uses, unless it is a constant.
    pub(crate) fn local(&self) -> Option<Local> {
        match *self {
            Self::Local(local, _) => Some(local),
            Self::Constant(..) => None,
        }
    }

    /// Whether it was loaded from `whole`, directly or through other fields.
    pub(crate) fn is_part_of(self, whole: Local, records: &Map<Local, Local>) -> bool {
        std::iter::successors(self.local(), |local| records.get(local).copied())
            .skip(1)
            .any(|record| record == whole)
    }
}

pub(crate) fn operands_of(locals: &[Local]) -> Vec<Operand> {
    locals.iter().map(|&local| local.into()).collect()
}

impl From<Terminator> for Block {
    fn from(terminator: Terminator) -> Self {
        Self { instructions: Vec::new(), terminator }
    }
}
