//! Walks the tail matches of a function. A match on a variable refines the pattern that bound
//! it; any other becomes a side condition.

use semt_core::collections::{Map, Set};
use semt_core::ir::names::Namespace;
use semt_core::ir::syntax::{Kind, Term};
use semt_core::ir::*;

use super::writing::{Condition, Setting, Writer, Written};
use super::{Rule, RuleKind, Rules};

/// A name stops growing after this many patterns.
const LONGEST_NAME: usize = 4;

/// What holds on the way to one rule.
#[derive(Clone, Default)]
pub(super) struct Path<'p> {
    pub(super) refined: Map<Var, &'p Pattern>,
    /// Variables that are shown as their terms.
    pub(super) replaced: Map<Var, &'p Term>,
    pub(super) conditions: Vec<Condition<'p>>,
    /// The variables of `or` patterns. To refine one could change which side matches.
    pinned: Set<Var>,
    name: Vec<String>,
}

/// Gives the undecided rules, which go after those of all functions.
pub(super) fn add_rules(
    rules: &mut Rules,
    names: &mut Namespace,
    setting: &Setting,
    function: DefinitionId,
) -> Vec<Rule> {
    let program = setting.program;
    let definition = &program.definitions[function];
    let path = Path { name: vec![definition.name.to_string()], ..Path::default() };
    let mut flattener =
        Flattener { rules, names, setting, program, function, undecided: Vec::new() };
    flattener.body(definition.function.label, &definition.function.body, path);
    flattener.undecided
}

struct Flattener<'a, 'p> {
    rules: &'a mut Rules,
    names: &'a mut Namespace,
    setting: &'a Setting<'p>,
    program: &'p Program<Term>,
    function: DefinitionId,
    undecided: Vec<Rule>,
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

/// Whether the term has no effect, unless it is a fault.
fn only_reads(term: &Term) -> bool {
    let has_effect = match term.primitive() {
        Some((primitive, _)) => primitive.has_side_effect(),
        None => matches!(term.kind, Kind::Call(..) | Kind::Error(_)),
    };
    !has_effect && term.parts().into_iter().all(only_reads)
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

    fn pin(&mut self, pattern: &Pattern) {
        match pattern {
            Pattern::Or(_) => self.pinned.extend(pattern.vars()),
            Pattern::Record(_, fields) => fields.iter().for_each(|field| self.pin(field)),
            _ => {}
        }
    }

    fn require(&mut self, subject: &'p Term, pattern: &'p Pattern) {
        self.pin(pattern);
        match (&subject.kind, pattern) {
            (Kind::Atom(_), Pattern::Wildcard) => {}
            (_, Pattern::Wildcard) => self.conditions.push(Condition::Effect(subject)),
            (Kind::Atom(Atom::Literal(a)), Pattern::Literal(b)) if a == b => {}
            (&Kind::Atom(Atom::Var(var)), _)
                if !self.refined.contains_key(&self.resolve(var))
                    && !self.replaced.contains_key(&var)
                    && !self.pinned.contains(&self.resolve(var)) =>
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
                _ if let Some((callee, operands)) = self.setting.as_judgement(bound) => {
                    path.pin(pattern);
                    path.conditions.push(Condition::Judgement(callee, operands, pattern))
                }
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
            Kind::Match(cases) if cases.spelling == Spelling::Choose => self.choice(cases, &path),
            Kind::Match(cases) if cases.spelling != Spelling::Uncaught => self.cases(cases, &path),
            _ if self.setting.judgements.contains(&self.function) => self.inference(result, &path),
            _ => self.rule(label, result, &path),
        }
        if self.rules.rules.len() > first + 1
            && self.rules.modes.contains(&self.function)
            && !self.program.is_version_1()
        {
            self.undecided_rule(label, result, &path);
        }
        self.rules.through.insert(label, first..self.rules.rules.len());
    }

    fn choice(&mut self, cases: &'p Match<Term, Term>, outer: &Path<'p>) {
        for (position, Branch { label, body, .. }) in cases.branches.iter().enumerate() {
            let mut path = outer.clone();
            path.conditions.push(Condition::Choice(position));
            path.name.push(format!("choice{position}"));
            self.body(*label, body, path);
        }
    }

    fn cases(&mut self, cases: &'p Match<Term, Term>, outer: &Path<'p>) {
        let (first, mut is_ordered) = (self.rules.rules.len(), false);
        let mut is_shown = Set::default();
        for branch in &cases.branches {
            let used = cases.columns(&branch.pattern).into_iter().enumerate();
            is_shown.extend(used.filter(|(_, it)| *it.1 != Pattern::Wildcard).map(|it| it.0));
        }
        for (position, Branch { label, pattern, guard, body }) in cases.branches.iter().enumerate()
        {
            let mut path = outer.clone();
            for (column, (subject, pattern)) in cases.columns(pattern).into_iter().enumerate() {
                // A read that this rule ignores is left to the rules that look at it.
                let is_ignored = *pattern == Pattern::Wildcard && is_shown.contains(&column);
                if !is_ignored || !only_reads(subject) {
                    path.require(subject, pattern);
                }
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
            Pattern::Record(RecordId::CONS, parts) if let Pattern::Record(first, _) = parts[0] => {
                format!("cons-{}", self.program.symbols.records[first].name)
            }
            Pattern::Record(record, _) => self.program.symbols.records[*record].name.to_string(),
        }
    }

    fn undecided_rule(&mut self, label: Label, result: &'p Term, path: &Path<'p>) {
        let (function, kind) = (self.function, RuleKind::Undecided);
        let Written { left, conditions, right, runs } =
            Writer::new(self.setting, path).rule(function, None, false);
        self.undecided.push(Rule {
            name: format!("{}-…", path.name.join("-")),
            kind,
            section: kind,
            function,
            target: None,
            runs,
            label,
            result: result.label,
            left,
            right,
            conditions,
        });
    }

    fn inference(&mut self, result: &'p Term, path: &Path<'p>) {
        let name = self.names.fresh(&path.name.join("-")).to_string();
        let inference = Writer::new(self.setting, path).inference(name, self.function, result);
        self.rules.inferences.push(inference);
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
        let Written { left, conditions, right, runs } =
            Writer::new(self.setting, path).rule(function, Some(result), target.is_some());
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
