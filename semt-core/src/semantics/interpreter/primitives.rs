//! The interpreter's primitives are those of compiled code.

use semt_runtime::internal::{Outcome, Ref, Run, Word};

use crate::ir::Primitive;

/// `operands` are as many as the primitive takes.
pub(super) fn apply(run: Run<'_>, site: u32, primitive: Primitive, operands: &[Word]) -> Outcome {
    let operand = |position: usize| operands[position].view();
    let (a, b) = (operand(0), operand(operands.len().min(2) - 1));
    match primitive {
        Primitive::Plus => run.add(site, a, b),
        Primitive::Minus => run.subtract(site, a, b),
        Primitive::Times => run.multiply(site, a, b),
        Primitive::Divide => run.divide(site, a, b),
        Primitive::Neg => run.negate(site, a),
        Primitive::Less => run.less(site, a, b).map(Ref::own),
        Primitive::Greater => run.greater(site, a, b).map(Ref::own),
        Primitive::AtMost => run.at_most(site, a, b).map(Ref::own),
        Primitive::AtLeast => run.at_least(site, a, b).map(Ref::own),
        Primitive::Equals => run.same_number(site, a, b).map(Ref::own),
        Primitive::StringEquals => run.string_equal(site, a, b).map(Ref::own),
        Primitive::StringLess => run.string_less(site, a, b).map(Ref::own),
        Primitive::Remainder => run.remainder(site, a, b),
        Primitive::StringAppend => run.append(site, a, b),
        Primitive::StringLength => run.length(site, a),
        Primitive::NumberToString => run.number_to_string(site, a),
        Primitive::StringToNumber => run.string_to_number(site, a),
        Primitive::Eq => run.equal(site, a, b).map(Ref::own),
        Primitive::Not => run.not(site, a).map(Ref::own),
        Primitive::And => run.and(site, a, b),
        Primitive::Or => run.or(site, a, b),
    }
}
