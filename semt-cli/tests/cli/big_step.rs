//! `semt rules --big-step`.

use expect_test::expect;

use crate::{Folder, project_file, semt, study};

fn inferences(program: &str) -> String {
    let rules = Folder::with("p.idl", program).semt(&["rules", "p.idl", "--big-step"]).success();
    rules[rules.find("Inference rules").unwrap()..].to_owned()
}

#[test]
fn call_by_value_has_the_rules_of_the_textbooks() {
    let notation = project_file("examples/studies/call-by-value.notation");
    let program = study("call-by-value");
    let rules = ["rules", &program, "--big-step", "--compress", "--notation", &notation];
    expect![[r#"
        Grammar

          x ::= String
          e ::= x | λx.e | e e
          Function ::= (λx.e, ρ)

        Inference rules

          ──────────── [eval-String]
          ρ ⊢ x ⇓ ρ(x)

          ──────────────────── [eval-Lam]
          ρ ⊢ λx.e ⇓ (λx.e, ρ)

          ρ ⊢ e₁ ⇓ (λx.e₃, ρ′)
          ρ ⊢ e₂ ⇓ v
          ρ′[x ↦ v] ⊢ e₃ ⇓ v′
          ──────────────────── [eval-App]
          ρ ⊢ e₁ e₂ ⇓ v′

          λ(x). x ⊢ e ⇓ v
          ─────────────── [main]
          main(e) ⇓ v

        Auxiliary functions

          [bind]
            ρ[x ↦ v] = λ(x′). if x′ = x then v else ρ(x′)
    "#]]
    .assert_eq(&semt(&rules));
    let row = "| `eval-App` | `ρ ⊢ e₁ ⇓ (λx.e₃, ρ′)`<br>`ρ ⊢ e₂ ⇓ v`<br>`ρ′[x ↦ v] ⊢ e₃ ⇓ v′` | `ρ ⊢ e₁ e₂ ⇓ v′` |";
    assert!(semt(&[&rules[..], &["--format", "markdown"]].concat()).contains(row));
}

#[test]
fn a_branch_with_a_premise_is_a_rule_wherever_it_stands() {
    expect![[r#"
        Inference rules

          n < 1
          rest = 0
          do set-box!(seen, rest)
          by choice 0
          ───────────────────────── [count-true-choice0]
          count(n, seen) ⇓ rest + 1

          n < 1
          rest = 0
          do set-box!(seen, rest)
          by choice 1
          ───────────────────────── [count-true-choice1]
          count(n, seen) ⇓ rest + 2

          unless n < 1
          count(n − 1, seen) ⇓ rest
          do set-box!(seen, rest)
          by choice 0
          ───────────────────────── [count-false-choice0]
          count(n, seen) ⇓ rest + 1

          unless n < 1
          count(n − 1, seen) ⇓ rest
          do set-box!(seen, rest)
          by choice 1
          ───────────────────────── [count-false-choice1]
          count(n, seen) ⇓ rest + 2

          count(n, box(0)) ⇓ _
          ──────────────────── [main]
          main(n) ⇓ n
    "#]]
    .assert_eq(&inferences(
        "(def count (n seen)
           (let rest (if (< n 1) 0 (count (- n 1) seen)))
           (set-box! seen rest)
           (+ rest (choose 1 2)))
         (def main ([Integer n]) (count n (box 0)) n)",
    ));
}

#[test]
fn a_raised_value_has_rules_of_its_own() {
    expect![[r#"
        Inference rules

          ──────────────────────── [down-0]
          down(0) ⇓ Raised("zero")

          otherwise
          down(n − 1) ⇓ Raised(raised)
          ──────────────────────────── [down-else-Raised]
          down(n) ⇓ Raised(raised)

          otherwise
          down(n − 1) ⇓ right
          ─────────────────── [down-else-else]
          down(n) ⇓ 1 + right

          down(n) ⇓ Raised(why)
          ───────────────────── [start-Raised]
          start(n) ⇓ why

          down(n) ⇓ result
          otherwise
          ───────────────── [start-else]
          start(n) ⇓ result

          start(n) ⇓ val
          ────────────── [main]
          main(n) ⇓ val
    "#]]
    .assert_eq(&inferences(
        r#"(def down (n) (match n (0 (raise "zero")) (_ (+ 1 (down (- n 1))))))
           (def main ([Integer n]) (try (down n) (why why)))"#,
    ));
}

#[test]
fn a_long_row_of_conditionals_does_not_give_a_rule_for_every_path() {
    let tests = "(if (< n 0) (half n) n) ".repeat(40);
    let rules =
        inferences(&format!("(def half (n) (/ n 2)) (def main ([Integer n]) (list {tests}))"));
    assert!((2..40).contains(&rules.matches("[main").count()), "{rules}");
}

#[test]
fn a_closure_has_the_name_that_it_has_in_the_machine() {
    let program = "(def twice (f) (fun (x) (f (f x))))
        (def pair (n) (let m (+ 1 ((twice (fun (x) (+ x n))) n))) m)
        (def main ([Integer n]) (pair n))";
    let folder = Folder::with("p.idl", program);
    for flags in [&[][..], &["--big-step"]] {
        let rules = folder.semt(&[&["rules", "p.idl"], flags].concat()).success();
        assert!(rules.contains("::= Twice1(f)\n") && rules.contains("::= Pair1(n)\n"), "{rules}");
    }
}

#[test]
fn the_places_of_a_judgement_need_no_parentheses() {
    let program = "(def copy (xs) (match xs ((list) xs) ((cons x rest) (cons x (copy rest)))))
        (def main ([(List Integer) xs]) (copy xs))";
    let folder = Folder::with("p.idl", program);
    folder.write("p.notation", "copy(a) ⇓ b = ⊢ a ⇓* b");
    let rules =
        folder.semt(&["rules", "p.idl", "--big-step", "--notation", "p.notation"]).success();
    assert!(rules.contains("⊢ x :: rest ⇓* x :: "), "{rules}");
}

#[test]
fn a_judgement_must_fit_its_function() {
    let program = study("call-by-value");
    for (line, message) in [
        ("eval(e, ρ, κ) ⇓ v = e ρ κ v", "`eval` has 2 parameters in the evaluator"),
        ("evil(e, ρ) ⇓ v = e ρ v", "the evaluator has no function `evil`"),
        ("eval(e, ρ) ⇓ v = ρ ⊢ e", "the template does not use `v`"),
        ("eval(e, ρ) ⇓ = ρ ⊢ e", "expected `=`"),
    ] {
        let folder = Folder::with("p.notation", line);
        folder
            .semt(&["rules", &program, "--big-step", "--notation", "p.notation"])
            .fails(2, message);
    }
}
