//! Walks the tail matches of a function. A match on a variable refines the pattern that bound
//! it; any other becomes a side condition.

use super::notation::{Condition, Writer};
use super::{Rule, RuleKind, Rules};
use crate::Map;
use crate::ir::names::Namespace;
use crate::ir::syntax::{Kind, Term};
use crate::ir::*;

/// A name stops growing after this many patterns.
const LONGEST_NAME: usize = 4;

/// What holds on the way to one rule.
#[derive(Clone, Default)]
pub(super) struct Path<'p> {
    pub(super) refined: Map<Var, &'p Pattern>,
    /// Variables that are shown as their terms.
    pub(super) replaced: Map<Var, &'p Term>,
    pub(super) conditions: Vec<Condition<'p>>,
    name: Vec<String>,
}

pub(super) fn add_rules(
    rules: &mut Rules,
    names: &mut Namespace,
    program: &Program<Term>,
    function: DefinitionId,
) {
    let definition = &program.definitions[function];
    let path = Path { name: vec![definition.name.to_string()], ..Path::default() };
    Flattener { rules, names, program, function }.body(
        definition.function.label,
        &definition.function.body,
        path,
    );
}

struct Flattener<'a, 'p> {
    rules: &'a mut Rules,
    names: &'a mut Namespace,
    program: &'p Program<Term>,
    function: DefinitionId,
}

fn overlap(a: &Pattern, b: &Pattern) -> bool {
    match (a, b) {
        _ if a.is_irrefutable() || b.is_irrefutable() => true,
        (Pattern::Or(sides), other) | (other, Pattern::Or(sides)) => {
            sides.iter().any(|side| overlap(side, other))
        }
        (Pattern::Record(x, xs), Pattern::Record(y, ys)) => {
            x == y && xs.iter().zip(ys).all(|(a, b)| overlap(a, b))
        }
        (Pattern::Typed(base, _), Pattern::Literal(literal))
        | (Pattern::Literal(literal), Pattern::Typed(base, _)) => {
            Head::Base(literal.base()) == *base
        }
        (Pattern::Typed(x, _), Pattern::Typed(y, _)) => x == y,
        _ => a == b,
    }
}

/// Whether the pattern can stand for the value that it has matched.
fn is_definite(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Record(_, fields) => fields.iter().all(is_definite),
        other => !matches!(other, Pattern::Or(_)),
    }
}

/// Whether evaluating the term does nothing but build it.
fn is_data(term: &Term) -> bool {
    match &term.kind {
        Kind::Atom(_) => true,
        Kind::Record(_, fields) => fields.iter().all(|field| matches!(field.kind, Kind::Atom(_))),
        _ => false,
    }
}

impl<'p> Path<'p> {
    /// The variable that stands for `var` in the rule.
    pub(super) fn resolve(&self, var: Var) -> Var {
        match self.refined.get(&var) {
            Some(Pattern::Var(alias)) => self.resolve(*alias),
            _ => var,
        }
    }

    fn require(&mut self, subject: &'p Term, pattern: &'p Pattern) {
        match (&subject.kind, pattern) {
            (Kind::Atom(_), Pattern::Wildcard) => {}
            (&Kind::Atom(Atom::Var(var)), _)
                if !self.refined.contains_key(&self.resolve(var))
                    && !self.replaced.contains_key(&var)
                    && is_definite(pattern) =>
            {
                self.refined.insert(self.resolve(var), pattern);
            }
            (_, Pattern::Literal(Literal::Boolean(truth))) => {
                self.conditions.push(Condition::Test(subject, *truth))
            }
            _ => self.conditions.push(Condition::Equation(pattern, subject)),
        }
    }
}

impl<'p> Flattener<'_, 'p> {
    fn body(&mut self, label: Label, body: &'p Term, mut path: Path<'p>) {
        let first = self.rules.rules.len();
        let (lets, result) = body.split();
        for Let { pattern, bound, is_statement, .. } in lets {
            match pattern {
                _ if *is_statement => path.conditions.push(Condition::Effect(bound)),
                Pattern::Var(var)
                    if is_data(bound)
                        && self.program.symbols.vars[*var].role != VarRole::Source =>
                {
                    path.replaced.insert(*var, bound);
                }
                Pattern::Var(_) => path.conditions.push(Condition::Equation(pattern, bound)),
                _ => path.require(bound, pattern),
            }
        }
        match &result.kind {
            Kind::Match(cases) => self.cases(cases, &path),
            _ => self.rule(label, result, &path),
        }
        self.rules.through.insert(label, first..self.rules.rules.len());
    }

    fn cases(&mut self, cases: &'p Match<Term, Term>, outer: &Path<'p>) {
        let (first, mut is_ordered) = (self.rules.rules.len(), false);
        for (position, Branch { label, pattern, guard, body }) in cases.branches.iter().enumerate()
        {
            let mut path = outer.clone();
            match cases.spelling {
                Spelling::Several => {
                    let columns = cases.subject.columns().iter().zip(pattern.columns());
                    columns.for_each(|(subject, pattern)| path.require(subject, pattern));
                }
                _ => path.require(&cases.subject, pattern),
            }
            let is_marked =
                path.conditions.iter().any(|condition| matches!(condition, Condition::Otherwise));
            let overlaps =
                cases.branches[..position].iter().any(|earlier| overlap(&earlier.pattern, pattern));
            is_ordered |= overlaps;
            if overlaps && !is_marked {
                path.conditions.push(Condition::Otherwise);
            }
            if (cases.branches.len() > 1 || path.name.len() == 1) && path.name.len() <= LONGEST_NAME
            {
                path.name.push(match cases.spelling {
                    Spelling::Several => self.describe_columns(pattern),
                    _ => self.describe(pattern),
                });
            }
            path.conditions.extend(guard.as_ref().map(|guard| Condition::Test(guard, true)));
            self.body(*label, body, path);
        }
        let rules = &mut self.rules.rules[first..];
        if is_ordered && rules.iter().any(|rule| rule.section == RuleKind::Transition) {
            rules.iter_mut().for_each(|rule| rule.section = RuleKind::Transition);
        }
    }

    fn describe_columns(&self, pattern: &Pattern) -> String {
        let tested = pattern.columns().into_iter().filter(|column| !column.is_irrefutable());
        let words: Vec<String> = tested.take(2).map(|column| self.describe(column)).collect();
        if words.is_empty() { "else".to_owned() } else { words.join("-") }
    }

    fn describe(&self, pattern: &Pattern) -> String {
        match pattern {
            Pattern::Or(sides) => self.describe(&sides[0]),
            Pattern::Wildcard | Pattern::Var(_) => "else".to_owned(),
            Pattern::Literal(Literal::Boolean(truth)) => truth.to_string(),
            Pattern::Literal(Literal::String(text))
                if text.len() <= 12
                    && !text.is_empty()
                    && text.chars().all(semt_runtime::internal::is_name_character) =>
            {
                text.to_string()
            }
            Pattern::Literal(Literal::Integer(n)) if n.bits() < 32 => n.to_string(),
            Pattern::Literal(_) => "literal".to_owned(),
            Pattern::Typed(head, _) => self.program.symbols.type_name((*head).into()).to_owned(),
            Pattern::Record(record, _) => self.program.symbols.records[*record].name.to_string(),
        }
    }

    fn rule(&mut self, label: Label, result: &'p Term, path: &Path<'p>) {
        let (function, modes) = (self.function, &self.rules.modes);
        let is_mode = modes.contains(&function);
        let (target, passes_continuation) = match &result.kind {
            Kind::Call(operator, _) => match operator.kind {
                Kind::Atom(Atom::Global(Global::Definition(callee))) => {
                    (Some(callee).filter(|callee| is_mode && modes.contains(callee)), false)
                }
                Kind::Atom(Atom::Global(Global::Primitive(Primitive::Error))) => (None, false),
                _ => (None, self.program.is_serious(function)),
            },
            _ => (None, false),
        };
        let kind = match target {
            _ if !is_mode => RuleKind::Auxiliary,
            _ if function == self.program.main => RuleKind::Initial,
            None if !passes_continuation => RuleKind::Final,
            _ => RuleKind::Transition,
        };
        let (left, right, conditions, runs) =
            Writer::new(self.program, modes).rule(function, path, result, target.is_some());
        let name = self.names.fresh(&path.name.join("-")).to_string();
        self.rules.rules.push(Rule {
            name,
            kind,
            section: kind,
            function,
            target,
            runs,
            label,
            result: result.label,
            left,
            right,
            conditions,
        });
    }
}
