//! Runs the commands of the evaluator on abstract values.

use semt_core::ir::anf::{Code, Command, Kind, Lambda};
use semt_core::ir::*;

use super::{Next, Specialiser};
use crate::binding_time::classes::Class;
use crate::domain::points::{Point, PointId};
use crate::domain::values::{Digest, Form, ValueId};
use crate::report::remarks::{Cause, Remark};
use crate::residual::blocks::*;

impl<'p> Specialiser<'p> {
    pub(super) fn evaluate(&mut self, code: Code<'p>) -> Next<'p> {
        let (command, then) = match code.split() {
            Some((binding, rest)) => (&binding.bound, Some(Point::Receive(binding, rest))),
            None => (code.result, None),
        };
        if let Some(next) = self.open_operands(Point::Run(code), command) {
            return next;
        }
        if !matches!(command.kind, Kind::Match(_)) {
            self.here.is_shared = false;
        }
        let value = match &command.kind {
            Kind::Atom(atom) => self.atom(atom),
            Kind::Record(record, fields) => self.record(*record, fields),
            Kind::Fun(lambda) => self.closure(lambda),
            Kind::Call(operator, operands) => return self.call(command, operator, operands, then),
            Kind::Match(_) => {
                self.wait(then);
                return Next::At(Point::Select(command, 0));
            }
            Kind::Error(text) => {
                let text = self.values.literal(&Literal::String(text.clone()));
                return self.terminate(Terminator::Error(command.label, text));
            }
            Kind::Try(_) | Kind::Reset(_) | Kind::Shift(..) => {
                unreachable!("it has been translated")
            }
        };
        self.give(value, then)
    }

    pub(super) fn atom(&mut self, atom: &Atom) -> ValueId {
        match atom {
            Atom::Var(var) => self.here.lookup(*var),
            Atom::Global(global) => self.values.leaf(Form::Global(*global)),
            Atom::Literal(literal) => self.values.literal(literal),
            Atom::Unit(record) => self.values.leaf(Form::Record(*record)),
            Atom::Several(..) => unreachable!("a `match*` looks at each column by itself"),
        }
    }

    fn atoms(&mut self, atoms: &[Atom]) -> Vec<ValueId> {
        atoms.iter().map(|atom| self.atom(atom)).collect()
    }

    pub(super) fn bind(&mut self, var: Var, value: ValueId) {
        let Variable { name, role, .. } = &self.evaluator.program.symbols.vars[var];
        if self.values[value].is_dynamic() && *role == VarRole::Source && &**name != "_" {
            self.values.hint(value, var);
        }
        self.here.bindings.push((var, value));
    }

    /// Digests the static syntax among some values. Each comes with whether its position is one for
    /// syntax.
    pub(super) fn syntax_among(&self, values: impl IntoIterator<Item = (bool, ValueId)>) -> Digest {
        let add = |digest: Digest, (position, (is_for_syntax, value)): (usize, (bool, ValueId))| {
            match self.values[value].form {
                Form::Unopened(record, field) => digest.with((position, record, field)),
                _ if is_for_syntax && self.values[value].is_input => digest.with((position, value)),
                _ => digest,
            }
        };
        values.into_iter().enumerate().fold(Digest::NONE, add)
    }

    pub(super) fn syntax_in(&self, vars: &[Var], values: &[ValueId]) -> Digest {
        let is_for_syntax = vars.iter().map(|&var| self.evaluator.classes.of(var) == Class::Syntax);
        self.syntax_among(is_for_syntax.zip(values.iter().copied()))
    }

    /// Finds the first static string whose variable holds only strings. A string that is in no
    /// variable counts too.
    pub(super) fn name_in(
        &self,
        vars: impl Iterator<Item = Option<Var>>,
        values: &[ValueId],
    ) -> Option<ValueId> {
        let is_name = |&(var, value): &(Option<Var>, ValueId)| {
            var.is_none_or(|var| self.evaluator.classes.of(var) == Class::Name)
                && self.values.as_string(value).is_some()
        };
        vars.zip(values.iter().copied()).find(is_name).map(|found| found.1)
    }

    fn record(&mut self, record: RecordId, atoms: &[Atom]) -> ValueId {
        let fields = self.atoms(atoms);
        let for_syntax = self.evaluator.classes.carriers.get(&record).into_iter().flatten();
        let syntax = self.syntax_among(for_syntax.copied().zip(fields.iter().copied()));
        let name = self.name_in(atoms.iter().map(Atom::var), &fields).filter(|_| fields.len() > 1);
        self.values.node(Form::Record(record), fields.into(), syntax, name)
    }

    fn closure(&mut self, Lambda { function, captures }: &Lambda) -> ValueId {
        let fields: Vec<ValueId> = captures.iter().map(|&var| self.here.lookup(var)).collect();
        let is_lookup = self.evaluator.summaries[&function.label].is_lookup;
        let home = (!is_lookup).then(|| self.memo.contexts.home(self.here.context));
        let name = self.name_in(captures.iter().copied().map(Some), &fields).filter(|_| is_lookup);
        let syntax = if is_lookup { Digest::NONE } else { self.syntax_in(captures, &fields) };
        self.values.node(Form::Closure(function.label, home), fields.into(), syntax, name)
    }

    fn call(
        &mut self,
        command: &Command,
        operator: &Atom,
        atoms: &[Atom],
        then: Option<Point<'p>>,
    ) -> Next<'p> {
        let (program, label) = (self.evaluator.program, command.label);
        let (callee, operands) = (self.atom(operator), self.atoms(atoms));
        let takes = |function: Label| {
            self.evaluator.summaries[&function].function.parameters.len() == operands.len()
        };
        let (function, closure) = match self.values[callee].form {
            Form::Global(Global::Primitive(Primitive::Error)) => {
                let text = self.materialise(operands[0], label, Cause::Operand);
                return self.terminate(Terminator::Error(label, text));
            }
            Form::Global(Global::Primitive(primitive))
                if primitive.arity() == operands.len() || command.primitive().is_some() =>
            {
                let value = self.primitive(command, primitive, &operands);
                return self.give(value, then);
            }
            Form::Global(global @ Global::Extern(_))
                if program.arity_of(global) == operands.len() =>
            {
                return self.call_later(label, callee, &operands, None, then);
            }
            Form::Dynamic(None, _) => {
                return self.call_later(
                    label,
                    callee,
                    &operands,
                    Some(Remark::UnknownCallee),
                    then,
                );
            }
            Form::Global(Global::Definition(id))
                if takes(program.definitions[id].function.label) =>
            {
                (program.definitions[id].function.label, None)
            }
            Form::Closure(function, _) if takes(function) => (function, Some(callee)),
            _ => return self.fault(label, Spelling::Apply, callee),
        };
        self.wait(then);
        self.unfold(label, function, closure, operands, then.is_none())
    }

    fn call_later(
        &mut self,
        label: Label,
        callee: ValueId,
        operands: &[ValueId],
        remark: Option<Remark>,
        then: Option<Point<'p>>,
    ) -> Next<'p> {
        let operands =
            operands.iter().map(|&it| self.materialise(it, label, Cause::Operand)).collect();
        let is_awaited = remark.is_some() && (then.is_some() || self.here.stack != ValueId::BOTTOM);
        let effect = if is_awaited { Needed::Awaited } else { Needed::Always };
        let result = self.compute(label, None, Operation::Apply(callee, operands), effect, remark);
        self.give(result, then)
    }

    /// Ends the path in a fault. A culprit that would take much code to build is shown by its name.
    pub(super) fn fault(&mut self, label: Label, spelling: Spelling, culprit: ValueId) -> Next<'p> {
        let node = &self.values[culprit];
        let name: Option<Name> = match node.form {
            Form::Dynamic(..) => {
                self.here.facts.contents(culprit).map(|_| "a mutable value".into())
            }
            Form::Literal(_) => None,
            Form::Record(_)
                if node.height <= self.policy.culprit_height
                    && self.values.is_plain_data(culprit) =>
            {
                None
            }
            Form::Record(record) => {
                Some(self.evaluator.program.symbols.records[record].name.clone())
            }
            _ if spelling == Spelling::Apply => None,
            _ => Some("a function".into()),
        };
        let culprit = match name {
            Some(name) => self.values.literal(&Literal::String(name)),
            None => self.materialise(culprit, label, Cause::Operand),
        };
        self.terminate(Terminator::Fault(label, spelling, culprit))
    }

    pub(super) fn give(&mut self, value: ValueId, then: Option<Point<'p>>) -> Next<'p> {
        self.here.value = value;
        then.map_or(Next::Resume, Next::At)
    }

    /// Gives the values of the variables that are live at a point, and a digest of the syntax and
    /// the selectors among them.
    pub(super) fn live_at(&mut self, point: PointId) -> (Vec<ValueId>, Digest) {
        let live = self.memo.points.live(point);
        let values: Vec<ValueId> = live.iter().map(|&var| self.here.lookup(var)).collect();
        self.meter.work += values.len() * self.here.bindings.len() / self.policy.bindings_per_work;
        let selectors = live.iter().zip(&values).filter(|it| self.is_selector(*it.0, *it.1));
        let syntax = selectors.fold(self.syntax_in(&live, &values), Digest::with);
        (values, syntax)
    }

    /// Pushes a frame, unless this is a tail call.
    pub(super) fn wait(&mut self, then: Option<Point<'p>>) {
        let Some(point) = then.map(|point| self.memo.points.id(point)) else { return };
        let (mut fields, syntax) = self.live_at(point);
        fields.push(self.here.stack);
        self.here.stack =
            self.values.node(Form::Frame(point, self.here.context), fields.into(), syntax, None);
    }

    /// Says whether the variable is a local selector, and its value is one that is worth a copy of
    /// the code.
    fn is_selector(&self, var: Var, value: ValueId) -> bool {
        self.evaluator.uses.is_local_selector(var) && self.can_select(value, self.evaluator.tallest)
    }

    /// Says whether a value is a position in a list of this length, or a label of the object program.
    /// There are finitely many of both.
    pub(super) fn can_select(&self, value: ValueId, length: usize) -> bool {
        self.values.as_index(value).is_some_and(|it| it <= length)
            || self.values[value].is_input && self.values.as_literal(value).is_some()
    }

    /// Gives the path's value to its top frame. Paths that resume the same frame meet there, unless
    /// the code that follows would at once tell their values apart.
    pub(super) fn resume(&mut self) -> Next<'p> {
        let (frame, value) = (self.here.stack, self.here.value);
        let Form::Frame(id, context) = self.values[frame].form else {
            let label = self.memo.contexts[self.here.context]
                .function
                .unwrap_or(self.evaluator.main().label);
            let value = self.materialise(value, label, Cause::Returned);
            return self.terminate(Terminator::Return(value));
        };
        let (point, live) = (self.memo.points.point(id), self.memo.points.live(id));
        self.here.bindings =
            live.iter().copied().zip(self.values[frame].fields.iter().copied()).collect();
        (self.here.stack, self.here.context) = (self.values.beneath(frame), context);
        if frame >= self.here.own_frames {
            return Next::At(point);
        }
        let Point::Receive(Let { pattern, .. }, rest) = point else {
            return self.jump(point, self.kind_of(value));
        };
        let rest = self.memo.points.id(Point::Run(rest));
        let digest = match *pattern {
            Pattern::Var(var) | Pattern::Typed(_, var)
                if self.memo.points.live(rest).contains(&var) =>
            {
                match self.is_selector(var, value) {
                    true => Digest::NONE.with(value),
                    false => self.syntax_in(&[var], &[value]),
                }
            }
            // Nothing reads the value, so it must not keep paths apart or become a parameter.
            Pattern::Var(_) | Pattern::Wildcard => {
                self.here.value = ValueId::BOTTOM;
                Digest::NONE
            }
            _ => self.syntax_among([(self.values[value].is_tree(), value)]),
        };
        self.jump(point, digest.and(self.kind_of(self.here.value)))
    }

    /// Digests what a match or a call would first ask of a value.
    fn kind_of(&self, value: ValueId) -> Digest {
        match (self.values[value].form, self.values.as_literal(value)) {
            (Form::Record(_) | Form::Closure(..) | Form::Global(_), _)
            | (_, Some(Literal::Boolean(_))) => self.values[value].identity(),
            _ => Digest::NONE,
        }
    }
}
