//! A backward data-flow analysis that finds what the value of each variable is used for.
//!
//! Its main result is the *selectors*: variables, such as a program counter or a label, that say
//! which part of a list is taken. A static selector is as good as the syntax that it selects, so it
//! gets its own copy of the code. This is bounded static variation, in the terms of Jones, Gomard
//! and Sestoft, *Partial Evaluation and Automatic Program Generation*.
//!
//! The analysis follows values, and names no primitive and no form of test. A use passes from a copy
//! to its original, from the result of a pure primitive to its operands, and from the parameters of
//! a helper to its callers' operands. So `pc` is a selector of `fetch` however it is counted:
//!
//! ```text
//! (def fetch (code pc) (match code ((cons op rest) (if (= pc 0) op (fetch rest (- pc 1))))))
//! (def fetch (code pc) (match pc (0 (first code)) (n (fetch (rest code) (+ -1 n)))))
//! ```

use bitflags::bitflags;
use semt_core::collections::{Map, Set};
use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;
use semt_core::semantics::analysis::Abstract;

use super::Comparison;
use super::call_graph::{CallGraph, Member, bodies, label_of};
use super::classes::{Class, Classes};
use crate::policy::Policy;

bitflags! {
    #[derive(Clone, Copy, PartialEq, Eq)]
    struct Use: u8 {
        /// A pattern takes the value apart.
        const INSPECTED = 1;
        /// The value helps to decide a branch.
        const TESTED = 1 << 1;
        /// The value is an operand of arithmetic.
        const COUNTED = 1 << 2;
        /// The value helps to say which part of a list is taken.
        const SELECTS = 1 << 3;
        /// The function's result is the value, or is computed from it by pure primitives.
        const RETURNED = 1 << 4;
    }
}

/// These uses of a result are also uses of what it is computed from.
const INHERITED: Use = Use::TESTED.union(Use::SELECTS).union(Use::RETURNED);

pub(crate) struct Uses {
    vars: Table<Var, Use>,
    parameters: Set<Var>,
}

impl Uses {
    pub(super) fn new(graph: &CallGraph<'_>, classes: &Classes, policy: &Policy) -> Self {
        let vars = graph.program.symbols.vars.ids().map(|_| Use::empty()).collect();
        let mut solver = Solver { graph, vars, has_changed: false };
        solver.solve();
        for member in searches(graph, policy) {
            solver.select_in(member, classes);
        }
        solver.solve();
        let parameters = graph.functions.values().flat_map(|it| &it.function.parameters);
        Self { vars: solver.vars, parameters: parameters.map(|it| it.var).collect() }
    }

    pub(super) fn is_inspected(&self, var: Var) -> bool {
        self.vars[var].contains(Use::INSPECTED)
    }

    pub(super) fn is_selector(&self, var: Var) -> bool {
        self.vars[var].contains(Use::SELECTS)
    }

    /// Says whether the variable is a selector that its function binds itself. A parameter is not,
    /// since the choice of a context has already dealt with it.
    pub(crate) fn is_local_selector(&self, var: Var) -> bool {
        self.is_selector(var) && !self.parameters.contains(&var)
    }
}

/// Finds the recursive functions that know too few kinds of record to be interpreters.
fn searches<'p>(graph: &CallGraph<'p>, policy: &Policy) -> Vec<Member<'p>> {
    let recursive = || graph.functions.values().filter(|it| graph.is_recursive(it.function.label));
    let mut records = Map::<usize, Set<RecordId>>::default();
    for Member { function, .. } in recursive() {
        let comparisons = bodies(&function.body).into_iter().flat_map(Comparison::of_body);
        let named = comparisons.flat_map(Comparison::records).filter(|&it| it != RecordId::NIL);
        records.entry(graph.component(function.label)).or_default().extend(named);
    }
    let is_search = |it: &&Member<'_>| {
        records[&graph.component(it.function.label)].len() <= policy.records_in_search
    };
    recursive().filter(is_search).copied().collect()
}

struct Solver<'g> {
    graph: &'g CallGraph<'g>,
    vars: Table<Var, Use>,
    has_changed: bool,
}

impl Solver<'_> {
    fn solve(&mut self) {
        loop {
            for Member { function, .. } in self.graph.functions.values() {
                self.body(&function.body, Use::RETURNED);
            }
            if !std::mem::take(&mut self.has_changed) {
                return;
            }
        }
    }

    /// Marks the inputs that tell a search where to stop. They are the integers that it tests if it
    /// counts its way along, and the keys that it tests if it goes through syntax.
    fn select_in(&mut self, Member { function, captures, .. }: Member<'_>, classes: &Classes) {
        let inputs = || function.parameters.iter().map(|it| it.var).chain(captures.iter().copied());
        let with =
            |uses: Use| Vec::from_iter(inputs().filter(|&var| self.vars[var].contains(uses)));
        let values = |var: Var| self.graph.flow.members(self.graph.flow.of(var));
        let is_integer = |value| value == Abstract::Base(Base::Integer);
        let searched = with(Use::INSPECTED);
        let counts = !searched.is_empty() && !with(Use::TESTED | Use::COUNTED).is_empty();
        let is_in_syntax = searched.iter().any(|&var| classes.of(var) == Class::Syntax);
        let selects = |var: &Var| {
            let is_key = classes.of(*var) == Class::Name || values(*var).all(is_integer);
            counts && values(*var).any(is_integer) || is_in_syntax && is_key
        };
        let selectors: Vec<Var> = with(Use::TESTED).into_iter().filter(selects).collect();
        selectors.into_iter().for_each(|var| self.vars[var] |= Use::SELECTS);
    }

    fn add(&mut self, atom: &Atom, uses: Use) {
        if let Some(var) = atom.var() {
            self.has_changed |= !self.vars[var].contains(uses);
            self.vars[var] |= uses;
        }
    }

    /// Passes on the `uses` of a body's value, from its last command to its first.
    fn body(&mut self, body: &Body, uses: Use) {
        self.command(&body.result, uses);
        for Let { pattern, bound, .. } in body.lets.iter().rev() {
            self.command(bound, self.pattern(pattern));
        }
    }

    /// Gives the uses that a pattern makes of its subject.
    fn pattern(&self, pattern: &Pattern) -> Use {
        let of_side = |side: &Pattern| match side {
            Pattern::Var(var) => self.vars[*var],
            Pattern::Typed(_, var) => self.vars[*var] | Use::TESTED,
            Pattern::Record(_, fields) if !fields.is_empty() => Use::INSPECTED,
            Pattern::Literal(_) => Use::TESTED,
            Pattern::Record(..) | Pattern::Wildcard | Pattern::Or(_) => Use::empty(),
        };
        pattern.sides().into_iter().map(of_side).collect()
    }

    fn command(&mut self, command: &Command, uses: Use) {
        match &command.kind {
            Kind::Atom(atom) => self.add(atom, uses),
            Kind::Call(operator, operands) => self.call(operator, operands, uses & INHERITED),
            Kind::Match(Match { branches, .. }) => {
                for Branch { guard, body, .. } in branches {
                    self.body(body, uses);
                    guard.iter().for_each(|guard| self.body(guard, Use::TESTED));
                }
                for Comparison { subject, pattern, .. } in Comparison::of_command(command) {
                    subject.into_iter().for_each(|atom| self.add(atom, self.pattern(pattern)));
                }
            }
            _ => {}
        }
    }

    fn call(&mut self, operator: &Atom, operands: &[Atom], inherited: Use) {
        let graph = self.graph;
        let Some(callee) = graph.sole_callee(operator) else { return };
        if let Callable::Global(Global::Primitive(primitive)) = callee {
            return self.primitive(primitive, operands, inherited);
        }
        let Some(label) = label_of(graph.program, callee) else { return };
        for (operand, parameter) in
            operands.iter().zip(&graph.functions[&label].function.parameters)
        {
            let own = self.vars[parameter.var];
            // A helper counts as a part of its caller, but a recursion is a search of its own.
            let uses = if graph.is_recursive(label) {
                own & Use::SELECTS
            } else if own.contains(Use::RETURNED) {
                (own - Use::RETURNED) | inherited
            } else {
                own
            };
            self.add(operand, uses);
        }
    }

    fn primitive(&mut self, primitive: Primitive, operands: &[Atom], inherited: Use) {
        // A call of a primitive as a value may have too many operands, and then only faults.
        if primitive.effect() != Effect::Pure
            || !primitive.is_variadic() && operands.len() != primitive.arity()
        {
            return;
        }
        for (position, operand) in operands.iter().enumerate() {
            let uses = match (primitive.wanted(position), primitive.gives()) {
                (Wanted::Index, _) if primitive.wanted(0) == Wanted::List => Use::SELECTS,
                (_, Gives::Number) => inherited | Use::COUNTED,
                (_, Gives::OneOf(_) | Gives::BooleanOrLast) => inherited - Use::SELECTS,
                _ => Use::empty(),
            };
            self.add(operand, uses);
        }
    }
}
