//! Evaluators that mean the same give the same residual program, however they are spelt.

use semt_core::with_deep_stack;
use semt_runtime::internal::{Lexer, Token};
use semt_specialise::{Interpretation, Policy, Residual};

use crate::{Evaluator, functions};

/// Gives the tokens of a residual program, without its annotations or its choice of names.
fn skeleton(residual: &Residual) -> Vec<String> {
    let text = functions(residual).replace("#:atomic", "");
    let tokens = Lexer::new(&text, 0).map(|(token, _)| match token.unwrap() {
        Token::Name(name) if name.starts_with(char::is_alphabetic) => String::new(),
        other => format!("{other:?}"),
    });
    tokens.collect()
}

/// Asserts that the evaluator compiles `program` well, and just as well if `usual` is replaced by
/// any of the `others`.
#[track_caller]
fn assert_same_code(evaluator: &str, program: &str, usual: &str, others: &[&str]) {
    assert!(evaluator.contains(usual));
    let compile =
        |text: &str| Evaluator::new(text).compile_faithfully(program, 6, &Policy::default());
    let worse = with_deep_stack(|| {
        let expected = compile(evaluator);
        assert_eq!(expected.report.interpretation, Interpretation::Absent, "{}", expected.report);
        assert!(!functions(&expected).contains('"'), "{}", functions(&expected));
        let differs = |other: &&str| {
            let residual = compile(&evaluator.replace(usual, other));
            let complaint = format!(
                "{other}\ngives\n{}\nand not\n{}\n",
                functions(&residual),
                functions(&expected)
            );
            (skeleton(&residual) != skeleton(&expected)).then_some(complaint)
        };
        String::from_iter(others.iter().filter_map(differs))
    });
    assert!(worse.is_empty(), "{worse}");
}

/// A machine with an accumulator and a counter, which finds each instruction by its position.
const COUNTING: &str = "
(def-data Op {Add Integer} {Double} {Down} {Unless Integer} {Goto Integer} {Halt})
(def first (items) (match items ((cons item _) item)))
(def rest (items) (let (cons _ others) items) others)
(def zero? (n) (= n 0))
(def pred (n) (- n 1))
(def at (items position) (list-ref items position))
(def fetch (code pc) (match code ((cons op more) (if (= pc 0) op (fetch more (- pc 1))))))
(def run (code pc sum count)
  (match (fetch code pc)
    ({Add n} (run code (+ pc 1) (+ sum n) count))
    ({Double} (run code (+ pc 1) (* sum 2) count))
    ({Down} (run code (+ pc 1) sum (- count 1)))
    ({Unless target} (if (< 0 count) (run code (+ pc 1) sum count) (run code target sum count)))
    ({Goto target} (run code target sum count))
    ({Halt} sum)))
(def main ([(List Op) code] [Integer count]) (run code 0 0 count))";

const LOOP: &str = "(list {Add 1} {Unless 6} {Double} {Add 3} {Down} {Goto 1} {Halt})";

#[test]
fn a_position_may_be_counted_down_in_any_way() {
    assert_same_code(
        COUNTING,
        LOOP,
        "(if (= pc 0) op (fetch more (- pc 1)))",
        &[
            "(if (= pc 0) op (fetch more (+ pc -1)))",
            "(if (= 0 pc) op (fetch more (+ -1 pc)))",
            "(if (< pc 1) op (fetch more (+ (neg 1) pc)))",
            "(if (> pc 0) (fetch more (- pc 1)) op)",
            "(if (not (eq? pc 0)) (fetch more (- pc 1)) op)",
            "(if (zero? pc) op (fetch more (pred pc)))",
            "(let one 1) (let here pc) (let next (- here one)) (if (< next 0) op (fetch more next))",
            "(match pc (0 op) (n (fetch more (- n 1))))",
            "(match pc ([Integer n] #:when (<= n 0) op) ([Integer n] (fetch more (- n 1))))",
            r#"(cond ((< pc 0) (error "before the start")) ((> pc 9999) (error "too far"))
                 ((= pc 0) op) ((= pc 1) (first more)) (else (fetch (rest more) (- pc 2))))"#,
        ],
    );
}

#[test]
fn an_instruction_may_be_fetched_in_any_way() {
    let usual = "(match code ((cons op more) (if (= pc 0) op (fetch more (- pc 1))))))";
    assert_same_code(COUNTING, LOOP, usual, &[
        "(list-ref code pc))",
        "(at code pc))",
        "(let get list-ref) (get code pc))",
        "(list-ref code (- (+ pc 1) 1)))",
        "(let (cons op more) code) (if (= pc 0) op (fetch more (- pc 1))))",
        "(if (= pc 0) (first code) (fetch (rest code) (- pc 1))))",
        "(match* (pc code) ((0 (cons op _)) op) ((n (cons _ more)) (fetch more (- n 1)))))",
        "(first (drop pc code))) (def drop (n items) (if (= n 0) items (drop (- n 1) (rest items))))",
        "(seek 0 pc code))
         (def seek (i pc code) (match code ((cons op more) (if (= i pc) op (seek (+ i 1) pc more)))))",
        "(letrec ((go (fun (i items) (if (= i pc) (first items) (go (+ i 1) (rest items)))))) (go 0 code)))",
    ]);
}

#[test]
fn a_branch_may_choose_the_call_or_its_target() {
    let usual = "(if (< 0 count) (run code (+ pc 1) sum count) (run code target sum count))";
    assert_same_code(
        COUNTING,
        LOOP,
        usual,
        &[
            "(run code (if (< 0 count) (+ pc 1) target) sum count)",
            "(let [Integer next] (if (< 0 count) (+ pc 1) target)) (let copy next) (run code copy sum count)",
            "(run code (+ 1 (if (< 0 count) pc (- target 1))) sum count)",
            "(let next (match (< 0 count) (#t (+ pc 1)) (#f target))) (run code next sum count)",
        ],
    );
}

#[test]
fn a_chosen_target_stays_static_across_a_later_test() {
    let evaluator = COUNTING.replace(
        "(if (< 0 count) (run code (+ pc 1) sum count) (run code target sum count))",
        "(let next (if (< 0 count) (+ pc 1) target))
         (let clamped (if (< sum 0) 0 sum))
         (run code next clamped count)",
    );
    let residual = with_deep_stack(|| {
        Evaluator::new(&evaluator).compile_faithfully(LOOP, 6, &Policy::default())
    });
    assert!(functions(&residual).contains("(< sum 0)"), "{}", functions(&residual));
    assert_eq!(residual.report.interpretation, Interpretation::Absent);
}

/// A machine whose blocks are found by their labels.
const LABELLED: &str = r#"
(def-data Exit {Return} {Loop String String})
(def-struct {Block [String label] [Integer factor] [Exit exit]})
(def same? (a b) (string=? a b))
(def find (label blocks)
  (match blocks ((cons block more) (let {Block name _ _} block) (if (string=? name label) block (find label more)))))
(def run (block blocks product count)
  (let {Block _ factor exit} block)
  (match exit
    ({Return} (* product factor))
    ({Loop again done}
      (let next (if (< 0 count) (find again blocks) (find done blocks)))
      (run next blocks (* product factor) (- count 1)))))
(def main ([(List Block) blocks] [Integer count]) (run (find "start" blocks) blocks count count))"#;

#[test]
fn a_label_may_be_chosen_before_it_is_looked_up() {
    let program = r#"(list {Block "start" 2 {Loop "other" "end"}} {Block "other" 3 {Loop "start" "end"}}
                           {Block "end" 5 {Return}})"#;
    let choice = "(let next (if (< 0 count) (find again blocks) (find done blocks)))";
    let label_first = "(let next (find (if (< 0 count) again done) blocks))";
    assert_same_code(
        LABELLED,
        program,
        choice,
        &[
            label_first,
            "(let {Block a b c} (if (< 0 count) (find again blocks) (find done blocks)))
         (let next (find a blocks))",
        ],
    );
    let comparisons =
        ["(eq? label name)", "(same? label name)", "(not (not (string=? label name)))"];
    let evaluator = LABELLED.replace(choice, label_first);
    assert_same_code(&evaluator, program, "(string=? name label)", &comparisons);
    let numbered = |text: &str| {
        text.replace(r#""start""#, "100").replace(r#""other""#, "200").replace(r#""end""#, "300")
    };
    let evaluator = numbered(&evaluator).replace("String", "Integer").replace("string=?", "=");
    assert_same_code(&evaluator, &numbered(program), "(= name label)", &["(eq? label name)"]);
}

/// A language of assignments, whose store is a function.
const ASSIGNING: &str = r#"
(def-data Expr Integer String {Sub Expr Expr})
(def-data Command {Set String Expr} {Then Command Command} {While Expr Command})
(def ask (store name) (store name))
(def update (store name value) (fun (wanted) (if (string=? wanted name) value (store wanted))))
(def eval (expr store)
  (match expr ([Integer n] n) ([String name] (store name)) ({Sub a b} (- (eval a store) (eval b store)))))
(def exec (command store)
  (match command
    ({Set name expr} (update store name (eval expr store)))
    ({Then a b} (exec b (exec a store)))
    ({While test body} (if (< 0 (eval test store)) (exec command (exec body store)) store))))
(def identity (x) x)
(def main ([Command command] [Integer n]) ((exec command (update (fun (name) 0) "n" n)) "out"))"#;

#[test]
fn an_environment_may_pass_a_question_on_in_any_way() {
    let program = r#"{Then {Set "out" 0} {While "n" {Then {Set "out" {Sub "out" "n"}} {Set "n" {Sub "n" 1}}}}}"#;
    assert_same_code(
        ASSIGNING,
        program,
        "(if (string=? wanted name) value (store wanted))",
        &[
            "(if (not (eq? name wanted)) (store wanted) value)",
            "(match (string=? wanted name) (#t value) (_ (store wanted)))",
            "(let older store) (if (string=? wanted name) value (older wanted))",
            "(let found (if (string=? wanted name) value (store wanted))) found",
            "(if (string=? wanted name) value (ask store wanted))",
            "(if (string=? wanted name) (identity value) (store wanted))",
        ],
    );
}
