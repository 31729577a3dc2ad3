//! Writes one function of a graph in ANF.

use semt_core::collections::{Map, Set};
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;

use super::nesting::{Join, Nesting};
use super::titles;
use super::writer::Writer;
use crate::knowledge::Test;
use crate::pieces::*;
use crate::shape::{Form, Shape};
use crate::specialiser::Graph;

/// A term that would nest deeper keeps its `let`.
const DEEPEST_TERM: usize = 12;

type Lets = Vec<Let<Command>>;

pub(super) struct Transcriber<'w, 'p> {
    writer: &'w mut Writer<'p>,
    graph: &'w Graph,
    nesting: &'w Nesting,
    /// The position of the graph's first function among the definitions.
    first: usize,
    scope: Map<Shape, Atom>,
    /// What each change of `scope` has hidden.
    hidden: Vec<(Shape, Option<Atom>)>,
    /// How deep the term of a variable is.
    depths: Map<Var, usize>,
    /// The results of the calls that must not become tail calls.
    awaited: Set<Var>,
    /// The place in the evaluator of what was written last.
    origin: Label,
}

impl<'w, 'p> Transcriber<'w, 'p> {
    pub(super) fn new(
        writer: &'w mut Writer<'p>,
        graph: &'w Graph,
        nesting: &'w Nesting,
        first: usize,
    ) -> Self {
        let (origin, (scope, hidden, depths, awaited)) =
            (writer.evaluator.main().label, Default::default());
        Self { writer, graph, nesting, first, scope, hidden, depths, awaited, origin }
    }

    pub(super) fn function(mut self, id: PieceId) -> Function<Body> {
        let nested = &self.nesting.functions[&id];
        self.lambda(&Vec::from_iter(nested.lifted.iter().chain(&nested.parameters).copied()), id)
    }

    fn lambda(&mut self, parameters: &[Shape], body: PieceId) -> Function<Body> {
        self.scoped(|this| {
            let parameters: Vec<Var> =
                parameters.iter().map(|&it| this.variable(it, VarRole::Source)).collect();
            Function::generated(
                this.label(),
                FunctionRole::Source,
                parameters,
                this.body(body, None),
            )
        })
    }

    fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let height = self.hidden.len();
        let written = write(self);
        for (hole, atom) in self.hidden.drain(height..).rev() {
            match atom {
                Some(atom) => self.scope.insert(hole, atom),
                None => self.scope.remove(&hole),
            };
        }
        written
    }

    fn label(&mut self) -> Label {
        self.writer.symbols.label_like(self.origin)
    }

    fn command(&mut self, kind: Kind) -> Command {
        Command { label: self.label(), kind }
    }

    fn name(&self, hole: Shape) -> Name {
        titles::of_hole(self.writer.evaluator.program, self.graph, hole)
    }

    fn alias(&mut self, hole: Shape, atom: Atom) {
        self.hidden.push((hole, self.scope.insert(hole, atom)));
    }

    fn variable(&mut self, hole: Shape, role: VarRole) -> Var {
        let var = self.writer.symbols.generate(&self.name(hole), role);
        self.alias(hole, Atom::Var(var));
        var
    }

    fn binder(&mut self, hole: Shape, role: VarRole) -> Pattern {
        if self.nesting.used.contains(&hole) {
            Pattern::Var(self.variable(hole, role))
        } else {
            Pattern::Wildcard
        }
    }

    fn atom(&self, operand: Shape) -> Atom {
        match (self.graph.shapes[operand].form, self.graph.shapes.as_literal(operand)) {
            (_, Some(literal)) => Atom::Literal(literal.clone()),
            (Form::Global(global), _) => Atom::Global(global),
            (Form::Record(record), _) => Atom::Unit(record),
            _ => self.scope[&operand].clone(),
        }
    }

    fn atoms<'s>(&self, operands: impl IntoIterator<Item = &'s Shape>) -> Vec<Atom> {
        operands.into_iter().map(|&operand| self.atom(operand)).collect()
    }

    fn body(&mut self, id: PieceId, join: Option<&Join>) -> Body {
        let mut lets = Vec::new();
        let result = self.code(id, join, &mut lets);
        let (Kind::Atom(Atom::Var(var)), Some(last)) = (&result.kind, lets.last()) else {
            return Body { lets, result };
        };
        let is_last = last.pattern == Pattern::Var(*var);
        let stays = is_last && join.is_none() && self.awaited.contains(var);
        if stays {
            self.writer.symbols.vars[*var].role = VarRole::Source;
        }
        let result = lets.pop_if(|_| is_last && !stays).map_or(result, |last| last.bound);
        Body { lets, result }
    }

    /// Inside the arms of a switch that is followed by `join`, a jump there gives a value.
    fn code(&mut self, mut id: PieceId, join: Option<&Join>, lets: &mut Lets) -> Command {
        let Self { graph, nesting, .. } = *self;
        let kind = loop {
            graph.pieces[id].steps.iter().for_each(|step| self.step(step, lets));
            id = match &graph.pieces[id].end {
                End::Jump(target, bindings) => match join.filter(|join| join.target == *target) {
                    Some(join) => {
                        break self.results(bindings.iter().map(|it| &it.1).chain(&join.cells));
                    }
                    None if nesting.inlined.contains(target) => {
                        let atoms = self.atoms(bindings.iter().map(|it| &it.1));
                        bindings
                            .iter()
                            .zip(atoms)
                            .for_each(|(binding, atom)| self.alias(binding.0, atom));
                        *target
                    }
                    None => break self.call(*target, bindings),
                },
                End::Switch(switch) => match (nesting.survivors.get(&id), nesting.joins.get(&id)) {
                    (Some(&survivor), _) => self.check(switch, survivor, lets),
                    (None, Some(join)) => self.join(switch, join, lets),
                    (None, None) => {
                        break self.cases(switch, |this, arm| this.branch(switch, arm, join));
                    }
                },
                other => break self.last(other),
            };
        };
        self.command(kind)
    }

    fn last(&mut self, end: &End) -> Kind {
        match *end {
            End::Return(value) => Kind::Atom(self.atom(value)),
            End::Fun(label, ref parameters, body) => {
                let mut function = self.lambda(parameters, body);
                let habits = &self.writer.evaluator.habits[&label];
                function.annotations.atomic = habits.is_atomic;
                function.annotations.no_defun = habits.function.annotations.no_defun;
                Kind::lambda(&self.writer.symbols, function)
            }
            End::Pack(id, record, ref fields) => {
                let record = self.variant(id, record, fields);
                self.record(record, self.atoms(fields))
            }
            End::Error(label, message) => {
                self.origin = label;
                match self.atom(message) {
                    Atom::Literal(Literal::String(text)) => Kind::Error(text),
                    other => {
                        Kind::Call(Atom::Global(Global::Primitive(Primitive::Error)), vec![other])
                    }
                }
            }
            End::Fault(label, spelling, culprit) => {
                self.origin = label;
                let spelling = if matches!(spelling, Spelling::Several | Spelling::Cond) {
                    Spelling::Match
                } else {
                    spelling
                };
                Kind::Match(Match { spelling, subject: self.atom(culprit), branches: Vec::new() })
            }
            End::Open | End::Jump(..) | End::Switch(_) => {
                unreachable!("the piece is finished, and goes nowhere")
            }
        }
    }

    fn step(&mut self, step: &Step, lets: &mut Lets) {
        self.origin = step.label;
        let kind = match &step.operation {
            Operation::Record(record, fields) => self.record(*record, self.atoms(fields)),
            Operation::Apply(operator, operands) => {
                let mut callee = self.atom(*operator);
                // By name, a call with the wrong number of operands would be refused.
                if step.is_indirect_call() && callee.var().is_none() {
                    let bound = self.command(Kind::Atom(callee));
                    let var = self.writer.symbols.generate("fn", VarRole::Source);
                    lets.push(Let::new(self.label(), Pattern::Var(var), bound));
                    callee = Atom::Var(var);
                }
                Kind::Call(callee, self.atoms(operands))
            }
            Operation::Call(callee) => self.code(*callee, None, lets).kind,
        };
        self.define(step.result, kind, lets);
        let result = self.scope.get(&step.result).and_then(Atom::var);
        self.awaited.extend(result.filter(|_| step.effect == Needed::Awaited));
    }

    fn define(&mut self, hole: Shape, kind: Kind, lets: &mut Lets) {
        if let Kind::Atom(atom) = kind {
            return self.alias(hole, atom);
        }
        let bound = self.command(kind);
        let depths = bound.atoms().filter_map(|atom| self.depths.get(&atom.var()?));
        let depth = 1 + depths.max().unwrap_or(&0);
        let stays = depth > DEEPEST_TERM || matches!(bound.kind, Kind::Match(_));
        let pattern = self.binder(hole, if stays { VarRole::Source } else { VarRole::Temporary });
        self.depths.extend(pattern.vars().into_iter().filter(|_| !stays).map(|var| (var, depth)));
        self.push(pattern, bound, lets);
    }

    fn push(&mut self, pattern: Pattern, bound: Command, lets: &mut Lets) {
        let is_statement =
            pattern == Pattern::Wildcard && !self.writer.evaluator.program.is_version_1();
        lets.push(Let { label: self.label(), pattern, bound, is_statement });
    }

    fn record(&mut self, record: RecordId, fields: Vec<Atom>) -> Kind {
        self.writer.mentioned.insert(record);
        match record {
            _ if fields.is_empty() => Kind::Atom(Atom::Unit(record)),
            RecordId::CONS => Kind::Call(Atom::Global(Global::Primitive(Primitive::Cons)), fields),
            _ => Kind::Record(record, fields),
        }
    }

    fn variant(&mut self, id: PieceId, original: RecordId, fields: &[Shape]) -> RecordId {
        let names: Vec<Name> = fields.iter().map(|&field| self.name(field)).collect();
        self.writer.variant(id, original, names.into_iter())
    }

    fn call(&mut self, target: PieceId, bindings: &Bindings) -> Kind {
        let (position, _, function) =
            self.nesting.functions.get_full(&target).expect("it is not inlined");
        let operands = self.atoms(function.lifted.iter().chain(bindings.iter().map(|it| &it.1)));
        Kind::Call(
            Atom::Global(Global::Definition(DefinitionId::new(self.first + position))),
            operands,
        )
    }

    /// Any number of values as one.
    fn results<'s>(&mut self, values: impl IntoIterator<Item = &'s Shape>) -> Kind {
        let mut atoms = self.atoms(values);
        match atoms.len() {
            0 | 1 => Kind::Atom(atoms.pop().unwrap_or(Atom::Literal(Literal::Boolean(true)))),
            arity => Kind::Record(self.writer.tuple(arity), atoms),
        }
    }

    /// Binds what `results` has made one.
    fn receive(&mut self, holes: &[Shape], kind: Kind, lets: &mut Lets) {
        let bound = self.command(kind);
        let mut patterns: Vec<_> =
            holes.iter().map(|&hole| self.binder(hole, VarRole::Source)).collect();
        let pattern = match patterns.len() {
            0 | 1 => patterns.pop().unwrap_or(Pattern::Wildcard),
            arity => Pattern::Record(self.writer.tuple(arity), patterns),
        };
        self.push(pattern, bound, lets);
    }

    fn join(&mut self, switch: &Switch, join: &Join, lets: &mut Lets) -> PieceId {
        let cases = self.cases(switch, |this, arm| this.branch(switch, arm, Some(join)));
        self.receive(&[&join.parameters[..], &join.cells].concat(), cases, lets);
        join.target
    }

    /// A switch with one arm that does not fail is a `let`, and that arm's code follows it.
    fn check(&mut self, switch: &Switch, survivor: usize, lets: &mut Lets) -> PieceId {
        let arm = &switch.arms[survivor];
        if switch.arms.len() == 1 {
            self.origin = switch.label;
            let bound = self.command(Kind::Atom(self.atom(switch.subject)));
            let pattern = self.pattern(switch, arm);
            self.push(pattern, bound, lets);
            return arm.piece;
        }
        let bound: Vec<Shape> = match arm.case {
            Case::Passes(Test::Type(_)) => vec![switch.subject],
            _ => arm.fields.iter().copied().filter(|it| self.nesting.used.contains(it)).collect(),
        };
        let cases = self.cases(switch, |this, other| match other.piece == arm.piece {
            true => {
                let (pattern, results) = (this.pattern(switch, arm), this.results(&bound));
                Branch::new(this.label(), pattern, this.command(results).into())
            }
            false => this.branch(switch, other, None),
        });
        self.receive(&bound, cases, lets);
        arm.piece
    }

    fn cases(
        &mut self,
        switch: &Switch,
        mut branch: impl FnMut(&mut Self, &Arm) -> Branch<Body>,
    ) -> Kind {
        let subject = self.atom(switch.subject);
        let mut branches: Vec<_> =
            switch.arms.iter().map(|arm| self.scoped(|this| branch(this, arm))).collect();
        let truth = |branch: &Branch<Body>| match branch.pattern {
            Pattern::Literal(Literal::Boolean(truth)) => Some(truth),
            _ => None,
        };
        let is_if =
            matches!(&branches[..], [a, b] if truth(a).zip(truth(b)).is_some_and(|(a, b)| a != b));
        if is_if {
            branches.sort_by_key(|branch| truth(branch) == Some(false));
        }
        self.origin = switch.label;
        Kind::Match(Match {
            spelling: if is_if { Spelling::If } else { Spelling::Match },
            subject,
            branches,
        })
    }

    fn branch(&mut self, switch: &Switch, arm: &Arm, join: Option<&Join>) -> Branch<Body> {
        Branch::new(self.label(), self.pattern(switch, arm), self.body(arm.piece, join))
    }

    /// A test of a type binds its subject anew, so that the analysis learns of it too.
    fn pattern(&mut self, switch: &Switch, arm: &Arm) -> Pattern {
        let record = match arm.case {
            Case::Otherwise => return Pattern::Wildcard,
            Case::Passes(Test::Type(head)) => {
                return Pattern::Typed(head, self.variable(switch.subject, VarRole::Source));
            }
            Case::Passes(Test::Literal(literal)) => {
                return Pattern::Literal(
                    self.graph.shapes.as_literal(literal).expect("it is one").clone(),
                );
            }
            Case::Passes(Test::Record(record)) => record,
            Case::Variant(id, original) => self.variant(id, original, &arm.fields),
        };
        self.writer.mentioned.insert(record);
        Pattern::Record(
            record,
            arm.fields.iter().map(|&field| self.binder(field, VarRole::Source)).collect(),
        )
    }
}
