//! The rules in each format. Each quotes users' words in its own way.

pub mod graph;
pub mod latex;
pub mod markdown;
pub mod text;

use semt_views::rules::{Rule, RuleKind, Rules, Word};

const INFERENCES: &str = "Inference rules";

/// The groups of rules that are not empty, with their titles.
pub fn sections(rules: &Rules) -> Vec<(&'static str, Vec<&Rule>)> {
    let titles = [
        (RuleKind::Initial, "Initial rules"),
        (RuleKind::Transition, "Transition rules"),
        (RuleKind::Final, "Final rules"),
        (RuleKind::Auxiliary, "Auxiliary functions"),
    ];
    let section = |(kind, title)| {
        (title, rules.rules.iter().filter(|rule| rule.section == kind).collect::<Vec<_>>())
    };
    titles.map(section).into_iter().filter(|section| !section.1.is_empty()).collect()
}

pub fn arrow(rule: &Rule) -> &'static str {
    if rule.kind == RuleKind::Auxiliary { "=" } else { "⇒" }
}

fn plain(phrase: &[Word]) -> String {
    phrase.iter().map(|word| word.text.as_str()).collect()
}
