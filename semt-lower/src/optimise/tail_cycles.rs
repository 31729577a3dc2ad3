//! Restores proper tail calls on cycles that pass through both atomic and other functions.
//!
//! After selective CPS, a tail call between the two kinds is no longer one: the atomic function
//! passes `Halt` and waits, and the other waits and then continues. Where such calls form a cycle,
//! its atomic functions move onto the continuation stack too.
//!
//! ```text
//! fn ping(n)                      state ping(n)
//!   let v = call pong(n)     =>     jump pong(n)
//!   return v
//! ```
//!
//! The frame on top may then belong to any function space, so all `continue` functions become one.

use semt_core::collections::{Map, Set};
use semt_core::ir::components::Components;

use crate::ir::*;

/// Gives the callee, if the block ends by calling it and handing the result straight on.
fn forwarded_call(block: &Block, pops: &Set<FunctionId>) -> Option<FunctionId> {
    let Some(&Instruction::Let(result, Operation::Call(callee, _))) = block.instructions.last()
    else {
        return None;
    };
    let forwards = matches!(&block.terminator, Terminator::Return(_))
        || matches!(&block.terminator, Terminator::Jump(target, _) if pops.contains(target));
    (forwards && block.terminator.operands() == [result.into()]).then_some(callee)
}

pub(crate) fn run(unit: &mut Unit) {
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
        body.walk_mut(&mut |block| match (forwarded_call(block, &pops), &mut block.terminator) {
            (Some(callee), _) if is_on_stack && on_stack.contains(&callee) => {
                let call = block.instructions.pop().expect("the forwarded call");
                block.terminator = Terminator::Jump(callee, call.operands().to_vec());
            }
            (_, Terminator::Jump(target, _)) if pops.contains(target) => *target = resume,
            (_, Terminator::Jump(target, _)) if is_on_stack != on_stack.contains(target) => {
                let result = unit.call_instead(block);
                block.terminator = if is_on_stack {
                    Terminator::Jump(resume, vec![result])
                } else {
                    Terminator::Return(result)
                };
            }
            (_, Terminator::Return(value)) if moved.contains(&id) => {
                block.terminator = Terminator::Jump(resume, vec![*value])
            }
            _ => {}
        });
        unit.functions[id].body = body;
        unit.functions[id].uses_stack = is_on_stack;
    }
}

/// Makes one `continue` function that resumes the frames of all of `pops`.
fn merge_pops(unit: &mut Unit, pops: Vec<FunctionId>) -> FunctionId {
    let value = unit.local("val");
    let mut all = vec![Resumption {
        frame: None,
        fields: Vec::new(),
        block: Terminator::Return(value.into()).into(),
    }];
    for id in pops {
        let Terminator::Pop(resumptions) = unit.functions[id].body.take().terminator else {
            continue;
        };
        for Resumption { frame, fields, block } in
            resumptions.into_iter().filter(|resumption| resumption.frame.is_some())
        {
            let free = [&unit.functions[id].parameters[..], &fields].concat();
            let block =
                unit.instantiate(block, &free, &operands_of(&[&[value], &fields[..]].concat()));
            all.push(Resumption { frame, fields, block });
        }
    }
    unit.functions.push(Function::new(
        "continue".into(),
        vec![value],
        true,
        Terminator::Pop(all).into(),
    ))
}
