//! Tail recursion modulo cons: makes a loop of a function that calls itself only to put the result
//! in a record.
//!
//! ```text
//! f(x)          = … return {R a f(y)} … return v
//! f(x, waiting) = … jump f(y, {R a waiting}) … return close(waiting, v)
//! ```
//!
//! The records wait in a chain, which `close` turns round in place. So a long result needs no
//! stack.

use semt_core::collections::{OrderedMap, Set};
use semt_runtime::internal::{Tag, tag};

use crate::ir::*;

const NOTHING_WAITS: Constant = Constant::Unit(tag::VOID);

/// The field of a record that waits for the call.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Gap {
    position: usize,
    arity: usize,
}

pub(crate) fn run(unit: &mut Unit) {
    let (loops, mut looping) = (unit.loops(), Set::default());
    unit.rewrite(|unit, id, body| {
        let mut gaps = OrderedMap::default();
        body.walk(&mut |block| gaps.extend(gap(block, id)));
        // A jump to another function becomes a call, so it must not be on a cycle of jumps.
        let shares_loop = body
            .any(|it| matches!(it.terminator, Terminator::Jump(to, _) if to != id && loops.together(id, to)));
        if !gaps.is_empty() && !shares_loop && !unit.entries.contains(&id) {
            let (waiting, close) = (unit.local("waiting"), closer(unit, &gaps));
            unit.functions[id].parameters.push(waiting);
            body.walk_mut(&mut |block| match (gap(block, id), &mut block.terminator) {
                (Some((tag, gap)), _) if gaps[&tag] == gap => go_round(block, gap, waiting),
                (_, Terminator::Jump(target, operands)) if *target == id => operands.push(waiting.into()),
                (_, Terminator::Jump(..)) => {
                    let value = unit.call_instead(block);
                    block.terminator = leave(unit, close, waiting, value);
                }
                (_, &mut Terminator::Return(value)) => block.terminator = leave(unit, close, waiting, value),
                _ => {}
            });
            looping.insert(id);
        }
    });
    unit.rewrite(|_, id, body| {
        body.walk_mut(&mut |block| {
            for instruction in &mut block.instructions {
                if let Instruction::Let(_, Operation::Call(callee, operands)) = instruction {
                    operands
                        .extend(looping.contains(callee).then_some(Operand::from(NOTHING_WAITS)));
                }
            }
            if let Terminator::Jump(target, operands) = &mut block.terminator {
                let enters = *target != id && looping.contains(target);
                operands.extend(enters.then_some(Operand::from(NOTHING_WAITS)));
            }
        })
    });
}

/// Finds the gap in the record that the block returns, if a call of `function` comes just before
/// and fills one field.
fn gap(block: &Block, function: FunctionId) -> Option<(Tag, Gap)> {
    let [
        Instruction::Let(result, Operation::Call(callee, _)),
        Instruction::Let(record, Operation::Record { tag, fields, .. }),
    ] = block.instructions.last_chunk()?
    else {
        return None;
    };
    let position = fields.iter().position(|field| field.local() == Some(*result))?;
    let is_returned =
        matches!(block.terminator, Terminator::Return(value) if value == (*record).into());
    (*callee == function && is_returned && block.uses(*result) == 1)
        .then_some((*tag, Gap { position, arity: fields.len() }))
}

fn go_round(block: &mut Block, gap: Gap, waiting: Local) {
    let Instruction::Let(_, Operation::Call(function, mut operands)) =
        block.instructions.remove(block.instructions.len() - 2)
    else {
        unreachable!("the block has a gap")
    };
    let record = block.instructions.last_mut().expect("the record follows the call");
    record.operands_mut()[gap.position] = waiting.into();
    operands.extend(operands_of(record.results()));
    block.terminator = Terminator::Jump(function, operands);
}

fn leave(unit: &mut Unit, close: FunctionId, waiting: Local, value: Operand) -> Terminator {
    let mut closing = Terminator::Jump(close, vec![waiting.into(), value]).into();
    let whole = unit.call_instead(&mut closing);
    closing.terminator = Terminator::Return(whole);
    Terminator::Switch {
        subject: waiting.into(),
        arms: vec![(Test::Is(NOTHING_WAITS), Terminator::Return(value).into())],
        otherwise: Box::new(closing),
    }
}

fn closer(unit: &mut Unit, gaps: &OrderedMap<Tag, Gap>) -> FunctionId {
    let [waiting, value] = ["waiting", "value"].map(|name| unit.local(name));
    let close =
        Function::new("close".into(), vec![waiting, value], false, Terminator::Unreachable.into());
    let close = unit.functions.push(close);
    let arm = |(&tag, &Gap { position, arity }): (&Tag, &Gap)| {
        let loaded: Vec<Local> = (0..arity).map(|_| unit.local("field")).collect();
        let (mut fields, record) = (operands_of(&loaded), unit.local("record"));
        let outer = std::mem::replace(&mut fields[position], value.into());
        let instructions = vec![
            Instruction::Load { record: waiting.into(), tag, fields: loaded },
            Instruction::Let(record, Operation::Record { tag, fields, spare: None }),
        ];
        let terminator = Terminator::Jump(close, vec![outer, record.into()]);
        (Test::Tag { tag, arity }, Block { instructions, terminator })
    };
    let (arms, otherwise) =
        (gaps.iter().map(arm).collect(), Terminator::Return(value.into()).into());
    unit.functions[close].body =
        Terminator::Switch { subject: waiting.into(), arms, otherwise: Box::new(otherwise) }.into();
    close
}
