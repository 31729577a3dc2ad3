//! Block merging: puts what follows a join on the only path that leads there, as after a check that
//! fails otherwise. That path's tests and borrowed fields then serve all the rest.
//!
//! ```text
//! join j0(x)               switch p
//!   switch p                 case Box(_)
//!     case Box(_)     =>       let x = copy p
//!       break j0(p)            A
//!     else ...               else ...
//! A
//! ```

use crate::ir::*;

pub(crate) fn run(unit: &mut Unit) {
    for id in unit.repeated() {
        unit.functions[id].body.walk_mut(&mut |block| {
            (0..block.instructions.len()).rev().for_each(|position| straighten_at(block, position));
        });
    }
}

fn straighten_at(block: &mut Block, position: usize) {
    let Instruction::Join { id, block: paths, .. } = &block.instructions[position] else { return };
    let (id, mut breaks) = (*id, 0);
    let comes_there =
        |path: &Block| matches!(path.terminator, Terminator::Break(target, _) if target == id);
    paths.walk(&mut |path| breaks += usize::from(comes_there(path)));
    if breaks != 1 {
        return;
    }
    let mut rest = Block {
        instructions: block.instructions.split_off(position + 1),
        terminator: block.take_terminator(),
    };
    let Some(Instruction::Join { results, block: mut paths, .. }) = block.instructions.pop() else {
        return;
    };
    paths.walk_mut(&mut |path| {
        if comes_there(path) {
            let copies = results.iter().zip(path.terminator.operands());
            path.instructions.extend(Vec::from_iter(
                copies.map(|(&result, &it)| Instruction::Let(result, Operation::Operand(it))),
            ));
            path.continue_with(rest.take());
        }
    });
    block.continue_with(paths);
}
