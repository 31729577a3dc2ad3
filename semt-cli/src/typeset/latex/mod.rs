//! Rules as LaTeX that needs no package.
//!
//! The width of the column is not known here, so TeX does the layout: a rule is a paragraph whose
//! spaces say what a break at them costs, and the macros in the `.tex` files do the rest.

mod phrase;
mod symbols;
mod word;

use std::path::Path;

use semt_views::inference::Inference;
use semt_views::rules::{Production, Rule, Rules};

use super::{INFERENCES, arrow, sections};
use phrase::phrase;

/// The lines of the output are about this long. TeX cannot read lines of any length.
const WIDTH: usize = 100;

/// The grammar and the rules, to `\input` into a paper.
pub fn fragment(rules: &Rules) -> String {
    let grammar: String = rules.grammar.iter().map(production).collect();
    let mut body = format!("\\semtsection{{Grammar}}\n\\semtgrammar{{%\n{grammar}}}\n");
    let mut macros = include_str!("rules.tex").to_owned();
    if !rules.inferences.is_empty() {
        macros.push_str(include_str!("inferences.tex"));
        body.push_str(&format!(
            "\n\\semtsection{{{INFERENCES}}}\n{}",
            inferences(&rules.inferences)
        ));
    }
    for (title, section) in sections(rules) {
        body.push_str(&format!("\n\\semtsection{{{title}}}\n"));
        body.extend(section.into_iter().map(rule));
    }
    with_macros(&macros, &body)
}

/// The same as a whole document, with the name of the program's file as its title.
pub fn document(path: &str, rules: &Rules) -> String {
    let fragment = fragment(rules);
    let title = word::name(&Path::new(path).file_stem().unwrap_or_default().to_string_lossy());
    format!(
        "\\documentclass[a4paper]{{article}}\n\
        \\usepackage[margin=2cm]{{geometry}}\n\
        \\raggedbottom\n\
        \\begin{{document}}\n\
        {{\\raggedright\\Large {title}\\par}}\n\n\
        {fragment}\
        \\end{{document}}\n"
    )
}

fn production(Production { name, alternatives }: &Production) -> String {
    let alternatives: Vec<String> = alternatives.iter().map(|it| phrase(it)).collect();
    format!("\\semtproduction{{{}}}{{{}}}\n", phrase(name), alternatives.join("\\semtor "))
}

fn rule(rule: &Rule) -> String {
    let (name, left) = (word::name(&rule.name), phrase(&rule.left));
    let result = phrase::result(arrow(rule), &rule.right);
    if rule.conditions.is_empty() {
        return format!("\\semtrule{{{name}}}{{\\semtstep{{{left}}}{{{result}}}}}\n");
    }
    let conditions: String =
        rule.conditions.iter().map(|it| format!("\\semtcondition{{{}}}\n", phrase(it))).collect();
    format!("\\semtrule{{{name}}}{{{left}}}\n{conditions}\\semtresult{{{result}}}\n")
}

fn inferences(rules: &[Inference]) -> String {
    format!("\\semtinferences{{%\n{}}}\n", String::from_iter(rules.iter().map(inference)))
}

fn inference(Inference { name, premises, conclusion }: &Inference) -> String {
    let premises: String =
        premises.iter().map(|it| format!("\\semtpremise{{{}}}\n", phrase(it))).collect();
    format!("\\semtinference{{{}}}{{%\n{premises}}}{{{}}}\n", word::name(name), phrase(conclusion))
}

fn with_macros(layout: &str, body: &str) -> String {
    let body: String = body.lines().map(folded).collect();
    format!("\\makeatletter\n{}{layout}\\makeatother\n\n{body}", include_str!("phrases.tex"))
}

/// Turns some spaces into ends of lines, which are the same to TeX.
fn folded(line: &str) -> String {
    let (mut text, mut column) = (String::new(), 0);
    for part in line.split_inclusive(' ') {
        if column > 0 && column + part.len() > WIDTH {
            text.pop();
            text.push_str("\n  ");
            column = 0;
        }
        text.push_str(part);
        column += part.len();
    }
    text + "\n"
}

#[cfg(test)]
mod tests;
