//! What no program reaches easily: any character in any style, and inferences of every shape.

use std::process::Command;

use expect_test::expect;
use semt_views::inference::Inference;
use semt_views::rules::{Phrase, Style, Word};

use super::word::word;
use super::{inferences, symbols, with_macros};

const STYLES: [Style; 7] = {
    use Style::*;
    [Variable, Record, Type, Function, Keyword, Literal, Symbol]
};

/// Styles each word of `text` by its look.
fn judgement(text: &str) -> Phrase {
    let characters: Vec<char> = text.chars().collect();
    let is_in_name = |c: &char| c.is_alphanumeric() || "-′".contains(*c);
    let word = |characters: &[char]| {
        let text = String::from_iter(characters);
        let style = match characters[0] {
            ' ' => Style::Space,
            _ if text == "eval" => Style::Function,
            first if first.is_uppercase() => Style::Record,
            first if first.is_lowercase() => Style::Variable,
            _ => Style::Symbol,
        };
        Word { style, text }
    };
    characters.chunk_by(|a, b| is_in_name(a) && is_in_name(b)).map(word).collect()
}

fn inference(name: &str, premises: &[&str], conclusion: &str) -> Inference {
    let premises = premises.iter().copied().map(judgement).collect();
    Inference { name: name.to_owned(), premises, conclusion: judgement(conclusion) }
}

/// Fails on an error, an overfull box, or a character that its font lacks.
#[track_caller]
fn assert_fits_two_columns(rules: &[Inference]) {
    let folder = tempfile::tempdir().unwrap();
    for encoding in ["OT1", "T1"] {
        let figure = with_macros(include_str!("inferences.tex"), &inferences(rules));
        let paper = format!(
            "\\documentclass[twocolumn]{{article}}\\usepackage[{encoding}]{{fontenc}}\n\
            \\begin{{document}}\n{figure}\\end{{document}}"
        );
        std::fs::write(folder.path().join("paper.tex"), paper).unwrap();
        let mut pdflatex = Command::new("pdflatex");
        pdflatex.current_dir(&folder).args(["-draftmode", "-halt-on-error", "paper.tex"]);
        let status = pdflatex.output().unwrap().status;
        let log = std::fs::read(folder.path().join("paper.log")).unwrap();
        let log = String::from_utf8_lossy(&log);
        let is_clean = !log.contains("Overfull") && !log.contains("Missing character");
        assert!(status.success() && is_clean, "{encoding}: {log}");
    }
}

#[test]
fn scripts_attach_to_their_letter_and_strings_keep_their_quotes() {
    let words = [
        (Style::Variable, "e12'"),
        (Style::Variable, "ρ′₁"),
        (Style::Variable, "v\u{304}"),
        (Style::Variable, "utf-8"),
        (Style::Record, "App1"),
        (Style::Literal, "'`--"),
        (Style::Symbol, "→ⁿ"),
        (Style::Symbol, r"\a{%}"),
        (Style::Function, "ж"),
    ];
    let lines = words.map(|(style, text)| word(&Word { style, text: text.to_owned() }) + "\n");
    expect![[r#"
        \semtvar{e\/\ensuremath{_{12}^{{\prime}}}}
        \semtvar{\ensuremath{{\rho}_{1}^{{\prime}}}}
        \semtvar{\ensuremath{{\bar{\mbox{v\/}}}}}
        \semtvar{utf{-}8}
        \semtrecord{App1}
        \semtliteral{\semtascii{13}\semtascii{18}{-}{-}}
        ${\rightarrow}^{n}$
        ${\backslash}$a${\{}$\%${\}}$
        \semtfun{\penalty990 \texttt{[U+0436]}}
    "#]]
    .assert_eq(&lines.concat());
}

#[test]
fn an_inference_has_its_name_its_premises_and_its_conclusion() {
    let latex = inferences(&[inference("Not", &["e ⇓ b"], "¬e ⇓ ¬b")]);
    expect![[r#"
        \semtinferences{%
        \semtinference{Not}{%
        \semtpremise{\semtvar{e}\semtspace{5}{125}{0} ${\Downarrow}$\semtspace{5}{400}{0} \semtvar{b}}
        }{${\neg}$\semtvar{e}\semtspace{5}{125}{0} ${\Downarrow}$\semtspace{5}{400}{0} ${\neg}$\semtvar{b}}
        }
    "#]].assert_eq(&latex);
}

#[test]
#[ignore = "needs pdflatex"]
fn inferences_of_every_size_fit_a_column() {
    let application = [
        "eval(f, env) ⇓ Closure(x, body, env′)",
        "eval(a, env) ⇓ v1",
        "eval(body, env′[x ↦ v1]) ⇓ v",
    ];
    let wide = format!("eval(Call({}), env) ⇓ v", ["argument"; 12].join(", "));
    let deep = format!("{}z{} ⇓ v", "Succ(".repeat(60), ")".repeat(60));
    assert_fits_two_columns(&[
        inference("Num", &[], "ρ ⊢ n ⇓ n"),
        inference("Var", &["ρ(x) = v"], "ρ ⊢ x ⇓ v"),
        inference("Add", &["e1 ⇓ n1", "e2 ⇓ n2"], "e1 + e2 ⇓ n1 + n2"),
        inference("eval-Lam", &[], "eval(Lam(x, body), env) ⇓ Closure(x, body, env)"),
        inference("eval-App", &application, "eval(App(f, a), env) ⇓ v"),
        inference("wide", &[&wide, "a ⇓ b"], &wide),
        inference("deep", &[&deep], "a ⇓ b"),
        inference(&"a-long-name".repeat(9), &["a ⇓ b"; 12], "a ⇓ b"),
    ]);
}

#[test]
#[ignore = "needs pdflatex"]
fn every_known_character_is_set_in_every_style() {
    let text: String = symbols::all().chain(' '..='~').collect();
    let rules = STYLES.map(|style| Inference {
        name: text.clone(),
        premises: Vec::new(),
        conclusion: vec![Word { style, text: text.clone() }],
    });
    assert!(!inferences(&rules).contains("[U+"));
    assert_fits_two_columns(&rules);
}
