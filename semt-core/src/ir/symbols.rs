//! What the numbers in a program stand for. Passes add to these tables and never change them, so
//! a fact about a label or a variable stays true from stage to stage.

use super::{Callable, Name, Table, ids};
use crate::Set;
use crate::source::Span;

ids! {
    pub struct Var;
    /// A place in a program: a term, a branch, a `let` or a function.
    pub struct Label;
    pub struct DefinitionId;
    pub struct RecordId;
    pub struct DataId;
    pub struct ExternId;
}

#[derive(Clone, Debug, Default)]
pub struct Symbols {
    pub vars: Table<Var, Variable>,
    pub labels: Table<Label, Origin>,
    pub records: Table<RecordId, Record>,
    pub data: Table<DataId, Data>,
    pub externs: Table<ExternId, Extern>,
    /// The names in the Racket around the program, which generated ones must not disturb.
    pub(crate) reserved: Vec<Name>,
    /// Tells this program's functions from another's.
    pub(crate) fingerprint: u64,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    pub role: VarRole,
    /// How many binding forms enclose its own.
    pub depth: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VarRole {
    Source,
    /// An intermediate result.
    Temporary,
    /// A continuation that CPS introduced.
    Continuation,
    /// A continuation that is bound to the identity.
    Halt,
}

impl VarRole {
    pub fn is_continuation(self) -> bool {
        matches!(self, Self::Continuation | Self::Halt)
    }
}

/// The source text that a label came from.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub span: Span,
    pub definition: DefinitionId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Base {
    Integer,
    String,
    Boolean,
}

impl Base {
    pub const ALL: [Self; 3] = [Self::Integer, Self::String, Self::Boolean];

    pub fn name(self) -> &'static str {
        match self {
            Self::Integer => "Integer",
            Self::String => "String",
            Self::Boolean => "Boolean",
        }
    }

    pub fn with_article(self) -> &'static str {
        match self {
            Self::Integer => "an integer",
            Self::String => "a string",
            Self::Boolean => "a boolean",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    Any,
    Base(Base),
    Record(RecordId),
    Data(DataId),
}

/// What a pattern tests first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Head {
    Base(Base),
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
    pub name: Name,
    pub fields: Vec<Field>,
    pub role: RecordRole,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordRole {
    Declared,
    /// `(def-opaque Name)`, declared at this place. The program cannot see inside its values.
    Opaque(Span),
    /// Stands for a source function in the machine.
    Function(Callable),
    /// Represents a function that stays one; only the back end makes these.
    Closure(Callable),
    Frame,
    Halt,
}

/// `Type`, `var` or `[Type name]`
#[derive(Clone, Debug)]
pub struct Field {
    pub name: Option<Name>,
    pub ty: Option<Type>,
}

/// `(def-extern var (Type...) Type)`
#[derive(Clone, Debug)]
pub struct Extern {
    pub name: Name,
    pub span: Span,
    pub parameters: Vec<Type>,
    pub result: Type,
}

/// `(def-data Name member...)`
#[derive(Clone, Debug)]
pub struct Data {
    pub name: Name,
    pub members: Vec<Member>,
}

#[derive(Clone, Copy, Debug)]
pub enum Member {
    /// A type declared elsewhere.
    Type(Type),
    /// A record declared here.
    Record(RecordId),
}

impl Member {
    pub fn ty(self) -> Type {
        match self {
            Self::Type(ty) => ty,
            Self::Record(record) => Type::Record(record),
        }
    }
}

impl Symbols {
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

    pub fn is_opaque(&self, ty: Type) -> bool {
        matches!(ty, Type::Record(record) if matches!(self.records[record].role, RecordRole::Opaque(_)))
    }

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
