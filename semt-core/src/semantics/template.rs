//! The machine template. The reference interpreter fills it in with real values, and the
//! analysis with finitely many addresses, so the one approximates the other by construction.

use crate::ir::anf::{Body, Code, Command, Kind, Lambda};
use crate::ir::{Atom, Label, Let, Match, RecordId, Var};

/// What the template leaves open.
pub(crate) trait Machine<'p> {
    /// A value, or the address of a set of them.
    type Value;
    /// Where a result goes.
    type Continuation;
    /// The configuration after a step; the analysis schedules its several instead.
    type Next;

    fn atom(&mut self, atom: &'p Atom) -> Self::Value;

    /// Allocates the continuation that binds a result and goes on with `rest`.
    fn push(
        &mut self,
        binding: &'p Let<Command>,
        rest: Code<'p>,
        next: Self::Continuation,
    ) -> Self::Continuation;

    fn resume(&mut self, value: Self::Value, next: Self::Continuation) -> Self::Next;

    fn record(
        &mut self,
        site: Label,
        record: RecordId,
        fields: Vec<Self::Value>,
        next: Self::Continuation,
    ) -> Self::Next;

    fn closure(&mut self, lambda: &'p Lambda, next: Self::Continuation) -> Self::Next;

    fn apply(
        &mut self,
        site: Label,
        operator: Self::Value,
        operands: Vec<Self::Value>,
        next: Self::Continuation,
    ) -> Self::Next;

    fn select(
        &mut self,
        site: Label,
        subject: Self::Value,
        cases: &'p Match<Atom, Body>,
        next: Self::Continuation,
    ) -> Self::Next;

    /// Evaluates the subject, and matches what that raises.
    fn attempt(
        &mut self,
        site: Label,
        cases: &'p Match<Box<Body>, Body>,
        next: Self::Continuation,
    ) -> Self::Next;

    /// Evaluates the body under a delimiter.
    fn reset(&mut self, body: &'p Body, next: Self::Continuation) -> Self::Next;

    /// Binds what lies within the nearest delimiter, and evaluates the body in its place.
    fn shift(
        &mut self,
        site: Label,
        var: Var,
        body: &'p Body,
        next: Self::Continuation,
    ) -> Self::Next;

    fn fail(&mut self, site: Label, message: &'p str) -> Self::Next;

    /// Notes that a command is about to run.
    fn reach(&mut self, site: Label);
}

/// One transition from an evaluation configuration.
pub(crate) fn step<'p, M: Machine<'p>>(
    machine: &mut M,
    code: Code<'p>,
    next: M::Continuation,
) -> M::Next {
    let (command, next) = match code.split() {
        Some((binding, rest)) => (&binding.bound, machine.push(binding, rest, next)),
        None => (code.result, next),
    };
    let site = command.label;
    machine.reach(site);
    match &command.kind {
        Kind::Atom(atom) => {
            let value = machine.atom(atom);
            machine.resume(value, next)
        }
        Kind::Record(record, fields) => {
            let fields = fields.iter().map(|field| machine.atom(field)).collect();
            machine.record(site, *record, fields, next)
        }
        Kind::Fun(lambda) => machine.closure(lambda, next),
        Kind::Call(operator, operands) => {
            let operator = machine.atom(operator);
            let operands = operands.iter().map(|operand| machine.atom(operand)).collect();
            machine.apply(site, operator, operands, next)
        }
        Kind::Match(cases) => {
            let subject = machine.atom(&cases.subject);
            machine.select(site, subject, cases, next)
        }
        Kind::Try(cases) => machine.attempt(site, cases, next),
        Kind::Reset(body) => machine.reset(body, next),
        Kind::Shift(var, body) => machine.shift(site, *var, body, next),
        Kind::Error(message) => machine.fail(site, message),
    }
}
