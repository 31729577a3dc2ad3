//! Rules as Markdown tables.

use semt_views::inference::Inference;
use semt_views::rules::{Production, Rule, Rules, Word};

use super::{INFERENCES, plain, sections};

/// A code span that is safe in the cell of a table.
fn code(text: &str) -> String {
    let fence = semt_core::present::fence(text, 1);
    let padding = if fence.len() > 1 { " " } else { "" };
    format!("{fence}{padding}{}{padding}{fence}", text.replace('|', "\\|"))
}

pub fn tables(rules: &Rules) -> String {
    let cell = |phrases: &[Vec<Word>], separator| {
        phrases.iter().map(|it| code(&plain(it))).collect::<Vec<_>>().join(separator)
    };
    let mut text = "### Grammar\n\n| Sort | Forms |\n|---|---|\n".to_owned();
    for Production { name, alternatives } in &rules.grammar {
        text.push_str(&format!("| {} | {} |\n", code(&plain(name)), cell(alternatives, " \\| ")));
    }
    if !rules.inferences.is_empty() {
        text.push_str(&format!(
            "\n### {INFERENCES}\n\n| Rule | Premises | Conclusion |\n|---|---|---|\n"
        ));
    }
    for Inference { name, premises, conclusion } in &rules.inferences {
        let (name, conclusion) = (code(name), code(&plain(conclusion)));
        text.push_str(&format!("| {name} | {} | {conclusion} |\n", cell(premises, "<br>")));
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
