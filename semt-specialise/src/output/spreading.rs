//! Passes the items of an operand list one by one.
//!
//! That is possible if every call of a function space builds the list, and every function starts by
//! taking apart a list of some one length. A list of another length is a fault either way.

use semt_core::collections::{Map, OrderedMap};
use semt_core::derive::defun::Spaces;
use semt_core::ir::RecordId;

use super::forwarding::next_switch;
use super::pruning::Uses;
use crate::Evaluator;
use crate::habits::label_of;
use crate::knowledge::Test;
use crate::pieces::*;
use crate::shape::{Form, Shape};
use crate::specialiser::Graph;

/// What one function space has become.
#[derive(Default)]
struct Members {
    /// The pieces that end in a `fun`, with its parameters and body.
    funs: Vec<(PieceId, Vec<Shape>, PieceId)>,
    /// The piece and the position of each call, with its operands.
    calls: Vec<(PieceId, usize, Vec<Shape>)>,
}

struct Lists<'g> {
    graph: &'g Graph,
    uses: &'g Uses,
    arrivals: Map<PieceId, usize>,
    /// The first and the rest of each list that a step builds.
    cells: Map<Shape, [Shape; 2]>,
}

pub(super) fn spread_lists(graph: &mut Graph, evaluator: &Evaluator<'_>, uses: &Uses) {
    let Evaluator { program, flow, .. } = *evaluator;
    let spaces = Spaces::new(program, flow);
    let labelled =
        spaces.of_function.iter().filter_map(|(&it, &space)| Some((label_of(program, it)?, space)));
    let of_function: Map<_, _> = labelled.collect();
    let (mut members, mut cells) = (OrderedMap::<_, Members>::default(), Map::default());
    for id in graph.reachable() {
        for (position, step) in graph.pieces[id].steps.iter().enumerate() {
            match (&step.operation, spaces.of_call.get(&step.label)) {
                (Operation::Record(RecordId::CONS, fields), _) => {
                    cells.extend([(step.result, [fields[0], fields[1]])])
                }
                (Operation::Apply(_, operands), Some(&space)) if step.is_indirect_call() => {
                    members.entry(space).or_default().calls.push((id, position, operands.clone()));
                }
                _ => {}
            }
        }
        if let End::Fun(function, parameters, body) = &graph.pieces[id].end {
            members.entry(of_function[function]).or_default().funs.push((
                id,
                parameters.clone(),
                *body,
            ));
        }
    }
    // A primitive takes its operands as they are, and the host passes them so.
    members.retain(|&space, _| {
        let is_ours =
            |&member| label_of(program, member).is_some() && !flow.escaping().contains(&member);
        spaces.spaces[space].members.iter().all(is_ours)
    });
    let lists = Lists { graph, uses, arrivals: graph.arrivals(), cells };
    let spread: Vec<Members> = members.values().filter_map(|it| lists.spread(it)).collect();
    for Members { funs, calls } in spread {
        for (id, parameters, body) in funs {
            if let End::Fun(_, old_parameters, old_body) = &mut graph.pieces[id].end {
                (*old_parameters, *old_body) = (parameters, body);
            }
        }
        for (id, position, operands) in calls {
            if let Operation::Apply(_, old) = &mut graph.pieces[id].steps[position].operation {
                *old = operands;
            }
        }
    }
}

impl Lists<'_> {
    fn spread(&self, Members { funs, calls }: &Members) -> Option<Members> {
        let arity = funs.first()?.1.len();
        let mut counts =
            funs.iter().map(|fun| fun.1.len()).chain(calls.iter().map(|call| call.2.len()));
        counts.all(|count| count == arity).then_some(())?;
        (0..arity).find_map(|at| {
            let spliced =
                |all: &[Shape], items: &[Shape]| [&all[..at], items, &all[at + 1..]].concat();
            let fun = |(id, parameters, body): &(PieceId, Vec<Shape>, PieceId)| {
                let (items, body) = self.taken_apart(parameters[at], *body)?;
                Some((*id, spliced(parameters, &items), body))
            };
            let call = |(id, position, operands): &(PieceId, usize, Vec<Shape>)| {
                Some((*id, *position, spliced(operands, &self.items(operands[at])?)))
            };
            Some(Members {
                funs: funs.iter().map(fun).collect::<Option<_>>()?,
                calls: calls.iter().map(call).collect::<Option<_>>()?,
            })
        })
    }

    fn items(&self, mut list: Shape) -> Option<Vec<Shape>> {
        let mut items = Vec::new();
        while let Some(&[first, rest]) = self.cells.get(&list) {
            items.push(first);
            list = rest;
        }
        (self.graph.shapes[list].form == Form::Record(RecordId::NIL)).then_some(items)
    }

    /// The items, and the piece that goes on with them.
    fn taken_apart(&self, mut list: Shape, mut piece: PieceId) -> Option<(Vec<Shape>, PieceId)> {
        let (pieces, mut items) = (&self.graph.pieces, Vec::new());
        loop {
            let End::Switch(switch) = &pieces[next_switch(pieces, piece, &self.arrivals)?].end
            else {
                return None;
            };
            let [arm] = &switch.arms[..] else { return None };
            match arm.case {
                _ if switch.subject != list || self.uses[&list] > 1 => return None,
                Case::Passes(Test::Record(RecordId::NIL)) => return Some((items, arm.piece)),
                Case::Passes(Test::Record(RecordId::CONS)) => items.push(arm.fields[0]),
                _ => return None,
            }
            (list, piece) = (arm.fields[1], arm.piece);
        }
    }
}
