//! What the numbers in a unit's constants, tags and calls of the host stand for.

use semt_core::collections::{Map, OrderedSet};
use semt_core::ir::{Base, ExternId, Literal, Name, Table};
use semt_runtime::internal::{Ref, Tag, tag};

use super::Constant;

/// The constant pool, which all engines of a program share.
#[derive(Clone, Debug, Default)]
pub struct Pool {
    /// The strings that fit in a word.
    pub words: OrderedSet<Name>,
    /// The numbers and strings that do not fit in a word.
    pub literals: OrderedSet<Literal>,
}

/// All that is needed to print a unit.
#[derive(Debug, Default)]
pub struct Legend {
    /// The constants.
    pub pool: Pool,
    /// The name of each record and closure, other than those of lists.
    pub records: Map<Tag, Name>,
    /// The name of each host function.
    pub externs: Table<ExternId, Name>,
}

/// The tags that mean the same in every program, with their names in the text of a unit.
pub(super) fn built_in_tags() -> impl Iterator<Item = (Tag, &'static str)> {
    let bases = Base::ALL.iter().map(|base| (base.tag(), base.name()));
    bases.chain([(tag::ABSENT, "Absent"), (tag::NIL, "Nil"), (tag::CONS, "Cons")])
}

impl Pool {
    /// Makes the constant for a literal, and adds the literal to the pool if need be.
    pub(crate) fn constant(&mut self, literal: &Literal) -> Constant {
        match literal {
            Literal::Void => Constant::Unit(Base::Void.tag()),
            Literal::Float(x) => match Ref::try_float(x.0) {
                Some(_) => Constant::Float(x.bits()),
                None => Constant::BigFloat(self.literals.insert_full(literal.clone()).0),
            },
            Literal::Boolean(truth) => Constant::Boolean(*truth),
            Literal::Integer(n) => {
                match i64::try_from(n).ok().filter(|&n| Ref::try_integer(n).is_some()) {
                    Some(small) => Constant::Integer(small),
                    None => Constant::BigInteger(self.literals.insert_full(literal.clone()).0),
                }
            }
            Literal::String(text) => match Ref::try_string(text) {
                Some(_) => Constant::ShortString(self.words.insert_full(text.clone()).0),
                None => Constant::LongString(self.literals.insert_full(literal.clone()).0),
            },
        }
    }
}
