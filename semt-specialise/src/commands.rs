//! Runs the commands of the evaluator on shapes.

use semt_core::ir::anf::{Code, Command, Kind, Lambda};
use semt_core::ir::*;

use super::pieces::*;
use super::places::{Place, PlaceId};
use super::remarks::{Cause, Remark};
use super::roles::Role;
use super::shape::{Form, Mark, Shape};
use super::specialiser::{Next, Specialiser};

impl<'p> Specialiser<'p> {
    pub(super) fn evaluate(&mut self, code: Code<'p>) -> Next<'p> {
        let (command, then) = match code.split() {
            Some((binding, rest)) => (&binding.bound, Some(Place::Receive(binding, rest))),
            None => (code.result, None),
        };
        if let Some(next) = self.open_operands(Place::Run(code), command) {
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
                return Next::At(Place::Select(command, 0));
            }
            Kind::Error(text) => {
                let text = self.shapes.literal(&Literal::String(text.clone()));
                return self.end(End::Error(command.label, text));
            }
            Kind::Try(_) | Kind::Reset(_) | Kind::Shift(..) => {
                unreachable!("it has been translated")
            }
        };
        self.give(value, then)
    }

    pub(super) fn atom(&mut self, atom: &Atom) -> Shape {
        match atom {
            Atom::Var(var) => self.here.lookup(*var),
            Atom::Global(global) => self.shapes.leaf(Form::Global(*global)),
            Atom::Literal(literal) => self.shapes.literal(literal),
            Atom::Unit(record) => self.shapes.leaf(Form::Record(*record)),
            Atom::Several(..) => unreachable!("a `match*` looks at each column by itself"),
        }
    }

    fn atoms(&mut self, atoms: &[Atom]) -> Vec<Shape> {
        atoms.iter().map(|atom| self.atom(atom)).collect()
    }

    pub(super) fn bind(&mut self, var: Var, shape: Shape) {
        let Variable { name, role, .. } = &self.evaluator.program.symbols.vars[var];
        if self.shapes[shape].is_hole() && *role == VarRole::Source && &**name != "_" {
            self.hints.entry(shape).or_insert(var);
        }
        self.here.bindings.push((var, shape));
    }

    /// The syntax that these hold, where they are for syntax.
    pub(super) fn syntax_among(&self, shapes: impl IntoIterator<Item = (bool, Shape)>) -> Mark {
        let add =
            |mark: Mark, (position, (is_for_syntax, shape)): (usize, (bool, Shape))| match self
                .shapes[shape]
                .form
            {
                Form::Unopened(record, field) => mark.with((position, record, field)),
                _ if is_for_syntax && self.shapes[shape].is_fixed => mark.with((position, shape)),
                _ => mark,
            };
        shapes.into_iter().enumerate().fold(Mark::NONE, add)
    }

    pub(super) fn syntax_in(&self, vars: &[Var], shapes: &[Shape]) -> Mark {
        let is_for_syntax = vars.iter().map(|&var| self.evaluator.roles.of(var) == Role::Syntax);
        self.syntax_among(is_for_syntax.zip(shapes.iter().copied()))
    }

    /// The first that is a known string, where only strings are.
    pub(super) fn name_in(
        &self,
        vars: impl Iterator<Item = Option<Var>>,
        shapes: &[Shape],
    ) -> Option<Shape> {
        let is_name = |&(var, shape): &(Option<Var>, Shape)| {
            var.is_none_or(|var| self.evaluator.roles.of(var) == Role::Name)
                && self.shapes.as_string(shape).is_some()
        };
        vars.zip(shapes.iter().copied()).find(is_name).map(|found| found.1)
    }

    fn record(&mut self, record: RecordId, atoms: &[Atom]) -> Shape {
        let fields = self.atoms(atoms);
        let for_syntax = self.evaluator.roles.carriers.get(&record).into_iter().flatten();
        let syntax = self.syntax_among(for_syntax.copied().zip(fields.iter().copied()));
        let name = self.name_in(atoms.iter().map(Atom::var), &fields).filter(|_| fields.len() > 1);
        self.shapes.node(Form::Record(record), fields.into(), syntax, name)
    }

    fn closure(&mut self, Lambda { function, captures }: &Lambda) -> Shape {
        let fields: Vec<Shape> = captures.iter().map(|&var| self.here.lookup(var)).collect();
        let is_lookup = self.evaluator.habits[&function.label].is_lookup;
        let home = (!is_lookup).then(|| self.contexts.home(self.here.context));
        let name = self.name_in(captures.iter().copied().map(Some), &fields).filter(|_| is_lookup);
        let syntax = if is_lookup { Mark::NONE } else { self.syntax_in(captures, &fields) };
        self.shapes.node(Form::Closure(function.label, home), fields.into(), syntax, name)
    }

    fn call(
        &mut self,
        command: &Command,
        operator: &Atom,
        atoms: &[Atom],
        then: Option<Place<'p>>,
    ) -> Next<'p> {
        let (program, label) = (self.evaluator.program, command.label);
        let (callee, operands) = (self.atom(operator), self.atoms(atoms));
        let takes = |function: Label| {
            self.evaluator.habits[&function].function.parameters.len() == operands.len()
        };
        let (function, closure) = match self.shapes[callee].form {
            Form::Global(Global::Primitive(Primitive::Error)) => {
                let text = self.reify(operands[0], label, Cause::Operand);
                return self.end(End::Error(label, text));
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
            Form::Hole(None, _) => {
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
        callee: Shape,
        operands: &[Shape],
        remark: Option<Remark>,
        then: Option<Place<'p>>,
    ) -> Next<'p> {
        let operands = operands.iter().map(|&it| self.reify(it, label, Cause::Operand)).collect();
        let is_awaited = remark.is_some() && (then.is_some() || self.here.stack != Shape::BOTTOM);
        let effect = if is_awaited { Needed::Awaited } else { Needed::Always };
        let result = self.compute(label, None, Operation::Apply(callee, operands), effect, remark);
        self.give(result, then)
    }

    /// A value that would take much code to build just for the message is shown by its name.
    pub(super) fn fault(&mut self, label: Label, spelling: Spelling, culprit: Shape) -> Next<'p> {
        let node = &self.shapes[culprit];
        let name: Option<Name> = match node.form {
            Form::Hole(..) => {
                self.here.knowledge.contents(culprit).map(|_| "a mutable value".into())
            }
            Form::Literal(_) => None,
            Form::Record(_) if self.shapes.is_plain_data(culprit) => None,
            Form::Record(record) => {
                Some(self.evaluator.program.symbols.records[record].name.clone())
            }
            _ if spelling == Spelling::Apply => None,
            _ => Some("a function".into()),
        };
        let culprit = match name {
            Some(name) => self.shapes.literal(&Literal::String(name)),
            None => self.reify(culprit, label, Cause::Operand),
        };
        self.end(End::Fault(label, spelling, culprit))
    }

    pub(super) fn give(&mut self, value: Shape, then: Option<Place<'p>>) -> Next<'p> {
        self.here.value = value;
        then.map_or(Next::Resume, Next::At)
    }

    /// The values of the variables that are live at a place, and the syntax among them.
    pub(super) fn live_at(&mut self, place: PlaceId) -> (Vec<Shape>, Mark) {
        let live = self.places.live(place);
        let values: Vec<Shape> = live.iter().map(|&var| self.here.lookup(var)).collect();
        self.work += values.len() * self.here.bindings.len() / 64;
        let syntax = self.syntax_in(&live, &values);
        (values, syntax)
    }

    /// Pushes a frame, unless this is a tail call.
    pub(super) fn wait(&mut self, then: Option<Place<'p>>) {
        let Some(place) = then.map(|place| self.places.id(place)) else { return };
        let (mut fields, syntax) = self.live_at(place);
        fields.push(self.here.stack);
        self.here.stack =
            self.shapes.node(Form::Frame(place, self.here.context), fields.into(), syntax, None);
    }

    /// Whether the variable is a position in a list, and the value one that the object program has.
    fn is_counter(&self, var: Var, value: Shape) -> bool {
        let function = self.contexts[self.here.context].function;
        function.is_some_and(|it| self.evaluator.habits[&it].counters.contains(&var))
            && self.shapes.as_index(value).is_some_and(|it| it <= self.evaluator.tallest)
    }

    /// Paths that resume one frame meet there, unless it will at once tell their values apart.
    pub(super) fn resume(&mut self) -> Next<'p> {
        let (frame, value) = (self.here.stack, self.here.value);
        let Form::Frame(id, context) = self.shapes[frame].form else {
            let label =
                self.contexts[self.here.context].function.unwrap_or(self.evaluator.main().label);
            let value = self.reify(value, label, Cause::Returned);
            return self.end(End::Return(value));
        };
        let (place, live) = (self.places.place(id), self.places.live(id));
        self.here.bindings =
            live.iter().copied().zip(self.shapes[frame].fields.iter().copied()).collect();
        (self.here.stack, self.here.context) = (self.shapes.beneath(frame), context);
        if frame >= self.here.own_frames {
            return Next::At(place);
        }
        let syntax = match place {
            Place::Receive(Let { pattern: Pattern::Var(var), .. }, _)
                if self.is_counter(*var, value) =>
            {
                Mark::NONE.with(value)
            }
            Place::Receive(Let { pattern: Pattern::Var(var), .. }, _) => {
                self.syntax_in(&[*var], &[value])
            }
            _ => Mark::NONE,
        };
        let kind = match (self.shapes[value].form, self.shapes.as_literal(value)) {
            (Form::Record(_) | Form::Closure(..) | Form::Global(_), _)
            | (_, Some(Literal::Boolean(_))) => self.shapes[value].identity(),
            _ => Mark::NONE,
        };
        let is_ignored = matches!(place, Place::Receive(Let { pattern: Pattern::Wildcard, .. }, _));
        if is_ignored {
            self.here.value = Shape::BOTTOM;
        }
        self.jump(place, if is_ignored { Mark::NONE } else { syntax.and(kind) })
    }
}
