//! Looks a key up once where a program asks whether a table has it, and then for its value.
//!
//! ```text
//! let has = hash-has-key?(t k)        let v = lookup t k
//! switch has                          switch v
//!   is #t                        =>     is {Absent}
//!     let v = hash-ref(t k 0)             B
//!     A                                 else
//!   is #f                                 A
//!     B
//! ```

use semt_core::ir::Primitive;
use semt_runtime::internal::tag;

use crate::ir::*;

pub(crate) fn run(unit: &mut Unit) {
    unit.rewrite(|_, _, body| body.walk_mut(&mut |block| _ = merge_in(block)));
}

impl Instruction {
    fn call_of(&self, wanted: Primitive) -> Option<(Local, &[Operand])> {
        match self {
            Self::Let(result, Operation::Primitive(primitive, operands, _))
                if *primitive == wanted =>
            {
                Some((*result, operands))
            }
            _ => None,
        }
    }
}

/// Gives `None` if the block has no lookup to merge.
fn merge_in(block: &mut Block) -> Option<()> {
    let (answer, &[site, table, key]) =
        block.instructions.last()?.call_of(Primitive::HashHasKey)?
    else {
        return None;
    };
    let is_tested = block.terminator.operands() == [answer.into()];
    let Terminator::Switch { arms, .. } = &mut block.terminator else { return None };
    let [
        (Test::Is(Constant::Boolean(true)), present),
        (Test::Is(Constant::Boolean(false)), absent),
    ] = &mut arms[..]
    else {
        return None;
    };
    let (value, operands) = present.instructions.first()?.call_of(Primitive::HashRef)?;
    let is_used = present.uses(answer) + absent.uses(answer) > 0;
    if !is_tested || is_used || operands[1..3] != [table, key] {
        return None;
    }
    present.instructions.remove(0);
    *block.instructions.last_mut()? =
        Instruction::Let(value, Operation::Lookup([site, table, key]));
    let (absent, otherwise) = (absent.take(), Box::new(present.take()));
    let arms = vec![(Test::Is(Constant::Unit(tag::ABSENT)), absent)];
    block.terminator = Terminator::Switch { subject: value.into(), arms, otherwise };
    Some(())
}
