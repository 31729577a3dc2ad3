//! Arity raising, after Romanenko: passes the items of an operand list one by one.
//!
//! That is possible if every call of a function space builds the list, and every function starts by
//! taking apart a list of some one length. A list of another length is a fault either way.

use semt_core::collections::{Map, OrderedMap};
use semt_core::derive::defun::Spaces;
use semt_core::ir::RecordId;

use super::Graph;
use super::blocks::*;
use super::dead_code::UseCounts;
use super::jump_threading::next_switch;
use crate::binding_time::Evaluator;
use crate::binding_time::label_of;
use crate::domain::facts::Test;
use crate::domain::values::{Form, ValueId};

/// The closures and the calls that one function space of the evaluator has become.
#[derive(Default)]
struct Members {
    /// These blocks end in a `fun`, and each comes with its parameters and its body.
    funs: Vec<(BlockId, Vec<ValueId>, BlockId)>,
    /// These are the block and the position of each call, with its operands.
    calls: Vec<(BlockId, usize, Vec<ValueId>)>,
}

struct Lists<'g> {
    graph: &'g Graph,
    uses: &'g UseCounts,
    arrivals: Map<BlockId, usize>,
    /// This has the first item and the rest of each list that an instruction builds.
    conses: Map<ValueId, [ValueId; 2]>,
}

pub(super) fn raise_arities(graph: &mut Graph, evaluator: &Evaluator<'_>, uses: &UseCounts) {
    let Evaluator { program, flow, .. } = *evaluator;
    let spaces = Spaces::new(program, flow);
    let labelled =
        spaces.of_function.iter().filter_map(|(&it, &space)| Some((label_of(program, it)?, space)));
    let of_function: Map<_, _> = labelled.collect();
    let (mut members, mut conses) = (OrderedMap::<_, Members>::default(), Map::default());
    for id in graph.reachable() {
        for (position, instruction) in graph.blocks[id].instructions.iter().enumerate() {
            match (&instruction.operation, spaces.of_call.get(&instruction.label)) {
                (Operation::Record(RecordId::CONS, fields), _) => {
                    conses.extend([(instruction.result, [fields[0], fields[1]])])
                }
                (Operation::Apply(_, operands), Some(&space)) if instruction.is_indirect_call() => {
                    members.entry(space).or_default().calls.push((id, position, operands.clone()));
                }
                _ => {}
            }
        }
        if let Terminator::Fun(function, parameters, body) = &graph.blocks[id].terminator {
            members.entry(of_function[function]).or_default().funs.push((
                id,
                parameters.clone(),
                *body,
            ));
        }
    }
    // A primitive cannot be given other parameters, and the host cannot be made to pass other
    // operands.
    members.retain(|&space, _| {
        let is_ours =
            |&member| label_of(program, member).is_some() && !flow.escaping().contains(&member);
        spaces.spaces[space].members.iter().all(is_ours)
    });
    let lists = Lists { graph, uses, arrivals: graph.arrivals(), conses };
    let raised: Vec<Members> = members.values().filter_map(|it| lists.raise(it)).collect();
    for Members { funs, calls } in raised {
        for (id, parameters, body) in funs {
            if let Terminator::Fun(_, old_parameters, old_body) = &mut graph.blocks[id].terminator {
                (*old_parameters, *old_body) = (parameters, body);
            }
        }
        for (id, position, operands) in calls {
            if let Operation::Apply(_, old) = &mut graph.blocks[id].instructions[position].operation
            {
                *old = operands;
            }
        }
    }
}

impl Lists<'_> {
    fn raise(&self, Members { funs, calls }: &Members) -> Option<Members> {
        let arity = funs.first()?.1.len();
        let mut counts =
            funs.iter().map(|fun| fun.1.len()).chain(calls.iter().map(|call| call.2.len()));
        counts.all(|count| count == arity).then_some(())?;
        (0..arity).find_map(|at| {
            let replaced =
                |all: &[ValueId], items: &[ValueId]| [&all[..at], items, &all[at + 1..]].concat();
            let fun = |(id, parameters, body): &(BlockId, Vec<ValueId>, BlockId)| {
                let (items, body) = self.taken_apart(parameters[at], *body)?;
                Some((*id, replaced(parameters, &items), body))
            };
            let call = |(id, position, operands): &(BlockId, usize, Vec<ValueId>)| {
                Some((*id, *position, replaced(operands, &self.items(operands[at])?)))
            };
            Some(Members {
                funs: funs.iter().map(fun).collect::<Option<_>>()?,
                calls: calls.iter().map(call).collect::<Option<_>>()?,
            })
        })
    }

    fn items(&self, mut list: ValueId) -> Option<Vec<ValueId>> {
        let mut items = Vec::new();
        while let Some(&[first, rest]) = self.conses.get(&list) {
            items.push(first);
            list = rest;
        }
        (self.graph.values[list].form == Form::Record(RecordId::NIL)).then_some(items)
    }

    /// Gives the items into which the code at `block` splits a list, and the block that goes on
    /// with them.
    fn taken_apart(
        &self,
        mut list: ValueId,
        mut block: BlockId,
    ) -> Option<(Vec<ValueId>, BlockId)> {
        let (blocks, mut items) = (&self.graph.blocks, Vec::new());
        loop {
            let Terminator::Switch(switch) =
                &blocks[next_switch(blocks, block, &self.arrivals)?].terminator
            else {
                return None;
            };
            let [arm] = &switch.arms[..] else { return None };
            match arm.case {
                _ if switch.subject != list || self.uses[&list] > 1 => return None,
                Case::Passes(Test::Record(RecordId::NIL)) => return Some((items, arm.block)),
                Case::Passes(Test::Record(RecordId::CONS)) => items.push(arm.fields[0]),
                _ => return None,
            }
            (list, block) = (arm.fields[1], arm.block);
        }
    }
}
