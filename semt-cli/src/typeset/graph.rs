//! The modes and the transitions between them, for Graphviz.

use std::collections::BTreeMap;

use semt_core::ir::Id;
use semt_views::graphviz_text;
use semt_views::rules::{Rule, RuleKind};
use semt_views::stepping::Presented;

/// An edge names this many of its rules.
const MOST_LABELS: usize = 8;

pub fn digraph(Presented { machine, rules, .. }: &Presented) -> String {
    let quoted = |lines: &[&str]| {
        format!("\"{}\"", lines.iter().copied().map(graphviz_text).collect::<Vec<_>>().join("\\n"))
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
