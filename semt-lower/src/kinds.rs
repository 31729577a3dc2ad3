//! What sorts of value a local can hold, as far as their representation goes.

use semt_core::collections::{Map, Set};
use semt_core::ir::anf::{Body, Kind};
use semt_core::ir::*;
use semt_core::semantics::analysis::{Abstract, Flow};
use semt_core::semantics::shapes;
use semt_runtime::internal::{Tag, tag};

use super::low::{Constant, Test};

bitflags::bitflags! {
    /// A set of sorts of value.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Kinds: u16 {
        /// In a word or in a block.
        const INTEGER = 1;
        /// Likewise.
        const FLOAT = 1 << 1;
        /// Likewise.
        const STRING = 1 << 2;
        /// `#t` and `#f`.
        const BOOLEAN = 1 << 3;
        /// Records and functions without fields, `(void)` and `(list)`.
        const UNIT = 1 << 4;
        /// What a search gives for a missing key.
        const ABSENT = 1 << 5;
        /// Records and functions with fields.
        const RECORD = 1 << 6;
        /// Boxes.
        const BOX = 1 << 7;
        /// Vectors.
        const VECTOR = 1 << 8;
        /// Tables, even if they are laid out as vectors.
        const HASH = 1 << 9;
    }
}

impl Kinds {
    /// Any value.
    pub const ALL: Self = Self::all().difference(Self::ABSENT);
    /// What arithmetic takes.
    pub const NUMBER: Self = Self::INTEGER.union(Self::FLOAT);
    /// Those that are never blocks.
    pub const CONSTANT: Self = Self::BOOLEAN.union(Self::UNIT).union(Self::ABSENT);
    /// Those that always are.
    pub const BLOCK: Self = Self::RECORD.union(Self::BOX).union(Self::VECTOR).union(Self::HASH);

    /// Whether it has none but those.
    pub fn is_within(self, others: Self) -> bool {
        others.contains(self)
    }

    /// That of the values with this tag and this many fields.
    pub fn of_tag(tag: Tag, arity: usize) -> Self {
        match tag {
            _ if arity > 0 => Self::RECORD,
            tag::INTEGER => Self::INTEGER,
            tag::FLOAT => Self::FLOAT,
            tag::STRING => Self::STRING,
            tag::BOOLEAN => Self::BOOLEAN,
            tag::ABSENT => Self::ABSENT,
            tag::BOX => Self::BOX,
            tag::VECTOR => Self::VECTOR,
            tag::HASH => Self::HASH,
            _ => Self::UNIT,
        }
    }

    pub(super) fn of_base(base: Base) -> Self {
        Self::of_tag(base.tag(), 0)
    }

    /// That of a constant.
    pub fn of_constant(constant: Constant) -> Self {
        Self::of_tag(constant.tag(), 0)
    }

    /// What is left of it where a test holds.
    pub fn passing(self, test: Test) -> Self {
        self & match test {
            Test::Tag { tag, arity } => Self::of_tag(tag, arity),
            Test::Is(constant) => Self::of_constant(constant),
            Test::Optimised => self,
        }
    }

    /// What is left of it where a test fails.
    pub fn failing(self, test: Test) -> Self {
        match test {
            Test::Tag { .. } => self - (self.passing(test) - (Self::RECORD | Self::UNIT)),
            Test::Is(Constant::Unit(tag::ABSENT)) => self - Self::ABSENT,
            Test::Is(_) => self,
            Test::Optimised => Self::empty(),
        }
    }
}

/// Those of the variables that get a whole value. Any other has only what its own branch takes,
/// although its local may serve other branches too.
pub(super) fn of_variables(
    program: &Program<Body>,
    flow: &Flow,
    erased: &Set<Label>,
) -> Map<Var, Kinds> {
    let mut whole = Vec::from_iter(
        program.definitions.values().flat_map(|it| &it.function.parameters).map(|it| it.var),
    );
    let fields = |pattern: &Pattern| match pattern {
        Pattern::Record(_, fields) if fields.iter().all(Pattern::is_irrefutable) => pattern.vars(),
        _ => Vec::new(),
    };
    program.for_each_body(|body| {
        for Let { pattern, .. } in &body.lets {
            whole.extend(if let Pattern::Var(var) = pattern {
                vec![*var]
            } else {
                fields(pattern)
            });
        }
        for command in body.code().commands() {
            if let Kind::Match(Match { subject: Atom::Var(_), branches, .. }) = &command.kind {
                whole.extend(branches.iter().flat_map(|branch| fields(&branch.pattern)));
            }
        }
    });
    let kind = |value| match value {
        Abstract::Mutable(_, site) if erased.contains(&site) => Kinds::ALL,
        Abstract::Base(base) | Abstract::Mutable(base, _) => Kinds::of_base(base),
        Abstract::Record(record, _) if program.symbols.is_opaque(Type::Record(record)) => {
            Kinds::RECORD
        }
        Abstract::Record(record, _) => {
            Kinds::of_tag(shapes::tag(record), program.symbols.records[record].fields.len())
        }
        Abstract::List(_) => Kinds::RECORD,
        Abstract::Function(_) => Kinds::RECORD | Kinds::UNIT,
    };
    let mut by_set = Map::default();
    let mut kinds =
        |set| *by_set.entry(set).or_insert_with(|| flow.members(set).map(kind).collect());
    whole.into_iter().map(|var| (var, kinds(flow.of(var)))).collect()
}
