//! Evaluates text as the language reference describes it. Every stage starts from one reader,
//! which removes sugar, and shares the runtime's primitives, so a mistake in either would be the
//! same in all of them.
//!
//! It also notes what a run really does, for the tally.

mod datum;
pub mod form;
mod loops;
mod practical;
mod primitives;

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use semt_core::ir::compatibility::version_of;
use semt_core::ir::{Literal, Primitive};
use semt_runtime::Value;

use crate::host;
use crate::outcome::CHOICES;
use datum::{Binding, Datum, Environment};
use form::Form;

/// All that can be noted, but for the primitives and the host functions.
#[rustfmt::skip]
pub const FEATURES: &[&str] = &[
    "statement", "fun", "match", "match*", "if", "cond", "else", "letrec", "try", "caught",
    "passed on", "uncaught", "computed error", "variadic call", "primitive as a value",
    "true guard", "false guard", "serious guard", "raising guard",
    "list pattern", "cons pattern", "or pattern", "later side",
    "Integer", "String", "Boolean", "Float", "Box", "Vector", "Hash", "Token",
    "infinity", "NaN", "large table", "big key", "cycle", "stored function",
    "hiding local", "hiding definition", "shift",
    "map", "for-each", "filter", "foldl", "andmap", "ormap",
];

enum Failure<'p> {
    Fault,
    Raised(Datum<'p>),
    /// With its description.
    Other(String),
}

type Outcome<'p, T = Datum<'p>> = Result<T, Failure<'p>>;

/// Runs `main`, and tells the outcome in the words of [`crate::outcome::describe`].
pub fn describe_run(text: &str, arguments: &[String], seen: &mut BTreeSet<String>) -> String {
    let (program, arguments) = (form::read(text), form::read(&arguments.join(" ")));
    let definitions = (program.iter().map(Form::items))
        .filter(|it| it[0].word() == "def")
        .map(|it| (it[1].word(), &it[2..]));
    let mut direct =
        Direct { definitions: definitions.collect(), seen, serious_calls: 0, chosen: 0 };
    let operands = arguments.iter().map(import).collect();
    let main = direct.variable("main", &Environment::default());
    let ending = match direct.apply(main, operands) {
        Ok(datum) => format!("value{}", datum.describe()),
        Err(Failure::Other(description)) => description,
        Err(failure) => {
            direct.note_if(matches!(failure, Failure::Raised(_)), "uncaught");
            "Fault".to_owned()
        }
    };
    ending + &host::take_log()
}

fn import(form: &Form) -> Datum<'_> {
    match form {
        Form::Literal(literal) => Datum::Base(literal.clone()),
        Form::List('{', items) => {
            Datum::Record(items[0].word(), items[1..].iter().map(import).collect())
        }
        _ => Datum::List(form.items()[1..].iter().map(import).collect()),
    }
}

fn is_addition(name: &str) -> bool {
    ["cond", "match*", "letrec", "try"].contains(&name)
        || Primitive::ALL.iter().any(|it| version_of(*it) > 1 && it.name() == name)
}

struct Direct<'p> {
    definitions: HashMap<&'p str, &'p [Form]>,
    seen: &'p mut BTreeSet<String>,
    serious_calls: usize,
    chosen: usize,
}

impl<'p> Direct<'p> {
    fn note_if(&mut self, happens: bool, feature: &str) {
        if happens && !self.seen.contains(feature) {
            self.seen.insert(feature.to_owned());
        }
    }

    fn note(&mut self, feature: &str) {
        self.note_if(true, feature);
    }

    fn is_free(&self, name: &str, environment: &Environment<'p>) -> bool {
        environment.lookup(name).is_none() && !self.definitions.contains_key(name)
    }

    fn variable(&mut self, name: &'p str, environment: &Environment<'p>) -> Datum<'p> {
        if let Some(datum) = environment.lookup(name) {
            self.note_if(is_addition(name), "hiding local");
            return datum;
        }
        let Some(&function) = self.definitions.get(name) else { return Datum::Builtin(name) };
        self.note_if(is_addition(name), "hiding definition");
        Datum::Closure(function, Environment::default())
    }

    fn evaluate(&mut self, term: &'p Form, environment: &Environment<'p>) -> Outcome<'p> {
        let (bracket, head, rest) = match term {
            Form::Literal(literal) => return Ok(Datum::Base(literal.clone())),
            Form::Word(name) => return Ok(self.variable(name, environment)),
            Form::List(bracket, items) => (*bracket, &items[0], &items[1..]),
        };
        if bracket == '{' {
            return Ok(Datum::Record(head.word(), self.in_order(rest, environment)?.into()));
        }
        if let Form::Word(word) = head
            && self.is_free(word, environment)
        {
            return self.predefined(word, rest, environment);
        }
        let operator = self.evaluate(head, environment)?;
        let operands = self.in_order(rest, environment)?;
        self.note_if(matches!(operator, Datum::Builtin(_)), "primitive as a value");
        self.apply(operator, operands)
    }

    /// A form, or a call by name of a primitive or a host function.
    fn predefined(
        &mut self,
        word: &'p str,
        parts: &'p [Form],
        environment: &Environment<'p>,
    ) -> Outcome<'p> {
        let outcome = match (word, parts) {
            ("fun", _) => Ok(Datum::Closure(parts, environment.clone())),
            ("let", [pattern, bound, body @ ..]) => {
                let inner = self.binding(pattern, bound, environment)?;
                return self.body(body, inner);
            }
            ("letrec", [functions, body @ ..]) => {
                let mut inner = environment.clone();
                inner.add(Binding::Recursive(functions.items()));
                self.body(body, inner)
            }
            ("if", [test, yes, no]) => {
                let taken = if self.test(test, environment)? { yes } else { no };
                self.evaluate(taken, environment)
            }
            ("and" | "or", [test, second]) => match self.test(test, environment)? {
                truth if truth == (word == "or") => Ok(Datum::boolean(truth)),
                _ => self.evaluate(second, environment),
            },
            ("cond", clauses) => self.cond(clauses, environment),
            ("match", [subject, branches @ ..]) => {
                let subject = self.evaluate(subject, environment)?;
                self.select(&[subject], std::slice::from_ref, branches, environment)?
                    .ok_or(Failure::Fault)
            }
            ("match*", [subjects, branches @ ..]) => {
                let subjects = self.in_order(subjects.items(), environment)?;
                self.select(&subjects, Form::items, branches, environment)?.ok_or(Failure::Fault)
            }
            ("try", [body, branches @ ..]) => match self.evaluate(body, environment) {
                Err(Failure::Raised(raised)) => {
                    let subject = [raised.clone()];
                    let handled =
                        self.select(&subject, std::slice::from_ref, branches, environment)?;
                    self.note(if handled.is_some() { "caught" } else { "passed on" });
                    handled.ok_or(Failure::Raised(raised))
                }
                other => other,
            },
            ("reset", body) => self.body(body, environment.clone()),
            ("choose", terms) => {
                let choice = CHOICES.get(self.chosen).copied().unwrap_or(0);
                self.chosen += 1;
                self.evaluate(terms.get(choice).ok_or(Failure::Fault)?, environment)
            }
            ("choose-from", [list]) => match self.evaluate(list, environment)? {
                Datum::List(items) if !items.is_empty() => {
                    let choice = CHOICES.get(self.chosen).copied().unwrap_or(0);
                    self.chosen += 1;
                    items.get(choice).cloned().ok_or(Failure::Fault)
                }
                _ => Err(Failure::Fault),
            },
            ("map" | "for-each" | "filter" | "foldl" | "andmap" | "ormap", operands) => {
                let operands = self.in_order(operands, environment)?;
                self.over_list(word, operands)
            }
            ("raise", [value]) => Err(Failure::Raised(self.evaluate(value, environment)?)),
            ("error", [message]) => match self.evaluate(message, environment)? {
                Datum::Base(Literal::String(text)) => {
                    self.note_if(!matches!(message, Form::Literal(_)), "computed error");
                    Err(Failure::Other(format!("error {text}")))
                }
                _ => return Err(Failure::Fault),
            },
            ("list", items) => Ok(Datum::List(self.in_order(items, environment)?.into())),
            ("string-append", parts) => {
                self.note_if(parts.len() != 2, "variadic call");
                let append = |whole, part| primitives::compute(word, &[whole, part]);
                let mut parts = self.in_order(parts, environment)?.into_iter();
                Ok(parts.try_fold(Datum::string(""), append).ok_or(Failure::Fault)?)
            }
            _ => {
                let operands = self.in_order(parts, environment)?;
                return self.apply(Datum::Builtin(word), operands);
            }
        };
        self.note(word);
        outcome
    }

    fn in_order(
        &mut self,
        terms: &'p [Form],
        environment: &Environment<'p>,
    ) -> Outcome<'p, Vec<Datum<'p>>> {
        terms.iter().map(|term| self.evaluate(term, environment)).collect()
    }

    fn test(&mut self, test: &'p Form, environment: &Environment<'p>) -> Outcome<'p, bool> {
        match self.evaluate(test, environment)? {
            Datum::Base(Literal::Boolean(truth)) => Ok(truth),
            _ => Err(Failure::Fault),
        }
    }

    fn body(&mut self, body: &'p [Form], mut environment: Environment<'p>) -> Outcome<'p> {
        let (last, statements) = body.split_last().expect("a body has a term");
        for statement in statements {
            match statement.items() {
                [head, pattern, bound] if head.word() == "let" => {
                    environment = self.binding(pattern, bound, &environment)?;
                }
                _ => self.evaluate(statement, &environment).map(|_| self.note("statement"))?,
            }
        }
        self.evaluate(last, &environment)
    }

    fn binding(
        &mut self,
        pattern: &'p Form,
        bound: &'p Form,
        environment: &Environment<'p>,
    ) -> Outcome<'p, Environment<'p>> {
        let (bound, mut inner) = (self.evaluate(bound, environment)?, environment.clone());
        self.bind(pattern, &bound, &mut inner).then_some(inner).ok_or(Failure::Fault)
    }

    fn cond(&mut self, clauses: &'p [Form], environment: &Environment<'p>) -> Outcome<'p> {
        for clause in clauses.iter().map(Form::items) {
            let is_else = clause[0].word() == "else" && self.is_free("else", environment);
            self.note_if(is_else, "else");
            if is_else || self.test(&clause[0], environment)? {
                return self.body(&clause[1..], environment.clone());
            }
        }
        Err(Failure::Fault)
    }

    /// `None` if no branch is taken.
    fn select(
        &mut self,
        subjects: &[Datum<'p>],
        columns: fn(&'p Form) -> &'p [Form],
        branches: &'p [Form],
        environment: &Environment<'p>,
    ) -> Outcome<'p, Option<Datum<'p>>> {
        for branch in branches.iter().map(Form::items) {
            let mut inner = environment.clone();
            if !self.bind_all(columns(&branch[0]), subjects, &mut inner) {
                continue;
            }
            match &branch[1..] {
                [keyword, guard, body @ ..] if keyword.word() == "#:when" => {
                    if self.guard(guard, &inner)? {
                        return self.body(body, inner).map(Some);
                    }
                }
                body => return self.body(body, inner).map(Some),
            }
        }
        Ok(None)
    }

    fn guard(&mut self, guard: &'p Form, environment: &Environment<'p>) -> Outcome<'p, bool> {
        let before = self.serious_calls;
        let verdict = self.test(guard, environment);
        self.note_if(self.serious_calls > before, "serious guard");
        self.note_if(matches!(verdict, Err(Failure::Raised(_))), "raising guard");
        verdict.inspect(|&holds| self.note(if holds { "true guard" } else { "false guard" }))
    }

    fn bind_all(
        &mut self,
        patterns: &'p [Form],
        data: &[Datum<'p>],
        environment: &mut Environment<'p>,
    ) -> bool {
        patterns.len() == data.len()
            && patterns.iter().zip(data).all(|(it, datum)| self.bind(it, datum, environment))
    }

    fn bind(
        &mut self,
        pattern: &'p Form,
        datum: &Datum<'p>,
        environment: &mut Environment<'p>,
    ) -> bool {
        let (bracket, head, parts) = match pattern {
            Form::Literal(wanted) => return matches!(datum, Datum::Base(it) if it == wanted),
            Form::Word(name) => {
                environment.add(Binding::Value(name, datum.clone()));
                return true;
            }
            Form::List(bracket, items) => (*bracket, items[0].word(), &items[1..]),
        };
        let matches = match (bracket, head, datum) {
            ('{', _, Datum::Record(name, fields)) => {
                return *name == head && self.bind_all(parts, fields, environment);
            }
            ('[', ..) => {
                datum.type_name() == Some(head) && self.bind(&parts[0], datum, environment)
            }
            (_, "list", Datum::List(items)) => self.bind_all(parts, items, environment),
            (_, "cons", Datum::List(items)) if let [first, rest @ ..] = &**items => {
                self.bind_all(parts, &[first.clone(), Datum::List(rest.into())], environment)
            }
            (_, "or", _) => {
                let side = parts.iter().position(|side| self.bind(side, datum, environment));
                self.note_if(side > Some(0), "later side");
                side.is_some()
            }
            _ => false,
        };
        self.note_if(matches, &format!("{head}{}", if bracket == '(' { " pattern" } else { "" }));
        matches
    }

    fn apply(&mut self, operator: Datum<'p>, operands: Vec<Datum<'p>>) -> Outcome<'p> {
        match operator {
            Datum::Closure(function, mut environment) => {
                let list = function.iter().position(|it| matches!(it, Form::List(..))).unwrap();
                let is_atomic = function[..list].iter().any(|it| it.word() == "#:atomic");
                self.serious_calls += usize::from(!is_atomic);
                if function[list].items().len() != operands.len() {
                    return Err(Failure::Fault);
                }
                for (parameter, operand) in function[list].items().iter().zip(operands) {
                    let name = parameter.items().last().unwrap_or(parameter).word();
                    environment.add(Binding::Value(name, operand));
                }
                self.body(&function[list + 1..], environment)
            }
            Datum::Builtin(name) => {
                let result = match Primitive::named(name) {
                    Some(_) => primitives::call(name, &operands).ok_or(Failure::Fault),
                    None => call_host(name, &operands),
                };
                result.inspect(|result| self.note_call(name, &operands, result))
            }
            _ => Err(Failure::Fault),
        }
    }

    fn note_call(&mut self, name: &str, operands: &[Datum<'p>], result: &Datum<'p>) {
        self.note(name);
        if let Datum::Base(Literal::Float(x)) = result {
            self.note_if(x.0.is_infinite(), "infinity");
            self.note_if(x.0.is_nan(), "NaN");
        }
        if let [Datum::Hash(table), Datum::Base(Literal::Integer(key)), ..] = operands {
            self.note_if(table.borrow().len() > 6, "large table");
            self.note_if(key.bits() > 64, "big key");
        }
        if let ("set-box!" | "vector-set!" | "hash-set!", [place, .., stored]) = (name, operands) {
            self.note_if(matches!(stored, Datum::Closure(..)), "stored function");
            self.note_if(stored.nodes().any(|it| it.address() == place.address()), "cycle");
        }
    }
}

fn call_host<'p>(name: &str, operands: &[Datum<'p>]) -> Outcome<'p> {
    use {Datum::Base, Literal::Float, Literal::Integer, Literal::String};
    Ok(match (name, operands) {
        ("tick", []) => Datum::integer(host::tick()),
        ("note", [Base(Integer(a)), Base(Integer(b))]) => {
            Datum::integer(host::note(a.clone(), b.clone()))
        }
        ("check", [Base(String(text))]) => {
            Datum::boolean(host::check(text).map_err(|_| Failure::Other("Host".to_owned()))?)
        }
        ("echo", [operand]) => {
            let echoed = host::echo(&match operand {
                Base(Integer(n)) => n.clone().into(),
                Base(String(text)) => Value::from(&**text),
                _ => ().into(),
            });
            echoed.to_integer().map_or_else(|| operand.clone(), Datum::integer)
        }
        ("mint", []) => Datum::Token(Rc::new(host::mint())),
        ("redeem", [Datum::Token(token)]) => Datum::integer(host::redeem(token)),
        ("halve", [Datum::List(items)]) => {
            let float = |it: &Datum<'_>| if let Base(Float(x)) = it { Some(x.0) } else { None };
            let floats = items.iter().map(float).collect::<Option<_>>().ok_or(Failure::Fault)?;
            Datum::List(host::halve(floats).into_iter().map(Datum::float).collect())
        }
        _ => return Err(Failure::Fault),
    })
}
