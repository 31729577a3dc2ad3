//! Calls. A call site is linked to a set of functions, and not to each of its members.

use std::rc::Rc;

use super::Abstract;
use super::sets::SetId;
use super::solver::Solver;
use super::store::{Address, TaskId};
use crate::ir::anf::Body;
use crate::ir::*;

/// The parameters and the result that all calls of one set with one operand count share.
pub(super) struct Port {
    parameters: Vec<Address>,
    result: Address,
}

impl<'p> Solver<'p> {
    pub(super) fn call(
        &mut self,
        task: TaskId,
        site: Label,
        operator: Address,
        operands: &[Address],
        next: Address,
    ) {
        let callees = self.store.read(operator, task);
        if callees == SetId::EMPTY {
            return;
        }
        for &primitive in &*self.primitives_in(callees) {
            if primitive.arity() == operands.len() || primitive.is_variadic() {
                self.primitive(task, site, primitive, operands, next);
            }
        }
        let port = self.port(callees, operands.len());
        self.pass(operands, &port);
        // In CPS every function returns what any identity continuation does. This call returns
        // only what its own receives, which keeps the second analysis as precise as the first.
        let halt = operands.last().and_then(|last| self.halts.get(last));
        self.store.flow(halt.copied().unwrap_or(port.result), next);
    }

    fn primitives_in(&mut self, callees: SetId) -> Rc<[Primitive]> {
        let primitive = |index: usize| match self.values[index] {
            Abstract::Function(Callable::Global(Global::Primitive(primitive))) => Some(primitive),
            _ => None,
        };
        let all = || self.store.sets.members(callees).filter_map(primitive).collect();
        Rc::clone(self.primitives.entry(callees).or_insert_with(all))
    }

    fn pass(&mut self, operands: &[Address], port: &Port) {
        for (&operand, &parameter) in operands.iter().zip(&port.parameters) {
            self.store.flow(operand, parameter);
        }
    }

    fn port(&mut self, callees: SetId, arity: usize) -> Rc<Port> {
        if let Some(port) = self.ports.get(&(callees, arity)) {
            return Rc::clone(port);
        }
        let parameters = (0..arity).map(|_| self.store.allocate(SetId::EMPTY)).collect();
        let port = Rc::new(Port { parameters, result: self.store.allocate(SetId::EMPTY) });
        let mut unlinked = callees;
        if let Some(base) = self.store.sets.base(callees)
            && let Some(older) = self.ports.get(&(base, arity)).cloned()
        {
            self.pass(&port.parameters, &older);
            self.store.flow(older.result, port.result);
            unlinked = self.store.sets.difference(callees, base);
        }
        for value in self.members(unlinked) {
            if let Abstract::Function(callee) = value {
                self.link(callee, &port.parameters, port.result);
            }
        }
        self.ports.insert((callees, arity), Rc::clone(&port));
        port
    }

    fn function(&self, callable: Callable) -> Option<&'p Function<Body>> {
        match callable {
            Callable::Global(Global::Primitive(_) | Global::Extern(_))
            | Callable::Continuation(_) => None,
            Callable::Global(Global::Definition(id)) => {
                Some(&self.program.definitions[id].function)
            }
            Callable::Lambda(label) => Some(&self.lambdas[&label].function),
        }
    }

    /// Calls one function. With the wrong number of operands nothing flows.
    pub(super) fn link(&mut self, callee: Callable, operands: &[Address], next: Address) {
        let is_extended = !self.program.is_version_1();
        match (callee, self.function(callee)) {
            (Callable::Global(global @ Global::Extern(id)), _)
                if self.program.arity_of(global) == operands.len() =>
            {
                operands.iter().for_each(|&operand| self.store.flow(operand, self.host));
                let result = self.of_type(self.program.symbols.externs[id].result);
                self.store.flow(result, next);
            }
            (Callable::Global(Global::Primitive(primitive)), _)
                if primitive.arity() == operands.len()
                    || primitive.is_variadic() && is_extended =>
            {
                self.primitive_everywhere(primitive, operands, next);
            }
            (Callable::Continuation(shift), _) if let [value] = *operands => {
                self.store.flow(value, self.shifts[&shift]);
                self.store.flow(self.answers, next);
            }
            (_, Some(function)) if function.parameters.len() == operands.len() => {
                for (&operand, parameter) in operands.iter().zip(&function.parameters) {
                    self.store.flow(operand, self.vars[parameter.var]);
                }
                let result = *self
                    .results
                    .entry(function.label)
                    .or_insert_with(|| self.store.allocate(SetId::EMPTY));
                if self.reached.insert(function.label) {
                    self.unstepped.push((function.body.code(), result));
                }
                self.store.flow(result, next);
            }
            _ => {}
        }
    }

    /// The host can open the records that it has, and call the `#:atomic #:no-defun` functions.
    pub(super) fn escape(&mut self, task: TaskId) {
        let host = self.host;
        let all = self.store.read(host, task);
        let new = self.store.sets.difference(all, self.escaped);
        self.escaped = all;
        for value in self.members(new) {
            match value {
                Abstract::Record(_, Some(site)) => {
                    self.sites[&site].iter().for_each(|&field| self.store.flow(field, host))
                }
                Abstract::Function(callable) if let Some(function) = self.function(callable) => {
                    let is_main =
                        callable == Callable::Global(Global::Definition(self.program.main));
                    if (function.annotations.atomic || is_main) && function.annotations.no_defun {
                        let operands = vec![self.of_type(Type::Any); function.parameters.len()];
                        self.link(callable, &operands, host);
                        self.escaping.push(callable);
                    }
                }
                _ => {}
            }
        }
    }
}
