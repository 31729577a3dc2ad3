//! What a Racket programmer writes from habit, and how IDL spells it.
//!
//! Only what would be refused anyway is recognised. It gets one message, and its parts are then
//! checked as they were meant, so that the mistake has no echo.

use semt_runtime::internal::Bracket;

use super::arms::clause;
use super::binders::parameter_list;
use super::{Checker, HIDABLE, KEYWORDS};
use crate::read::forms::{Form, Kind};
use crate::source::Diagnostic;

/// The longest piece of the program that a message repeats.
const LONGEST_ECHO: usize = 40;

const LISTS: &str = "IDL writes a list as `(list item...)`, and the empty one as `(list)`";

/// The `x` of the name `'x`.
pub(crate) fn symbol_name(name: &str) -> Option<&str> {
    name.strip_prefix('\'').filter(|rest| !rest.is_empty() && !rest.starts_with(['\'', '(']))
}

pub(crate) fn instead_of_symbol(name: &str) -> String {
    format!("IDL has no symbols; write the string `\"{name}\"`, or declare a record")
}

/// The help for a word of Racket's that starts a top-level form.
pub(super) fn at_top_level(word: &str) -> Option<&'static str> {
    match word {
        "define" => Some("IDL defines a function with `(def name (param...) body)`"),
        "struct" | "define-struct" => {
            Some("IDL declares a record with `(def-struct {Name field...})`")
        }
        "define-type" | "define-datatype" => {
            Some("IDL declares a type with `(def-data Name {Record field...}...)`")
        }
        _ => None,
    }
}

/// The help for a name of Racket's.
pub(super) fn instead_of(name: &str) -> Option<String> {
    let help = match name {
        _ if let Some(symbol) = symbol_name(name) => return Some(instead_of_symbol(symbol)),
        "lambda" | "λ" => "IDL writes a function as `(fun (param...) body)`",
        "let*" | "match-let" | "match-let*" => {
            "write `(let pattern term)` for each binding, and then the body"
        }
        "define" | "match-define" => {
            "in a body, write `(let name term)`, or `(letrec ((name (fun (param...) body))) body)`"
        }
        "when" => "write `(if test term (void))`, or `(cond (test body) (else (void)))`",
        "unless" => "write `(if test (void) term)`, or `(cond (test (void)) (else body))`",
        "begin" => "a body runs its terms in order; elsewhere, write `(let _ first rest...)`",
        "set!" => {
            "a variable never changes; bind it to `(box value)`, and use `set-box!` and `unbox`"
        }
        "case" => "write `(match term ((or literal...) body)... (_ body))`",
        "quote" => "IDL has no quotation; write a string, a record or `(list item...)`",
        "null" | "empty" => LISTS,
        "null?" | "empty?" | "pair?" | "cons?" | "car" | "cdr" | "cadr" | "first" | "rest" => {
            "IDL takes a list apart with `(match items ((list) body) ((cons first rest) body))`"
        }
        "equal?" | "eqv?" => {
            "`eq?` compares numbers, strings and booleans; `match` records and lists"
        }
        "number?" | "integer?" | "string?" | "boolean?" | "symbol?" => {
            "IDL tests a type with a pattern, as in `(match term ([Integer n] body) (_ body))`"
        }
        "zero?" => "write `(= n 0)`",
        "add1" => "write `(+ n 1)`",
        "sub1" => "write `(- n 1)`",
        "true" | "false" => "the booleans are `#t` and `#f`",
        "with-handlers" => "write `(try term (pattern body)...)`",
        _ => return None,
    };
    Some(help.to_owned())
}

/// The names and terms of `([name term]...)`, which is no pattern.
pub(super) fn bindings<'a>(form: &'a Form<'a>) -> Option<Vec<[&'a Form<'a>; 2]>> {
    let binding = |form| match clause(form)? {
        (name, [term]) => Some([name, term]),
        _ => None,
    };
    parameter_list(form)?.iter().map(binding).collect()
}

/// The name and the fields of `(Name ...)`.
fn round_record<'a>(form: &'a Form<'a>) -> Option<(&'a str, &'a [Form<'a>])> {
    match parameter_list(form)? {
        [Form { kind: Kind::Upper(name), .. }, fields @ ..] => Some((name, fields)),
        _ => None,
    }
}

/// Whether this is a `'(...)` that the reader has joined.
fn is_quotation(form: &Form<'_>) -> bool {
    matches!(form.kind, Kind::Lower(name) if name.starts_with("'("))
}

impl<'a> Checker<'a> {
    /// Reports a term that is Racket's, and tells whether it is.
    pub(super) fn refuses_racket_term(&mut self, form: &'a Form<'a>) -> bool {
        match self.special(form) {
            Some(("let", [list, body @ ..])) if let Some(bindings) = bindings(list) => {
                let usage = self.lets(&bindings);
                self.malformed(list, "`let` takes one pattern and one term, not a list", &usage);
                self.check_let(None, &bindings, body);
            }
            Some(("let", [name, list, body @ ..]))
                if let Some(bindings) = self.loop_bindings(list).filter(|_| !body.is_empty()) =>
            {
                let word = self.echo(name);
                let usage = format!("(letrec (({word} (fun (param...) body))) ({word} term...))");
                self.malformed(form, "IDL has no named `let`", &usage);
                self.check_let(Some(name), &bindings, body);
            }
            Some((word, parts)) if !self.excused.contains(word) => {
                return self.refuses_racket_form(form, word, parts);
            }
            _ if let Some((name, fields)) = round_record(form) => {
                self.needs_braces(form, name, fields);
                self.terms(fields);
            }
            _ if is_quotation(form) => self.quotation(form),
            _ => return false,
        }
        true
    }

    /// Reports a pattern that is Racket's, and tells whether it is.
    pub(super) fn refuses_racket_pattern(&mut self, form: &'a Form<'a>) -> bool {
        match form.head() {
            Some(("?", _)) => {
                let what = "a pattern cannot call a predicate";
                let help = "test a type with `[Integer n]`, and anything else with `#:when test`";
                self.report(Diagnostic::error(what).at(form.span, "").help(help));
                self.bind_whatever(form);
            }
            _ if let Some((name, fields)) = round_record(form) => {
                self.needs_braces(form, name, fields);
                fields.iter().for_each(|field| drop(self.pattern(field)));
            }
            _ if is_quotation(form) => self.quotation(form),
            _ => return false,
        }
        true
    }

    /// The forms whose parts are no operands. Other words are left to be unbound variables.
    fn refuses_racket_form(&mut self, form: &Form<'a>, word: &str, parts: &'a [Form<'a>]) -> bool {
        match (word, parts) {
            ("lambda" | "λ", [parameters, _, ..]) if parameter_list(parameters).is_some() => {
                let label = self.label(form.span);
                self.function(label, form, parts, "(fun (param...) body)");
            }
            ("let*" | "match-let" | "match-let*", [list, body @ ..])
                if let Some(bindings) = bindings(list) =>
            {
                self.check_let(None, &bindings, body)
            }
            ("when" | "unless" | "begin", [_, ..]) => drop(self.body(form, parts)),
            ("define", _) => self.excuse(parts),
            ("match-define", [pattern, ..]) => self.excuse_variables(pattern),
            ("lambda" | "λ" | "case" | "quote" | "with-handlers", _) => {}
            _ => return false,
        }
        let problem = Diagnostic::error(format!("IDL has no `{word}`")).at(form.span, "");
        self.report(Diagnostic { help: instead_of(word), ..problem });
        true
    }

    /// Excuses the name that `(define name ...)` or `(define (name ...) ...)` would have bound.
    pub(super) fn excuse(&mut self, parts: &'a [Form<'a>]) {
        let name = parts.first().map(|first| clause(first).map_or(first, |(name, _)| name));
        if let Some(Form { kind: Kind::Lower(name) | Kind::Upper(name), .. }) = name {
            self.excused.insert(name);
        }
    }

    fn excuse_variables(&mut self, pattern: &'a Form<'a>) {
        self.scope.enter();
        self.bind_whatever(pattern);
        self.excused.extend(self.scope.take().into_iter().map(|(name, ..)| name));
    }

    /// The bindings of a named `let`, unless they can be read as a term, as `((f x))` can.
    fn loop_bindings(&self, list: &'a Form<'a>) -> Option<Vec<[&'a Form<'a>; 2]>> {
        let is_unknown = |word| {
            self.resolve(word).is_none()
                && !KEYWORDS.contains(&word)
                && !HIDABLE.contains(&word)
                && instead_of(word).is_none()
        };
        let is_no_term = |item: &Form<'a>| match item.head() {
            Some((word, _)) => is_unknown(word),
            None => matches!(item.kind, Kind::List(Bracket::Square, _)),
        };
        let items = parameter_list(list)?;
        (items.is_empty() || items.iter().any(is_no_term)).then(|| bindings(list))?
    }

    fn check_let(
        &mut self,
        name: Option<&'a Form<'a>>,
        bindings: &[[&'a Form<'a>; 2]],
        body: &'a [Form<'a>],
    ) {
        self.scope.enter();
        name.into_iter().for_each(|name| self.bind_whatever(name));
        for [pattern, term] in bindings {
            self.term(term);
            self.bind_whatever(pattern);
        }
        match body.first() {
            Some(first) => drop(self.body(first, body)),
            // It stands as a statement, so the uses come after it.
            None => self.excused.extend(self.scope.names()),
        }
        self.scope.leave();
    }

    /// `(let x 1) (let y 2) body`
    fn lets(&self, bindings: &[[&Form<'_>; 2]]) -> String {
        let spell = |[name, term]: &[&Form<'_>; 2]| {
            format!("(let {} {}) ", self.echo(name), self.echo(term))
        };
        match bindings {
            [[name, term]] => format!("(let {} {} body)", self.echo(name), self.echo(term)),
            [_, _] | [_, _, _] => bindings.iter().map(spell).collect::<String>() + "body",
            _ => "(let pattern term)... body".to_owned(),
        }
    }

    fn needs_braces(&mut self, form: &Form<'_>, name: &str, fields: &[Form<'_>]) {
        let spell = |field| format!(" {}", self.echo(field));
        let usage = format!("{{{name}{}}}", fields.iter().map(spell).collect::<String>());
        self.malformed(form, "a record is written in braces", &usage);
    }

    fn quotation(&mut self, form: &Form<'_>) {
        self.report(Diagnostic::error("IDL has no quotation").at(form.span, "").help(LISTS));
    }

    /// The text of a form, if it is short.
    fn echo(&self, form: &Form<'_>) -> &'a str {
        let text = &self.text[form.span.start as usize..form.span.end as usize];
        if text.len() > LONGEST_ECHO || text.contains('\n') { "..." } else { text }
    }
}
