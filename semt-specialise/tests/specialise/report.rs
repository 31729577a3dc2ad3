//! The report says truly whether a residual program still interprets syntax, and why.

use expect_test::{Expect, expect};
use semt_core::with_deep_stack;
use semt_specialise::{Interpretation, Policy, Residual};

use crate::{Evaluator, file};

#[track_caller]
fn check_within(text: &str, program: &str, policy: &Policy, expected: Expect) {
    let report =
        with_deep_stack(|| Evaluator::new(text).compile_faithfully(program, 1, policy).report);
    expected.assert_eq(&report.to_string());
}

#[track_caller]
fn check(text: &str, program: &str, expected: Expect) {
    check_within(text, program, &Policy::default(), expected);
}

const PICKING: &str = "
(def-data Expr Integer {Neg Expr} {Pick (List Expr)} {Repeat Expr})
(def wrap (expr n) (if (< n 1) expr (wrap {Neg expr} (- n 1))))
(def eval (expr input)
  (match* (input expr)
    ((_ [Integer n]) n)
    ((_ {Neg e}) (- 0 (eval e input)))
    ((_ {Pick choices}) (eval (list-ref choices input) input))
    ((_ {Repeat e}) (eval (wrap e input) input))))
(def main ([Expr expr] [Integer input]) (eval expr input))";

#[test]
fn the_verdict_depends_on_the_program_and_not_on_what_the_evaluator_could_do() {
    check(PICKING, "{Neg {Neg 1}}", expect!["no syntax is interpreted at run time"]);
    check(
        PICKING,
        "{Pick (list {Neg 1} {Neg {Neg 2}})}",
        expect![
            "syntax is still interpreted at run time, by `eval`, because syntax is an operand of a call that is left to run time (in `eval`)"
        ],
    );
    check(
        PICKING,
        "{Repeat {Neg {Neg 2}}}",
        expect![
            "syntax is still interpreted at run time, by `eval`, because paths that hold different syntax meet (in `wrap`)"
        ],
    );
}

#[test]
fn code_that_is_only_numbers_or_text_counts_too() {
    let numbers =
        "(def main ([(List Integer) code] [Integer pc]) (match (list-ref code pc) (0 1) (_ 2)))";
    check(
        numbers,
        "(list 3 0 4)",
        expect![
            "syntax is still interpreted at run time, by `main`, because syntax is an operand of a call that is left to run time (in `main`)"
        ],
    );
    let text = r#"(def main ([String code] [Integer pc]) (match (substring code pc (+ pc 1)) ("+" 1) (_ 2)))"#;
    check(
        text,
        r#""-+-""#,
        expect![
            "syntax may still be interpreted at run time, by `main`, unless what is read there is only data: only the run knows which syntax arrives there"
        ],
    );
}

#[test]
fn values_that_look_like_syntax_do_not_count() {
    let boxing = "
        (def-data Expr {Num Integer} {Count Expr})
        (def count (n) (if (< n 1) {Num n} (match (count (- n 1)) ({Num m} {Num (+ m 2)}))))
        (def eval (expr input)
          (match expr ({Num _} expr) ({Count e} (let {Num n} (eval e input)) (count (+ n input)))))
        (def main ([Expr expr] [Integer input]) (eval expr input))";
    check(boxing, "{Count {Count {Num 2}}}", expect!["no syntax is interpreted at run time"]);
}

#[test]
fn syntax_that_is_only_returned_is_not_interpreted() {
    let quoting = "(def-data Expr Integer {Neg Expr}) (def main ([Expr e] [Integer n]) (if (< n 0) e {Neg e}))";
    check(quoting, "{Neg {Neg 1}}", expect!["no syntax is interpreted at run time"]);
}

#[test]
fn without_a_static_argument_nothing_is_claimed() {
    let Evaluator { source, derivation, .. } = Evaluator::new(PICKING);
    let report = with_deep_stack(|| Residual::new(&source, &derivation, &[]).unwrap().report);
    assert_eq!(report.interpretation, Interpretation::Possible);
}

#[test]
fn a_lesser_attempt_says_so_after_the_verdict() {
    let [evaluator, program] =
        ["idl", "value"].map(|it| file(&format!("tests/styles/stepping.{it}")));
    let within = |fields: [&str; 2]| Policy::shrunken(|name| fields.contains(&name));
    let modest = within(["most_work", "modest_depth"]);
    check_within(
        &crate::policy::doubling(5),
        "1",
        &modest,
        expect![[r#"
        no syntax is interpreted at run time
        the budget for work ran out, so helpers and mutable values were left to run time"#]],
    );
    check(
        &evaluator,
        &program,
        expect![[r#"
        no syntax is interpreted at run time
        a run whose result may hold syntax is repeated by the evaluator itself"#]],
    );
    check_within(
        &evaluator,
        &program,
        &within(["base_work", "work_per_node"]),
        expect![[r#"
        syntax is still interpreted at run time, by `step`, because nothing was specialised
        the budget for work ran out, so the evaluator itself is applied to the arguments"#]],
    );
    check_within(
        &evaluator,
        &program,
        &within(["base_size", "size_per_node"]),
        expect![[r#"
        syntax is still interpreted at run time, by `step`, because nothing was specialised
        the budget for size ran out, so the evaluator itself is applied to the arguments"#]],
    );
}
