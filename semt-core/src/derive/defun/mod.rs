//! Selective defunctionalization: a function becomes a record of its free variables, and its
//! body a branch of its space's apply function. The result is still in ANF.

mod naming;
mod plan;
mod spaces;

use std::sync::Arc;

pub use spaces::{SpaceId, Spaces};

use crate::collections::Map;
use crate::ir::anf::{Body, Command, Kind, Lambda};
use crate::ir::*;
use plan::{Apply, Plan};

/// Which of a program's functions to turn into records.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Which {
    /// All but the `#:no-defun` ones. This makes the machine.
    Selected,
    /// All that are left. This is how the back end represents closures.
    Remaining,
}

/// `spaces` are those of `program` or of an earlier stage with the same functions and calls.
pub fn defunctionalize(program: &Program<Body>, spaces: &Spaces, which: Which) -> Program<Body> {
    let plan = plan::plan(program, spaces, which);
    let mut defun = Defun { program, spaces, plan, renamed: Map::default() };
    let functions = program
        .definitions
        .values()
        .map(|definition| defun.function(&definition.function))
        .collect();
    defun.add_global_branches();

    let Plan { mut symbols, types, applies, .. } = defun.plan;
    let applies: Vec<_> = applies.into_values().map(|apply| define(apply, &mut symbols)).collect();
    let mut result = program.with_functions(symbols, functions);
    let applies: Vec<_> =
        applies.into_iter().map(|apply| Item::Definition(result.definitions.push(apply))).collect();

    let items = &mut result.items;
    items.retain(|item| !matches!(*item, Item::Definition(id) if is_empty_context(program, id)));
    let before_main =
        items.len() - usize::from(items.last() == Some(&Item::Definition(program.main)));
    items.splice(before_main..before_main, applies);
    let after_types = items.iter().take_while(|item| !matches!(item, Item::Definition(_))).count();
    items.splice(after_types..after_types, types);
    result
}

/// Nothing calls it by name, so it becomes a branch, as a `fun` does.
fn is_empty_context(program: &Program<Body>, id: DefinitionId) -> bool {
    program.definitions[id].function.role == FunctionRole::EmptyContext
}

fn define(apply: Apply, symbols: &mut Symbols) -> Definition<Body> {
    let Apply { name, role, atomic, label, operator, operands, mut branches } = apply;
    let record = |branch: &Branch<Body>| match branch.pattern {
        Pattern::Record(record, _) => Some(record),
        _ => None,
    };
    branches.sort_by_key(record);
    branches.dedup_by_key(|branch| record(branch));
    let body = Command {
        label,
        kind: Kind::Match(Match {
            spelling: Spelling::Apply,
            subject: Atom::Var(operator),
            branches,
        }),
    };
    let mut function = Function::generated(
        symbols.label_like(label),
        role,
        [operator].into_iter().chain(operands),
        body.into(),
    );
    function.annotations.atomic = atomic;
    Definition { name, function }
}

struct Defun<'p> {
    program: &'p Program<Body>,
    spaces: &'p Spaces,
    plan: Plan,
    /// Inside a branch, the parameters and fields that stand for the function's variables.
    renamed: Map<Var, Var>,
}

impl Defun<'_> {
    fn function(&mut self, function: &Function<Body>) -> Function<Body> {
        let mut function = function.with_body(self.body(&function.body));
        function.annotations = Annotations { name: None, apply: None, ..function.annotations };
        function
    }

    fn body(&mut self, body: &Body) -> Body {
        let lets = body
            .lets
            .iter()
            .map(|binding| binding.with_bound(self.command(&binding.bound)))
            .collect();
        Body { lets, result: self.command(&body.result) }
    }

    fn var(&self, var: Var) -> Var {
        self.renamed.get(&var).copied().unwrap_or(var)
    }

    fn atom(&self, atom: &Atom) -> Atom {
        match *atom {
            Atom::Var(var) => Atom::Var(self.var(var)),
            Atom::Global(global)
                if let Some(&record) = self.plan.records.get(&Callable::Global(global)) =>
            {
                Atom::Unit(record)
            }
            Atom::Several(..) => atom.map(&|one| self.atom(one)),
            _ => atom.clone(),
        }
    }

    fn command(&mut self, command: &Command) -> Command {
        let atoms = || command.atoms().map(|atom| self.atom(atom));
        let kind = match &command.kind {
            Kind::Atom(atom) => Kind::Atom(self.atom(atom)),
            Kind::Record(record, _) => Kind::Record(*record, atoms().collect()),
            Kind::Call(by_name @ Atom::Global(_), _) => {
                Kind::Call(by_name.clone(), atoms().skip(1).collect())
            }
            Kind::Call(operator, operands) => {
                match self.apply_function(command.label, operands.len()) {
                    Some(apply) => {
                        Kind::Call(Atom::Global(Global::Definition(apply)), atoms().collect())
                    }
                    None => Kind::Call(self.atom(operator), atoms().skip(1).collect()),
                }
            }
            Kind::Fun(lambda) => self.lambda(lambda),
            Kind::Match(cases) => {
                Kind::Match(cases.map(self.atom(&cases.subject), |body| self.body(body)))
            }
            Kind::Error(text) => Kind::Error(text.clone()),
            Kind::Try(_) | Kind::Reset(_) | Kind::Shift(..) => {
                unreachable!("it has been translated")
            }
        };
        Command { label: command.label, kind }
    }

    fn apply_function(&self, call: Label, arity: usize) -> Option<DefinitionId> {
        let position =
            self.plan.applies.get_index_of(&(*self.spaces.of_call.get(&call)?, arity))?;
        Some(DefinitionId::new(self.program.definitions.len() + position))
    }

    fn lambda(&mut self, lambda: &Lambda) -> Kind {
        let captures: Vec<Var> = lambda.captures.iter().map(|&var| self.var(var)).collect();
        let Some(&record) = self.plan.records.get(&Callable::Lambda(lambda.function.label)) else {
            return Kind::Fun(Arc::new(Lambda {
                function: self.function(&lambda.function),
                captures,
            }));
        };
        self.add_branch(
            Callable::Lambda(lambda.function.label),
            &lambda.function,
            &lambda.captures,
        );
        match captures.is_empty() {
            true => Kind::Atom(Atom::Unit(record)),
            false => Kind::Record(record, captures.into_iter().map(Atom::Var).collect()),
        }
    }

    /// A function that no call can apply has no branch.
    fn add_branch(&mut self, callable: Callable, function: &Function<Body>, captures: &[Var]) {
        let record = self.plan.records[&callable];
        let key = (self.spaces.of_function[&callable], function.parameters.len());
        let Some(apply) = self.plan.applies.get(&key) else { return };
        let fields: Vec<Var> =
            captures.iter().map(|&var| self.plan.symbols.var_like(var)).collect();
        let own = captures
            .iter()
            .copied()
            .chain(function.parameters.iter().map(|parameter| parameter.var));
        let renamed = own.zip(fields.iter().chain(&apply.operands).copied()).collect();

        let outer = std::mem::replace(&mut self.renamed, renamed);
        let body = self.body(&function.body);
        self.renamed = outer;
        let pattern = Pattern::Record(record, fields.into_iter().map(Pattern::Var).collect());
        self.plan.applies[&key].branches.push(Branch::new(function.label, pattern, body));
    }

    /// The branch of a primitive or a top-level function calls it by name.
    fn add_global_branches(&mut self) {
        let mut globals: Vec<_> =
            self.plan.records.iter().map(|(&callable, &record)| (callable, record)).collect();
        globals.sort_unstable();
        for (callable, record) in globals {
            let Callable::Global(global) = callable else { continue };
            if let Global::Definition(id) = global
                && is_empty_context(self.program, id)
            {
                self.add_branch(callable, &self.program.definitions[id].function, &[]);
                continue;
            }
            let arity = self.program.arity_of(global);
            if let Some(apply) =
                self.plan.applies.get_mut(&(self.spaces.of_function[&callable], arity))
            {
                let operands = apply.operands.iter().copied().map(Atom::Var).collect();
                let call = Command {
                    label: apply.label,
                    kind: Kind::Call(Atom::Global(global), operands),
                };
                let label = self.plan.symbols.label_like(apply.label);
                apply.branches.push(Branch::new(
                    label,
                    Pattern::Record(record, Vec::new()),
                    call.into(),
                ));
            }
        }
    }
}
