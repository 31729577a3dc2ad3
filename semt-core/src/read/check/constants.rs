//! `def-const`. Each constant is evaluated now, so that one which faults is refused.
//!
//! Where its value is a short literal, that takes the place of its name. Any other constant becomes an
//! atomic function of no parameters, which each use calls.

use std::sync::Arc;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use semt_runtime::internal::{
    self as runtime, Engine, Outcome, Ref, Run, Schema, Shape, Site, Word,
};
use semt_runtime::{Limits, Options};

use super::Checker;
use crate::collections::Map;
use crate::ir::syntax::{Kind as TermKind, Term};
use crate::ir::*;
use crate::read::forms::{Form, Kind};
use crate::source::limits::MAX_SHAPES;
use crate::source::{Diagnostic, Span};

/// All constants together may take this much to evaluate, which keeps a build from hanging.
const MOST_STEPS: u64 = 10_000_000;
const MOST_BYTES: usize = 256 << 20;
/// A literal of more characters than this is not copied to each use.
const LONGEST_LITERAL: usize = 200;

pub(super) struct Constant<'a> {
    pub(super) span: Span,
    term: &'a Form<'a>,
    /// It has none until it has been evaluated, nor if it is refused.
    meaning: Option<Meaning>,
}

#[derive(Clone)]
enum Meaning {
    Literal(Literal),
    Function(DefinitionId),
}

impl<'a> Checker<'a> {
    pub(super) fn declare_constant(&mut self, form: &Form<'a>, rest: &'a [Form<'a>]) -> Option<()> {
        let [Form { kind: Kind::Lower(name), span }, term] = rest else {
            self.malformed(form, "`def-const` needs a name and a term", "(def-const name term)");
            self.excuse(rest);
            return None;
        };
        self.refuse_taken_name(name, *span)?;
        self.constants.insert(name, Constant { span: *span, term, meaning: None });
        Some(())
    }

    /// What stands for a name, if it is that of a constant here.
    pub(super) fn constant(&mut self, form: &Form<'_>, name: &str) -> Option<TermKind> {
        let constant = self.constants.get(name).filter(|_| self.scope.lookup(name).is_none())?;
        Some(match constant.meaning.clone() {
            Some(Meaning::Literal(literal)) => TermKind::Atom(Atom::Literal(literal)),
            Some(Meaning::Function(id)) => {
                Term::call(self.label(form.span), Global::Definition(id), Vec::new()).kind
            }
            None => self.stand_in(form).kind,
        })
    }

    pub(super) fn define_constants(&mut self) {
        let records = &self.symbols.records;
        if self.constants.is_empty() {
            return;
        } else if records.len() > MAX_SHAPES.get() {
            let message =
                format!("the program has {} records; the limit is {MAX_SHAPES}", records.len());
            return self.report(Diagnostic::error(message));
        }
        let shape =
            |it: &Record| Shape::record(&it.name, &vec![runtime::Type::Any; it.fields.len()]);
        let shapes = records.values().filter(|it| it.role != RecordRole::List).map(shape).collect();
        let (schema, sites) =
            (&Arc::new(Schema::new(shapes, Vec::new(), true)), &[Site::new(0, (0, 0), "")]);
        let engine = Engine { schema, sites, literals: &[], stack_reserve: 0, has_host: false };
        let options =
            Options::from(Limits::default().with_steps(MOST_STEPS).with_memory(MOST_BYTES));
        let order = self.order_constants();
        let outcome = engine.run_main(&options, &[], &[], |run, _| {
            let mut evaluator = Evaluator { run, schema, known: Map::default() };
            order.iter().for_each(|&position| self.define_constant(position, &mut evaluator));
            Ok(Ref::integer(0).own())
        });
        if let Err(error) = outcome {
            self.report(Diagnostic::error(format!("the constants cannot be evaluated: {error}")));
        }
    }

    /// The positions of the constants that are well formed, each after those that it uses.
    fn order_constants(&mut self) -> Vec<usize> {
        let mut graph = DiGraph::<bool, ()>::new();
        let nodes = Vec::from_iter((0..self.constants.len()).map(|_| graph.add_node(true)));
        for &node in &nodes {
            let mut used = Vec::new();
            graph[node] = self.admit_constant(self.constants[node.index()].term, &mut used);
            graph.extend_with_edges(used.into_iter().map(|other| (node, nodes[other])));
        }
        let mut order = Vec::new();
        for mut component in kosaraju_scc(&graph) {
            component.sort();
            match component[..] {
                [only] if !graph.contains_edge(only, only) => {
                    order.extend(graph[only].then_some(only.index()))
                }
                _ => self.refuse_circle(&component),
            }
        }
        order
    }

    fn refuse_circle(&mut self, members: &[NodeIndex]) {
        let member = |node: &NodeIndex| self.constants.get_index(node.index()).expect("it is one");
        let names = Vec::from_iter(members.iter().take(5).map(|it| format!("`{}`", member(it).0)));
        let message = match &names[..] {
            [only] => format!("constant {only} is defined by itself"),
            _ => format!("the constants {} are defined by each other", names.join(", ")),
        };
        let spans = members.iter().take(5).map(|it| member(it).1.span);
        self.report(spans.fold(Diagnostic::error(message), |problem, span| problem.at(span, "")));
    }

    /// Whether a form may be a part of a constant. Adds the constants that it uses to `used`.
    fn admit_constant(&mut self, form: &'a Form<'a>, used: &mut Vec<usize>) -> bool {
        let is_pure = |word| match Primitive::named(word) {
            Some(primitive) => primitive.effect() == Effect::Pure,
            None => word == "list",
        };
        let (what, parts) = match (&form.kind, self.special(form)) {
            (Kind::Literal(_), _) => return true,
            (Kind::Lower(name), _) if let Some(position) = self.constants.get_index_of(name) => {
                used.push(position);
                return true;
            }
            (Kind::Lower(name), _) if self.resolve(name).is_some() => {
                (Some(format!("the function `{name}`")), &[][..])
            }
            // The usual checks explain these.
            (Kind::Lower(_) | Kind::Upper(_) | Kind::Keyword(_), _) => return true,
            (Kind::List(runtime::Bracket::Curly, parts), _) => (None, &parts[..]),
            (_, Some((word, parts))) if is_pure(word) => (None, parts),
            _ => (Some(form.describe()), &[][..]),
        };
        if let Some(what) = &what {
            let help = "it may have literals, records, lists, other constants and primitives without effects";
            let problem = Diagnostic::error(format!("a constant cannot use {what}"));
            self.report(problem.at(form.span, "").help(help));
        }
        let refused = parts.iter().filter(|part| !self.admit_constant(part, used)).count();
        what.is_none() && refused == 0
    }

    fn define_constant(&mut self, position: usize, evaluator: &mut Evaluator<'_>) {
        let (&name, &Constant { span, term, .. }) =
            self.constants.get_index(position).expect("it is one");
        let (first_label, mistakes) = (self.symbols.labels.len(), self.problems.count());
        let body = self.term(term);
        let mut is_whole = self.problems.count() == mistakes;
        body.walk(&mut |part| is_whole &= !matches!(part.kind, TermKind::Error(_)));
        if !is_whole {
            return;
        }
        let value = match evaluator.evaluate(&body) {
            Ok(value) => value,
            Err(stop) => {
                let cause = evaluator.run.recover(stop).summary();
                let problem = Diagnostic::error(format!("constant `{name}` has no value: {cause}"));
                return self.report(problem.at(term.span, ""));
            }
        };
        let meaning = evaluator.short_literal(&value).map(Meaning::Literal).unwrap_or_else(|| {
            let (id, label) = (self.next_generated(), self.label(span));
            for index in first_label..self.symbols.labels.len() {
                self.symbols.labels[Label::new(index)].definition = id;
            }
            self.symbols.unwritten.insert(label);
            let mut function = Function::generated(label, FunctionRole::Source, [], body);
            function.annotations.atomic = true;
            self.generated.push(Definition { name: name.into(), function });
            evaluator.known.insert(id, value);
            Meaning::Function(id)
        });
        self.constants[position].meaning = Some(meaning);
    }
}

struct Evaluator<'r> {
    run: Run<'r>,
    schema: &'r Arc<Schema>,
    /// The values of the constants that have become functions.
    known: Map<DefinitionId, Word>,
}

impl Evaluator<'_> {
    fn evaluate(&self, term: &Term) -> Outcome {
        let all = |terms: &[Term]| {
            terms.iter().map(|it| self.evaluate(it)).collect::<Result<Vec<_>, _>>()
        };
        let tag = |record: &RecordId| tag_at(record.index());
        match &term.kind {
            TermKind::Atom(Atom::Literal(literal)) => Ok(literal.to_word()),
            TermKind::Atom(Atom::Unit(record)) => Ok(Ref::unit(tag(record)).own()),
            TermKind::Record(record, fields) => self.run.record_from(tag(record), all(fields)?),
            _ if let Some((primitive, operands)) = term.primitive() => {
                self.run.apply(0, primitive, &Vec::from_iter(all(operands)?.iter().map(Word::view)))
            }
            TermKind::Call(operator, _)
                if let TermKind::Atom(Atom::Global(Global::Definition(id))) = operator.kind =>
            {
                Ok(self.known[&id].own())
            }
            // This is an `and` or an `or`, whose branch for `#t` comes first.
            TermKind::Match(test) => {
                let subject = self.evaluate(&test.subject)?;
                let not_boolean = || self.run.fault(0, runtime::Fault::NotBoolean, subject.view());
                let truth = subject.view().truth().ok_or_else(not_boolean)?;
                self.evaluate(&test.branches[usize::from(!truth)].body)
            }
            _ => unreachable!("a constant with any other part is refused"),
        }
    }

    fn short_literal(&self, word: &Word) -> Option<Literal> {
        let value = runtime::wrap(word.own(), self.schema);
        Literal::of(&value).filter(|literal| match literal {
            Literal::Integer(n) => n.bits() <= 3 * LONGEST_LITERAL as u64,
            Literal::String(text) => text.len() <= LONGEST_LITERAL,
            Literal::Float(_) | Literal::Boolean(_) => true,
            // It is spelt as a call, which the program may have given another meaning.
            Literal::Void => false,
        })
    }
}
