//! The changes to a unit that several passes make.

use semt_core::collections::Map;

use super::*;

impl Unit {
    /// Makes a local of which nothing is known.
    pub(crate) fn local(&mut self, name: &str) -> Local {
        self.locals.push(LocalInfo { name: name.into(), mode: Mode::Owned, is_input: false })
    }

    /// Makes another local, of which the same is known as of this one.
    pub(crate) fn copy_of(&mut self, local: Local) -> Local {
        self.locals.push(self.locals[local].clone())
    }

    /// Gives `block` fresh locals and joins, and puts `operands` in place of its free `parameters`.
    pub(crate) fn instantiate(
        &mut self,
        mut block: Block,
        parameters: &[Local],
        operands: &[Operand],
    ) -> Block {
        let given: Map<Local, Operand> =
            parameters.iter().copied().zip(operands.iter().copied()).collect();
        let (mut locals, mut joins) = (Map::default(), Map::default());
        let mut fresh = |old: Local| {
            *locals.entry(old).or_insert_with(|| self.locals.push(self.locals[old].clone()))
        };
        let mut rename_join =
            |id: &mut JoinId| *id = *joins.entry(*id).or_insert_with(|| self.joins.push(()));
        block.walk_mut(&mut |block| {
            for instruction in &mut block.instructions {
                instruction.results_mut().iter_mut().for_each(|local| *local = fresh(*local));
                if let Instruction::Join { id, .. } = instruction {
                    rename_join(id);
                }
            }
            if let Terminator::Break(id, _) = &mut block.terminator {
                rename_join(id);
            }
            for operand in block.operands_mut() {
                if let Some(old) = operand.local() {
                    *operand = given.get(&old).copied().unwrap_or_else(|| fresh(old).into());
                }
            }
        });
        block
    }

    /// Rewrites the body of each function that an entry can reach. Meanwhile that body is out of
    /// the unit.
    pub(crate) fn rewrite(&mut self, mut rewrite: impl FnMut(&mut Self, FunctionId, &mut Block)) {
        for id in self.reachable() {
            let mut body = self.functions[id].body.take();
            rewrite(self, id, &mut body);
            self.functions[id].body = body;
        }
    }

    /// Turns the block's jump into a call, and gives the result. The block then needs a new
    /// terminator.
    pub(crate) fn call_instead(&mut self, block: &mut Block) -> Operand {
        let Terminator::Jump(callee, operands) =
            std::mem::replace(&mut block.terminator, Terminator::Unreachable)
        else {
            unreachable!("the caller has seen a jump")
        };
        let result = self.local("value");
        block.instructions.push(Instruction::Let(result, Operation::Call(callee, operands)));
        result.into()
    }

    /// Makes a join that runs the body of a function without a stack, and binds what that returns.
    pub(crate) fn returning_to(&mut self, result: Local, mut body: Block) -> Instruction {
        let id = self.joins.push(());
        body.walk_mut(&mut |block| {
            let value = match block.terminator {
                Terminator::Return(value) => value,
                Terminator::Jump(..) => self.call_instead(block),
                _ => return,
            };
            block.terminator = Terminator::Break(id, vec![value]);
        });
        Instruction::Join { id, results: vec![result], block: body }
    }
}
