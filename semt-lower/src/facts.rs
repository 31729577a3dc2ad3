//! What the analysis says of the operands of primitives, by the labels of the calls, which are
//! the same in both engines.

use semt_core::collections::{Map, Set};
use semt_core::ir::anf::Body;
use semt_core::ir::*;
use semt_core::semantics::analysis::{Abstract, Flow};

use super::kinds::{self, Kinds};
use super::low::Numbers;
use super::{erasure, layouts};

#[derive(Default)]
pub(super) struct Facts {
    /// The calls of `eq?` and `string=?` that cannot fail, and where equal values are one word.
    pub(super) by_identity: Set<Label>,
    /// The calls of `cons` whose rest is sure to be a list.
    pub(super) proper: Set<Label>,
    pub(super) numbers: Map<Label, Numbers>,
    /// For the calls on tables that are laid out: the slot, or none if the key is never there.
    pub(super) layouts: Map<Label, Option<usize>>,
    /// The calls of `box` and `unbox` that give their operand.
    pub(super) needless: Set<Label>,
    pub(super) kinds: Map<Var, Kinds>,
}

impl Numbers {
    /// In a program that keeps to the core, floats are not worth the code.
    pub(super) fn usual_in(program: &Program<Body>) -> Self {
        Self { integers: true, floats: !program.is_version_1() }
    }
}

impl Facts {
    /// With the choices that only the back end for run time follows.
    pub(super) fn with_representations(program: &Program<Body>, flow: &Flow) -> Self {
        let needless = erasure::needless_boxes(program, flow);
        let (layouts, kinds) =
            (layouts::choose(program, flow), kinds::of_variables(program, flow, &needless));
        Self { layouts, needless, kinds, ..Self::new(program, flow) }
    }

    pub(super) fn new(program: &Program<Body>, flow: &Flow) -> Self {
        let is_unique = |value| {
            matches!(
                value,
                Abstract::Base(Base::String | Base::Boolean | Base::Void) | Abstract::Mutable(..)
            )
        };
        let mut facts = Self::default();
        program.walk(|command| match command.primitive() {
            Some((Primitive::Eq, operands))
                if operands.iter().any(|it| flow.values(it).all(is_unique)) =>
            {
                facts.by_identity.insert(command.label);
            }
            Some((Primitive::StringEquals, operands))
                if operands
                    .iter()
                    .flat_map(|it| flow.values(it))
                    .all(|it| it == Abstract::Base(Base::String)) =>
            {
                facts.by_identity.insert(command.label);
            }
            Some((Primitive::Cons, [_, rest])) if flow.values(rest).all(Abstract::is_list) => {
                facts.proper.insert(command.label);
            }
            Some((primitive, operands)) if primitive.is_numeric() => {
                let may_be = |base| {
                    operands
                        .iter()
                        .all(|it| flow.values(it).any(|value| value == Abstract::Base(base)))
                };
                let floats = may_be(Base::Float) && Numbers::usual_in(program).floats;
                facts
                    .numbers
                    .insert(command.label, Numbers { integers: may_be(Base::Integer), floats });
            }
            _ => {}
        });
        facts
    }
}
