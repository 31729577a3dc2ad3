//! Programs. The stages share everything here but the type of a function's body, which is a
//! [`syntax::Term`] or an [`anf::Body`].
//!
//! Names are resolved and each variable is bound once, so no pass can capture one. A variable's
//! name is a hint to the printer.

pub mod anf;
pub mod compatibility;
pub mod components;
mod modes;
pub mod names;
mod pattern;
pub mod size;
pub mod spread;
mod symbols;
pub mod syntax;
mod table;

use std::sync::Arc;

use semt_runtime::internal::{Float, Ref, Word};
use semt_runtime::{BigInt, Value};

pub use compatibility::{Feature, Features};
pub use pattern::Pattern;
pub use semt_runtime::internal::{Base, Effect, Gives, Primitive, Totality, Wanted};
pub use symbols::*;
pub use table::ids;
pub use table::{Id, Table};

/// What the name of a [`FunctionRole::Maker`] starts with.
pub(crate) const MAKER_PREFIX: &str = "make-";

/// A name, which is cheap to copy.
pub type Name = Arc<str>;

/// A program whose functions have bodies of type `B`.
#[derive(Clone, Debug)]
pub struct Program<B> {
    /// What its numbers stand for.
    pub symbols: Symbols,
    /// Its `def`s.
    pub definitions: Table<DefinitionId, Definition<B>>,
    /// In the order of printing.
    pub items: Vec<Item>,
    /// The entry point.
    pub main: DefinitionId,
}

/// A top-level form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    /// `(def-data Name member...)`
    Data(DataId),
    /// `(def-struct record)` or `(def-opaque Name)`
    Struct(RecordId),
    /// `(def-extern var (Type...) Type)`
    Extern(ExternId),
    /// `(def var annotation... (param...) body)`
    Definition(DefinitionId),
}

/// A `def`.
#[derive(Clone, Debug)]
pub struct Definition<B> {
    /// The name that it defines.
    pub name: Name,
    /// Its parameters and body.
    pub function: Function<B>,
}

/// A `def` or a `fun`.
#[derive(Clone, Debug)]
pub struct Function<B> {
    /// Its place, which identifies it in every stage.
    pub label: Label,
    /// Who wrote it.
    pub role: FunctionRole,
    /// What the user asked of the derivation.
    pub annotations: Annotations,
    /// In order.
    pub parameters: Vec<Parameter>,
    /// What a call evaluates.
    pub body: B,
}

/// Where a function comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionRole {
    /// The user wrote it.
    Source,
    /// Makes one function of a `letrec`, from the variables that they capture.
    Maker,
    /// A continuation that CPS made of the rest of a body.
    Frame,
    /// The identity continuation.
    Halt,
    /// A delimited continuation, made of the rest of a body that can reach a `shift`.
    Context,
    /// The one that a `reset` starts with.
    EmptyContext,
    /// What a `shift` binds.
    Captured,
    /// The apply function of a space of source functions.
    Apply,
    /// The apply function of a space of continuations.
    Continue,
}

/// `annotation...`
#[derive(Clone, Debug, Default)]
pub struct Annotations {
    /// `#:atomic`
    pub atomic: bool,
    /// `#:no-defun`
    pub no_defun: bool,
    /// `#:name Name`
    pub name: Option<Name>,
    /// `#:apply var`, with the place of `var`
    pub apply: Option<(Name, crate::source::Span)>,
}

/// `var`, `_` or `[Type var]`
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    /// The variable, which may be named `_`.
    pub var: Var,
    /// The declared type.
    pub ty: Option<Type>,
}

/// A constant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    /// `-5`
    Integer(BigInt),
    /// `"text"`
    String(Name),
    /// `#t`
    Boolean(bool),
    /// `1.5`
    Float(Float),
    /// `(void)`
    Void,
}

/// A term that takes no step to evaluate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Atom {
    /// A local variable.
    Var(Var),
    /// A top-level function.
    Global(Global),
    /// A constant.
    Literal(Literal),
    /// `{Name}` or `(list)`
    Unit(RecordId),
    /// The subjects of a `match*` in ANF, as a list that need not be built.
    Several(Label, Vec<Atom>),
}

/// A function that has a name everywhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Global {
    /// `+`
    Primitive(Primitive),
    /// A `def-extern`.
    Extern(ExternId),
    /// A `def`.
    Definition(DefinitionId),
}

/// Anything that a function value can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Callable {
    /// A function with a name.
    Global(Global),
    /// The `fun` with this label.
    Lambda(Label),
    /// What the `shift` with this label binds. It becomes a `fun` with the same label.
    Continuation(Label),
}

/// `(match subject (pattern body)...)`
#[derive(Clone, Debug)]
pub struct Match<S, B> {
    /// How it was written.
    pub spelling: Spelling,
    /// What is matched.
    pub subject: S,
    /// In the order in which they are tried.
    pub branches: Vec<Branch<B>>,
}

/// How a match came to be, which decides how it prints and how it fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// `match`
    Match,
    /// `if`
    If,
    /// `and`
    And,
    /// `or`
    Or,
    /// A clause of a `cond`, whose second branch, if there is one, holds the others.
    Cond,
    /// `match*`, whose subject and patterns are lists.
    Several,
    /// `try`, whose branches match what its subject raises.
    Try,
    /// `choose`. Its subject is the position of a branch, which [`Primitive::Choose`] gives for their
    /// number. In ANF nothing that has an effect comes between that call and the match.
    Choose,
    /// A match without branches, on a value that nothing has caught.
    Uncaught,
    /// The body of an apply function.
    Apply,
}

/// `(pattern body)` or `(pattern #:when guard body)`
#[derive(Clone, Debug)]
pub struct Branch<B> {
    /// The place of its pattern.
    pub label: Label,
    /// What the subject must match.
    pub pattern: Pattern,
    /// What must then be true. Once a program has been read, it neither raises nor needs a continuation.
    pub guard: Option<B>,
    /// What is evaluated if so.
    pub body: B,
}

/// `(let pattern bound)`
#[derive(Clone, Debug)]
pub struct Let<T> {
    /// The place of its pattern.
    pub label: Label,
    /// What the value must match.
    pub pattern: Pattern,
    /// What gives the value.
    pub bound: T,
    /// Whether it was written as a bare term.
    pub is_statement: bool,
}

impl<B> Program<B> {
    /// The name by which the program calls it.
    pub fn name_of(&self, global: Global) -> &str {
        match global {
            Global::Primitive(primitive) => primitive.name(),
            Global::Extern(id) => &self.symbols.externs[id].name,
            Global::Definition(id) => &self.definitions[id].name,
        }
    }

    /// How many operands it takes.
    pub fn arity_of(&self, global: Global) -> usize {
        match global {
            Global::Primitive(primitive) => primitive.arity(),
            Global::Extern(id) => self.symbols.externs[id].parameters.len(),
            Global::Definition(id) => self.definitions[id].function.parameters.len(),
        }
    }

    /// Whether an operator that was computed must stay in a variable. Called by name with another
    /// number of operands, a function is refused or is variadic, where its value gives a fault.
    pub(crate) fn needs_variable(&self, operator: &Atom, operands: usize) -> bool {
        operator.global().is_some_and(|global| self.arity_of(global) != operands)
    }

    /// The names and types of `main`'s parameters.
    pub fn signature(&self) -> impl Iterator<Item = (&str, Type)> {
        let parameters = self.definitions[self.main].function.parameters.iter();
        parameters.map(|parameter| {
            (&*self.symbols.vars[parameter.var].name, parameter.ty.unwrap_or(Type::Any))
        })
    }

    /// The names that a new function must avoid.
    pub fn function_names(&self) -> names::Namespace {
        let definitions = self.definitions.values().map(|definition| &definition.name);
        let externs = self.symbols.externs.values().map(|declared| &declared.name);
        let primitives = self.symbols.features.reserved_primitives().map(|it| it.name().into());
        definitions
            .chain(externs)
            .chain(&self.symbols.reserved)
            .cloned()
            .chain(primitives)
            .collect()
    }

    /// Whether it keeps to format version 1. What is printed for such a program never changes.
    pub fn is_version_1(&self) -> bool {
        self.symbols.features.is_version_1()
    }

    /// Whether its source uses a feature.
    pub fn uses(&self, feature: Feature) -> bool {
        self.symbols.features.contains(feature)
    }

    /// Whether it has a `choose` or a `choose-from`.
    pub fn chooses(&self) -> bool {
        self.uses(Feature::CHOOSE) || self.uses(Feature::Primitive(Primitive::ChooseFrom))
    }

    /// Whether it has, or was derived from a program that has, a `shift`.
    pub fn shifts(&self) -> bool {
        self.uses(Feature::Shift)
    }

    /// Adds a function, to be printed just before `main`.
    pub(crate) fn define_before_main(&mut self, definition: Definition<B>) -> DefinitionId {
        let id = self.definitions.push(definition);
        self.items.insert(self.position_of_main(), Item::Definition(id));
        id
    }

    fn position_of_main(&self) -> usize {
        let main = Item::Definition(self.main);
        self.items.iter().position(|&item| item == main).expect("every program has a `main`")
    }

    /// Whether calls of a top-level function stay in direct style.
    pub fn is_atomic(&self, id: DefinitionId) -> bool {
        id == self.main || self.definitions[id].function.annotations.atomic
    }

    /// The next stage: the same items with other functions.
    pub(crate) fn with_functions<C>(
        &self,
        symbols: Symbols,
        functions: Vec<Function<C>>,
    ) -> Program<C> {
        let renamed =
            |(old, function): (&Definition<B>, _)| Definition { name: old.name.clone(), function };
        let definitions = self.definitions.values().zip(functions).map(renamed).collect();
        Program { symbols, definitions, items: self.items.clone(), main: self.main }
    }
}

impl<B> Function<B> {
    pub(crate) fn with_body<C>(&self, body: C) -> Function<C> {
        let Self { label, role, annotations, parameters, .. } = self;
        Function {
            label: *label,
            role: *role,
            annotations: annotations.clone(),
            parameters: parameters.clone(),
            body,
        }
    }

    /// A function that the user did not write, with no annotations.
    pub fn generated(
        label: Label,
        role: FunctionRole,
        parameters: impl IntoIterator<Item = Var>,
        body: B,
    ) -> Self {
        let parameters = parameters.into_iter().map(|var| Parameter { var, ty: None }).collect();
        Self { label, role, annotations: Annotations::default(), parameters, body }
    }
}

impl<S, B> Match<S, B> {
    /// Maps the guards and the bodies of the branches alike.
    pub(crate) fn map<T, C>(&self, subject: T, mut map: impl FnMut(&B) -> C) -> Match<T, C> {
        self.map_apart(subject, |part, _| map(part))
    }

    /// `map` is also told whether it is given a guard.
    pub(crate) fn map_apart<T, C>(
        &self,
        subject: T,
        mut map: impl FnMut(&B, bool) -> C,
    ) -> Match<T, C> {
        let branch = |old: &Branch<B>| Branch {
            label: old.label,
            pattern: old.pattern.clone(),
            guard: old.guard.as_ref().map(|guard| map(guard, true)),
            body: map(&old.body, false),
        };
        Match {
            spelling: self.spelling,
            subject,
            branches: self.branches.iter().map(branch).collect(),
        }
    }
}

impl<B> Branch<B> {
    /// A branch without a guard.
    pub fn new(label: Label, pattern: Pattern, body: B) -> Self {
        Self { label, pattern, guard: None, body }
    }

    /// The guard, if there is one, and the body.
    pub fn parts(&self) -> impl Iterator<Item = &B> {
        self.guard.iter().chain([&self.body])
    }
}

impl<T> Let<T> {
    /// Binds `pattern` to the value of `bound`.
    pub fn new(label: Label, pattern: Pattern, bound: T) -> Self {
        Self { label, pattern, bound, is_statement: false }
    }

    pub(crate) fn with_bound<U>(&self, bound: U) -> Let<U> {
        Let {
            label: self.label,
            pattern: self.pattern.clone(),
            bound,
            is_statement: self.is_statement,
        }
    }
}

impl Literal {
    /// The literal that has this value, if there is one. Of the NaNs, only `+nan.0` has one.
    pub fn of(value: &Value) -> Option<Self> {
        let is_spelt = |x: &Float| x.bits() == x.0.to_bits();
        (value.as_str().map(|text| Self::String(text.into())))
            .or_else(|| value.to_integer().map(Self::Integer))
            .or_else(|| value.as_bool().map(Self::Boolean))
            .or_else(|| value.as_f64().map(Float).filter(is_spelt).map(Self::Float))
            .or_else(|| {
                (value.record_name().is_none() && *value == ().into()).then_some(Self::Void)
            })
    }

    /// Its value in a run.
    pub fn to_word(&self) -> Word {
        match self {
            Self::Integer(n) => match i64::try_from(n).ok().and_then(Ref::try_integer) {
                Some(small) => small.own(),
                None => Word::integer(n.clone()),
            },
            Self::Float(x) => Word::float(x.0),
            Self::Void => Ref::unit(Base::Void.tag()).own(),
            Self::String(text) => Word::string(text),
            Self::Boolean(truth) => Ref::boolean(*truth).own(),
        }
    }

    /// Its type.
    pub fn base(&self) -> Base {
        match self {
            Self::Integer(_) => Base::Integer,
            Self::String(_) => Base::String,
            Self::Boolean(_) => Base::Boolean,
            Self::Float(_) => Base::Float,
            Self::Void => Base::Void,
        }
    }
}

impl std::fmt::Display for Literal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Integer(n) => n.fmt(f),
            Self::Float(x) => x.fmt(f),
            Self::Void => f.write_str("(void)"),
            Self::String(text) => semt_runtime::internal::Quoted(text).fmt(f),
            Self::Boolean(truth) => f.write_str(if *truth { "#t" } else { "#f" }),
        }
    }
}
