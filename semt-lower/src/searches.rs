//! Searches a table once where a program asks whether it has a key, and then for that key's value.

use semt_core::ir::Primitive;
use semt_runtime::internal::tag;

use super::low::*;

pub(super) fn merge(unit: &mut Unit) {
    unit.rewrite(|_, _, body| body.walk_mut(&mut |block| _ = merge_in(block)));
}

impl Step {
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

fn merge_in(block: &mut Block) -> Option<()> {
    let (answer, &[site, table, key]) = block.steps.last()?.call_of(Primitive::HashHasKey)? else {
        return None;
    };
    let is_tested = block.exit.operands() == [answer.into()];
    let Exit::Switch { arms, .. } = &mut block.exit else { return None };
    let [
        (Test::Is(Constant::Boolean(true)), present),
        (Test::Is(Constant::Boolean(false)), absent),
    ] = &mut arms[..]
    else {
        return None;
    };
    let (value, operands) = present.steps.first()?.call_of(Primitive::HashRef)?;
    let is_used = present.uses(answer) + absent.uses(answer) > 0;
    if !is_tested || is_used || operands[1..3] != [table, key] {
        return None;
    }
    present.steps.remove(0);
    *block.steps.last_mut()? = Step::Let(value, Operation::Search([site, table, key]));
    let (absent, otherwise) = (absent.take(), Box::new(present.take()));
    let arms = vec![(Test::Is(Constant::Unit(tag::ABSENT)), absent)];
    block.exit = Exit::Switch { subject: value.into(), arms, otherwise };
    Some(())
}
