//! Evaluates syntax as the language reference describes it. The interpreter starts from ANF and
//! shares the runtime's primitives, so a mistake in either would be the same in every stage.

use std::collections::HashMap;
use std::rc::Rc;

use semt_core::ir::syntax::{Kind, Term};
use semt_core::ir::{
    Atom, Function, Global, Head, Literal, Pattern, Primitive, Program, RecordId, Var,
};
use semt_runtime::{BigInt, Value};

use crate::outcome::MOST_NODES;

#[derive(Clone)]
enum Datum<'p> {
    Base(Literal),
    Record(RecordId, Rc<[Datum<'p>]>),
    Closure(&'p Function<Term>, Rc<Environment<'p>>),
    Primitive(Primitive),
}

type Environment<'p> = HashMap<Var, Datum<'p>>;
/// A failure is its description.
type Outcome<'p> = Result<Datum<'p>, String>;

fn fault() -> String {
    "Fault".to_owned()
}

pub struct Direct<'p>(pub &'p Program<Term>);

impl<'p> Direct<'p> {
    /// In the words of [`crate::outcome::describe`].
    pub fn describe_run(&self, arguments: &[Value]) -> String {
        let main = self.global(Global::Definition(self.0.main));
        let outcome = self.apply(main, arguments.iter().map(|it| self.import(it)).collect());
        outcome.map_or_else(|failure| failure, |datum| format!("value{}", self.nodes(datum)))
    }

    fn import(&self, value: &Value) -> Datum<'p> {
        let mut records = self.0.symbols.records.iter();
        if let Some((id, _)) = records.find(|(_, it)| value.record_name() == Some(&*it.name)) {
            return Datum::Record(id, value.fields().iter().map(|it| self.import(it)).collect());
        }
        let literal = (value.to_integer().map(Literal::Integer))
            .or(value.as_bool().map(Literal::Boolean))
            .or(value.as_str().map(|text| Literal::String(text.into())));
        Datum::Base(literal.expect("an input holds no function"))
    }

    fn nodes(&self, datum: Datum<'p>) -> String {
        let mut pending = vec![datum];
        let nodes = std::iter::from_fn(|| {
            Some(match pending.pop()? {
                Datum::Base(literal) => format!(" {literal}"),
                Datum::Record(id, fields) => {
                    pending.extend(fields.iter().rev().cloned());
                    format!(" {}", self.0.symbols.records[id].name)
                }
                Datum::Closure(..) | Datum::Primitive(_) => " #<function>".to_owned(),
            })
        });
        nodes.take(MOST_NODES).collect()
    }

    fn global(&self, global: Global) -> Datum<'p> {
        match global {
            Global::Primitive(primitive) => Datum::Primitive(primitive),
            Global::Extern(_) => unreachable!("no random program declares one"),
            Global::Definition(id) => {
                Datum::Closure(&self.0.definitions[id].function, Rc::default())
            }
        }
    }

    /// The checker numbers each binding apart, so one environment serves a whole call.
    fn evaluate(&self, term: &'p Term, environment: &mut Environment<'p>) -> Outcome<'p> {
        match &term.kind {
            Kind::Atom(Atom::Var(var)) => Ok(environment[var].clone()),
            Kind::Atom(Atom::Global(global)) => Ok(self.global(*global)),
            Kind::Atom(Atom::Literal(literal)) => Ok(Datum::Base(literal.clone())),
            Kind::Atom(Atom::Unit(id)) => Ok(Datum::Record(*id, Rc::default())),
            Kind::Atom(Atom::Several(..)) => unreachable!("only ANF has these"),
            Kind::Error(text) => Err(format!("error {text}")),
            Kind::Fun(function) => Ok(Datum::Closure(function, Rc::new(environment.clone()))),
            Kind::Record(id, fields) => {
                Ok(Datum::Record(*id, self.in_order(fields, environment)?.into()))
            }
            Kind::Call(operator, operands) => {
                let operator = self.evaluate(operator, environment)?;
                self.apply(operator, self.in_order(operands, environment)?)
            }
            Kind::Match(cases) => {
                let subject = self.evaluate(&cases.subject, environment)?;
                let taken =
                    cases.branches.iter().find(|it| bind(&it.pattern, &subject, environment));
                self.evaluate(&taken.ok_or_else(fault)?.body, environment)
            }
            Kind::Block(bindings, result) => {
                for binding in bindings {
                    let bound = self.evaluate(&binding.bound, environment)?;
                    bind(&binding.pattern, &bound, environment).then_some(()).ok_or_else(fault)?;
                }
                self.evaluate(result, environment)
            }
        }
    }

    fn in_order(
        &self,
        terms: &'p [Term],
        environment: &mut Environment<'p>,
    ) -> Result<Vec<Datum<'p>>, String> {
        terms.iter().map(|term| self.evaluate(term, environment)).collect()
    }

    fn apply(&self, operator: Datum<'p>, operands: Vec<Datum<'p>>) -> Outcome<'p> {
        match operator {
            Datum::Closure(function, outer) if function.parameters.len() == operands.len() => {
                let mut environment = Rc::unwrap_or_clone(outer);
                environment.extend(function.parameters.iter().map(|it| it.var).zip(operands));
                self.evaluate(&function.body, &mut environment)
            }
            Datum::Primitive(primitive) => compute(primitive.name(), &operands).ok_or_else(fault),
            _ => Err(fault()),
        }
    }
}

fn bind<'p>(pattern: &Pattern, datum: &Datum<'p>, environment: &mut Environment<'p>) -> bool {
    if let Pattern::Var(var) | Pattern::Typed(_, var) = pattern {
        environment.insert(*var, datum.clone());
    }
    match (pattern, datum) {
        (Pattern::Typed(base, _), Datum::Base(literal)) => Head::Base(literal.base()) == *base,
        (Pattern::Literal(wanted), Datum::Base(literal)) => literal == wanted,
        (Pattern::Record(wanted, patterns), Datum::Record(id, fields)) if id == wanted => {
            patterns.iter().zip(&**fields).all(|(pattern, field)| bind(pattern, field, environment))
        }
        _ => pattern.is_irrefutable(),
    }
}

fn compute<'p>(primitive: &str, operands: &[Datum<'p>]) -> Option<Datum<'p>> {
    use {Datum::Base, Literal::Boolean, Literal::Integer};
    Some(Base(match (primitive, operands) {
        ("+", [Base(Integer(a)), Base(Integer(b))]) => Integer(a + b),
        ("-", [Base(Integer(a)), Base(Integer(b))]) => Integer(a - b),
        ("*", [Base(Integer(a)), Base(Integer(b))]) => Integer(a * b),
        ("/", [Base(Integer(a)), Base(Integer(b))]) if *b != BigInt::ZERO => Integer(a / b),
        ("neg", [Base(Integer(a))]) => Integer(-a),
        ("<", [Base(Integer(a)), Base(Integer(b))]) => Boolean(a < b),
        ("eq?", [Base(a), Base(b)]) => Boolean(a == b),
        ("eq?", [Base(_), _] | [_, Base(_)]) => Boolean(false),
        ("not", [Base(Boolean(a))]) => Boolean(!a),
        ("and", [Base(Boolean(false)), _]) => Boolean(false),
        ("or", [Base(Boolean(true)), _]) => Boolean(true),
        ("and" | "or", [Base(Boolean(_)), second]) => return Some(second.clone()),
        _ => return None,
    }))
}
