//! From ANF to bytecode. It needs no analysis, so a run starts at once.

use semt_core::collections::{Map, OrderedSet};
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::{self, Atom, Global, Id, Label, Literal, Primitive, Program, Table, Var};
use semt_core::semantics::shapes;
use semt_runtime::internal::{Fault, Host, Tag};

use super::*;

impl Bytecode {
    /// Translates a program that has been loaded. Call it inside `with_deep_stack`.
    pub fn new(source: &semt_core::Source, program: Program<Body>, host: Host) -> Self {
        let mut unit = Unit {
            program: &program,
            functions: program.definitions.ids().map(|_| Function::default()).collect(),
            constants: OrderedSet::default(),
            callables: Vec::new(),
            tags: Map::default(),
        };
        for (id, definition) in program.definitions.iter() {
            let ir::Function { label, parameters, body, .. } = &definition.function;
            let parameters = parameters.iter().map(|it| it.var);
            unit.functions[FunctionId::new(id.index())] =
                Writer::new(&mut unit, *label, parameters).finish_with(body);
        }
        let prelude = Prelude::add_to(&mut unit);
        let Unit { functions, constants, callables, .. } = unit;
        let externs = program.symbols.externs.iter().map(|(id, declared)| Extern {
            name: declared.name.clone(),
            result: shapes::runtime_type(declared.result),
            function: host.functions.get(id.index()).copied().flatten(),
        });
        let site = |label| shapes::site(source, &program, label);
        let results = program.symbols.externs.values().map(|declared| declared.result);
        let inputs = Vec::from_iter(program.signature().map(|(_, ty)| ty).chain(results));
        let this = Self {
            field_tags: Map::default(),
            functions,
            main: FunctionId::new(program.main.index()),
            prelude,
            constants: constants.into_iter().collect(),
            externs: externs.collect(),
            callables,
            sites: program.symbols.labels.ids().map(site).collect(),
            parameters: program.signature().map(|(name, ty)| (name.into(), ty)).collect(),
            symbols: program.symbols,
            host,
        };
        Self { field_tags: super::shapes::of_fields(&this, inputs.into_iter()), ..this }
    }
}

/// What the functions of a program share while they are written.
pub(super) struct Unit<'p> {
    pub(super) program: &'p Program<Body>,
    pub(super) functions: Table<FunctionId, Function>,
    constants: OrderedSet<Constant>,
    callables: Vec<Callable>,
    tags: Map<Global, Tag>,
}

impl Unit<'_> {
    pub(super) fn constant(&mut self, constant: Constant) -> Source {
        Source::Constant(self.constants.insert_full(constant).0 as u32)
    }

    pub(super) fn add_tag(&mut self, callable: Callable) -> Tag {
        self.callables.push(callable);
        ir::tag_at(self.program.symbols.records.len() + self.callables.len() - 1)
    }

    fn tag_of(&mut self, global: Global) -> Tag {
        if let Some(&tag) = self.tags.get(&global) {
            return tag;
        }
        let program = self.program;
        let tag = self.add_tag(Callable {
            callee: callee_of(global),
            arity: program.arity_of(global),
            origin: shapes::origin(&program.symbols, ir::Callable::Global(global)),
            is_open_to_host: matches!(global, Global::Definition(id)
                if program.is_atomic(id) && program.definitions[id].function.annotations.no_defun),
        });
        self.tags.insert(global, tag);
        tag
    }
}

fn callee_of(global: Global) -> Callee {
    match global {
        Global::Primitive(primitive) => Callee::Primitive(primitive),
        Global::Extern(id) => Callee::Extern(id.index() as u32),
        Global::Definition(id) => Callee::Function(FunctionId::new(id.index())),
    }
}

/// A target that is named before its code is written.
#[derive(Clone, Copy)]
pub(super) struct Pending(pub(super) Target);

/// Where the value of a command goes.
#[derive(Clone, Copy)]
pub(super) enum Destination {
    Return,
    Join(Pending),
}

/// Writes one function. Until the end, the `pc` of a target is its position in `targets`.
pub(super) struct Writer<'u, 'p> {
    pub(super) unit: &'u mut Unit<'p>,
    function: Function,
    targets: Vec<Pc>,
    pub(super) scope: Map<Var, Source>,
    pub(super) height: Slot,
    handler: Option<Target>,
    /// The place of the instructions that are written next.
    pub(super) label: Label,
}

impl<'u, 'p> Writer<'u, 'p> {
    pub(super) fn with_arity(unit: &'u mut Unit<'p>, label: Label, arity: usize) -> Self {
        let function = Function { arity, ..Function::default() };
        let (targets, scope) = Default::default();
        Self { unit, function, targets, scope, height: arity as Slot, handler: None, label }
    }

    fn new(unit: &'u mut Unit<'p>, label: Label, parameters: impl Iterator<Item = Var>) -> Self {
        let scope: Vec<_> = parameters.zip((0..).map(Source::Slot)).collect();
        let mut writer = Self::with_arity(unit, label, scope.len());
        writer.scope.extend(scope);
        writer
    }

    fn finish_with(mut self, body: &Body) -> Function {
        self.body(body, Destination::Return);
        self.finish()
    }

    pub(super) fn finish(self) -> Function {
        let Self { mut function, targets, .. } = self;
        let place = |pc: &mut Pc| *pc = targets[*pc as usize];
        for instruction in &mut function.code {
            match instruction {
                Instruction::TestTag { otherwise: target, .. }
                | Instruction::TestLiteral { otherwise: target, .. }
                | Instruction::Jump { target, .. } => place(&mut target.pc),
                Instruction::Switch { targets, .. } => {
                    targets.iter_mut().for_each(|(_, pc)| place(pc))
                }
                _ => {}
            }
        }
        let handlers = function.points.iter_mut().filter_map(|point| point.handler.as_mut());
        handlers.for_each(|handler| place(&mut handler.pc));
        function.analyse();
        function
    }

    pub(super) fn write(&mut self, instruction: Instruction) {
        let Self { label, height, handler, .. } = *self;
        let (live, dead) = Default::default();
        self.function.points.push(Point { label, height, handler, live, dead });
        self.function.code.push(instruction);
    }

    /// Writes an instruction that pushes a value.
    pub(super) fn push(&mut self, instruction: Instruction) -> Source {
        self.write(instruction);
        self.grow()
    }

    pub(super) fn grow(&mut self) -> Source {
        self.height += 1;
        Source::Slot(self.height - 1)
    }

    /// A target at which the frame is as high as it is now.
    pub(super) fn target(&mut self) -> Pending {
        self.targets.push(0);
        Pending(Target { pc: self.targets.len() as Pc - 1, height: self.height })
    }

    pub(super) fn place(&mut self, Pending(target): Pending) {
        self.targets[target.pc as usize] = self.function.code.len() as Pc;
        self.height = target.height;
    }

    pub(super) fn jump(&mut self, Pending(target): Pending, results: impl Into<Box<[Source]>>) {
        self.write(Instruction::Jump { target, results: results.into() });
    }

    pub(super) fn literal(&mut self, literal: Literal) -> Source {
        self.unit.constant(Constant::Literal(literal))
    }

    pub(super) fn call(&mut self, callee: Callee, operands: &[Source], is_tail: bool) -> Source {
        let (operator, operands) = (Operator::Named(callee), operands.into());
        self.push(Instruction::Call(Call { operator, operands, is_tail, delimits: false }))
    }

    pub(super) fn atom(&mut self, atom: &Atom) -> Source {
        let tag = match atom {
            Atom::Var(var) => return self.scope[var],
            Atom::Literal(literal) => return self.literal(literal.clone()),
            Atom::Several(_, all) => {
                let items = self.atoms(all);
                return self.call(Callee::Primitive(Primitive::List), &items, false);
            }
            Atom::Unit(record) => shapes::tag(*record),
            Atom::Global(global) => self.unit.tag_of(*global),
        };
        self.unit.constant(Constant::Unit(tag))
    }

    pub(super) fn atoms(&mut self, atoms: &[Atom]) -> Box<[Source]> {
        atoms.iter().map(|atom| self.atom(atom)).collect()
    }

    pub(super) fn body(&mut self, body: &Body, destination: Destination) {
        self.lets(body);
        self.command(&body.result, destination);
    }

    /// Writes a body whose value the code after it uses.
    pub(super) fn value_of(&mut self, body: &Body) -> Source {
        self.lets(body);
        self.value(&body.result, false)
    }

    fn lets(&mut self, body: &Body) {
        for binding in &body.lets {
            let value = self.value(&binding.bound, false);
            self.label = binding.label;
            self.destructure(&binding.pattern, value);
        }
    }

    fn command(&mut self, command: &Command, destination: Destination) {
        self.label = command.label;
        match &command.kind {
            Kind::Match(cases) => self.cases(cases, destination),
            Kind::Try(cases) => {
                let handler = self.target();
                let outer = self.handler.replace(handler.0);
                let value = self.value_of(&cases.subject);
                self.handler = outer;
                self.deliver(value, destination);
                self.place(handler);
                let (value, site) = (self.grow(), self.grow());
                self.branches(&[value], false, &cases.branches, destination);
                self.write(Instruction::Raise { value, site });
            }
            _ => {
                let value = self.value(command, matches!(destination, Destination::Return));
                self.deliver(value, destination);
            }
        }
    }

    fn deliver(&mut self, value: Source, destination: Destination) {
        match destination {
            Destination::Return => self.write(Instruction::Return(value)),
            Destination::Join(join) => self.jump(join, [value]),
        }
    }

    fn value(&mut self, command: &Command, is_tail: bool) -> Source {
        self.label = command.label;
        match &command.kind {
            Kind::Atom(atom) => self.atom(atom),
            Kind::Record(record, fields) => {
                let fields = self.atoms(fields);
                self.record(shapes::tag(*record), fields)
            }
            Kind::Call(Atom::Global(Global::Primitive(Primitive::Raise)), operands) => {
                let value = self.atom(&operands[0]);
                let site = self.literal(Literal::Integer(command.label.index().into()));
                self.push(Instruction::Raise { value, site })
            }
            Kind::Call(operator, operands) => {
                let operator = match operator {
                    Atom::Global(global) if self.takes(*global, operands.len()) => {
                        Operator::Named(callee_of(*global))
                    }
                    other => Operator::Value(self.atom(other)),
                };
                let operands = self.atoms(operands);
                self.push(Instruction::Call(Call { operator, operands, is_tail, delimits: false }))
            }
            Kind::Fun(lambda) => {
                let ir::Function { label, annotations, parameters, body, .. } = &lambda.function;
                let parameters = Vec::from_iter(parameters.iter().map(|it| it.var));
                let is_open = annotations.atomic && annotations.no_defun;
                self.closure(*label, &parameters, &lambda.captures, body, is_open)
            }
            Kind::Shift(var, body) => {
                let captures = free_vars(body, Some(*var));
                let body = self.closure(command.label, &[*var], &captures, body, false);
                self.push(Instruction::Shift(body))
            }
            Kind::Reset(body) => {
                let free = free_vars(body, None);
                let function = Writer::new(self.unit, command.label, free.iter().copied());
                let function = function.finish_with(body);
                let operator =
                    Operator::Named(Callee::Function(self.unit.functions.push(function)));
                let operands = free.iter().map(|var| self.scope[var]).collect();
                self.push(Instruction::Call(Call { operator, operands, is_tail, delimits: true }))
            }
            Kind::Error(text) => self.push(Instruction::Error(text.clone())),
            Kind::Match(_) | Kind::Try(_) => {
                let join = self.target();
                self.command(command, Destination::Join(join));
                self.place(join);
                self.grow()
            }
        }
    }

    fn takes(&self, global: Global, operands: usize) -> bool {
        self.unit.program.arity_of(global) == operands
            || matches!(global, Global::Primitive(primitive) if primitive.is_variadic())
    }

    fn record(&mut self, tag: Tag, fields: Box<[Source]>) -> Source {
        match fields.is_empty() {
            true => self.unit.constant(Constant::Unit(tag)),
            false => self.push(Instruction::Record { tag, fields }),
        }
    }

    fn closure(
        &mut self,
        label: Label,
        parameters: &[Var],
        captures: &[Var],
        body: &Body,
        is_open_to_host: bool,
    ) -> Source {
        let id = self.unit.functions.push(Function::default());
        let origin = shapes::origin(&self.unit.program.symbols, ir::Callable::Lambda(label));
        let (callee, arity) = (Callee::Closure(id), parameters.len());
        let tag = self.unit.add_tag(Callable { callee, arity, origin, is_open_to_host });
        let mut inner = Writer::with_arity(self.unit, label, 1 + arity);
        inner.scope.extend(parameters.iter().copied().zip((1..).map(Source::Slot)));
        for (&var, index) in captures.iter().zip(0..) {
            let field = inner.push(Instruction::Field { record: Source::Slot(0), tag, index });
            inner.scope.insert(var, field);
        }
        self.unit.functions[id] = inner.finish_with(body);
        let fields = captures.iter().map(|var| self.scope[var]).collect();
        self.record(tag, fields)
    }

    pub(super) fn fault(&mut self, label: Label, fault: Fault, value: Source) {
        self.label = label;
        self.write(Instruction::Fault { fault, value });
    }
}

fn free_vars(body: &Body, bound: Option<Var>) -> Vec<Var> {
    let mut free =
        Vec::from_iter(body.code().free_vars().into_iter().filter(|&it| Some(it) != bound));
    free.sort_unstable();
    free
}
