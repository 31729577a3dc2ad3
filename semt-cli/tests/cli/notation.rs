//! `--notation`.

use expect_test::expect;

use crate::{Finished, Folder, project_file};

/// Gives back its argument, so that a trace ends with any term in the notation.
const TERMS: &str = "(def-data Term
      String {Lit Integer} {Lam String Term} {App Term Term} {Add Term Term} {Pow Term Term}
      {Less Term Term} {Pair Term Term} {If Term Term Term} {At Term Term} {Hole Term Term}
      {All (List Term)})
    (def main ([Term term]) term)";
const TERMS_NOTATION: &str = "x for String
    Lit(n) = n
    Lam(x, e) = λx.e
    App(f, a) left 9 = f a
    Pow(a, b) right 8 = a^b
    Add(a, b) left 6 = a + b
    Less(a, b) none 4 = a < b
    Pair(a, b) = a & b
    If(c, a, b) = if c then a else b
    At(a, i) = a[i]
    Hole(a, b) = (a □, b)";

fn semt(command: &str, program: &str, notation: impl AsRef<[u8]>, rest: &[&str]) -> Finished {
    let folder = Folder::with("p.idl", program);
    folder.write("p.notation", notation);
    folder.semt(&[&[command, "p.idl", "--notation", "p.notation"], rest].concat())
}

fn cek(command: &str, rest: &[&str]) -> String {
    let [program, notation] =
        ["idl", "notation"].map(|it| project_file(&format!("examples/studies/call-by-value.{it}")));
    let arguments = [&[command, &program, "--notation", &notation], rest].concat();
    Folder::with("empty", "").semt(&arguments).success()
}

#[test]
fn the_cek_machine_has_its_usual_notation() {
    let rules = cek("rules", &["--compress"]);
    expect![[r#"
        Grammar

          x ::= String
          e ::= x | λx.e | e e
          Function ::= (λx.e, ρ)
          κ ::= mt | arg(e, ρ, κ) | fun(v, κ)
          Configuration ::= ⟨e, ρ, κ⟩ | ⟨κ, v⟩ | main⟨e⟩

        Initial rules

          [main]
            main⟨e⟩ ⇒ ⟨e, λ(x). x, mt⟩

        Transition rules

          [eval-String]
            ⟨x, ρ, κ⟩ ⇒ ⟨κ, ρ(x)⟩
          [eval-Lam]
            ⟨λx.e, ρ, κ⟩ ⇒ ⟨κ, (λx.e, ρ)⟩
          [eval-App]
            ⟨e e′, ρ, κ⟩ ⇒ ⟨e, ρ, arg(e′, ρ, κ)⟩
          [continue-App1]
            ⟨arg(e, ρ, κ), v⟩ ⇒ ⟨e, ρ, fun(v, κ)⟩
          [continue-App2]
            ⟨fun((λx.e, ρ), κ), v⟩ ⇒ ⟨e, ρ[x ↦ v], κ⟩

        Final rules

          [continue-Halt]
            ⟨mt, v⟩ ⇒ v

        Auxiliary functions

          [bind]
            ρ[x ↦ v] = λ(x′). if x′ = x then v else ρ(x′)
    "#]]
    .assert_eq(&rules);
    assert!(cek("rules", &[]).contains("apply⟨(λx.e, ρ), v, κ⟩ ⇒ ⟨e, ρ[x ↦ v], κ⟩"));

    let manual = std::fs::read_to_string(project_file("docs/figures.md")).unwrap();
    let file = std::fs::read_to_string(project_file("examples/studies/call-by-value.notation"));
    assert!(manual.contains(file.unwrap().split_once("\n\n").unwrap().1));
    assert!(manual.contains(rules.split_once("\nAuxiliary").unwrap().0));
}

#[test]
fn a_trace_shows_values_in_the_notation() {
    let term = r#"{App {Lam "x" {Lam "y" "x"}} "two words"}"#;
    expect![[r#"
            1  main           main⟨(λx.λy.x) "two words"⟩
            2  eval-App       ⟨(λx.λy.x) "two words", #<function>, mt⟩
            3  eval-Lam       ⟨λx.λy.x, #<function>, arg("two words", #<function>, mt)⟩
            4  continue-App1  ⟨arg("two words", #<function>, mt), (λx.λy.x, #<function>)⟩
            5  eval-String    ⟨"two words", #<function>, fun((λx.λy.x, #<function>), mt)⟩
            6  continue-App2  ⟨fun((λx.λy.x, #<function>), mt), "two words"⟩
            7  eval-Lam       ⟨λy.x, #<function>, mt⟩
            8  continue-Halt  ⟨mt, (λy.x, #<function>)⟩
        8 steps
        (λy.x, #<function>)
    "#]]
    .assert_eq(&cek("trace", &["--compress", term]));
    expect![[r##"
        {"arguments":["λx.x"],"depth":0,"mode":"main","rule":"main","step":1}
        {"arguments":["λx.x","#<function>","mt"],"depth":0,"mode":"eval","rule":"eval-Lam","step":2}
        {"arguments":["mt","(λx.x, #<function>)"],"depth":0,"mode":"continue","rule":"continue-Halt","step":3}
        {"steps":3,"value":"(λx.x, #<function>)"}
    "##]].assert_eq(&cek("trace", &["--compress", "--json", r#"{Lam "x" "x"}"#]));
}

#[test]
fn parentheses_stand_only_where_they_are_needed() {
    for (term, written) in [
        ("{App {App A B} C}", "a b c"),
        ("{App A {App B C}}", "a (b c)"),
        ("{Pow A {Pow B C}}", "a^b^c"),
        ("{Pow {Pow A B} C}", "(a^b)^c"),
        ("{Add {App A B} {Pow B C}}", "a b + b^c"),
        ("{App {Add A B} {Lit 1}}", "(a + b) 1"),
        ("{Less {Less A B} {Add A B}}", "(a < b) < a + b"),
        ("{Lam A {Lam B {Pair A B}}}", "λa.λb.a & b"),
        ("{App {Lam A A} {Lam B B}}", "(λa.a) (λb.b)"),
        ("{Pair {Pair A B} {Add B C}}", "(a & b) & (b + c)"),
        ("{If {Less A B} {Lam A A} {If A B C}}", "if a < b then λa.a else if a then b else c"),
        ("{At {At {Add A B} {Add A B}} C}", "(a + b)[a + b][c]"),
        ("{Hole {Lam A A} {Lam A A}}", "((λa.a) □, λa.a)"),
        ("{App {All (list {Add A B} C)} {All (list)}}", "All([a + b, c]) All([])"),
    ] {
        let name = |word: &str| match word.trim_end_matches([')', '}']) {
            name @ ("A" | "B" | "C") => word.replace(name, &format!("{:?}", name.to_lowercase())),
            _ => word.to_owned(),
        };
        let term = Vec::from_iter(term.split(' ').map(name)).join(" ");
        let trace = semt("trace", TERMS, TERMS_NOTATION, &[&term]).success();
        assert_eq!(trace.lines().last(), Some(written));
    }
}

#[test]
fn a_value_of_any_depth_is_written() {
    const DEPTH: usize = 100_000;
    let folder = Folder::with("p.idl", TERMS);
    folder.write("p.notation", TERMS_NOTATION);
    folder.write("term", format!(r#"{}"f"{}"#, "{App ".repeat(DEPTH), r#" "a"}"#.repeat(DEPTH)));
    let trace = folder.semt(&["trace", "p.idl", "--notation", "p.notation", "@term"]).success();
    let step = format!("    1  main   main⟨…{}⟩", " a".repeat(23));
    assert!(trace == format!("{step}\n1 step\nf{}\n", " a".repeat(DEPTH)), "{:.200}", trace);
}

#[test]
fn metavariables_follow_types_into_frames_and_lists() {
    let program = "(def-data Term Integer {If Term Term Term} {Sum (List Term)} {Set Box Term})
        (def sum (terms) (match terms ((list) 0) ((cons first rest) (+ (eval first) (sum rest)))))
        (def eval (term)
          (match term
            ([Integer number] number)
            ({If test yes no} (if (= (eval test) 0) (eval no) (eval yes)))
            ({Sum terms} (sum terms))
            ({Set cell _} (set-box! cell (+ (unbox cell) 1)) 0)))
        (def main ([Term program]) (eval program))";
    let notation =
        "n for Integer \n e for Term \n ℓ for Box \n κ for cont \n v for val, left, right
        If(c, a, b) = if c then a else b
        Set(ℓ, e) none 1 = ℓ ← e
        unbox(ℓ) right 9 = !ℓ
        set-box!(ℓ, v) none 1 = ℓ := v
        +(a, b) left 6 = a + b
        eval(e, κ) = κ ▷ e
        continue(κ, v) = κ ◁ v";
    expect![[r#"
        Grammar

          n ::= Integer
          ℓ ::= Box
          e ::= n | if e then e else e | Sum(List(e)) | ℓ ← e
          Cont ::= Halt | Sum1(rest, κ) | Sum2(v, κ) | If1(e, e, κ)
          Configuration ::= sum⟨terms, κ⟩ | κ ▷ e | κ ◁ v | main⟨e⟩

        Initial rules

          [main]
            main⟨e⟩ ⇒ Halt ▷ e

        Transition rules

          [sum-nil]
            sum⟨[], κ⟩ ⇒ κ ◁ 0
          [sum-cons]
            sum⟨e :: rest, κ⟩ ⇒ Sum1(rest, κ) ▷ e
          [eval-Integer]
            κ ▷ n ⇒ κ ◁ n
          [eval-If]
            κ ▷ (if e₁ then e₂ else e₃) ⇒ If1(e₂, e₃, κ) ▷ e₁
          [eval-Sum]
            κ ▷ Sum(terms) ⇒ sum⟨terms, κ⟩
          [eval-Set]
            κ ▷ (ℓ ← _)
                do ℓ := !ℓ + 1
              ⇒ κ ◁ 0
          [continue-Sum1]
            Sum1(rest, κ) ◁ v ⇒ sum⟨rest, Sum2(v, κ)⟩
          [continue-Sum2]
            Sum2(v, κ) ◁ v′ ⇒ κ ◁ (v + v′)
          [continue-If1-true]
            If1(e, e′, κ) ◁ v
                if v = 0
              ⇒ κ ▷ e′
          [continue-If1-false]
            If1(e, e′, κ) ◁ v
                unless v = 0
              ⇒ κ ▷ e

        Final rules

          [continue-Halt]
            Halt ◁ v ⇒ v
    "#]]
    .assert_eq(&semt("rules", program, notation, &[]).success());
}

#[test]
fn a_type_is_still_tested_if_its_metavariable_does_not_tell_it() {
    let program = "(def main ([Any x]) (match x ([String name] 1) ([Integer n] 2) (_ 3)))";
    let has_test = |notation| semt("rules", program, notation, &[]).success().contains("∈ String");
    assert!(!has_test("s for String"));
    assert!(has_test("c for String, Integer"));
    assert!(has_test("x for String"));
}

#[test]
fn a_template_is_text_in_every_format() {
    let notation = r"Pair(a, b) = \input{a} $|`</script> b";
    let rules = |format| semt("rules", TERMS, notation, &["--format", format]).success();
    assert!(rules("text").contains(r"\input{Term} $|`</script> Term"));
    assert!(rules("markdown").contains(r"`` \input{Term} $\|`</script> Term ``"));
    assert!(!rules("latex").contains(r"\input{"));
    let page = semt("trace", TERMS, notation, &["--html", r#"{Pair "a" "b"}"#]).success();
    assert_eq!(page.matches("</script>").count(), 2);
}

#[test]
fn files_are_read_as_editors_save_them() {
    let text = "\u{feff}; terms\r\n\r\nLam(x, e)\t=\tλx.e \r\n";
    let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    for bytes in [text.as_bytes(), &utf16] {
        assert!(semt("rules", TERMS, bytes, &[]).success().contains("| λString.Term\n"));
    }
    semt("rules", TERMS, b"; caf\xe9\nLit(n) = n\xb0", &[]).fails(2, "p.notation:2:11");
    semt("rules", TERMS, b"\xff\xfe\0\0", &[]).fails(2, "the file is UTF-32");
}

#[test]
fn the_file_must_exist_and_is_not_overwritten() {
    let folder = Folder::with("p.idl", TERMS);
    folder.semt(&["rules", "p.idl", "--notation", "none"]).fails(2, "cannot read `none`");
    semt("trace", TERMS, "", &["--html", "-o", "p.notation", r#""a""#]).fails(2, "p.notation");
}

#[test]
fn each_mistake_has_its_place_and_cause() {
    let notation = "Lamb(x, e) = λx.e
mian(t) = t
e for Trem
e for trem
App(f) = f
Add(a, b) = a + a
Add(a, b) = ab
Add(a, a) = a
Add(a, b-c) = a
Add(a, b) left 6 = a + b
Add(a, b) = a ⊕ b
Pow(a, b) right 6 = a^b
Pow(a, b) right 100 = a^b
t for Term
u for Term
Lit(n) n
Lit(n = n
Lit(n) =
v for term term
Lit(n) = n\u{7}
";
    let refusal = semt("rules", TERMS, notation, &[]);
    assert_eq!((refusal.status, &*refusal.stdout), (2, ""));
    let is_kept = |line: &&str| {
        line.starts_with("error") || line.contains("-->") || line.contains("did you mean")
    };
    let lines = refusal.stderr.lines().filter(is_kept);
    expect![[r#"
        error: the machine has no record `Lamb`
        --> p.notation:1:1
        = help: did you mean `Lam`?
        error: the machine has no function `mian`
        --> p.notation:2:1
        = help: did you mean `main`?
        error: the machine has no type `Trem`
        --> p.notation:3:7
        = help: did you mean `Term`?
        error: the machine has no variable `trem`
        --> p.notation:4:7
        = help: did you mean `Term`?
        error: `App` has 2 fields in the machine
        --> p.notation:5:1
        error: the template has `a` twice
        --> p.notation:6:17
        error: the template does not use `a`
        --> p.notation:7:5
        error: two fields have the placeholder `a`
        --> p.notation:8:8
        error: `b-c` cannot be a placeholder
        --> p.notation:9:8
        error: `Add` already has a template
        --> p.notation:11:1
        error: level 6 groups in two ways
        --> p.notation:12:11
        error: expected a level from 1 to 99
        --> p.notation:13:17
        error: `Term` already has a metavariable
        --> p.notation:15:7
        error: expected `=`
        --> p.notation:16:8
        error: expected `,` or `)`
        --> p.notation:17:7
        error: expected a template
        --> p.notation:18:9
        error: expected `,` or the end of the line
        --> p.notation:19:12
        error: this line has a control character
        --> p.notation:20:11
    "#]]
    .assert_eq(&String::from_iter(lines.map(|line| format!("{}\n", line.trim()))));
}
