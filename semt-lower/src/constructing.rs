//! Makes a loop of a function that calls itself only to put the result in a record.
//!
//! ```text
//! f(x)          = … return {R a f(y)} … return v
//! f(x, waiting) = … jump f(y, {R a waiting}) … return close(waiting, v)
//! ```
//!
//! The records wait in a chain, which `close` turns round in place. So a long result needs no stack.

use semt_core::collections::{OrderedMap, Set};
use semt_runtime::internal::{Tag, tag};

use super::low::*;

const NOTHING_WAITS: Constant = Constant::Unit(tag::VOID);

/// The field of a record that waits for the call.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Gap {
    position: usize,
    arity: usize,
}

pub(super) fn loop_instead(unit: &mut Unit) {
    let (loops, mut looping) = (unit.loops(), Set::default());
    unit.rewrite(|unit, id, body| {
        let mut gaps = OrderedMap::default();
        body.walk(&mut |block| gaps.extend(gap(block, id)));
        // A jump to another function becomes a call, so it must not be on a cycle of jumps.
        let shares_loop = body
            .any(|it| matches!(it.exit, Exit::Jump(to, _) if to != id && loops.together(id, to)));
        if !gaps.is_empty() && !shares_loop && !unit.entries.contains(&id) {
            let (waiting, close) = (unit.local("waiting"), closer(unit, &gaps));
            unit.functions[id].parameters.push(waiting);
            body.walk_mut(&mut |block| match (gap(block, id), &mut block.exit) {
                (Some((tag, gap)), _) if gaps[&tag] == gap => go_round(block, gap, waiting),
                (_, Exit::Jump(target, operands)) if *target == id => operands.push(waiting.into()),
                (_, Exit::Jump(..)) => {
                    let value = unit.call_instead(block);
                    block.exit = leave(unit, close, waiting, value);
                }
                (_, &mut Exit::Return(value)) => block.exit = leave(unit, close, waiting, value),
                _ => {}
            });
            looping.insert(id);
        }
    });
    unit.rewrite(|_, id, body| {
        body.walk_mut(&mut |block| {
            for step in &mut block.steps {
                if let Step::Let(_, Operation::Call(callee, operands)) = step {
                    operands
                        .extend(looping.contains(callee).then_some(Operand::from(NOTHING_WAITS)));
                }
            }
            if let Exit::Jump(target, operands) = &mut block.exit {
                let enters = *target != id && looping.contains(target);
                operands.extend(enters.then_some(Operand::from(NOTHING_WAITS)));
            }
        })
    });
}

/// The record that the block returns, if a call of `function` comes just before and fills one field.
fn gap(block: &Block, function: FunctionId) -> Option<(Tag, Gap)> {
    let [
        Step::Let(result, Operation::Call(callee, _)),
        Step::Let(record, Operation::Record { tag, fields, .. }),
    ] = block.steps.last_chunk()?
    else {
        return None;
    };
    let position = fields.iter().position(|field| field.local() == Some(*result))?;
    let is_returned = matches!(block.exit, Exit::Return(value) if value == (*record).into());
    (*callee == function && is_returned && block.uses(*result) == 1)
        .then_some((*tag, Gap { position, arity: fields.len() }))
}

fn go_round(block: &mut Block, gap: Gap, waiting: Local) {
    let Step::Let(_, Operation::Call(function, mut operands)) =
        block.steps.remove(block.steps.len() - 2)
    else {
        unreachable!("the block has a gap")
    };
    let record = block.steps.last_mut().expect("the record follows the call");
    record.operands_mut()[gap.position] = waiting.into();
    operands.extend(operands_of(record.results()));
    block.exit = Exit::Jump(function, operands);
}

fn leave(unit: &mut Unit, close: FunctionId, waiting: Local, value: Operand) -> Exit {
    let mut closing = Exit::Jump(close, vec![waiting.into(), value]).into();
    let whole = unit.call_instead(&mut closing);
    closing.exit = Exit::Return(whole);
    Exit::Switch {
        subject: waiting.into(),
        arms: vec![(Test::Is(NOTHING_WAITS), Exit::Return(value).into())],
        otherwise: Box::new(closing),
    }
}

fn closer(unit: &mut Unit, gaps: &OrderedMap<Tag, Gap>) -> FunctionId {
    let [waiting, value] = ["waiting", "value"].map(|name| unit.local(name));
    let close =
        Function::new("close".into(), vec![waiting, value], false, Exit::Unreachable.into());
    let close = unit.functions.push(close);
    let arm = |(&tag, &Gap { position, arity }): (&Tag, &Gap)| {
        let loaded: Vec<Local> = (0..arity).map(|_| unit.local("field")).collect();
        let (mut fields, record) = (operands_of(&loaded), unit.local("record"));
        let outer = std::mem::replace(&mut fields[position], value.into());
        let steps = vec![
            Step::Load { record: waiting.into(), tag, fields: loaded },
            Step::Let(record, Operation::Record { tag, fields, spare: None }),
        ];
        let exit = Exit::Jump(close, vec![outer, record.into()]);
        (Test::Tag { tag, arity }, Block { steps, exit })
    };
    let (arms, otherwise) = (gaps.iter().map(arm).collect(), Exit::Return(value.into()).into());
    unit.functions[close].body =
        Exit::Switch { subject: waiting.into(), arms, otherwise: Box::new(otherwise) }.into();
    close
}
