//! Residual programs: what they look like for evaluators of many styles, and what bounds them.

use expect_test::expect_file;
use semt_core::with_deep_stack;
use semt_runtime::{ErrorKind, Limits};
use semt_specialise::{Fallback, Interpretation, Policy};

use crate::{Evaluator, file, functions, run};

#[test]
fn evaluators_of_every_style_compile_fibonacci() {
    let styles = ["bytecode", "continuations", "monad", "registers", "staged", "store", "tables"];
    with_deep_stack(|| {
        for style in styles {
            let residual =
                Evaluator::of_style(style).compile(&file(&format!("tests/styles/{style}.value")));
            assert_eq!(run(&residual, &[15.into()]), Ok(610.into()), "{style}");
            assert_eq!(residual.report.interpretation, Interpretation::Absent);
            expect_file![format!("../styles/{style}.residual")].assert_eq(functions(&residual));
        }
    });
}

#[test]
fn a_machine_written_by_hand_looks_up_no_name() {
    with_deep_stack(|| {
        let residual =
            Evaluator::of_style("stepping").compile(&file("tests/styles/stepping.value"));
        assert_eq!(run(&residual, &[15.into()]), Ok(610.into()));
        let compiled = functions(&residual).split("(def interpreted").next().unwrap();
        assert!(!compiled.contains('"') && !compiled.contains("Bound"), "{compiled}");
    });
}

#[test]
fn of_lox_only_the_program_is_left() {
    with_deep_stack(|| {
        let lox = Evaluator::new(&file("../examples/lox/lox.idl"));
        for program in ["lox-fib", "lox-counter"] {
            let residual = lox.compile(&file(&format!("tests/styles/{program}.value")));
            assert_eq!(residual.report.interpretation, Interpretation::Absent);
            expect_file![format!("../styles/{program}.residual")].assert_eq(functions(&residual));
        }
    });
}

#[test]
fn a_long_or_endless_computation_stays_in_the_program() {
    let counting = |limit: &str| {
        format!(
            r#"{{Let "i" 0 {{Seq {{While {{Less "i" {limit}}} {{Set "i" {{Add "i" 1}}}}}} "i"}}}}"#
        )
    };
    with_deep_stack(|| {
        let evaluator = Evaluator::of_style("store");
        let long = evaluator.compile(&counting("20000"));
        assert_eq!(run(&long, &[0.into()]), Ok(20_000.into()));
        // It reaches the limit on steps and not the one on memory, so its tail calls take no space.
        let endless = evaluator.compile(&counting(r#"{Add "i" 1}"#));
        assert_eq!(run(&endless, &[0.into()]).unwrap_err().kind(), ErrorKind::StepLimit);
        for residual in [long, endless] {
            assert!(functions(&residual).len() < 200, "{}", functions(&residual));
        }
    });
}

#[test]
fn a_runaway_still_runs_out_of_memory() {
    let runaways = [
        "(def same (x) x) (def away (n) (same (away n))) (def main ([Any a] [Any n]) (away n))",
        "(def away (all) (away (cons all all))) (def main ([Any a] [Any n]) (away (list n)))",
    ];
    with_deep_stack(|| {
        for text in runaways {
            let residual = Evaluator::new(text).compile("0");
            assert_eq!(
                run(&residual, &[1.into()]).unwrap_err().kind(),
                ErrorKind::MemoryLimit,
                "{text}"
            );
        }
    });
}

const SUMS: &str = "
(def-data Expr Integer {Input} {Add Expr Expr} {First Expr Expr})
(def eval (expr input)
  (match expr
    ([Integer n] n)
    ({Input} input)
    ({Add a b} (+ (eval a input) (eval b input)))
    ({First a b} (if (< input 0) (+ (eval a input) (eval b input)) (eval a input)))))
(def main ([Expr expr] [Integer input]) (eval expr input))";

#[test]
fn a_very_deep_argument_is_compiled() {
    const DEPTH: usize = 20_000;
    with_deep_stack(|| {
        let program = format!("{}{{Input}}{}", "{Add 1 ".repeat(DEPTH), "}".repeat(DEPTH));
        assert_eq!(
            run(&Evaluator::new(SUMS).compile(&program), &[5.into()]),
            Ok((DEPTH as i64 + 5).into())
        );
    });
}

#[test]
fn an_argument_that_shares_its_parts_is_not_walked_as_a_tree() {
    let doubling = "(def-data Expr Integer {Input} {Add Expr Expr} {First Expr Expr})
        (def main ([Integer n]) (if (= n 0) {Input} (twice (main (- n 1)))))
        (def twice (part) {First part part})";
    with_deep_stack(|| {
        let program = Evaluator::new(doubling).interpreter.run(&[60.into()], Limits::default());
        let residual = Evaluator::new(SUMS).specialise(&program.unwrap());
        assert_eq!(run(&residual, &[7.into()]), Ok(7.into()));
        assert!(residual.report.fallbacks.contains(&Fallback::SharedSyntax));
    });
}

/// Each procedure loops, and calls the one before it.
fn procedures(count: usize) -> String {
    let procedure = |n: usize| {
        let name = if n == count { "fib".to_owned() } else { format!("p{n}") };
        let result = if n == 0 {
            r#""a""#.to_owned()
        } else {
            format!(r#"{{Call "p{}" (list "a")}}"#, n - 1)
        };
        let count_up = format!(r#"{{While {{Less "a" {n}}} (list {{Set "a" {{Add "a" 1}}}})}}"#);
        format!(
            r#"{{Procedure "{name}" (list "a") (list {count_up} {{Return {{Add 1 {result}}}}})}}"#
        )
    };
    format!("(list {})", String::from_iter((0..=count).map(procedure)))
}

#[test]
fn ten_times_the_program_gives_at_most_fifteen_times_the_output() {
    with_deep_stack(|| {
        let evaluator = Evaluator::of_style("tables");
        let [small, large] = [15, 150].map(|count| {
            let residual = evaluator.compile(&procedures(count));
            assert_eq!(run(&residual, &[0.into()]), Ok((2 * count as i64 + 1).into()));
            assert!(
                residual.report.other_notes.is_empty(),
                "{}",
                residual.report.other_notes.render(&evaluator.source, false)
            );
            functions(&residual).len()
        });
        assert!(large <= 15 * small, "{small} and {large}");
    });
}

#[track_caller]
fn assert_compiles_faithfully(text: &str, program: &str, input: i64) {
    with_deep_stack(|| Evaluator::new(text).compile_faithfully(program, input, &Policy::default()));
}

#[test]
fn a_primitive_that_can_fault_stays_although_its_result_is_unused() {
    assert_compiles_faithfully(
        "(def main ([Any a] [Any b]) (let unused (+ a b)) 0)",
        r#""text""#,
        1,
    );
}

#[test]
fn a_caller_sees_what_its_callee_writes() {
    let text = "
        (def-data Expr {Leaf} {Loop Expr})
        (def walk (expr n total)
          (match expr ({Loop _} 0))
          (cond
            ((= n 0) (set-box! total 100))
            (else
              (let own (box n))
              (walk expr (- n 1) own)
              (set-box! total (+ (unbox total) (unbox own))))))
        (def main ([Expr expr] [Integer n]) (let total (box 0)) (walk expr n total) (unbox total))";
    assert_compiles_faithfully(text, "{Loop {Leaf}}", 4);
}

#[test]
fn a_mutable_value_that_holds_itself_is_built_whole() {
    let knots = [
        "(let knot (box a)) (set-box! knot (list knot b))",
        "(let knot (make-vector 2 a)) (vector-set! knot 0 knot) (vector-set! knot 1 knot)",
        "(let knot (make-hash)) (hash-set! knot a knot)",
    ];
    for knot in knots {
        assert_compiles_faithfully(
            &format!("(def main ([Integer a] [Integer b]) {knot} knot)"),
            "1",
            2,
        );
    }
}

#[test]
fn syntax_in_a_result_is_the_record_that_the_evaluator_makes() {
    for wrapper in ["(box closure)", "(list closure)", "closure"] {
        let text = format!(
            "(def-data Expr Integer {{Quote Expr}}) (def-struct {{Closure body input}})
             (def eval (expr input) (match expr ([Integer n] n) ({{Quote body}} {{Closure body input}})))
             (def main ([Expr expr] [Integer input]) (let closure (eval expr input)) {wrapper})"
        );
        assert_compiles_faithfully(&text, "{Quote {Quote 1}}", 2);
    }
}

#[test]
fn a_table_is_not_assumed_to_stay_where_the_run_writes_it() {
    let evaluator = "
        (def-data Command {Swap} {Use})
        (def repeat (n table command)
          (cond
            ((= n 0) 0)
            (else
              (let rest (repeat (- n 1) table command))
              (let result ((hash-ref table \"f\" #f) rest))
              (match command
                ({Swap} (hash-set! table \"f\" (fun (x) (+ x n))))
                ({Use} (void)))
              result)))
        (def main ([Command command] [Integer n])
          (let table (make-hash))
          (hash-set! table \"f\" (fun (x) (+ x 1)))
          ((hash-ref table \"f\" #f) (repeat n table command)))";
    with_deep_stack(|| {
        let evaluator = Evaluator::new(evaluator);
        for (command, answer) in [("{Use}", 5), ("{Swap}", 8)] {
            assert_eq!(
                run(&evaluator.compile(command), &[4.into()]),
                Ok(answer.into()),
                "{command}"
            );
        }
    });
}
