//! What the numbers in a program stand for. Passes add to these tables and never change them, so
//! a fact about a label or a variable stays true from stage to stage.

use semt_runtime::internal::{Tag, tag};

use super::{Base, Callable, Features, Id, Name, Table, ids};
use crate::collections::{OrderedSet, Set};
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
#[derive(Clone, Debug)]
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
    pub fingerprint: u64,
    /// What the source calls each of its `def`s, which a pass may rename.
    pub written_names: Table<DefinitionId, Name>,
    /// What it uses that format version 1 lacks.
    pub features: Features,
    /// The branches and functions that get no warning for being dead, mostly since the source has none such.
    pub(crate) unwritten: Set<Label>,
}

/// Lists are records that every program has.
impl RecordId {
    /// `(list)`
    pub const NIL: Self = Self(0);
    /// `(cons first rest)`
    pub const CONS: Self = Self(1);
}

/// The tag of the record at this position, or of a function after the records.
pub fn tag_at(position: usize) -> Tag {
    match position.checked_sub(RecordId::CONS.index() + 1) {
        Some(shape) => tag::FIRST_SHAPE + Tag::try_from(shape).expect("within `MAX_SHAPES`"),
        None => [tag::NIL, tag::CONS][position],
    }
}

impl Default for Symbols {
    fn default() -> Self {
        let list = |name: &str, arity| Record {
            name: name.into(),
            fields: vec![Field { name: None, ty: None }; arity],
            role: RecordRole::List,
        };
        Self {
            vars: Table::default(),
            labels: Table::default(),
            records: Table::from_iter([list("nil", 0), list("cons", 2)]),
            data: Table::default(),
            externs: Table::default(),
            reserved: Vec::new(),
            fingerprint: 0,
            written_names: Table::default(),
            features: Features::default(),
            unwritten: Set::default(),
        }
    }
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
    /// A continuation up to a `reset`, which is a value like any other.
    Context,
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

/// A type as programs declare it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// Anything that the host can pass.
    Any,
    /// A built-in type.
    Base(Base),
    /// A record, or an opaque type.
    Record(RecordId),
    /// A `def-data`, or a `(List T)`.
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
    /// [`RecordId::NIL`] or [`RecordId::CONS`].
    List,
    /// Marks a value that is on its way from a `raise` to a `try`.
    Raised,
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

/// `(def-data Name member...)`, or `(List T)`
#[derive(Clone, Debug)]
pub struct Data {
    /// Its capitalised name.
    pub name: Name,
    /// In order.
    pub members: Vec<Member>,
    /// The `T` of `(List T)`, whose members are the two records of lists.
    pub item: Option<Type>,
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
    pub fn label_like(&mut self, label: Label) -> Label {
        self.labels.push(self.labels[label])
    }

    /// A variable that the user did not write. Its name is only a hint.
    pub fn generate(&mut self, name: &str, role: VarRole) -> Var {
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

    /// The `T`, if the type is `(List T)` itself.
    pub fn item_of(&self, ty: Type) -> Option<Type> {
        if let Type::Data(data) = ty { self.data[data].item } else { None }
    }

    /// A type and all that it includes, in order of declaration.
    pub fn included(&self, ty: Type) -> Vec<Type> {
        let (mut included, mut pending) = (OrderedSet::default(), vec![ty]);
        while let Some(ty) = pending.pop() {
            if let (true, Type::Data(data)) = (included.insert(ty), ty) {
                pending.extend(self.data[data].members.iter().rev().map(|member| member.ty()));
            }
        }
        included.into_iter().collect()
    }

    /// The type of the items of those values of a type that are lists.
    pub fn items_in(&self, ty: Type) -> Type {
        let included = self.included(ty);
        let item = included.iter().find_map(|&ty| self.item_of(ty));
        item.filter(|_| !included.contains(&Type::Any)).unwrap_or(Type::Any)
    }

    /// What the values of a type can be, in order of declaration; `None` if it includes `Any`.
    pub fn heads(&self, ty: Type) -> Option<Vec<Head>> {
        let head = |ty| match ty {
            Type::Any => Some(None),
            Type::Base(base) => Some(Some(Head::Base(base))),
            Type::Record(record) => Some(Some(Head::Record(record))),
            Type::Data(_) => None,
        };
        self.included(ty).into_iter().filter_map(head).collect()
    }

    /// What the host can pass for a type, with `Any` spelt out.
    pub fn inhabitants(&self, ty: Type) -> Vec<Head> {
        let mut heads = self.heads(ty).unwrap_or_else(|| {
            let declared = self.records.iter().filter(|(_, record)| {
                matches!(
                    record.role,
                    RecordRole::List | RecordRole::Declared | RecordRole::Opaque(_)
                )
            });
            let bases = Base::ALL.iter().copied().map(Head::Base);
            let heads = bases.chain(declared.map(|(id, _)| Head::Record(id)));
            heads.filter(|&head| self.features.any_admits(head)).collect()
        });
        heads.retain(|head| !matches!(head, Head::Base(base) if base.is_mutable()));
        heads
    }

    /// A copy of a variable, to be bound somewhere else.
    pub fn var_like(&mut self, var: Var) -> Var {
        self.vars.push(self.vars[var].clone())
    }
}
