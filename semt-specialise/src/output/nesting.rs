//! Decides which pieces go inside others, and which become functions.
//!
//! A piece with one way in goes there. So does one at which all arms of a switch meet again, and the
//! switch becomes the term of a `let`. A function takes the holes that it uses as parameters.

use std::collections::BTreeSet;

use semt_core::collections::{Map, OrderedMap, Set};
use semt_core::ir::Head;
use semt_core::ir::components::Components;

use crate::Evaluator;
use crate::pieces::*;
use crate::shape::Shape;
use crate::specialiser::Graph;

/// Deeper code starts a new function. Each call counts, since CPS nests what follows it.
const DEEPEST: usize = 100;

#[derive(Default)]
pub(super) struct Nesting {
    /// The entry is first.
    pub(super) functions: OrderedMap<PieceId, Function>,
    pub(super) inlined: Set<PieceId>,
    /// By the piece that ends in the switch.
    pub(super) joins: Map<PieceId, Join>,
    /// The position of the arm, where all others fail.
    pub(super) survivors: Map<PieceId, usize>,
    pub(super) used: Set<Shape>,
}

#[derive(Default)]
pub(super) struct Function {
    /// Those that jumps bind.
    pub(super) parameters: Vec<Shape>,
    /// The holes of its callers that it uses.
    pub(super) lifted: BTreeSet<Shape>,
    pub(super) is_atomic: bool,
    defined: Set<Shape>,
    calls: Vec<(PieceId, Position)>,
    /// Whether it calls a function value that is not atomic.
    is_serious: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Tail,
    Operand,
    InFun,
}

pub(super) struct Join {
    pub(super) target: PieceId,
    pub(super) parameters: Vec<Shape>,
    /// The mutable values that every arm makes for itself.
    pub(super) cells: Vec<Shape>,
}

/// How control can leave some code, other than by failing.
enum Exits {
    None,
    /// By this many jumps.
    To(Join, usize),
    Several,
}

impl Exits {
    fn or(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, only) | (only, Self::None) => only,
            (Self::To(mut join, count), Self::To(other, more)) if join.target == other.target => {
                join.cells.retain(|cell| other.cells.contains(cell));
                Self::To(join, count + more)
            }
            _ => Self::Several,
        }
    }
}

struct Walker<'g> {
    graph: &'g Graph,
    evaluator: &'g Evaluator<'g>,
    arrivals: Map<PieceId, usize>,
    failing: Set<PieceId>,
    parameters: Map<PieceId, Vec<Shape>>,
    nesting: Nesting,
    function: Function,
}

impl Nesting {
    pub(super) fn new(graph: &Graph, evaluator: &Evaluator<'_>) -> Self {
        let (parameters, nesting, function) = Default::default();
        let (arrivals, failing) = (graph.arrivals(), graph.failing());
        let mut walker =
            Walker { graph, evaluator, arrivals, failing, parameters, nesting, function };
        walker.parameters.insert(graph.entry, graph.parameters.clone());
        let mut pending = vec![graph.entry];
        while let Some(id) = pending.pop() {
            if !walker.nesting.functions.contains_key(&id) {
                let function = walker.function(id);
                pending.extend(function.calls.iter().rev().map(|call| call.0));
                walker.nesting.functions.insert(id, function);
            }
        }
        walker.nesting.lift();
        walker.nesting.find_atomic(graph, evaluator);
        walker.nesting
    }

    fn lift(&mut self) {
        let (mut callers, mut pending) = (Map::<PieceId, BTreeSet<PieceId>>::default(), Vec::new());
        for (&id, function) in &self.functions {
            function
                .calls
                .iter()
                .for_each(|call| _ = callers.entry(call.0).or_default().insert(id));
            pending.extend(function.lifted.iter().map(|&hole| (id, hole)));
        }
        while let Some((callee, hole)) = pending.pop() {
            for &caller in callers.get(&callee).into_iter().flatten() {
                let Function { lifted, defined, .. } = &mut self.functions[&caller];
                pending.extend(
                    (!defined.contains(&hole) && lifted.insert(hole)).then_some((caller, hole)),
                );
            }
        }
    }

    /// A function that needs no frames is faster without a stack. A recursion that may be deep
    /// needs less memory with one.
    fn find_atomic(&mut self, graph: &Graph, evaluator: &Evaluator<'_>) {
        let own_calls = |function: &Function| {
            Vec::from_iter(function.calls.iter().copied().filter(|call| call.1 != Position::InFun))
        };
        let ids = Vec::from_iter(self.functions.keys().copied());
        let components = Components::new(&ids, |id| {
            own_calls(&self.functions[&id]).iter().map(|it| it.0).collect()
        });
        for members in components.members.iter().rev() {
            let may_be_atomic = |&id: &PieceId| {
                let was_atomic = graph.pieces[id]
                    .title
                    .is_some_and(|it| evaluator.habits[&it.function].is_atomic);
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
    fn function(&mut self, id: PieceId) -> Function {
        self.function.parameters = self.parameters[&id].clone();
        self.function.defined.extend(&self.parameters[&id]);
        self.walk(id, 0, Position::Tail);
        let mut function = std::mem::take(&mut self.function);
        function.calls.retain(|call| !self.nesting.inlined.contains(&call.0));
        function.lifted.retain(|hole| !function.defined.contains(hole));
        function
    }

    fn read(&mut self, operands: impl IntoIterator<Item = Shape>) {
        for hole in operands.into_iter().filter(|&it| self.graph.shapes[it].is_hole()) {
            self.function.lifted.insert(hole);
            self.nesting.used.insert(hole);
        }
    }

    fn walk(&mut self, mut id: PieceId, mut depth: usize, position: Position) -> Exits {
        let mut cells = Vec::new();
        let mut exits = loop {
            let Piece { steps, end, .. } = &self.graph.pieces[id];
            for step in steps {
                depth += self.step(step, depth, position);
                let is_cell = matches!(self.graph.shapes.head(step.result), Some(Head::Base(it)) if it.is_mutable());
                cells.extend(is_cell.then_some(step.result));
            }
            self.read(end.operands());
            let (exits, arms) = match end {
                End::Jump(target, bindings) => (self.jump(*target, bindings, position), 0),
                End::Switch(switch) => match self.switch(id, switch, depth, position) {
                    Ok(survivor) => {
                        id = survivor;
                        continue;
                    }
                    Err(exits) => (exits, switch.arms.len()),
                },
                End::Fun(_, parameters, body) => {
                    self.function.defined.extend(parameters);
                    self.walk(*body, depth + 1, Position::InFun);
                    break Exits::Several;
                }
                End::Error(..) | End::Fault(..) => break Exits::None,
                End::Return(_) | End::Pack(..) | End::Open => break Exits::Several,
            };
            match exits {
                Exits::To(join, count)
                    if count == self.arrivals[&join.target]
                        && depth < DEEPEST
                        && !self.is_body(join.target) =>
                {
                    self.function.defined.extend(&join.parameters);
                    self.nesting.inlined.insert(join.target);
                    cells.extend(&join.cells);
                    let switch = std::mem::replace(&mut id, join.target);
                    self.nesting.joins.extend((arms > 0).then_some((switch, join)));
                    depth += usize::from(arms > 0);
                }
                Exits::To(join, _) if self.failing.contains(&join.target) => break Exits::None,
                other => break other,
            }
        };
        if let Exits::To(join, _) = &mut exits {
            join.cells.extend(cells);
        }
        exits
    }

    fn is_body(&self, id: PieceId) -> bool {
        self.graph.pieces[id].title.is_some_and(|title| title.purpose == Purpose::Body)
    }

    /// Gives how much deeper it puts what follows.
    fn step(&mut self, step: &Step, depth: usize, position: Position) -> usize {
        self.read(step.operation.operands());
        self.function.defined.insert(step.result);
        if let Operation::Call(callee) = step.operation {
            self.walk(
                callee,
                depth + 1,
                if position == Position::Tail { Position::Operand } else { position },
            );
            return 1;
        }
        let is_serious =
            step.is_indirect_call() && self.evaluator.serious_calls.contains(&step.label);
        self.function.is_serious |= is_serious && position != Position::InFun;
        usize::from(is_serious)
    }

    fn jump(&mut self, target: PieceId, bindings: &Bindings, position: Position) -> Exits {
        let parameters: Vec<Shape> = bindings.iter().map(|binding| binding.0).collect();
        self.parameters.entry(target).or_insert_with(|| parameters.clone());
        self.function.calls.push((target, position));
        Exits::To(Join { target, parameters, cells: Vec::new() }, 1)
    }

    /// The only arm that does not fail, or else the exits of all.
    fn switch(
        &mut self,
        id: PieceId,
        switch: &Switch,
        depth: usize,
        position: Position,
    ) -> Result<PieceId, Exits> {
        let mut alive =
            (0..switch.arms.len()).filter(|&at| !self.failing.contains(&switch.arms[at].piece));
        let survivor = alive.next().filter(|_| alive.next().is_none());
        let mut exits = Exits::None;
        for (at, arm) in switch.arms.iter().enumerate() {
            self.function.defined.extend(&arm.fields);
            if Some(at) != survivor {
                exits = exits.or(self.walk(arm.piece, depth + 1, position));
            }
        }
        self.nesting.survivors.extend(survivor.map(|at| (id, at)));
        survivor.map(|at| switch.arms[at].piece).ok_or(exits)
    }
}
