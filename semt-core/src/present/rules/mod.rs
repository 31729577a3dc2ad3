//! A machine as a paper presents it: a grammar, and rules whose left sides are patterns.
//!
//! A rule is one path through the tail matches of a mode. The result is styled words, which
//! every output format sets in its own way.

mod flatten;
mod notation;

pub use notation::{Phrase, Style, Word};

use crate::ir::anf::Body;
use crate::ir::syntax::Term;
use crate::ir::*;
use crate::{Map, OrderedSet};
use notation::Writer;

/// One machine, for readers.
pub struct Rules {
    /// Its types, and its configurations.
    pub grammar: Vec<Production>,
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
    pub fn new(machine: &Program<Term>, anf: &Program<Body>) -> Self {
        let (modes, used) = (anf.modes(), anf.used_definitions());
        let (grammar, rules, through, undecided) = Default::default();
        let mut rules = Self { grammar, rules, modes, through, undecided };
        let (mut configurations, mut undecided) = (Vec::new(), Vec::new());
        let mut names = crate::ir::names::Namespace::default();
        for &item in &machine.items {
            let writer = || Writer::new(machine, &rules.modes);
            match item {
                Item::Data(data) => {
                    let Data { name, members, .. } = &machine.symbols.data[data];
                    let alternatives =
                        members.iter().map(|member| writer().member(*member)).collect();
                    rules
                        .grammar
                        .push(Production { name: Word::phrase(Style::Type, name), alternatives });
                }
                Item::Struct(record) if machine.symbols.is_opaque(Type::Record(record)) => {}
                Item::Struct(record) => {
                    let name = Word::phrase(Style::Type, &machine.symbols.records[record].name);
                    rules.grammar.push(Production {
                        name,
                        alternatives: vec![writer().member(Member::Record(record))],
                    });
                }
                Item::Definition(id) if used.contains(&id) => {
                    configurations
                        .extend(rules.modes.contains(&id).then(|| writer().left_side(id)));
                    undecided.extend(flatten::add_rules(&mut rules, &mut names, machine, id));
                }
                Item::Definition(_) | Item::Extern(_) => {}
            }
        }
        rules.grammar.push(Production {
            name: Word::phrase(Style::Type, "Configuration"),
            alternatives: configurations,
        });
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
