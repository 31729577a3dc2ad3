//! Leaves only the guards that run to their end at once, which no later pass need translate.
//!
//! Any other becomes a test of its own, before the branches from there on:
//!
//! ```text
//! (match s earlier... (pattern #:when guard body) later...)
//! (match s earlier... (_ (if (match s (pattern guard) (_ #f))
//!                            (match s (pattern body))
//!                            (match s later...))))
//! ```

use crate::collections::{Map, Set};
use crate::ir::syntax::{Kind, Term};
use crate::ir::*;

pub(super) fn simplify(mut program: Program<Term>) -> Program<Term> {
    if !program.uses(Feature::Guard) {
        return program;
    }
    let has_if = program.function_names().is_free("if");
    let can_raise = program.uses(Feature::RAISE);
    let mut rewriter = Rewriter {
        immediate: immediate_functions(&program, can_raise || program.shifts()),
        conditional: if has_if { Spelling::If } else { Spelling::Match },
        can_raise,
        symbols: &mut program.symbols,
    };
    for definition in program.definitions.values_mut() {
        definition.function.body.walk_mut(&mut |term| rewriter.term(term));
    }
    program
}

/// The operator of each call that evaluating a term can make, or `None` for a `try`, a `reset`, a
/// `shift` or an operator that is computed. Evaluating a `fun` makes none.
fn callees(term: &Term) -> Vec<Option<Global>> {
    let (mut callees, mut pending) = (Vec::new(), vec![term]);
    while let Some(term) = pending.pop() {
        match &term.kind {
            Kind::Fun(_) => continue,
            Kind::Call(operator, _) if let Kind::Atom(atom) = &operator.kind => {
                callees.push(atom.global())
            }
            Kind::Call(..) | Kind::Reset(_) | Kind::Shift(..) => callees.push(None),
            Kind::Match(cases) if cases.spelling == Spelling::Try => callees.push(None),
            _ => {}
        }
        pending.extend(term.parts());
    }
    callees
}

/// The atomic functions that plainly cannot raise or shift.
fn immediate_functions(program: &Program<Term>, can_jump: bool) -> Set<DefinitionId> {
    let mut callers = Map::<Option<Global>, Vec<DefinitionId>>::default();
    for (id, definition) in program.definitions.iter().filter(|_| can_jump) {
        callees(&definition.function.body)
            .into_iter()
            .for_each(|it| callers.entry(it).or_default().push(id));
    }
    let mut immediate: Set<_> =
        program.definitions.ids().filter(|&id| program.is_atomic(id)).collect();
    let mut raising = vec![None, Some(Global::Primitive(Primitive::Raise))];
    while let Some(callee) = raising.pop() {
        for caller in callers.remove(&callee).unwrap_or_default() {
            immediate.remove(&caller);
            raising.push(Some(Global::Definition(caller)));
        }
    }
    immediate
}

struct Rewriter<'p> {
    symbols: &'p mut Symbols,
    immediate: Set<DefinitionId>,
    /// How to spell a test, in a program that may have an `if` of its own.
    conditional: Spelling,
    can_raise: bool,
}

/// What a match looks at, once that has been put in variables.
struct Subject {
    label: Label,
    spelling: Spelling,
    vars: Vec<Var>,
}

impl Rewriter<'_> {
    fn stays(&self, branch: &Branch<Term>) -> bool {
        branch.guard.iter().flat_map(callees).all(|callee| match callee {
            Some(Global::Definition(id)) => self.immediate.contains(&id),
            Some(other) => other != Global::Primitive(Primitive::Raise),
            None => false,
        })
    }

    fn term(&mut self, term: &mut Term) {
        let Kind::Match(cases) = &mut term.kind else { return };
        if cases.branches.iter().all(|branch| self.stays(branch)) {
            return;
        }
        let (label, mut branches) = (term.label, std::mem::take(&mut cases.branches));
        if cases.spelling == Spelling::Try {
            if !self.can_raise {
                // No branch can be taken, so it does without them.
                return;
            }
            let [raised, other] =
                ["raised", "other"].map(|name| self.symbols.generate(name, VarRole::Temporary));
            let again = vec![Term::atom(label, Atom::Var(other))];
            let again = Term::call(
                self.symbols.label_like(label),
                Global::Primitive(Primitive::Raise),
                again,
            );
            branches.push(self.branch(label, Pattern::Var(other), again));
            let handler = self.branches(
                &Subject { label, spelling: Spelling::Match, vars: vec![raised] },
                branches,
            );
            return cases.branches.push(self.branch(label, Pattern::Var(raised), handler));
        }
        let mut lets = Vec::new();
        let name = |part: &Term| match part.kind {
            Kind::Atom(Atom::Var(var)) => var,
            _ => {
                let var = self.symbols.generate("subject", VarRole::Temporary);
                lets.push(Let::new(
                    self.symbols.label_like(part.label),
                    Pattern::Var(var),
                    part.clone(),
                ));
                var
            }
        };
        let parts = match cases.spelling {
            Spelling::Several => cases.subject.columns(),
            _ => std::slice::from_ref(&cases.subject),
        };
        let subject =
            Subject { label, spelling: cases.spelling, vars: parts.iter().map(name).collect() };
        *term = Term::block(lets, self.branches(&subject, branches));
    }

    fn branches(&mut self, subject: &Subject, mut earlier: Vec<Branch<Term>>) -> Term {
        let Some(position) = earlier.iter().position(|branch| !self.stays(branch)) else {
            return self.matching(subject, earlier);
        };
        let later = earlier.split_off(position + 1);
        let mut guarded = earlier.pop().expect("it is at that position");
        let mut guard = guarded.guard.take().expect("a branch without one stays");
        let label = guard.label;

        let copies: Map<Var, Var> = guarded
            .pattern
            .vars()
            .into_iter()
            .map(|var| (var, self.symbols.var_like(var)))
            .collect();
        guard.walk_mut(&mut |term| {
            if let Kind::Atom(Atom::Var(var)) = &mut term.kind {
                *var = *copies.get(var).unwrap_or(var);
            }
        });
        let mut tests =
            vec![self.branch(guarded.label, guarded.pattern.renamed(&|var| copies[&var]), guard)];
        if !guarded.pattern.is_irrefutable() {
            let no =
                Term::atom(self.symbols.label_like(label), Atom::Literal(Literal::Boolean(false)));
            tests.push(self.otherwise(subject, no));
        }
        let outcomes =
            [(true, self.matching(subject, vec![guarded])), (false, self.branches(subject, later))];
        let branches = outcomes.map(|(truth, body)| {
            self.branch(label, Pattern::Literal(Literal::Boolean(truth)), body)
        });
        let cases = Match {
            spelling: self.conditional,
            subject: self.matching(subject, tests),
            branches: branches.into(),
        };
        let choice =
            Term { label: self.symbols.label_like(label), kind: Kind::Match(Box::new(cases)) };
        if earlier.is_empty() {
            return choice;
        }
        earlier.push(self.otherwise(subject, choice));
        self.matching(subject, earlier)
    }

    fn branch(&mut self, origin: Label, pattern: Pattern, body: Term) -> Branch<Term> {
        let label = self.symbols.label_like(origin);
        self.symbols.unwritten.insert(label);
        Branch::new(label, pattern, body)
    }

    fn otherwise(&mut self, subject: &Subject, body: Term) -> Branch<Term> {
        let anything = match subject.spelling {
            Spelling::Several => Pattern::list(vec![Pattern::Wildcard; subject.vars.len()]),
            _ => Pattern::Wildcard,
        };
        self.branch(subject.label, anything, body)
    }

    fn matching(
        &mut self,
        &Subject { label, spelling, ref vars }: &Subject,
        branches: Vec<Branch<Term>>,
    ) -> Term {
        let mut parts: Vec<Term> =
            vars.iter().map(|&var| Term::atom(label, Atom::Var(var))).collect();
        let subject = match spelling {
            Spelling::Several => Term::call(
                self.symbols.label_like(label),
                Global::Primitive(Primitive::List),
                parts,
            ),
            _ => parts.remove(0),
        };
        let kind = Kind::Match(Box::new(Match { spelling, subject, branches }));
        Term { label: self.symbols.label_like(label), kind }
    }
}
