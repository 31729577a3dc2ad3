//! Rewrites terms of the residual program into shorter ones that mean the same.

use semt_core::ir::syntax::{Kind, Term};
use semt_core::ir::*;

/// Abbreviates a term whose parts have been abbreviated already.
pub(crate) fn abbreviate(term: &mut Term) {
    match term.primitive() {
        Some((Primitive::Cons, [_, rest])) if is_spelt_list(rest) => prepend(term),
        Some((Primitive::StringAppend, [first, rest @ ..]))
            if matches!(first.primitive(), Some((Primitive::StringAppend, _)))
                && rest.iter().all(|it| text(it).is_some()) =>
        {
            append(term);
        }
        _ => {}
    }
    if let Kind::Match(cases) = &mut term.kind
        && is_choice(cases)
    {
        cases.spelling = Spelling::Choose;
    }
}

/// Says whether a match has a branch for each position that its subject can choose, in order.
fn is_choice(cases: &Match<Term, Term>) -> bool {
    let fits = |(position, branch): (usize, &Branch<Term>)| match &branch.pattern {
        Pattern::Literal(literal) => *literal == Literal::Integer(position.into()),
        other => *other == Pattern::Wildcard && position + 1 == cases.branches.len(),
    };
    cases.subject.choice() == Some(cases.branches.len())
        && cases.branches.iter().enumerate().all(fits)
}

fn is_spelt_list(term: &Term) -> bool {
    matches!(term.primitive(), Some((Primitive::List, _)))
        || matches!(term.kind, Kind::Atom(Atom::Unit(RecordId::NIL)))
}

fn text(term: &Term) -> Option<&str> {
    if let Kind::Atom(Atom::Literal(Literal::String(text))) = &term.kind {
        Some(text)
    } else {
        None
    }
}

/// `(cons a (list b))` becomes `(list a b)`.
fn prepend(term: &mut Term) {
    let Kind::Call(operator, operands) = &mut term.kind else { return };
    operator.kind = Kind::Atom(Atom::Global(Global::Primitive(Primitive::List)));
    if let Some(Kind::Call(_, items)) = operands.pop().map(|rest| rest.kind) {
        operands.extend(items);
    }
}

/// `(string-append (string-append a "b") "c")` becomes `(string-append a "bc")`.
fn append(term: &mut Term) {
    let Kind::Call(_, operands) = &mut term.kind else { return };
    let Kind::Call(_, mut parts) = operands.remove(0).kind else { return };
    for mut operand in operands.drain(..) {
        if let Some(last) = parts.pop_if(|last| text(last).is_some()) {
            let both: String = text(&last).into_iter().chain(text(&operand)).collect();
            operand.kind = Kind::Atom(Atom::Literal(Literal::String(both.into())));
        }
        parts.push(operand);
    }
    *operands = parts;
}
