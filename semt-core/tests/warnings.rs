//! The warnings about missing cases and declared types: what gets one, and what does not.

use expect_test::{Expect, expect};
use semt_core::{Derivation, Source, warnings, with_deep_stack};

/// An untyped language: it may add a closure or apply a number, and means to.
const EVALUATOR: &str = "
(def-data Term Integer String {Lam String Term} {App Term Term} {Op Operator Term Term})
(def-data Operator {Add} {Sub})
(def-data Env {Empty} {Bind String Any Env})
(def-data Value {Num Integer} {Closure String Term Env})
(def lookup (env x)
  (match env ({Empty} (error \"unbound\")) ({Bind y v rest} (if (eq? x y) v (lookup rest x)))))
(def operate (op a b)
  (match* (op a b) (({Add} {Num m} {Num n}) (+ m n)) (({Sub} {Num m} {Num n}) (- m n))))
(def eval (t env)
  (match t
    ([Integer n] {Num n})
    ([String x] (lookup env x))
    ({Lam x b} {Closure x b env})
    ({Op op l r} {Num (operate op (eval l env) (eval r env))})
    ({App f a} (let v (eval a env)) (match (eval f env) ({Closure x b e} (eval b {Bind x v e}))))))
(def main ([Term t]) (eval t {Empty}))";

/// One line for each warning: its line, message, label and help.
fn summary(text: &str) -> String {
    let found = with_deep_stack(|| {
        let source = Source::new("input.idl", text);
        let derivation = Derivation::new(&source);
        warnings(&derivation.unwrap_or_else(|it| panic!("{}", it.render(&source, false))))
    });
    let lines = found.iter().map(|warning| {
        let (span, label) = &warning.labels[0];
        let line = text[..span.start as usize].split('\n').count();
        let parts = [&warning.message, label].into_iter().chain(&warning.help);
        let parts: Vec<&str> = parts.map(String::as_str).filter(|it| !it.is_empty()).collect();
        format!("{line}: {}\n", parts.join("; "))
    });
    lines.collect()
}

fn check(text: &str, expected: Expect) {
    expected.assert_eq(&summary(text));
}

fn planted(right: &str, wrong: &str) -> String {
    assert!(EVALUATOR.contains(right));
    EVALUATOR.replace(right, wrong)
}

#[test]
fn the_faults_of_an_untyped_language_are_left_open() {
    assert_eq!(summary(EVALUATOR), "");
}

#[test]
fn a_deleted_branch_is_named() {
    check(
        &planted("({Lam x b} {Closure x b env})", "({Lam \"\" b} {Closure \"\" b env})"),
        expect![[r#"
            11: this `match` has no case for `{Lam "1" _}`
        "#]],
    );
    check(
        &planted("({Empty} (error \"unbound\"))", ""),
        expect![[r#"
        7: this `match` has no case for `{Empty}`
    "#]],
    );
    check(
        &planted("(({Sub} {Num m} {Num n}) (- m n))", ""),
        expect![[r#"
        9: this `match*` has no case for `({Sub} _ _)`
    "#]],
    );
}

#[test]
fn a_gap_inside_a_pattern_is_shown_in_place() {
    check(
        &planted("({Op op l r} {Num (operate op", "({Op {Add} l r} {Num (operate {Add}"),
        expect![[r#"
            9: no value reaches this branch
            11: this `match` has no case for `{Op {Sub} _ _}`
        "#]],
    );
    check(
        "(def main ([(List Boolean) bits])
           (match bits ((list) 0) ((or (cons #t _) (list #f)) 1) ((cons #f (cons #f _)) 2)))",
        expect![[r#"
            2: this `match` has no case for `(cons #f (cons #t _))`
        "#]],
    );
    check(
        "(def main ([Integer n]) (match n (0 1)))",
        expect![[r#"
        1: this `match` has no case for `1`
    "#]],
    );
}

#[test]
fn swapped_fields_are_found_with_or_without_types() {
    let swapped = planted("{Bind x v e}", "{Bind x e v}");
    check(
        &swapped,
        expect![[r#"
            7: this `match` has no case for `{Num _}`; nor for `{Closure _ _ _}`
            16: field 3 of `Bind` can be given a value like `{Num _}`; its type is `Env`; fields 2 and 3 seem to be swapped, here or earlier
        "#]],
    );
    check(
        &swapped.replace("{Bind String Any Env}", "{Bind x v e}"),
        expect![[r#"
        7: this `match` has no case for `{Num _}`; nor for `{Closure _ _ _}`
    "#]],
    );
    check(
        &planted("{Bind x v e}", "{Bind v x e}"),
        expect![[r#"
            16: field 1 of `Bind` can be given a value like `{Num _}`; its type is `String`; fields 1 and 2 seem to be swapped, here or earlier
        "#]],
    );
}

#[test]
fn operands_of_the_host_and_items_of_lists_have_their_types() {
    check(
        "(def-extern log (String) Any) (def-struct {Row (List Integer)})
         (def main ([Integer n])
           (log n)
           (log (if (< n 0) \"negative\" #f))
           (log (number->string n))
           {Row (list n \"two\")})",
        expect![[r#"
            3: operand 1 of `log` can be given a value like `0`; its type is `String`
            4: operand 1 of `log` can be given a value like `#t`; its type is `String`
            6: field 1 of `Row` can be given a value like `(cons _ (cons "" _))`; its type is `(List Integer)`
        "#]],
    );
}

#[test]
fn a_let_is_believed_unless_it_never_matches() {
    let program = |pattern| {
        format!(
            "(def-data Shape {{Dot}} {{Line Integer}}) (def-struct {{Other Integer}})
             (def main ([Shape s]) (let {pattern} s) n)"
        )
    };
    assert_eq!(summary(&program("{Line n}")), "");
    check(
        &program("{Other n}"),
        expect![[r#"
            2: this pattern never matches: it gets values like `{Dot}`; or `{Line _}`
        "#]],
    );
}

#[test]
fn what_an_earlier_branch_took_does_not_arrive() {
    let program = "(def-data State {Running Integer} {Done Integer})
        (def step (s) (match s ({Running n} (if (= n 0) {Done n} {Running (- n 1)}))))
        (def main ([State s]) (match s ({Done n} n) (_ (main (step s)))))";
    assert_eq!(summary(program), "");
}

#[test]
fn a_false_that_means_failure_is_taken_to_be_caught() {
    for tested in ["(match r (#f (error \"no\")) (n {Num n}))", "(if (eq? r #f) 0 {Num r})"] {
        let program = format!(
            "(def-struct {{Num Integer}}) (def main ([String s]) (let r (string->number s)) {tested})"
        );
        assert_eq!(summary(&program), "");
    }
}

#[test]
fn a_match_with_guards_is_judged_as_written() {
    let program = |last| {
        format!(
            "(def-data T {{A Integer}} {{B}} {{C}}) (def small? (n) (< n 9))
             (def main ([T t])
               (try (match t ({{B}} (raise t)) ({{A n}} #:when (small? n) 1) ({{A _}} 2) {last})
                 ({{B}} #:when (small? 0) 4)))"
        )
    };
    assert_eq!(summary(&program("({C} 3)")), "");
    check(
        &program(""),
        expect![[r#"
        3: this `match` has no case for `{C}`
    "#]],
    );
}

#[test]
fn enumerations_lengths_and_any_are_not_expected_to_be_covered() {
    let program = "(def main ([String op] [(List Integer) xs] [(List Integer) ys] [Any x])
        (match op (\"+\" 1) (\"-\" 2))
        (match xs ((list a) a) ((list a b) b))
        (match* (xs ys) (((list) (list)) 0) (((cons a _) (cons b _)) a))
        (match x ([Integer n] n)))";
    assert_eq!(summary(program), "");
}

#[test]
fn a_symbol_as_a_pattern_is_pointed_out() {
    check(
        "(def main ([String s]) (match s ('red 1) ('green 2)))",
        expect![[r#"
        1: `'red` is a variable, so it matches anything; IDL has no symbols; write the string `"red"`, or declare a record
    "#]],
    );
}

/// Each row decides two columns, so a full search would visit 2^40 matrices.
#[test]
fn a_hard_match_is_given_up() {
    let row = |(column, truth): (usize, &str)| {
        let cell = |it| if it == column || it == 40 { truth } else { "_" };
        format!("(({}) 0)", (0..=40).map(cell).collect::<Vec<_>>().join(" "))
    };
    let rows: String = (0..=40).flat_map(|it| [(it, "#t"), (it, "#f")]).map(row).collect();
    let program = format!("(def main ([Boolean b]) (match* ({}) {rows}))", "b ".repeat(41));
    assert!(!summary(&program).contains("no case"));
}

#[test]
fn a_repeated_literal_is_found_wherever_it_stands() {
    check(
        r#"(def-struct {Op String Integer})
           (def main ([String s] [Op op] [Integer n] [Float x])
             (match s ("a" 0) ("b" 1) ("a" 2) (_ 3))
             (match op ({Op "add" _} 0) ({Op "sub" 1} 1) ({Op "add" 2} 2) (_ 3))
             (match* (s n) ((_ 0) 0) (("a" 0) 1) ((_ _) 2))
             (match n ((or 1 2) 0) ((or 2 3) 1) (_ 2))
             (match n ((or 1 2 1) 0) (_ 2))
             (match x (0.5 0) (0.5 1) (_ 2))
             (try (raise n) (7 0) (7 1) (_ 2)))"#,
        expect![[r#"
            3: no value reaches this branch
            4: no value reaches this branch
            5: no value reaches this branch
            6: no value reaches one side of this `or`
            7: no value reaches one side of this `or`; another side takes them first
            8: no value reaches this branch
            9: no value reaches this branch
        "#]],
    );
}

#[test]
fn a_literal_may_come_again_after_a_guard_or_with_other_fields() {
    let text = r#"(def-struct {Op String Integer})
        (def odd? (n) (= 1 (remainder n 2)))
        (def main ([Op op] [Integer n] [Float x])
          (match n (1 #:when (< x 0.0) 0) (1 #:when (odd? n) 1) (1 2) (_ 3))
          (match op ({Op "add" 1} 0) ({Op "add" 2} 1) ({Op "add" _} 2) (_ 3))
          (match x (0.0 0) (-0.0 1) (_ 2)))"#;
    assert_eq!(summary(text), "");
}
