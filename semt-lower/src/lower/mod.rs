//! Lowers first-order ANF to the low form.
//!
//! The continuations that CPS introduced are used once and in order, so building one is a push,
//! matching one is a pop, and the variables that hold them vanish:
//!
//! ```text
//! (eval a {Add1 b k})   =>   push Add1(b)
//!                            jump eval(a)
//! ```
//!
//! Branches and checks that the flow analysis rules out are left out.

mod boundary;
pub(crate) mod facts;
mod operations;
mod switches;
pub(crate) mod tables;

use semt_core::collections::Map;
use semt_core::ir::anf::{Body, Code, Command, Kind};
use semt_core::ir::{self as source, *};
use semt_core::semantics::analysis::Flow;
use semt_runtime::internal::Tag;

use crate::ir::{self, *};
use boundary::host_tags;
use facts::Facts;
use tables::Tables;

/// rustc recurses on nested blocks and on long chains of `let`s, so past either of these the rest
/// of a body becomes a function of its own.
const DEEPEST_NESTING: usize = 40;
const LONGEST_PATH: usize = 200;

pub(crate) fn lower(
    engine: &'static str,
    program: &Program<Body>,
    flow: &Flow,
    facts: &Facts,
    tables: &mut Tables<'_>,
) -> Unit {
    let unit = Unit {
        entries: vec![function_of(program.main)],
        host_tags: host_tags(&program.symbols),
        ..Unit::default()
    };
    let tags = tables.assign_tags(&program.symbols);
    let mut lower = Lower {
        engine,
        program,
        flow,
        facts,
        tables,
        tags,
        unit,
        frames: Map::default(),
        scope: Scope::default(),
    };
    lower.declare();
    for (id, definition) in program.definitions.iter() {
        lower.define(function_of(id), &definition.function);
    }
    lower.add_host_entries();
    lower.unit
}

fn function_of(definition: DefinitionId) -> FunctionId {
    FunctionId::new(definition.index())
}

/// Where the value of a body goes.
#[derive(Clone, Copy)]
enum Destination {
    Return,
    Join(JoinId),
}

impl Destination {
    fn receive(self, value: Operand) -> Terminator {
        match self {
            Self::Return => Terminator::Return(value),
            Self::Join(id) => Terminator::Break(id, vec![value]),
        }
    }
}

/// What is known inside one function of the low form.
#[derive(Default)]
struct Scope {
    operands: Map<Var, Operand>,
    uses_stack: bool,
    /// The label of an apply function's match, and the parameter that holds the site to which its
    /// faults belong.
    passed_site: Option<(Label, Local)>,
    nesting: usize,
    path: usize,
}

impl Scope {
    /// Whether code may nest deeper than it must.
    fn has_room(&self) -> bool {
        self.nesting < DEEPEST_NESTING / 2
    }
}

struct Lower<'a, 't> {
    engine: &'static str,
    program: &'a Program<Body>,
    flow: &'a Flow,
    facts: &'a Facts,
    tables: &'a mut Tables<'t>,
    tags: Table<RecordId, Option<Tag>>,
    frames: Map<RecordId, FrameId>,
    unit: Unit,
    scope: Scope,
}

impl<'a> Lower<'a, '_> {
    fn is_value(&self, var: Var) -> bool {
        !self.program.symbols.vars[var].role.is_continuation()
    }

    fn tag(&self, record: RecordId) -> Tag {
        self.tags[record].expect("a continuation is never an operand")
    }

    fn local_for(&mut self, var: Var) -> Local {
        self.unit.local(&self.program.symbols.vars[var].name)
    }

    fn bind_fresh(&mut self, vars: impl Iterator<Item = Var>) -> Vec<Local> {
        let vars: Vec<Var> = vars.filter(|&var| self.is_value(var)).collect();
        let locals: Vec<Local> = vars.iter().map(|&var| self.local_for(var)).collect();
        self.scope.operands.extend(vars.into_iter().zip(operands_of(&locals)));
        locals
    }

    fn declare(&mut self) {
        for Definition { name, function } in self.program.definitions.values() {
            let uses_stack =
                function.parameters.iter().any(|parameter| !self.is_value(parameter.var));
            let body = Terminator::Unreachable.into();
            self.unit.functions.push(ir::Function::new(name.clone(), Vec::new(), uses_stack, body));
        }
        for (id, record) in
            self.program.symbols.records.iter().filter(|entry| entry.1.role == RecordRole::Frame)
        {
            self.frames.insert(
                id,
                self.unit.frames.push(Frame { name: record.name.clone(), modes: Vec::new() }),
            );
        }
    }

    fn define(&mut self, id: FunctionId, function: &'a source::Function<Body>) {
        self.scope = Scope { uses_stack: self.unit.functions[id].uses_stack, ..Scope::default() };
        let mut parameters =
            self.bind_fresh(function.parameters.iter().map(|parameter| parameter.var));
        if function.role == FunctionRole::Apply {
            let site = self.unit.local("site");
            self.scope.passed_site = Some((function.body.result.label, site));
            parameters.push(site);
        }
        self.unit.functions[id].parameters = parameters;
        self.unit.functions[id].body = match (&function.body.result.kind, function.role) {
            (Kind::Match(cases), FunctionRole::Continue) => self.pop(cases),
            _ => self.body(function.body.code(), Destination::Return),
        };
    }

    fn pop(&mut self, cases: &'a Match<Atom, Body>) -> Block {
        let resumption = |branch: &'a Branch<Body>| {
            let frame = match branch.pattern {
                Pattern::Record(record, _) => self.frames.get(&record).copied(),
                _ => None,
            };
            let fields = self.bind_fresh(branch.pattern.vars().into_iter());
            // All identity continuations share one branch, which may be that of a dead one.
            let block = match (frame, &branch.body.result.kind) {
                (None, Kind::Atom(value)) => Terminator::Return(self.operand(value)).into(),
                _ => self.body(branch.body.code(), Destination::Return),
            };
            Resumption { frame, fields, block }
        };
        Terminator::Pop(cases.branches.iter().map(resumption).collect()).into()
    }

    fn site(&mut self, label: Label) -> Operand {
        match self.scope.passed_site {
            Some((own, site)) if own == label => site.into(),
            _ => self.tables.site(self.program, label).into(),
        }
    }

    fn operand(&mut self, atom: &Atom) -> Operand {
        match atom {
            Atom::Var(var) => self.scope.operands[var],
            Atom::Literal(literal) => self.tables.pool.constant(literal).into(),
            Atom::Unit(record) => Constant::Unit(self.tag(*record)).into(),
            Atom::Several(..) => unreachable!("a match takes them one by one"),
            Atom::Global(_) => unreachable!("every function value has become a record"),
        }
    }

    fn operands(&mut self, atoms: &[Atom]) -> Vec<Operand> {
        let values: Vec<&Atom> =
            atoms.iter().filter(|atom| atom.var().is_none_or(|var| self.is_value(var))).collect();
        values.into_iter().map(|atom| self.operand(atom)).collect()
    }

    fn reaches(&self, label: Label) -> bool {
        self.flow.reaches(label) || self.scope.passed_site.is_some_and(|site| site.0 == label)
    }

    fn body(&mut self, code: Code<'a>, destination: Destination) -> Block {
        let (path, mut block) = (self.scope.path, Block::from(Terminator::Unreachable));
        self.scope.nesting += 1;
        block.terminator = self.instructions(code, destination, &mut block.instructions);
        self.scope.nesting -= 1;
        self.scope.path = path;
        block
    }

    /// Lowers what will be one level deeper if there is room for that, and otherwise no deeper.
    fn nested(&mut self, lower: impl FnOnce(&mut Self) -> Block) -> Block {
        let level = usize::from(self.scope.has_room());
        self.scope.nesting += level;
        let block = lower(self);
        self.scope.nesting -= level;
        block
    }

    fn instructions(
        &mut self,
        mut code: Code<'a>,
        destination: Destination,
        instructions: &mut Vec<Instruction>,
    ) -> Terminator {
        loop {
            self.scope.path += 1;
            if self.scope.nesting > DEEPEST_NESTING || self.scope.path > LONGEST_PATH {
                return self.outline(code, destination, instructions);
            }
            let Some((binding, rest)) = code.split() else {
                return self.tail(code.result, destination, instructions);
            };
            code = rest;
            let name = match binding.pattern {
                _ if !self.reaches(binding.bound.label) => return Terminator::Unreachable,
                Pattern::Var(var) if !self.is_value(var) => {
                    instructions.extend(self.push(&binding.bound));
                    continue;
                }
                Pattern::Var(var) => &self.program.symbols.vars[var].name,
                _ => "value",
            };
            let value = match self.value(&binding.bound, name, instructions) {
                Ok(value) => value,
                Err(failure) => return failure,
            };
            match binding.pattern {
                Pattern::Wildcard => {}
                Pattern::Var(var) => _ = self.scope.operands.insert(var, value),
                _ => {
                    let block = self.destructure(binding, value, rest, destination);
                    instructions.extend(block.instructions);
                    return block.terminator;
                }
            }
        }
    }

    fn outline(
        &mut self,
        code: Code<'a>,
        destination: Destination,
        instructions: &mut Vec<Instruction>,
    ) -> Terminator {
        let mut free: Vec<Var> =
            code.free_vars().into_iter().filter(|&var| self.is_value(var)).collect();
        free.sort_unstable();
        let operands = free.iter().map(|var| self.scope.operands[var]).collect();
        let uses_stack = self.scope.uses_stack && matches!(destination, Destination::Return);
        let outer = std::mem::replace(&mut self.scope, Scope { uses_stack, ..Scope::default() });
        let parameters = self.bind_fresh(free.into_iter());
        let body = self.body(code, Destination::Return);
        self.scope = outer;
        let rest = self.unit.functions.push(ir::Function::new(
            "rest".into(),
            parameters,
            uses_stack,
            body,
        ));
        match destination {
            Destination::Return => Terminator::Jump(rest, operands),
            Destination::Join(_) => destination.receive(self.compute(
                "value",
                Operation::Call(rest, operands),
                instructions,
            )),
        }
    }

    /// `Halt` needs no push, since it is at the bottom of the stack that the call makes.
    fn push(&mut self, command: &Command) -> Option<Instruction> {
        let (record, fields) = match &command.kind {
            Kind::Record(record, fields) => (record, &fields[..]),
            Kind::Atom(Atom::Unit(record)) => (record, &[][..]),
            _ => unreachable!("every continuation has become a record"),
        };
        Some(Instruction::Push(*self.frames.get(record)?, self.operands(fields)))
    }

    fn compute(
        &mut self,
        name: &str,
        operation: Operation,
        instructions: &mut Vec<Instruction>,
    ) -> Operand {
        let local = self.unit.local(name);
        instructions.push(Instruction::Let(local, operation));
        local.into()
    }

    fn tail(
        &mut self,
        command: &'a Command,
        destination: Destination,
        instructions: &mut Vec<Instruction>,
    ) -> Terminator {
        let passes_halt = || {
            command
                .atoms()
                .filter_map(Atom::var)
                .any(|var| self.program.symbols.vars[var].role == VarRole::Halt)
        };
        match (&command.kind, destination) {
            _ if !self.reaches(command.label) => Terminator::Unreachable,
            (Kind::Match(cases), _) => {
                let block = self.cases(command.label, cases, destination);
                instructions.extend(block.instructions);
                block.terminator
            }
            (
                Kind::Call(Atom::Global(Global::Definition(callee)), operands),
                Destination::Return,
            ) if !passes_halt() => Terminator::Jump(
                function_of(*callee),
                self.arguments(command.label, *callee, operands),
            ),
            _ => self
                .value(command, "value", instructions)
                .map_or_else(|failure| failure, |value| destination.receive(value)),
        }
    }

    fn arguments(&mut self, call: Label, callee: DefinitionId, operands: &[Atom]) -> Vec<Operand> {
        let mut arguments = self.operands(operands);
        if self.program.definitions[callee].function.role == FunctionRole::Apply {
            arguments.push(self.site(call));
        }
        arguments
    }
}
