//! Structuring: decides which basic blocks go inside others, and which become functions.
//!
//! A block with one way in goes where that is. So does a block at which all arms of a switch meet
//! again, and the switch becomes the term of a `let`. Any other block becomes a function, and
//! lambda lifting gives it the variables that it uses as parameters.

use std::collections::BTreeSet;

use semt_core::collections::{Map, OrderedMap, Set};
use semt_core::ir::Head;
use semt_core::ir::components::Components;

use super::Graph;
use super::blocks::*;
use crate::attempts::Job;
use crate::binding_time::Evaluator;
use crate::domain::values::ValueId;
use crate::policy::Fallback;

#[derive(Default)]
pub(super) struct Structure {
    /// These blocks become functions, and the graph's entry is the first.
    pub(super) functions: OrderedMap<BlockId, Function>,
    pub(super) inlined: Set<BlockId>,
    /// This has the join of each switch that becomes a `let`, by the block that ends in the switch.
    pub(super) joins: Map<BlockId, Join>,
    /// For each switch in which all arms but one fail, this has the position of that arm.
    pub(super) survivors: Map<BlockId, usize>,
    pub(super) used: Set<ValueId>,
}

#[derive(Default)]
pub(super) struct Function {
    /// Jumps to the function bind these parameters.
    pub(super) parameters: Vec<ValueId>,
    /// The function uses these variables of its callers.
    pub(super) lifted: BTreeSet<ValueId>,
    pub(super) is_atomic: bool,
    defined: Set<ValueId>,
    calls: Vec<(BlockId, Position)>,
    /// The function calls a function value that is not atomic.
    is_serious: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Tail,
    Operand,
    InFun,
}

pub(super) struct Join {
    pub(super) target: BlockId,
    pub(super) parameters: Vec<ValueId>,
    /// Every arm materialises these objects for itself, so they are results of the switch too.
    pub(super) objects: Vec<ValueId>,
}

/// The ways in which control can leave some code, other than by failing.
enum Exits {
    None,
    /// Control leaves only for this join, by this many jumps.
    To(Join, usize),
    Several,
}

impl Exits {
    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, only) | (only, Self::None) => only,
            (Self::To(mut join, count), Self::To(other, more)) if join.target == other.target => {
                join.objects.retain(|object| other.objects.contains(object));
                Self::To(join, count + more)
            }
            _ => Self::Several,
        }
    }
}

struct Walker<'g> {
    graph: &'g Graph,
    job: Job<'g>,
    arrivals: Map<BlockId, usize>,
    failing: Set<BlockId>,
    parameters: Map<BlockId, Vec<ValueId>>,
    structure: Structure,
    function: Function,
}

impl Structure {
    pub(super) fn new(graph: &Graph, job: Job<'_>) -> Self {
        let (parameters, structure, function) = Default::default();
        let (arrivals, failing) = (graph.arrivals(), graph.failing());
        let mut walker = Walker { graph, job, arrivals, failing, parameters, structure, function };
        walker.parameters.insert(graph.entry, graph.parameters.clone());
        let mut pending = vec![graph.entry];
        while let Some(id) = pending.pop() {
            if !walker.structure.functions.contains_key(&id) {
                let function = walker.function(id);
                pending.extend(function.calls.iter().rev().map(|call| call.0));
                walker.structure.functions.insert(id, function);
            }
        }
        walker.structure.lift();
        walker.structure.find_atomic(graph, job.evaluator);
        walker.structure
    }

    fn lift(&mut self) {
        let (mut callers, mut pending) = (Map::<BlockId, BTreeSet<BlockId>>::default(), Vec::new());
        for (&id, function) in &self.functions {
            function
                .calls
                .iter()
                .for_each(|call| _ = callers.entry(call.0).or_default().insert(id));
            pending.extend(function.lifted.iter().map(|&dynamic| (id, dynamic)));
        }
        while let Some((callee, dynamic)) = pending.pop() {
            for &caller in callers.get(&callee).into_iter().flatten() {
                let Function { lifted, defined, .. } = &mut self.functions[&caller];
                pending.extend(
                    (!defined.contains(&dynamic) && lifted.insert(dynamic))
                        .then_some((caller, dynamic)),
                );
            }
        }
    }

    /// Marks the functions that are to be atomic. One that needs no frames is faster without the
    /// machine's stack, but a recursion that may be deep needs less memory with it.
    fn find_atomic(&mut self, graph: &Graph, evaluator: &Evaluator<'_>) {
        let own_calls = |function: &Function| {
            Vec::from_iter(function.calls.iter().copied().filter(|call| call.1 != Position::InFun))
        };
        let ids = Vec::from_iter(self.functions.keys().copied());
        let components = Components::new(&ids, |id| {
            own_calls(&self.functions[&id]).iter().map(|it| it.0).collect()
        });
        for members in components.members.iter().rev() {
            let may_be_atomic = |&id: &BlockId| {
                let was_atomic = graph.blocks[id]
                    .title
                    .is_some_and(|it| evaluator.summaries[&it.function].is_atomic);
                let allows = |(callee, position)| match components.together(id, callee) {
                    true => position == Position::Tail || was_atomic,
                    false => self.functions[&callee].is_atomic,
                };
                !self.functions[&id].is_serious
                    && own_calls(&self.functions[&id]).into_iter().all(allows)
            };
            let is_atomic = members.iter().all(may_be_atomic);
            members.iter().for_each(|id| self.functions[id].is_atomic = is_atomic);
        }
    }
}

impl Walker<'_> {
    fn function(&mut self, id: BlockId) -> Function {
        self.function.parameters = self.parameters[&id].clone();
        self.function.defined.extend(&self.parameters[&id]);
        self.walk(id, 0, Position::Tail);
        let mut function = std::mem::take(&mut self.function);
        function.calls.retain(|call| !self.structure.inlined.contains(&call.0));
        function.lifted.retain(|dynamic| !function.defined.contains(dynamic));
        function
    }

    fn read(&mut self, operands: impl IntoIterator<Item = ValueId>) {
        for dynamic in operands.into_iter().filter(|&it| self.graph.values[it].is_dynamic()) {
            self.function.lifted.insert(dynamic);
            self.structure.used.insert(dynamic);
        }
    }

    fn walk(&mut self, mut id: BlockId, mut depth: usize, position: Position) -> Exits {
        let mut objects = Vec::new();
        let mut exits = loop {
            let BasicBlock { instructions, terminator, .. } = &self.graph.blocks[id];
            for instruction in instructions {
                depth += self.instruction(instruction, depth, position);
                let is_object = matches!(self.graph.values.head(instruction.result), Some(Head::Base(it)) if it.is_mutable());
                objects.extend(is_object.then_some(instruction.result));
            }
            self.read(terminator.operands());
            let (exits, arms) = match terminator {
                Terminator::Jump(target, bindings) => (self.jump(*target, bindings, position), 0),
                Terminator::Switch(switch) => match self.switch(id, switch, depth, position) {
                    Ok(survivor) => {
                        id = survivor;
                        continue;
                    }
                    Err(exits) => (exits, switch.arms.len()),
                },
                Terminator::Fun(_, parameters, body) => {
                    self.function.defined.extend(parameters);
                    self.walk(*body, depth + 1, Position::InFun);
                    break Exits::Several;
                }
                Terminator::Error(..) | Terminator::Fault(..) => break Exits::None,
                Terminator::Return(_) | Terminator::Construct(..) | Terminator::Open => {
                    break Exits::Several;
                }
            };
            match exits {
                Exits::To(join, count)
                    if count == self.arrivals[&join.target]
                        && !self.is_body(join.target)
                        && !self
                            .job
                            .fallbacks
                            .take_if(depth >= self.job.policy.nesting, Fallback::SplitFunction) =>
                {
                    self.function.defined.extend(&join.parameters);
                    self.structure.inlined.insert(join.target);
                    objects.extend(&join.objects);
                    let switch = std::mem::replace(&mut id, join.target);
                    self.structure.joins.extend((arms > 0).then_some((switch, join)));
                    depth += usize::from(arms > 0);
                }
                Exits::To(join, _) if self.failing.contains(&join.target) => break Exits::None,
                other => break other,
            }
        };
        if let Exits::To(join, _) = &mut exits {
            join.objects.extend(objects);
        }
        exits
    }

    fn is_body(&self, id: BlockId) -> bool {
        self.graph.blocks[id].title.is_some_and(|title| title.purpose == Purpose::Body)
    }

    /// Walks an instruction, and gives how much deeper it nests the code that follows it.
    fn instruction(
        &mut self,
        instruction: &Instruction,
        depth: usize,
        position: Position,
    ) -> usize {
        self.read(instruction.operation.operands());
        self.function.defined.insert(instruction.result);
        if let Operation::Call(callee) = instruction.operation {
            self.walk(
                callee,
                depth + 1,
                if position == Position::Tail { Position::Operand } else { position },
            );
            return 1;
        }
        let is_serious = instruction.is_indirect_call()
            && self.job.evaluator.serious_calls.contains(&instruction.label);
        self.function.is_serious |= is_serious && position != Position::InFun;
        usize::from(is_serious)
    }

    fn jump(&mut self, target: BlockId, bindings: &Bindings, position: Position) -> Exits {
        let parameters: Vec<ValueId> = bindings.iter().map(|binding| binding.0).collect();
        self.parameters.entry(target).or_insert_with(|| parameters.clone());
        self.function.calls.push((target, position));
        Exits::To(Join { target, parameters, objects: Vec::new() }, 1)
    }

    /// Walks a switch. It gives the only arm that does not fail, which is left to the caller, or
    /// else the exits of all arms.
    fn switch(
        &mut self,
        id: BlockId,
        switch: &Switch,
        depth: usize,
        position: Position,
    ) -> Result<BlockId, Exits> {
        let mut alive =
            (0..switch.arms.len()).filter(|&at| !self.failing.contains(&switch.arms[at].block));
        let survivor = alive.next().filter(|_| alive.next().is_none());
        let mut exits = Exits::None;
        for (at, arm) in switch.arms.iter().enumerate() {
            self.function.defined.extend(&arm.fields);
            if Some(at) != survivor {
                exits = exits.or(self.walk(arm.block, depth + 1, position));
            }
        }
        self.structure.survivors.extend(survivor.map(|at| (id, at)));
        survivor.map(|at| switch.arms[at].block).ok_or(exits)
    }
}
