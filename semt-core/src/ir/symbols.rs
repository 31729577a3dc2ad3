//! What the numbers in a program stand for. Passes add to these tables and never change them, so
//! a fact about a label or a variable stays true from stage to stage.

use super::{Callable, Name, Table, ids};
use crate::Set;
use crate::source::Span;

ids! {
    /// A local variable.
    pub struct Var;
    /// A place in a program: a term, a branch, a `let` or a function.
    pub struct Label;
    /// A `def`.
    pub struct DefinitionId;
    /// A record, or an opaque type.
    pub struct RecordId;
    /// A `def-data`.
    pub struct DataId;
    /// A `def-extern`.
    pub struct ExternId;
}

/// The tables of one program.
#[derive(Clone, Debug, Default)]
pub struct Symbols {
    /// The local variables.
    pub vars: Table<Var, Variable>,
    /// The places.
    pub labels: Table<Label, Origin>,
    /// The records, declared or derived.
    pub records: Table<RecordId, Record>,
    /// The data types.
    pub data: Table<DataId, Data>,
    /// The host functions.
    pub externs: Table<ExternId, Extern>,
    /// The names in the Racket around the program, which generated ones must not disturb.
    pub(crate) reserved: Vec<Name>,
    /// Tells this program's functions from another's.
    pub(crate) fingerprint: u64,
}

/// A local variable.
#[derive(Clone, Debug)]
pub struct Variable {
    /// What it would like to be called.
    pub name: Name,
    /// Who introduced it.
    pub role: VarRole,
    /// How many binding forms enclose its own.
    pub depth: u32,
}

/// Where a variable comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VarRole {
    /// The user wrote it.
    Source,
    /// An intermediate result.
    Temporary,
    /// A continuation that CPS introduced.
    Continuation,
    /// A continuation that is bound to the identity.
    Halt,
}

impl VarRole {
    /// Whether it holds a continuation, and so no value of the user's.
    pub fn is_continuation(self) -> bool {
        matches!(self, Self::Continuation | Self::Halt)
    }
}

/// The source text that a label came from.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// The text itself.
    pub span: Span,
    /// The definition around it.
    pub definition: DefinitionId,
}

/// A type of values that have no parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Base {
    /// Of any size.
    Integer,
    /// Of Unicode characters.
    String,
    /// `#t` and `#f`.
    Boolean,
}

impl Base {
    /// Each of them.
    pub const ALL: [Self; 3] = [Self::Integer, Self::String, Self::Boolean];

    /// How programs spell it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Integer => "Integer",
            Self::String => "String",
            Self::Boolean => "Boolean",
        }
    }

    /// What a message calls one of its values.
    pub fn with_article(self) -> &'static str {
        match self {
            Self::Integer => "an integer",
            Self::String => "a string",
            Self::Boolean => "a boolean",
        }
    }
}

/// A type as programs declare it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// Anything that the host can pass.
    Any,
    /// A built-in type.
    Base(Base),
    /// A record, or an opaque type.
    Record(RecordId),
    /// A `def-data`.
    Data(DataId),
}

/// What a pattern tests first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Head {
    /// A built-in type.
    Base(Base),
    /// A record, or an opaque type.
    Record(RecordId),
}

impl From<Head> for Type {
    fn from(head: Head) -> Self {
        match head {
            Head::Base(base) => Self::Base(base),
            Head::Record(record) => Self::Record(record),
        }
    }
}

/// `{Name field...}`
#[derive(Clone, Debug)]
pub struct Record {
    /// Its capitalised name.
    pub name: Name,
    /// In order.
    pub fields: Vec<Field>,
    /// Who declared it.
    pub role: RecordRole,
}

/// Where a record comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordRole {
    /// The user wrote it.
    Declared,
    /// `(def-opaque Name)`, declared at this place. The program cannot see inside its values.
    Opaque(Span),
    /// Stands for a source function in the machine.
    Function(Callable),
    /// Represents a function that stays one; only the back end makes these.
    Closure(Callable),
    /// Stands for a continuation in the machine.
    Frame,
    /// Stands for the identity continuation.
    Halt,
}

/// `Type`, `var` or `[Type name]`
#[derive(Clone, Debug)]
pub struct Field {
    /// Its name, if it has one.
    pub name: Option<Name>,
    /// Its declared type.
    pub ty: Option<Type>,
}

/// `(def-extern var (Type...) Type)`
#[derive(Clone, Debug)]
pub struct Extern {
    /// Its name in IDL.
    pub name: Name,
    /// The place of that name.
    pub span: Span,
    /// The types of its operands.
    pub parameters: Vec<Type>,
    /// The type of its result.
    pub result: Type,
}

/// `(def-data Name member...)`
#[derive(Clone, Debug)]
pub struct Data {
    /// Its capitalised name.
    pub name: Name,
    /// In order.
    pub members: Vec<Member>,
}

/// One alternative of a data type.
#[derive(Clone, Copy, Debug)]
pub enum Member {
    /// A type declared elsewhere.
    Type(Type),
    /// A record declared here.
    Record(RecordId),
}

impl Member {
    /// The type of its values.
    pub fn ty(self) -> Type {
        match self {
            Self::Type(ty) => ty,
            Self::Record(record) => Type::Record(record),
        }
    }
}

impl Symbols {
    /// The source text of a label.
    pub fn span(&self, label: Label) -> Span {
        self.labels[label].span
    }

    /// A label for generated code that stands for the same source text as `label`.
    pub(crate) fn label_like(&mut self, label: Label) -> Label {
        self.labels.push(self.labels[label])
    }

    pub(crate) fn generate(&mut self, name: &str, role: VarRole) -> Var {
        self.vars.push(Variable { name: name.into(), role, depth: 0 })
    }

    /// Whether this is a `def-opaque`.
    pub fn is_opaque(&self, ty: Type) -> bool {
        matches!(ty, Type::Record(record) if matches!(self.records[record].role, RecordRole::Opaque(_)))
    }

    /// How programs spell the type.
    pub fn type_name(&self, ty: Type) -> &str {
        match ty {
            Type::Any => "Any",
            Type::Base(base) => base.name(),
            Type::Record(record) => &self.records[record].name,
            Type::Data(data) => &self.data[data].name,
        }
    }

    /// What the values of a type can be, in order of declaration; `None` if it includes `Any`.
    pub fn heads(&self, ty: Type) -> Option<Vec<Head>> {
        let (mut heads, mut pending, mut seen) = (Vec::new(), vec![ty], Set::default());
        while let Some(ty) = pending.pop() {
            match ty {
                _ if !seen.insert(ty) => {}
                Type::Any => return None,
                Type::Base(base) => heads.push(Head::Base(base)),
                Type::Record(record) => heads.push(Head::Record(record)),
                Type::Data(data) => {
                    pending.extend(self.data[data].members.iter().rev().map(|member| member.ty()))
                }
            }
        }
        Some(heads)
    }

    /// What the values of a type can be, with `Any` spelt out.
    pub fn inhabitants(&self, ty: Type) -> Vec<Head> {
        self.heads(ty).unwrap_or_else(|| {
            let declared = self.records.iter().filter(|(_, record)| {
                matches!(record.role, RecordRole::Declared | RecordRole::Opaque(_))
            });
            Base::ALL
                .map(Head::Base)
                .into_iter()
                .chain(declared.map(|(id, _)| Head::Record(id)))
                .collect()
        })
    }
}
