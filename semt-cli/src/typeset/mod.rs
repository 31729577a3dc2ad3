//! The rules as plain text, Markdown and Graphviz. Each format quotes users' words in its own way.

pub mod latex;

use std::collections::BTreeMap;

use semt_core::ir::Id;
use semt_core::present::rules::{Production, Rule, RuleKind, Rules, Word};
use semt_core::present::stepping::Presented;

const WIDTH: usize = 80;
/// An edge of the graph names this many of its rules.
const MOST_LABELS: usize = 8;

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

/// Breaks a phrase at its spaces, to follow `prefix`.
fn wrapped(prefix: &str, phrase: &[Word]) -> String {
    let (indent, mut lines) =
        (" ".repeat(prefix.chars().count().min(WIDTH / 2) + 2), vec![prefix.to_owned()]);
    for (position, part) in phrase
        .split(|word| word.style == semt_core::present::rules::Style::Space)
        .map(plain)
        .enumerate()
    {
        let line = lines.last_mut().expect("it starts with one");
        match position {
            0 => line.push_str(&part),
            _ if line.chars().count() + 1 + part.chars().count() <= WIDTH => {
                line.extend([" ", &part])
            }
            _ => lines.push(format!("{indent}{part}")),
        }
    }
    lines.into_iter().map(|line| line + "\n").collect()
}

pub fn text(rules: &Rules) -> String {
    let mut text = "Grammar\n\n".to_owned();
    for Production { name, alternatives } in &rules.grammar {
        let name = plain(name);
        let line = format!(
            "  {name} ::= {}\n",
            alternatives.iter().map(|it| plain(it)).collect::<Vec<_>>().join(" | ")
        );
        let prefix = |position| {
            if position == 0 {
                format!("  {name} ::= ")
            } else {
                format!("{}| ", " ".repeat(name.chars().count() + 5))
            }
        };
        match line.chars().count() <= WIDTH {
            true => text.push_str(&line),
            false => text.extend(
                alternatives
                    .iter()
                    .enumerate()
                    .map(|(position, it)| wrapped(&prefix(position), it)),
            ),
        }
    }
    for (title, section) in sections(rules) {
        text.push_str(&format!("\n{title}\n\n"));
        text.extend(section.into_iter().map(rule_as_text));
    }
    text
}

/// It reads in the order in which things happen: the left side, the conditions, the result.
fn rule_as_text(rule: &Rule) -> String {
    let Rule { name, left, right, conditions, .. } = rule;
    let line = format!("    {} {} {}\n", plain(left), arrow(rule), plain(right));
    if conditions.is_empty() && line.chars().count() <= WIDTH {
        return format!("  [{name}]\n{line}");
    }
    let conditions: String = conditions.iter().map(|it| wrapped("        ", it)).collect();
    let (left, right) = (wrapped("    ", left), wrapped(&format!("      {} ", arrow(rule)), right));
    format!("  [{name}]\n{left}{conditions}{right}")
}

/// A code span that is safe in the cell of a table.
fn code(text: &str) -> String {
    let fence = semt_core::present::fence(text, 1);
    let padding = if fence.len() > 1 { " " } else { "" };
    format!("{fence}{padding}{}{padding}{fence}", text.replace('|', "\\|"))
}

pub fn markdown(rules: &Rules) -> String {
    let cell = |phrases: &[Vec<Word>], separator| {
        phrases.iter().map(|it| code(&plain(it))).collect::<Vec<_>>().join(separator)
    };
    let mut text = "### Grammar\n\n| Sort | Forms |\n|---|---|\n".to_owned();
    for Production { name, alternatives } in &rules.grammar {
        text.push_str(&format!("| {} | {} |\n", code(&plain(name)), cell(alternatives, " \\| ")));
    }
    for (title, section) in sections(rules) {
        text.push_str(&format!(
            "\n### {title}\n\n| Rule | From | Conditions | To |\n|---|---|---|---|\n"
        ));
        for Rule { name, left, right, conditions, .. } in section {
            let (left, right) = (code(&plain(left)), code(&plain(right)));
            text.push_str(&format!(
                "| {} | {left} | {} | {right} |\n",
                code(name),
                cell(conditions, "<br>")
            ));
        }
    }
    text
}

pub fn graph(Presented { machine, rules, .. }: &Presented) -> String {
    let quoted = |lines: &[&str]| {
        let escape =
            |line: &&str| line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
        format!("\"{}\"", lines.iter().map(escape).collect::<Vec<_>>().join("\\n"))
    };
    let mut text = "digraph machine {\n  node [fontname=Helvetica, shape=box, style=rounded]\n  edge [fontname=Helvetica, fontsize=10]\n".to_owned();
    text.push_str(&format!("  start [shape=point]\n  start -> mode{}\n", machine.main.index()));
    for &mode in &rules.modes {
        text.push_str(&format!(
            "  mode{} [label={}]\n",
            mode.index(),
            quoted(&[&machine.definitions[mode].name])
        ));
    }
    let mut edges = BTreeMap::<(usize, String, &str), Vec<&str>>::new();
    let is_edge = |rule: &&Rule| !matches!(rule.kind, RuleKind::Auxiliary | RuleKind::Undecided);
    for rule in rules.rules.iter().filter(is_edge) {
        let target = match (rule.target, rule.kind) {
            (Some(mode), _) => format!("mode{}", mode.index()),
            (None, RuleKind::Transition) => "function".to_owned(),
            (None, _) => "result".to_owned(),
        };
        let runs = rule.runs.iter().map(|mode| (format!("mode{}", mode.index()), "dashed"));
        for (target, style) in runs.chain([(target, "solid")]) {
            edges.entry((rule.function.index(), target, style)).or_default().push(&rule.name);
        }
    }
    for (node, look) in
        [("result", "peripheries=2"), ("function", "label=\"a #:no-defun function\", style=dotted")]
    {
        text.extend(
            edges.keys().any(|edge| edge.1 == node).then(|| format!("  {node} [{look}]\n")),
        );
    }
    for ((from, to, style), mut names) in edges {
        names.dedup();
        let more = format!("and {} more", names.len().saturating_sub(MOST_LABELS));
        let labels: Vec<&str> = names
            .iter()
            .take(MOST_LABELS)
            .copied()
            .chain((names.len() > MOST_LABELS).then_some(&*more))
            .collect();
        text.push_str(&format!(
            "  mode{from} -> {to} [label={}, style={style}]\n",
            quoted(&labels)
        ));
    }
    text + "}\n"
}
