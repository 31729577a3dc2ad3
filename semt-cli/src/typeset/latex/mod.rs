//! The rules as LaTeX that needs no package. A rule is a paragraph of separately set words, so
//! TeX breaks long rules across lines and long machines across pages.

use semt_core::present::rules::{Production, Rules, Style, Word};

use super::{arrow, sections};

/// A longer word may break after each run of this many characters.
const LONGEST_UNBROKEN: usize = 24;

const MACROS: &str = r"% Define any of these beforehand to change the look.
\providecommand{\semtvar}[1]{\textit{#1}}
\providecommand{\semtrecord}[1]{\textsf{#1}}
\providecommand{\semttype}[1]{\textsl{#1}}
\providecommand{\semtfun}[1]{\textrm{#1}}
\providecommand{\semtkeyword}[1]{\textbf{#1}}
\providecommand{\semtliteral}[1]{\texttt{#1}}
\providecommand{\semtsection}[1]{\par\addvspace{3ex}\noindent\textbf{#1}\par\nobreak\vspace{1ex}}
\providecommand{\semtline}[2]{{\leftskip=#1\relax\rightskip=0pt plus 1fil\relax
  \parindent=-1.5em\relax\hyphenpenalty=10000\relax\exhyphenpenalty=10000\relax\leavevmode#2\par}}
\providecommand{\semtlabel}[1]{\setbox0=\hbox{#1\quad}%
  \ifdim\wd0>11em\relax\hspace*{-11em}#1\newline\else\llap{\hbox to 11em{#1\hfil}}\fi}
\providecommand{\semtrule}[2]{\addvspace{.7ex}\semtline{12.5em}{\semtlabel{\footnotesize#1}#2}}
\providecommand{\semtcondition}[1]{\nopagebreak[3]\semtline{15.5em}{#1}}
";

const GREEK: [(&str, &str); 2] = [
    (
        "αβγδεζηθικλμνξπρςστυφχψωϵϕϑ",
        "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho varsigma sigma tau upsilon \
        varphi chi psi omega epsilon phi vartheta",
    ),
    ("ΓΔΘΛΞΠΣΥΦΨΩ", "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"),
];
/// The Greek letters that TeX sets as Latin ones.
const LOOKALIKES: (&str, &str) = ("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "oABEZHIKMNOPTX");
/// What LaTeX can compose in its default font encoding.
const ACCENTED: &str =
    "ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿĆćČčĚěŁłŃńŇňŐőŒœŘřŚśŠšŮůŰűŹźŻżŽž";

/// One character as text, whatever it would mean to TeX.
fn character(c: char) -> String {
    let position = |letters: &str| letters.chars().position(|letter| letter == c);
    if let Some(name) =
        GREEK.iter().find_map(|(letters, names)| names.split_whitespace().nth(position(letters)?))
    {
        return format!("$\\{name}$");
    }
    match c {
        _ if c.is_ascii_alphanumeric() => c.to_string(),
        _ if let Some(latin) = position(LOOKALIKES.0) => LOOKALIKES.1[latin..=latin].to_owned(),
        _ if ACCENTED.contains(c) => format!("\\textrm{{{c}}}"),
        ' ' => "\\ ".to_owned(),
        // The braces prevent ligatures.
        '-' | '.' | ',' | ':' | ';' | '!' | '?' | '(' | ')' | '[' | ']' | '/' | '+' | '*' | '='
        | '@' => format!("{c}{{}}"),
        '′' => "$'$".to_owned(),
        '″' => "$''$".to_owned(),
        '₀'..='₉' => format!("$_{}$", c as u32 - '₀' as u32),
        '\'' => "\\texttt{\\upshape\\char13}".to_owned(),
        '`' => "\\texttt{\\upshape\\char18}".to_owned(),
        _ if c.is_ascii_graphic() => format!("\\texttt{{\\upshape\\char{}}}", c as u32),
        _ => format!("\\texttt{{\\upshape[U+{:04X}]}}", c as u32),
    }
}

fn escaped(text: &str) -> String {
    let characters: Vec<char> = text.chars().collect();
    let runs =
        characters.chunks(if text.is_ascii() { LONGEST_UNBROKEN } else { LONGEST_UNBROKEN / 6 });
    runs.map(|run| run.iter().copied().map(character).collect::<String>())
        .collect::<Vec<_>>()
        .join("\\penalty900\\relax\n")
}

fn symbol(c: char) -> String {
    let name = match c {
        '⟨' => "\\langle",
        '⟩' => "\\rangle",
        '⇒' => "\\Rightarrow",
        '↦' => "\\mapsto",
        '∈' => "\\in",
        '∪' => "\\cup",
        '≡' => "\\equiv",
        '×' => "\\times",
        '≤' => "\\leq",
        '≥' => "\\geq",
        'λ' => "\\lambda",
        '−' => "-",
        '_' => "\\_",
        _ => return format!("${{{c}}}$"),
    };
    format!("${{{name}}}$")
}

fn phrase(words: &[Word]) -> String {
    let mut depth = 0_usize;
    let word = |Word { style, text }: &Word| {
        let command = match style {
            Style::Variable => "semtvar",
            Style::Record => "semtrecord",
            Style::Type => "semttype",
            Style::Function => "semtfun",
            Style::Keyword => "semtkeyword",
            Style::Literal => "semtliteral",
            // A break costs more the deeper it is.
            Style::Space => {
                return format!("\\penalty{}\\relax\\space\n", (50 + 50 * depth).min(800));
            }
            Style::Symbol => {
                depth = (depth + text.matches(['(', '⟨', '[']).count())
                    .saturating_sub(text.matches([')', '⟩', ']']).count());
                // Deep nesting has long runs of brackets, and no spaces to break at.
                let gap = (depth > 0 && depth.is_multiple_of(8))
                    .then(|| "\\penalty950\\relax\n".to_owned());
                return text.chars().map(symbol).chain(gap).collect();
            }
        };
        format!("\\{command}{{{}}}", escaped(text))
    };
    words.iter().map(word).collect()
}

/// To `\input` into a paper.
pub fn fragment(rules: &Rules) -> String {
    let mut text = format!("{MACROS}\n\\semtsection{{Grammar}}\n");
    for Production { name, alternatives } in &rules.grammar {
        let alternatives: Vec<String> =
            alternatives.iter().map(|alternative| phrase(alternative)).collect();
        text.push_str(&format!(
            "\\semtrule{{\\normalsize{}}}{{${{::=}}$~{}}}\n",
            phrase(name),
            alternatives.join(" ${\\mid}$~")
        ));
    }
    for (title, section) in sections(rules) {
        text.push_str(&format!("\n\\semtsection{{{title}}}\n"));
        for rule in section {
            let arrow: String = arrow(rule).chars().map(symbol).collect();
            let (name, left, right) =
                (escaped(&rule.name), phrase(&rule.left), phrase(&rule.right));
            text.push_str(&format!("\\semtrule{{{name}}}{{{left} {arrow}~{right}}}\n"));
            text.extend(
                rule.conditions
                    .iter()
                    .map(|condition| format!("\\semtcondition{{{}}}\n", phrase(condition))),
            );
        }
    }
    text
}

pub fn document(path: &str, rules: &Rules) -> String {
    let title =
        escaped(&std::path::Path::new(path).file_stem().unwrap_or_default().to_string_lossy());
    format!(
        "\\documentclass[a4paper]{{article}}\n\\usepackage[margin=2cm]{{geometry}}\n\\raggedbottom\n\\begin{{document}}\n\
        \\noindent{{\\Large {title}\\par}}\n\n{}\\end{{document}}\n",
        fragment(rules)
    )
}
