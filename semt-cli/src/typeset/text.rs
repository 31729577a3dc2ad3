//! Rules as plain text.

use semt_views::inference::Inference;
use semt_views::rules::{Production, Rule, Rules, Style, Word};

use super::{INFERENCES, arrow, plain, sections};

const WIDTH: usize = 80;

/// Breaks a phrase at its spaces, to follow `prefix`.
fn wrapped(prefix: &str, phrase: &[Word]) -> String {
    let (indent, mut lines) =
        (" ".repeat(prefix.chars().count().min(WIDTH / 2) + 2), vec![prefix.to_owned()]);
    for (position, part) in phrase.split(|word| word.style == Style::Space).map(plain).enumerate() {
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

pub fn listing(rules: &Rules) -> String {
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
    if !rules.inferences.is_empty() {
        text.push_str(&format!("\n{INFERENCES}\n"));
        text.extend(rules.inferences.iter().map(inference));
    }
    for (title, section) in sections(rules) {
        text.push_str(&format!("\n{title}\n\n"));
        text.extend(section.into_iter().map(rule));
    }
    text
}

/// It reads in the order in which things happen: the left side, the conditions, the result.
fn rule(rule: &Rule) -> String {
    let Rule { name, left, right, conditions, .. } = rule;
    let line = format!("    {} {} {}\n", plain(left), arrow(rule), plain(right));
    if conditions.is_empty() && line.chars().count() <= WIDTH {
        return format!("  [{name}]\n{line}");
    }
    let conditions: String = conditions.iter().map(|it| wrapped("        ", it)).collect();
    let (left, right) = (wrapped("    ", left), wrapped(&format!("      {} ", arrow(rule)), right));
    format!("  [{name}]\n{left}{conditions}{right}")
}

fn inference(Inference { name, premises, conclusion }: &Inference) -> String {
    let premises: String = premises.iter().map(|it| wrapped("  ", it)).collect();
    let conclusion = wrapped("  ", conclusion);
    let widths = premises.lines().chain(conclusion.lines()).map(|it| it.chars().count() - 2);
    format!("\n{premises}  {} [{name}]\n{conclusion}", "─".repeat(widths.max().unwrap_or(0)))
}
