//! Figures for a paper: `rules --format latex` through pdflatex, and `graph` through Graphviz.

use expect_test::expect;

use crate::{Folder, SUMMING, project_file, study};

/// Every character that means something to TeX or to Graphviz.
const AWKWARD: &str = r##"(def-data Σ_t {A<b>/c String} {Ω})
(def go_on! (ρ' x' ℓ e₁ v2)
  (match ρ'
    ({A<b>/c "_ # % & $ \\input{x} ~ ^^41 | ?` ' \" -- << ,, → ж"} (+ 1 (go_on! {Ω} x' ℓ e₁ v2)))
    (_ (error "</script>"))))
(def main ([Σ_t t]) (go_on! t 1 2 3 4))"##;

const COUNTDOWN: &str = "(def down (n1 seen)
  (match n1 (0 \"it's 0\") (_ (set-box! seen n1) (down (- n1 1) seen))))
(def main ([Integer n]) (down n (box 0)))";

const T1: &str = r"\usepackage[T1]{fontenc}";
/// With outlines, so that the text can be read back.
const T1_OUTLINES: &str = r"\usepackage[T1]{fontenc}\usepackage{lmodern}";

fn studies() -> Vec<String> {
    let folder = project_file("examples/studies");
    let names = Folder::with("empty", "").list(&folder);
    let programs = names.iter().filter(|name| name.ends_with(".idl"));
    programs.map(|name| format!("{folder}/{name}")).collect()
}

impl Folder {
    /// The studies, and two programs that it writes for what they lack: exceptions, floats and `or`.
    fn programs(&self) -> Vec<String> {
        self.write("summing.idl", SUMMING);
        self.write(
            "or.idl",
            "(def main ([Any x]) (match x ((or [Float n] [Integer n]) (eq? n 1))))",
        );
        [studies(), vec!["summing.idl".into(), "or.idl".into()]].concat()
    }

    fn fragment(&self, arguments: &[&str]) -> String {
        self.semt(&[&["rules", "--format", "latex"], arguments].concat()).success()
    }

    /// Makes `paper.pdf`, or with `-draftmode` only checks that everything fits.
    #[track_caller]
    fn typeset(&self, document: &str, flags: &[&str]) {
        self.write("paper.tex", document);
        let log = self.output_of("pdflatex", &[flags, &["-halt-on-error", "paper.tex"]].concat());
        assert!(!log.contains("Overfull"), "{log}");
    }

    /// The text of a document's pages, without spaces.
    #[track_caller]
    fn printed(&self, document: &str) -> String {
        self.typeset(document, &[]);
        self.output_of("pdftotext", &["-raw", "paper.pdf", "-"]).replace(char::is_whitespace, "")
    }
}

fn paper(columns: &str, preamble: &str, body: &str) -> String {
    format!(
        "\\documentclass[{columns}]{{article}}{preamble}\n\\begin{{document}}\n{body}\\end{{document}}"
    )
}

#[test]
fn conditions_stand_between_the_left_side_and_the_result() {
    let latex = Folder::with("p.idl", COUNTDOWN).fragment(&["p.idl"]);
    expect![[r#"
        \semtsection{Transition rules}
        \semtrule{down{-}0}{\semtstep{\semtfun{down}${\langle}$\semtliteral{0}${,}$\semtspace{3}{150}{1}
          \semtvar{seen}${,}$\semtspace{3}{150}{1}
          \semtvar{cont}${\rangle}$}{${\Rightarrow}$\semtspace{5}{900}{0}
          \semtfun{continue}${\langle}$\semtvar{cont}${,}$\semtspace{3}{150}{1}
          \semtliteral{\semtascii{34}it\semtascii{13}s\penalty600\relax\space 0\semtascii{34}}${\rangle}$}}
        \semtrule{down{-}else}{\semtfun{down}${\langle}$\semtvar{n\ensuremath{_{1}}}${,}$\semtspace{3}{150}{1}
          \semtvar{seen}${,}$\semtspace{3}{150}{1} \semtvar{cont}${\rangle}$}
        \semtcondition{\semtkeyword{otherwise}}
        \semtcondition{\semtkeyword{do}\semtspace{6}{400}{0}
          \semtfun{set{-}box!}${(}$\semtvar{seen}${,}$\semtspace{3}{150}{1} \semtvar{n\ensuremath{_{1}}}${)}$}
        \semtresult{${\Rightarrow}$\semtspace{5}{900}{0}
          \semtfun{down}${\langle}$\semtvar{n\ensuremath{_{1}}}\semtspace{4}{240}{1}
          ${-}$\semtspace{4}{500}{1} \semtliteral{1}${,}$\semtspace{3}{150}{1}
          \semtvar{seen}${,}$\semtspace{3}{150}{1} \semtvar{cont}${\rangle}$}

        \semtsection{Final rules}
        \semtrule{continue{-}Halt}{\semtstep{\semtfun{continue}${\langle}$\semtrecord{Halt}${,}$\semtspace{3}{150}{1}
          \semtvar{val}${\rangle}$}{${\Rightarrow}$\semtspace{5}{900}{0} \semtvar{val}}}
    "#]].assert_eq(&latex[latex.find(r"\semtsection{Transition rules}").unwrap()..]);
}

#[test]
#[ignore = "needs pdflatex"]
fn every_example_fits_one_column_and_two() {
    let folder = Folder::with("empty", "");
    let larger = ["control/generators", "control/threads", "lox/lox"];
    let larger = larger.map(|name| project_file(&format!("examples/{name}.idl")));
    let mut body = String::new();
    for program in folder.programs().iter().chain(&larger) {
        let figures = [&[][..], &["--compress"], &["--big-step"]];
        body.extend(figures.map(|flags| folder.fragment(&[&[&**program], flags].concat())));
    }
    let notation = project_file("examples/studies/call-by-value.notation");
    let program = study("call-by-value");
    let cek = [&*program, "--compress", "--notation", &notation];
    body.extend([folder.fragment(&cek), folder.fragment(&[&cek[..], &["--big-step"]].concat())]);
    assert!(!body.contains("[U+"));
    folder.typeset(&paper("twocolumn", T1, &body), &["-draftmode"]);
    folder.typeset(&paper("onecolumn", "", &body), &["-draftmode"]);
}

#[test]
#[ignore = "needs pdflatex"]
fn long_words_and_deep_terms_fit_a_column() {
    let (name, text) = ("long".repeat(30), "a,b;".repeat(50));
    let deep = format!("{}n{}", "{Succ ".repeat(60), "}".repeat(60));
    let program = format!(
        "(def-struct {{Succ n}}) (def-struct {{R{name} {name}}})
        (def {name} (n) (list {deep} \"{text}\" {{R{name} n}}))
        (def main ([Integer n]) ({name} n))"
    );
    let folder = Folder::with("p.idl", program);
    for columns in ["onecolumn", "twocolumn"] {
        folder.typeset(&paper(columns, T1, &folder.fragment(&["p.idl"])), &["-draftmode"]);
    }
}

#[test]
#[ignore = "needs pdflatex, pdftotext and Latin Modern"]
fn awkward_words_stay_text_in_either_encoding() {
    let folder = Folder::with("100%_{a}.idl", AWKWARD);
    let standalone = folder.semt(&["rules", "100%_{a}.idl", "--standalone"]).success();
    let in_t1 = paper("twocolumn", T1_OUTLINES, &folder.fragment(&["100%_{a}.idl"]));
    for document in [standalone, in_t1] {
        let page = folder.printed(&document);
        let string = r#""_#%&$\\input{x}~^^41|?`'\"--<<,,→[U+0436]""#;
        for text in [string, "</script>", "A<b>/c", "x′,ℓ,e1,v2", "ρ′"] {
            assert!(page.contains(text), "{text} is not in {page}");
        }
    }
}

#[test]
#[ignore = "needs pdflatex and pdftotext"]
fn a_paper_can_define_the_macros_itself() {
    let preamble = r"
        \newcommand{\semtvar}[1]{$\mathit{#1}$?}
        \newcommand{\semtline}[2]{{\raggedright\leftskip=#1 #2\par}}
        \newcommand{\semtrule}[2]{\par[#1] #2\par}
        \newcommand{\semtcondition}[1]{(#1)\par}";
    let folder = Folder::with("p.idl", COUNTDOWN);
    let page = folder.printed(&paper("onecolumn", preamble, &folder.fragment(&["p.idl"])));
    assert!(
        page.contains("[main]main⟨n?⟩⇒") && page.contains("(doset-box!(seen?,n1?))⇒"),
        "{page}"
    );
}

#[test]
#[ignore = "needs Graphviz"]
fn every_graph_renders() {
    let folder = Folder::with("awkward.idl", AWKWARD);
    let picture = |program: &str| {
        folder.write("machine.dot", folder.semt(&["graph", program]).success());
        folder.output_of("dot", &["-Tsvg", "machine.dot"])
    };
    for program in folder.programs() {
        assert!(picture(&program).contains(">main</text>"), "{program}");
    }
    assert!(picture("awkward.idl").contains("A&lt;b&gt;/c"));
}
