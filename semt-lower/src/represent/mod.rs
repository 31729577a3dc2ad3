//! The passes that choose how values are represented. Only the back end for run time follows them.

pub(crate) mod box_elimination;
pub(crate) mod static_shapes;
pub(crate) mod types;
pub(crate) mod unbox;

use semt_core::ir::anf::Body;
use semt_core::ir::*;

/// Whether the program uses a primitive that might notice a changed box or table.
///
/// The table of primitives does not say how deep one looks into its operands. So any that takes or
/// makes more than numbers, strings and booleans counts, unless the passes here were written for
/// it.
fn may_notice_changes(program: &Program<Body>) -> bool {
    let is_unknown = |primitive| !is_scalar(primitive) && !is_provided_for(primitive);
    let is_unknown_value =
        |callable| matches!(callable, Callable::Global(Global::Primitive(it)) if is_unknown(it));
    let mut may = false;
    program.walk(|command| {
        may |= command.primitive().is_some_and(|it| is_unknown(it.0))
            || command.function_values().any(is_unknown_value);
    });
    may
}

fn is_scalar(primitive: Primitive) -> bool {
    let is_scalar = |position| match primitive.wanted(position) {
        Wanted::Base(base) => !base.is_mutable(),
        Wanted::Number | Wanted::Index => true,
        Wanted::Any | Wanted::Stored | Wanted::List | Wanted::Key | Wanted::Source => false,
    };
    let positions = primitive.arity().max(primitive.is_variadic().into());
    (0..positions).all(is_scalar) && primitive.effect() == Effect::Pure
}

/// These primitives never inspect what an operand holds, and want a box, a vector or a table only
/// as their first operand. Among them only `box` makes a box, and every table counts as made by a
/// `make-hash`.
fn is_provided_for(primitive: Primitive) -> bool {
    use Primitive::*;
    matches!(primitive, Eq | And | Or | Error | Raise | Choose | ChooseFrom)
        || matches!(primitive, List | Cons | Length | Reverse | Append | ListRef)
        || matches!(primitive, MakeBox | Unbox | SetBox)
        || matches!(primitive, MakeVector | VectorRef | VectorSet | VectorLength)
        || matches!(primitive, MakeHash | HashRef | HashHasKey | HashSet | HashRemove | HashCount)
        || matches!(primitive, ListTake | ListDrop | ListToVector | VectorToList)
        || matches!(primitive, HashKeys | HashCopy)
        || matches!(primitive, MakeBytes | BytesLength | BytesRef | BytesSet)
        || matches!(primitive, BytesCopy | BytesLoad | BytesStore)
}
