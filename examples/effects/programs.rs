//! Three classic handlers, and programs that use them.

use crate::effects::{Handler, List, Operator, Term};

/// Handles `get` and `put` by making `body` a function of the state.
pub fn with_state(initial: i64, body: Term) -> Term {
    let resume = |value: &str, state: &str| Term::app(Term::app("resume", value), state);
    let finish = Handler::return_("result", Term::lam("state", "result"));
    let put = Handler::on("put", "new", "resume", Term::lam("state", resume("new", "new")), finish);
    let get = Handler::on("get", "_", "resume", Term::lam("state", resume("state", "state")), put);
    Term::app(Term::handle(body, get), initial)
}

/// Lists what `body` yields.
pub fn collect(body: Term) -> Term {
    let prepend = Term::op(Operator::Prepend, "item", Term::app("resume", 0));
    let finish = Handler::return_("_", List::Nil);
    Term::handle(body, Handler::on("yield", "item", "resume", prepend, finish))
}

/// Lists every result of `body`, by resuming each `flip` twice.
pub fn all_results(body: Term) -> Term {
    let both = Term::op(Operator::Append, Term::app("resume", true), Term::app("resume", false));
    let finish = Handler::return_("result", Term::op(Operator::Prepend, "result", List::Nil));
    Term::handle(body, Handler::on("flip", "_", "resume", both, finish))
}

/// `put(get() + amount); get()`
pub fn increase(amount: Term) -> Term {
    let get = || Term::perform("get", 0);
    then(Term::perform("put", Term::op(Operator::Add, get(), amount)), get())
}

/// Yields each integer below `limit`, from zero. The loop is given itself in order to recur.
pub fn count_to(limit: i64) -> Term {
    let next = Term::app(Term::app("loop", "loop"), Term::op(Operator::Add, "n", 1));
    let step = then(Term::perform("yield", "n"), next);
    let body = Term::if_(Term::op(Operator::Less, "n", limit), step, 0);
    let repeat = Term::lam("loop", Term::lam("n", body));
    Term::app(Term::app(repeat.clone(), repeat), 0)
}

/// `(if flip() then 1 else 2) + (if flip() then 10 else 20)`
pub fn two_choices() -> Term {
    let either = |a: i64, b: i64| Term::if_(Term::perform("flip", 0), a, b);
    Term::op(Operator::Add, either(1, 2), either(10, 20))
}

/// `first; second`
pub fn then(first: Term, second: Term) -> Term {
    Term::app(Term::lam("_", second), first)
}
