//! The low-level form: first-order functions over locals, with the continuation implicit.
//!
//! A block is steps and then an exit; control never falls out of one. Until the ownership pass
//! each local is defined once, and nothing says who owns what.

use semt_core::collections::{Map, Set};
use semt_core::ir::{ExternId, Name, Primitive, Table, ids};
use semt_runtime::internal::{Fault, Tag, tag};

use super::kinds::Kinds;

ids! {
    pub struct Local;
    pub struct FunctionId;
    pub struct JoinId;
    pub struct FrameId;
}

/// One engine.
pub struct Unit {
    pub name: &'static str,
    pub functions: Table<FunctionId, Function>,
    /// `main`, and then the functions through which the host calls closures.
    pub entries: Vec<FunctionId>,
    pub frames: Table<FrameId, Frame>,
    pub locals: Table<Local, LocalInfo>,
    pub joins: Table<JoinId, ()>,
    /// The records that host functions or the runtime can build.
    pub host_tags: Set<Tag>,
    /// Whether its blocks may nest deeper than rustc can bear.
    pub nests_freely: bool,
}

pub struct Function {
    pub name: Name,
    pub parameters: Vec<Local>,
    /// Whether it runs on a continuation stack, which a call makes afresh and a jump passes on.
    pub uses_stack: bool,
    /// The parameter from which the result is borrowed, if it is not owned.
    pub lender: Option<usize>,
    /// Whether it returns a float as it is, and not in a word.
    pub is_unboxed: bool,
    pub body: Block,
}

impl Function {
    pub fn new(name: Name, parameters: Vec<Local>, uses_stack: bool, body: Block) -> Self {
        Self { name, parameters, uses_stack, lender: None, is_unboxed: false, body }
    }

    /// For each local that is a field, the record that it was read from.
    pub(super) fn records(&self) -> Map<Local, Local> {
        let mut records = Map::default();
        self.body.walk(&mut |block| {
            for step in &block.steps {
                if let Step::Load { record: Operand::Local(record, _), fields, .. } = step {
                    records.extend(fields.iter().map(|&field| (field, *record)));
                }
            }
        });
        records
    }
}

pub struct Frame {
    pub name: Name,
    pub modes: Vec<Mode>,
}

#[derive(Clone)]
pub struct LocalInfo {
    pub name: Name,
    /// Meaningful for parameters, fields of frames and results of joins.
    pub mode: Mode,
    /// Whether it holds only constants and parts of the run's arguments.
    pub is_input: bool,
    pub kinds: Kinds,
    /// Whether it holds a float as it is, and not in a word. Then it owns nothing, whatever its mode.
    pub is_unboxed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Holds a reference, which it must pass on or release.
    Owned,
    /// A caller keeps it alive.
    Borrowed,
    /// The run keeps it alive.
    Kept,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    Integer(i64),
    Boolean(bool),
    /// By its bits.
    Float(u64),
    Unit(Tag),
    /// By position among the tables' words.
    ShortString(usize),
    /// By position among the tables' literals.
    LongString(usize),
    BigInteger(usize),
    BigFloat(usize),
    /// In place of a key: the position that it has in a table that is laid out as a vector.
    /// For `make-hash`, the number of those.
    Slot(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Local(Local, Passing),
    Constant(Constant, Passing),
}

/// What a use does to an operand. The ownership pass decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Passing {
    /// Moves it if it is owned.
    AsIs,
    /// Lends an owned one.
    View,
    /// Takes another reference.
    Own,
    /// Has the run keep it.
    Keep,
}

#[derive(Clone)]
pub struct Block {
    pub steps: Vec<Step>,
    pub exit: Exit,
}

#[derive(Clone)]
pub enum Step {
    Let(Local, Operation),
    /// Borrows the fields of a record that is known to have this tag.
    Load {
        record: Operand,
        tag: Tag,
        fields: Vec<Local>,
    },
    Push(FrameId, Vec<Operand>),
    /// Runs `block`, and goes on with the next step if that breaks to `id`.
    Join {
        id: JoinId,
        results: Vec<Local>,
        block: Block,
    },
    Release(Local),
    /// Gives up a record for some of its fields, and for its memory if `spare` wants it.
    Take {
        record: Local,
        fields: Vec<Option<Local>>,
        spare: Option<Local>,
    },
}

#[derive(Clone)]
pub enum Operation {
    /// The first operand is the site.
    Primitive(Primitive, Vec<Operand>, Numbers),
    /// What `cons` checks, of the site and the rest.
    RequireList([Operand; 2]),
    /// Of a site, a table and a key: the value, or the unit `ABSENT`.
    Search([Operand; 3]),
    /// The first operand is the site. It may have effects, so no pass drops, repeats or moves it.
    Host(ExternId, Vec<Operand>),
    /// `eq?` where comparing words is enough.
    Identical([Operand; 2]),
    Record {
        tag: Tag,
        fields: Vec<Operand>,
        spare: Option<Local>,
    },
    Call(FunctionId, Vec<Operand>),
    Operand(Operand),
}

/// The kinds of number for which a primitive is worth making fast. It takes the others too.
#[derive(Clone, Copy)]
pub struct Numbers {
    pub integers: bool,
    pub floats: bool,
}

impl Numbers {
    pub const NONE: Self = Self { integers: false, floats: false };
}

#[derive(Clone)]
pub enum Exit {
    Return(Operand),
    Jump(FunctionId, Vec<Operand>),
    Break(JoinId, Vec<Operand>),
    /// At most one arm's test holds.
    Switch {
        subject: Operand,
        arms: Vec<(Test, Block)>,
        otherwise: Box<Block>,
    },
    /// The body of a `continue` function.
    Pop(Vec<Resumption>),
    /// The operands are the site and the offending value.
    Fault(Fault, [Operand; 2]),
    /// `(error text)` at a site.
    Error(Operand, Name),
    /// The analysis found that no run comes here.
    Unreachable,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Test {
    Tag {
        tag: Tag,
        arity: usize,
    },
    Is(Constant),
    /// Holds of anything, but not in a debug build.
    Optimised,
}

#[derive(Clone)]
pub struct Resumption {
    /// `None` is `Halt`, the bottom of the stack.
    pub frame: Option<FrameId>,
    pub fields: Vec<Local>,
    pub block: Block,
}

impl Constant {
    pub fn tag(self) -> Tag {
        match self {
            Self::Integer(_) | Self::BigInteger(_) | Self::Slot(_) => tag::INTEGER,
            Self::ShortString(_) | Self::LongString(_) => tag::STRING,
            Self::Boolean(_) => tag::BOOLEAN,
            Self::Float(_) | Self::BigFloat(_) => tag::FLOAT,
            Self::Unit(tag) => tag,
        }
    }
}

impl Test {
    pub fn is_of_block(self) -> bool {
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
    pub fn local(&self) -> Option<Local> {
        match *self {
            Self::Local(local, _) => Some(local),
            Self::Constant(..) => None,
        }
    }

    /// Whether it was read from `whole`, in one step or more.
    pub(super) fn is_part_of(self, whole: Local, records: &Map<Local, Local>) -> bool {
        std::iter::successors(self.local(), |local| records.get(local).copied())
            .skip(1)
            .any(|record| record == whole)
    }
}

pub fn operands_of(locals: &[Local]) -> Vec<Operand> {
    locals.iter().map(|&local| local.into()).collect()
}

impl From<Exit> for Block {
    fn from(exit: Exit) -> Self {
        Self { steps: Vec::new(), exit }
    }
}

impl Unit {
    pub(crate) fn local(&mut self, name: &str) -> Local {
        self.locals.push(LocalInfo {
            name: name.into(),
            mode: Mode::Owned,
            is_input: false,
            kinds: Kinds::ALL,
            is_unboxed: false,
        })
    }

    /// Another local like this one.
    pub(crate) fn copy_of(&mut self, local: Local) -> Local {
        self.locals.push(self.locals[local].clone())
    }

    /// A copy of `block` with fresh locals and joins, and with `operands` for its free `parameters`.
    pub(crate) fn instantiate(
        &mut self,
        mut block: Block,
        parameters: &[Local],
        operands: &[Operand],
    ) -> Block {
        let given: Map<Local, Operand> =
            parameters.iter().copied().zip(operands.iter().copied()).collect();
        let (mut locals, mut joins) = (Map::default(), Map::default());
        let mut fresh = |old: Local| {
            *locals.entry(old).or_insert_with(|| self.locals.push(self.locals[old].clone()))
        };
        let mut rename_join =
            |id: &mut JoinId| *id = *joins.entry(*id).or_insert_with(|| self.joins.push(()));
        block.walk_mut(&mut |block| {
            for step in &mut block.steps {
                step.results_mut().iter_mut().for_each(|local| *local = fresh(*local));
                if let Step::Join { id, .. } = step {
                    rename_join(id);
                }
            }
            if let Exit::Break(id, _) = &mut block.exit {
                rename_join(id);
            }
            for operand in block.operands_mut() {
                if let Some(old) = operand.local() {
                    *operand = given.get(&old).copied().unwrap_or_else(|| fresh(old).into());
                }
            }
        });
        block
    }

    /// Rewrites each function that an entry can reach.
    pub(crate) fn rewrite(&mut self, mut rewrite: impl FnMut(&mut Self, FunctionId, &mut Block)) {
        for id in self.reachable() {
            let mut body = self.functions[id].body.take();
            rewrite(self, id, &mut body);
            self.functions[id].body = body;
        }
    }
}
