//! A machine as a paper presents it: a grammar, and rules whose left sides are patterns.
//!
//! A rule is one path through the tail matches of a mode. The result is styled words, which
//! every output format sets in its own way.

mod flatten;
mod metavariables;
mod sorts;
mod writing;

pub use super::words::{Phrase, Style, Word};

use semt_core::collections::{Map, OrderedSet};
use semt_core::ir::anf::Body;
use semt_core::ir::syntax::Term;
use semt_core::ir::*;

use crate::inference::Inference;
use crate::notation::Notation;
use flatten::Path;
use writing::{Setting, Writer};

/// One machine or evaluator, for readers.
pub struct Rules {
    /// Its types, and its configurations.
    pub grammar: Vec<Production>,
    /// Those of an evaluator's judgements. A machine has none.
    pub inferences: Vec<Inference>,
    /// In the order in which they are tried, and then those that are [`RuleKind::Undecided`].
    pub rules: Vec<Rule>,
    /// The functions whose calls are configurations.
    pub modes: OrderedSet<DefinitionId>,
    /// For a function or a branch in tail position, the rules that go through it.
    through: Map<Label, std::ops::Range<usize>>,
    /// Where several do, the one that stands for them.
    undecided: Map<Label, usize>,
}

/// `name ::= alternative...`
pub struct Production {
    /// What is defined.
    pub name: Phrase,
    /// Its forms.
    pub alternatives: Vec<Phrase>,
}

/// One path through a function.
pub struct Rule {
    /// After the function and the patterns on the path.
    pub name: String,
    /// What it does.
    pub kind: RuleKind,
    /// Where it is listed: by its kind, unless that would part it from the rules that it overlaps.
    pub section: RuleKind,
    /// The function that it is a path through.
    pub function: DefinitionId,
    /// The mode that it goes to, if it names one.
    pub target: Option<DefinitionId>,
    /// The modes at which its side conditions start runs of their own.
    pub runs: Vec<DefinitionId>,
    /// Its innermost branch, or else its function.
    pub label: Label,
    /// Its right side.
    pub result: Label,
    /// What it applies to.
    pub left: Phrase,
    /// What it gives.
    pub right: Phrase,
    /// In the order of evaluation.
    pub conditions: Vec<Phrase>,
}

/// The part that a rule has in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleKind {
    /// Starts at `main`.
    Initial,
    /// Goes from one configuration to another.
    Transition,
    /// Gives a value or an error.
    Final,
    /// An equation of a function that is no mode.
    Auxiliary,
    /// Stands for several rules in a step that starts a run before it can choose. It is not listed.
    Undecided,
}

impl Rules {
    /// `anf` is `machine` in ANF.
    pub fn new(machine: &Program<Term>, anf: &Program<Body>, notation: &Notation) -> Self {
        Self::within(&Setting::new(machine, anf.modes(), OrderedSet::default(), notation), anf)
    }

    pub(super) fn of_evaluator(
        evaluator: &Program<Term>,
        anf: &Program<Body>,
        judgements: OrderedSet<DefinitionId>,
        notation: &Notation,
    ) -> Self {
        Self::within(&Setting::new(evaluator, OrderedSet::default(), judgements, notation), anf)
    }

    fn within(setting: &Setting, anf: &Program<Body>) -> Self {
        let (modes, used) = (setting.modes.clone(), anf.used_definitions());
        let functions = anf.items.iter().filter_map(|item| match item {
            Item::Definition(id) if used.contains(id) => Some(*id),
            _ => None,
        });
        let functions = Vec::from_iter(functions);
        let (inferences, rules, through, undecided) = Default::default();
        let grammar = grammar(setting, &functions);
        let mut rules = Self { grammar, inferences, rules, modes, through, undecided };
        let (mut names, mut undecided) = (names::Namespace::default(), Vec::new());
        for id in functions {
            undecided.extend(flatten::add_rules(&mut rules, &mut names, setting, id));
        }
        for rule in undecided {
            rules.undecided.insert(rule.label, rules.rules.len());
            rules.rules.push(rule);
        }
        rules
    }

    /// The positions of the rules that go through a function's label or a branch's.
    pub fn through(&self, label: Label) -> Option<std::ops::Range<usize>> {
        self.through.get(&label).cloned()
    }

    /// The position of the rule of a step that has got as far as this label.
    pub(super) fn at(&self, label: Label) -> Option<usize> {
        self.undecided.get(&label).copied().or_else(|| self.through(label)?.next())
    }
}

/// The types of the machine, and the configurations among the calls of these functions.
fn grammar(setting: &Setting, functions: &[DefinitionId]) -> Vec<Production> {
    let (Program { symbols, items, .. }, path) = (setting.program, Path::default());
    let writer = || Writer::new(setting, &path);
    let bases = Base::nameable().map(Type::Base);
    let is_declared = |name: &str| {
        symbols.data.values().any(|it| *it.name == *name)
            || symbols.records.values().any(|it| *it.name == *name)
    };
    let bases = bases.filter(|&ty| !is_declared(symbols.type_name(ty)));
    let declared = items.iter().filter_map(|&item| match item {
        Item::Data(id) => Some(writer().production(Type::Data(id), &symbols.data[id].members)),
        Item::Struct(id) if symbols.is_opaque(Type::Record(id)) => {
            writer().legend(Type::Record(id))
        }
        Item::Struct(id) => Some(writer().production(Type::Record(id), &[Member::Record(id)])),
        Item::Definition(_) | Item::Extern(_) => None,
    });
    let modes = functions.iter().filter(|id| setting.modes.contains(*id));
    let configurations = Production {
        name: vec![Word::new(Style::Type, "Configuration")],
        alternatives: modes.map(|&id| writer().left_side(id)).collect(),
    };
    let configurations = Some(configurations).filter(|it| !it.alternatives.is_empty());
    bases.filter_map(|ty| writer().legend(ty)).chain(declared).chain(configurations).collect()
}
