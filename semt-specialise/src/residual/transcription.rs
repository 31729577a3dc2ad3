//! Writes one function of a graph in ANF.

use semt_core::collections::{Map, Set};
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;

use super::Graph;
use super::blocks::*;
use super::names;
use super::structuring::{Join, Structure};
use super::writer::Writer;
use crate::attempts::Job;
use crate::domain::facts::Test;
use crate::domain::values::{Form, ValueId};
use crate::policy::Fallback;
use crate::report::remarks::Remark;

type Lets = Vec<Let<Command>>;

pub(super) struct Transcriber<'w, 'p> {
    writer: &'w mut Writer<'p>,
    graph: &'w Graph,
    structure: &'w Structure,
    /// The graph's first function has this position among the definitions.
    first: usize,
    scope: Map<ValueId, Atom>,
    /// This has what each change of `scope` has hidden, so that the change can be undone.
    hidden: Vec<(ValueId, Option<Atom>)>,
    /// This has the depth of the term that will stand for each temporary variable.
    depths: Map<Var, usize>,
    /// These variables hold the results of calls that must not become tail calls.
    awaited: Set<Var>,
    /// What was written last comes from this label of the evaluator.
    origin: Label,
}

impl<'w, 'p> Transcriber<'w, 'p> {
    pub(super) fn new(
        writer: &'w mut Writer<'p>,
        graph: &'w Graph,
        structure: &'w Structure,
        first: usize,
    ) -> Self {
        let (origin, (scope, hidden, depths, awaited)) =
            (writer.job.evaluator.main().label, Default::default());
        Self { writer, graph, structure, first, scope, hidden, depths, awaited, origin }
    }

    pub(super) fn function(mut self, id: BlockId) -> Function<Body> {
        let nested = &self.structure.functions[&id];
        self.lambda(&Vec::from_iter(nested.lifted.iter().chain(&nested.parameters).copied()), id)
    }

    fn lambda(&mut self, parameters: &[ValueId], body: BlockId) -> Function<Body> {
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
        for (dynamic, atom) in self.hidden.drain(height..).rev() {
            match atom {
                Some(atom) => self.scope.insert(dynamic, atom),
                None => self.scope.remove(&dynamic),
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

    fn name(&self, dynamic: ValueId) -> Name {
        names::of_dynamic(self.writer.job, self.graph, dynamic)
    }

    fn alias(&mut self, dynamic: ValueId, atom: Atom) {
        self.hidden.push((dynamic, self.scope.insert(dynamic, atom)));
    }

    fn variable(&mut self, dynamic: ValueId, role: VarRole) -> Var {
        let var = self.writer.symbols.generate(&self.name(dynamic), role);
        self.alias(dynamic, Atom::Var(var));
        var
    }

    fn binder(&mut self, dynamic: ValueId, role: VarRole) -> Pattern {
        if self.structure.used.contains(&dynamic) {
            Pattern::Var(self.variable(dynamic, role))
        } else {
            Pattern::Wildcard
        }
    }

    fn atom(&self, operand: ValueId) -> Atom {
        match (self.graph.values[operand].form, self.graph.values.as_literal(operand)) {
            (_, Some(literal)) => Atom::Literal(literal.clone()),
            (Form::Global(global), _) => Atom::Global(global),
            (Form::Record(record), _) => Atom::Unit(record),
            _ => self.scope[&operand].clone(),
        }
    }

    fn atoms<'s>(&self, operands: impl IntoIterator<Item = &'s ValueId>) -> Vec<Atom> {
        operands.into_iter().map(|&operand| self.atom(operand)).collect()
    }

    fn body(&mut self, id: BlockId, join: Option<&Join>) -> Body {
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

    /// Writes the code from a block on. Inside the arms of a switch that `join` follows, a jump to
    /// the join gives a value.
    fn code(&mut self, mut id: BlockId, join: Option<&Join>, lets: &mut Lets) -> Command {
        let Self { graph, structure, .. } = *self;
        let kind = loop {
            graph.blocks[id]
                .instructions
                .iter()
                .for_each(|instruction| self.instruction(instruction, lets));
            id = match &graph.blocks[id].terminator {
                Terminator::Jump(target, bindings) => match join
                    .filter(|join| join.target == *target)
                {
                    Some(join) => {
                        break self.results(bindings.iter().map(|it| &it.1).chain(&join.objects));
                    }
                    None if structure.inlined.contains(target) => {
                        let atoms = self.atoms(bindings.iter().map(|it| &it.1));
                        bindings
                            .iter()
                            .zip(atoms)
                            .for_each(|(binding, atom)| self.alias(binding.0, atom));
                        *target
                    }
                    None => break self.call(*target, bindings),
                },
                Terminator::Switch(switch) => {
                    match (structure.survivors.get(&id), structure.joins.get(&id)) {
                        (Some(&survivor), _) => self.check(switch, survivor, lets),
                        (None, Some(join)) => self.join(switch, join, lets),
                        (None, None) => {
                            break self.cases(switch, |this, arm| this.branch(switch, arm, join));
                        }
                    }
                }
                other => break self.last(other),
            };
        };
        self.command(kind)
    }

    fn last(&mut self, terminator: &Terminator) -> Kind {
        match *terminator {
            Terminator::Return(value) => Kind::Atom(self.atom(value)),
            Terminator::Fun(label, ref parameters, body) => {
                let mut function = self.lambda(parameters, body);
                let summary = &self.writer.job.evaluator.summaries[&label];
                function.annotations.atomic = summary.is_atomic;
                function.annotations.no_defun = summary.function.annotations.no_defun;
                Kind::lambda(&self.writer.symbols, function)
            }
            Terminator::Construct(id, record, ref fields) => {
                let record = self.constructor(id, record, fields);
                self.record(record, self.atoms(fields))
            }
            Terminator::Error(label, message) => {
                self.origin = label;
                match self.atom(message) {
                    Atom::Literal(Literal::String(text)) => Kind::Error(text),
                    other => {
                        Kind::Call(Atom::Global(Global::Primitive(Primitive::Error)), vec![other])
                    }
                }
            }
            Terminator::Fault(label, spelling, culprit) => {
                self.origin = label;
                let spelling = if matches!(spelling, Spelling::Several | Spelling::Cond) {
                    Spelling::Match
                } else {
                    spelling
                };
                Kind::Match(Match { spelling, subject: self.atom(culprit), branches: Vec::new() })
            }
            Terminator::Open | Terminator::Jump(..) | Terminator::Switch(_) => {
                unreachable!("the block is finished, and goes nowhere")
            }
        }
    }

    fn instruction(&mut self, instruction: &Instruction, lets: &mut Lets) {
        self.origin = instruction.label;
        let kind = match &instruction.operation {
            Operation::Record(record, fields) => self.record(*record, self.atoms(fields)),
            Operation::Apply(operator, operands) => {
                let mut callee = self.atom(*operator);
                // A call by name with the wrong number of operands would be refused, where this one
                // must only fault.
                if instruction.is_indirect_call() && callee.var().is_none() {
                    let bound = self.command(Kind::Atom(callee));
                    let var = self.writer.symbols.generate("fn", VarRole::Source);
                    lets.push(Let::new(self.label(), Pattern::Var(var), bound));
                    callee = Atom::Var(var);
                }
                Kind::Call(callee, self.atoms(operands))
            }
            Operation::Call(callee) => self.code(*callee, None, lets).kind,
        };
        self.define(instruction.result, kind, lets);
        if let (Some(Remark::Input), Some(Let { bound, .. })) = (instruction.remark, lets.last()) {
            self.writer.inputs.insert(bound.label, instruction.result);
        }
        let result = self.scope.get(&instruction.result).and_then(Atom::var);
        self.awaited.extend(result.filter(|_| instruction.effect == Needed::Awaited));
    }

    fn define(&mut self, dynamic: ValueId, kind: Kind, lets: &mut Lets) {
        if let Kind::Atom(atom) = kind {
            return self.alias(dynamic, atom);
        }
        let bound = self.command(kind);
        let depths = bound.atoms().filter_map(|atom| self.depths.get(&atom.var()?));
        let depth = 1 + depths.max().unwrap_or(&0);
        let Job { policy, fallbacks, .. } = self.writer.job;
        let stays = fallbacks.take_if(depth > policy.term_depth, Fallback::NamedTerm)
            || matches!(bound.kind, Kind::Match(_));
        let pattern =
            self.binder(dynamic, if stays { VarRole::Source } else { VarRole::Temporary });
        self.depths.extend(pattern.vars().into_iter().filter(|_| !stays).map(|var| (var, depth)));
        self.push(pattern, bound, lets);
    }

    fn push(&mut self, pattern: Pattern, bound: Command, lets: &mut Lets) {
        let is_statement =
            pattern == Pattern::Wildcard && !self.writer.job.evaluator.program.is_version_1();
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

    fn constructor(&mut self, id: BlockId, original: RecordId, fields: &[ValueId]) -> RecordId {
        let names: Vec<Name> = fields.iter().map(|&field| self.name(field)).collect();
        self.writer.constructor(id, original, names.into_iter())
    }

    fn call(&mut self, target: BlockId, bindings: &Bindings) -> Kind {
        let (position, _, function) =
            self.structure.functions.get_full(&target).expect("it is not inlined");
        let operands = self.atoms(function.lifted.iter().chain(bindings.iter().map(|it| &it.1)));
        Kind::Call(
            Atom::Global(Global::Definition(DefinitionId::new(self.first + position))),
            operands,
        )
    }

    /// Packs any number of values into one.
    fn results<'s>(&mut self, values: impl IntoIterator<Item = &'s ValueId>) -> Kind {
        let mut atoms = self.atoms(values);
        match atoms.len() {
            0 | 1 => Kind::Atom(atoms.pop().unwrap_or(Atom::Literal(Literal::Boolean(true)))),
            arity => Kind::Record(self.writer.tuple(arity), atoms),
        }
    }

    /// Binds the values that `results` has packed.
    fn receive(&mut self, dynamics: &[ValueId], kind: Kind, lets: &mut Lets) {
        let bound = self.command(kind);
        let mut patterns: Vec<_> =
            dynamics.iter().map(|&dynamic| self.binder(dynamic, VarRole::Source)).collect();
        let pattern = match patterns.len() {
            0 | 1 => patterns.pop().unwrap_or(Pattern::Wildcard),
            arity => Pattern::Record(self.writer.tuple(arity), patterns),
        };
        self.push(pattern, bound, lets);
    }

    fn join(&mut self, switch: &Switch, join: &Join, lets: &mut Lets) -> BlockId {
        let cases = self.cases(switch, |this, arm| this.branch(switch, arm, Some(join)));
        self.receive(&[&join.parameters[..], &join.objects].concat(), cases, lets);
        join.target
    }

    /// Writes a switch in which only one arm does not fail as a `let`, and gives the block of that
    /// arm, which follows it.
    fn check(&mut self, switch: &Switch, survivor: usize, lets: &mut Lets) -> BlockId {
        let arm = &switch.arms[survivor];
        if switch.arms.len() == 1 {
            self.origin = switch.label;
            let bound = self.command(Kind::Atom(self.atom(switch.subject)));
            let pattern = self.pattern(switch, arm);
            self.push(pattern, bound, lets);
            return arm.block;
        }
        let bound: Vec<ValueId> = match arm.case {
            Case::Passes(Test::Type(_)) => vec![switch.subject],
            _ => arm.fields.iter().copied().filter(|it| self.structure.used.contains(it)).collect(),
        };
        let cases = self.cases(switch, |this, other| match other.block == arm.block {
            true => {
                let (pattern, results) = (this.pattern(switch, arm), this.results(&bound));
                Branch::new(this.label(), pattern, this.command(results).into())
            }
            false => this.branch(switch, other, None),
        });
        self.receive(&bound, cases, lets);
        arm.block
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
        Branch::new(self.label(), self.pattern(switch, arm), self.body(arm.block, join))
    }

    /// Gives the pattern of an arm. A test of a type binds its subject anew, so that the flow
    /// analysis learns the type too.
    fn pattern(&mut self, switch: &Switch, arm: &Arm) -> Pattern {
        let record = match arm.case {
            Case::Otherwise => return Pattern::Wildcard,
            Case::Passes(Test::Type(head)) => {
                return Pattern::Typed(head, self.variable(switch.subject, VarRole::Source));
            }
            Case::Passes(Test::Literal(literal)) => {
                return Pattern::Literal(
                    self.graph.values.as_literal(literal).expect("it is one").clone(),
                );
            }
            Case::Passes(Test::Record(record)) => record,
            Case::Constructor(id, original) => self.constructor(id, original, &arm.fields),
        };
        self.writer.mentioned.insert(record);
        Pattern::Record(
            record,
            arm.fields.iter().map(|&field| self.binder(field, VarRole::Source)).collect(),
        )
    }
}
