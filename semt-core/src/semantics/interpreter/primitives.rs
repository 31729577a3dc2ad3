//! The interpreter's primitives are those of compiled code.

use semt_runtime::internal::{Outcome, Ref, Run, Word};

use crate::ir::Primitive;

pub(super) fn apply(run: Run<'_>, site: u32, primitive: Primitive, operands: &[Word]) -> Outcome {
    apply_primitive(run, site, primitive, &Vec::from_iter(operands.iter().map(Word::view)))
}

/// Applies a primitive to as many operands as it takes.
pub fn apply_primitive(run: Run<'_>, site: u32, primitive: Primitive, all: &[Ref<'_>]) -> Outcome {
    use Primitive::*;
    match (primitive, all) {
        (Plus, &[a, b]) => run.add::<true, true>(site, a, b),
        (Minus, &[a, b]) => run.subtract::<true, true>(site, a, b),
        (Times, &[a, b]) => run.multiply::<true, true>(site, a, b),
        (Divide, &[a, b]) => run.divide::<true, true>(site, a, b),
        (Less, &[a, b]) => run.less::<true, true>(site, a, b).map(Ref::own),
        (Greater, &[a, b]) => run.greater::<true, true>(site, a, b).map(Ref::own),
        (AtMost, &[a, b]) => run.at_most::<true, true>(site, a, b).map(Ref::own),
        (AtLeast, &[a, b]) => run.at_least::<true, true>(site, a, b).map(Ref::own),
        (Equals, &[a, b]) => run.same_number::<true, true>(site, a, b).map(Ref::own),
        (StringAppend, parts) => run.concatenate(site, parts),
        (List, items) => run.list(site, items),
        (Neg, &[a]) => run.negate(site, a),
        (Remainder, &[a, b]) => run.remainder(site, a, b),
        (StringLength, &[a]) => run.string_length(site, a),
        (StringEquals, &[a, b]) => run.string_equal(site, a, b).map(Ref::own),
        (StringLess, &[a, b]) => run.string_less(site, a, b).map(Ref::own),
        (NumberToString, &[a]) => run.number_to_string(site, a),
        (StringToNumber, &[a]) => run.string_to_number(site, a),
        (Eq, &[a, b]) => run.equal(site, a, b).map(Ref::own),
        (Not, &[a]) => run.not(site, a).map(Ref::own),
        (And, &[a, b]) => run.and(site, a, b),
        (Or, &[a, b]) => run.or(site, a, b),
        (Sqrt, &[a]) => run.sqrt(site, a),
        (Floor, &[a]) => run.floor(site, a),
        (ToInexact, &[a]) => run.to_float(site, a),
        (ToExact, &[a]) => run.to_integer(site, a),
        (Cons, &[a, b]) => run.cons(site, a, b),
        (Length, &[a]) => run.length(site, a),
        (Reverse, &[a]) => run.reverse(site, a),
        (Append, &[a, b]) => run.append(site, a, b),
        (ListRef, &[a, b]) => run.list_ref(site, a, b),
        (Substring, &[a, b, c]) => run.substring(site, a, b, c),
        (MakeBox, &[v]) => run.make_box(site, v.own()),
        (Unbox, &[a]) => run.unbox(site, a),
        (SetBox, &[a, v]) => run.set_box(site, a, v.own()).map(Ref::own),
        (MakeVector, &[a, b]) => run.make_vector(site, a, b),
        (VectorRef, &[a, b]) => run.vector_ref(site, a, b),
        (VectorSet, &[a, b, v]) => run.vector_set(site, a, b, v.own()).map(Ref::own),
        (VectorLength, &[a]) => run.vector_length(site, a),
        (MakeHash, &[]) => run.make_hash(site),
        (HashRef, &[a, b, c]) => run.hash_ref(site, a, b, c),
        (HashHasKey, &[a, b]) => run.hash_has_key(site, a, b).map(Ref::own),
        (HashSet, &[a, b, v]) => run.hash_set(site, a, b, v.own()).map(Ref::own),
        (HashRemove, &[a, b]) => run.hash_remove(site, a, b).map(Ref::own),
        (HashCount, &[a]) => run.hash_count(site, a),
        (MakeVoid, &[]) => run.void(site).map(Ref::own),
        (Choose, &[count]) => run.choose(site, count),
        (Error, &[a]) => run.fail(site, a),
        _ => unreachable!("`{}` is not applied to {} operands", primitive.name(), all.len()),
    }
}
