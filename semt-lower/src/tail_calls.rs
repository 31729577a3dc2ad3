//! Keeps tail calls in constant space where the native stack would otherwise grow, and lets the
//! others be native calls.

use semt_core::collections::{Map, Set};
use semt_core::ir::components::Components;

use super::low::*;

impl Unit {
    /// Whether this is a `continue` function.
    pub(super) fn pops(&self, function: FunctionId) -> bool {
        matches!(self.functions[function].body.exit, Exit::Pop(_))
    }
}

/// The callee, if the block ends by calling it and handing the result straight on.
fn forwarded_call(block: &Block, pops: &Set<FunctionId>) -> Option<FunctionId> {
    let Some(&Step::Let(result, Operation::Call(callee, _))) = block.steps.last() else {
        return None;
    };
    let forwards = matches!(&block.exit, Exit::Return(_))
        || matches!(&block.exit, Exit::Jump(target, _) if pops.contains(target));
    (forwards && block.exit.operands() == [result.into()]).then_some(callee)
}

/// A tail call between an atomic and a serious function is none after CPS: one passes `Halt` and
/// waits, the other waits and continues. Where such calls form a cycle, its atomic functions move
/// onto the stack too. Their frames may then be of any space, so the `continue`s become one.
pub(super) fn merge_cycles(unit: &mut Unit) {
    let reachable = unit.reachable();
    let pops: Set<FunctionId> = reachable.iter().copied().filter(|&id| unit.pops(id)).collect();
    let mut tail_calls = Map::<FunctionId, Vec<FunctionId>>::default();
    for &id in &reachable {
        let callees = tail_calls.entry(id).or_insert_with(|| unit.jumps(id));
        unit.functions[id].body.walk(&mut |block| callees.extend(forwarded_call(block, &pops)));
    }
    let cycles = Components::new(&reachable, |id| tail_calls[&id].clone());
    let uses_stack = |id: &FunctionId| unit.functions[*id].uses_stack;
    let mixed = cycles.members.iter().filter(|cycle| cycle.iter().any(uses_stack));
    let moved: Set<FunctionId> = mixed.flatten().filter(|id| !uses_stack(id)).copied().collect();
    if moved.is_empty() {
        return;
    }
    let resume =
        merge_pops(unit, reachable.iter().copied().filter(|id| pops.contains(id)).collect());
    let on_stack: Set<FunctionId> = reachable
        .iter()
        .copied()
        .filter(|id| moved.contains(id) || unit.functions[*id].uses_stack)
        .collect();
    for id in reachable.into_iter().filter(|id| !pops.contains(id)).chain([resume]) {
        let is_on_stack = id == resume || on_stack.contains(&id);
        let mut body = unit.functions[id].body.take();
        body.walk_mut(&mut |block| match (forwarded_call(block, &pops), &mut block.exit) {
            (Some(callee), _) if is_on_stack && on_stack.contains(&callee) => {
                let call = block.steps.pop().expect("the forwarded call");
                block.exit = Exit::Jump(callee, call.operands().to_vec());
            }
            (_, Exit::Jump(target, _)) if pops.contains(target) => *target = resume,
            (_, Exit::Jump(target, _)) if is_on_stack != on_stack.contains(target) => {
                let result = unit.call_instead(block);
                block.exit = if is_on_stack {
                    Exit::Jump(resume, vec![result])
                } else {
                    Exit::Return(result)
                };
            }
            (_, Exit::Return(value)) if moved.contains(&id) => {
                block.exit = Exit::Jump(resume, vec![*value])
            }
            _ => {}
        });
        unit.functions[id].body = body;
        unit.functions[id].uses_stack = is_on_stack;
    }
}

/// One `continue` function with the frames of all.
fn merge_pops(unit: &mut Unit, pops: Vec<FunctionId>) -> FunctionId {
    let value = unit.local("val");
    let mut all = vec![Resumption {
        frame: None,
        fields: Vec::new(),
        block: Exit::Return(value.into()).into(),
    }];
    for id in pops {
        let Exit::Pop(resumptions) = unit.functions[id].body.take().exit else { continue };
        for Resumption { frame, fields, block } in
            resumptions.into_iter().filter(|resumption| resumption.frame.is_some())
        {
            let free = [&unit.functions[id].parameters[..], &fields].concat();
            let block =
                unit.instantiate(block, &free, &operands_of(&[&[value], &fields[..]].concat()));
            all.push(Resumption { frame, fields, block });
        }
    }
    unit.functions.push(Function::new("continue".into(), vec![value], true, Exit::Pop(all).into()))
}

impl Unit {
    /// Adds a call of what the block jumps to. The caller gives the result a new exit.
    pub(super) fn call_instead(&mut self, block: &mut Block) -> Operand {
        let Exit::Jump(callee, operands) = std::mem::replace(&mut block.exit, Exit::Unreachable)
        else {
            unreachable!("the caller has seen a jump")
        };
        let result = self.local("value");
        block.steps.push(Step::Let(result, Operation::Call(callee, operands)));
        result.into()
    }
}

/// A jump out of a loop never comes back, so it may as well be a call, to which the caller can
/// lend its values.
pub(super) fn call_between_loops(unit: &mut Unit) {
    let loops = unit.loops();
    unit.rewrite(|unit, id, body| {
        body.walk_mut(&mut |block| {
            if matches!(block.exit, Exit::Jump(target, _) if !loops.together(id, target) && !unit.functions[target].uses_stack) {
                let result = unit.call_instead(block);
                block.exit = Exit::Return(result);
            }
        });
    });
}
