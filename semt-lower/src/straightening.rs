//! Puts what follows a join on the only path that leads there, as after a check that fails otherwise.
//!
//! That path's tests and borrowed fields then serve all the rest.

use super::low::*;

pub(super) fn straighten(unit: &mut Unit) {
    for id in unit.repeated() {
        unit.functions[id].body.walk_mut(&mut |block| {
            (0..block.steps.len()).rev().for_each(|position| straighten_at(block, position));
        });
    }
}

fn straighten_at(block: &mut Block, position: usize) {
    let Step::Join { id, block: paths, .. } = &block.steps[position] else { return };
    let (id, mut breaks) = (*id, 0);
    let comes_there = |path: &Block| matches!(path.exit, Exit::Break(target, _) if target == id);
    paths.walk(&mut |path| breaks += usize::from(comes_there(path)));
    if breaks != 1 {
        return;
    }
    let mut rest = Block { steps: block.steps.split_off(position + 1), exit: block.take_exit() };
    let Some(Step::Join { results, block: mut paths, .. }) = block.steps.pop() else { return };
    paths.walk_mut(&mut |path| {
        if comes_there(path) {
            let copies = results.iter().zip(path.exit.operands());
            path.steps.extend(Vec::from_iter(
                copies.map(|(&result, &it)| Step::Let(result, Operation::Operand(it))),
            ));
            path.continue_with(rest.take());
        }
    });
    block.continue_with(paths);
}
