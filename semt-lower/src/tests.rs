//! What each pass does to a small machine. That the results run right is tested from outside.

use semt_core::derive::Derivation;
use semt_core::source::Source;

/// The machine after a pass, without the numbers that tell locals apart.
fn after(pass: &str, program: &str) -> String {
    let source = Source::new("test", program);
    let derivation =
        Derivation::new(&source).unwrap_or_else(|e| panic!("{}", e.render(&source, false)));
    let (_, text) =
        super::passes(&source, &derivation).into_iter().find(|(name, _)| *name == pass).unwrap();
    text.split('.').map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit())).collect()
}

#[track_caller]
fn assert_gains(program: &str, before: &str, pass: &str, line: &str) {
    let (old, new) = (after(before, program), after(pass, program));
    assert!(!old.contains(line), "`{line}` is there already:\n{old}");
    assert!(new.contains(line), "`{line}` is missing:\n{new}");
}

#[track_caller]
fn assert_loses(program: &str, before: &str, pass: &str, line: &str) {
    assert_gains(program, pass, before, line);
}

const SUM: &str = "
    (def-data Expr Integer {Add Expr Expr})
    (def eval (e) (match e ([Integer n] n) ({Add a b} (+ (eval a) (eval b)))))
    (def main ([Expr e]) (eval e))";

const LISTS: &str = "
    (def-data List {Nil} {Cons Integer List})
    (def range #:atomic (n) (match n (0 {Nil}) (_ {Cons n (range (- n 1))})))
    (def bump #:atomic (xs) (match xs ({Nil} xs) ({Cons x rest} {Cons (+ x 1) (bump rest)})))
    (def last #:atomic (xs) (match xs ({Cons x {Nil}} x) ({Cons _ rest} (last rest))))
    (def main ([Integer n]) (last (bump (range n))))";

#[test]
fn a_continuation_is_pushed_and_popped_and_is_no_value() {
    expect_test::expect![[r#"
        state eval(e)
          switch e
            Integer:
              jump continue(e)
            Add:
              a, b = load e
              push Add1(b)
              jump eval(a)
            else:
              unreachable
        fn main(e)
          value = call eval(e)
          return value
        state continue(val)
          pop
            Halt:
              return val
            Add1(b):
              push Add2(val)
              jump eval(b)
            Add2(left):
              val = +(left, val)
              jump continue(val)
    "#]]
    .assert_eq(&after("lower", SUM));
}

#[test]
fn the_analysis_removes_branches_and_checks() {
    let program =
        r#"(def main ([String s]) (match s ([Integer n] (+ n 1)) ([String t] (eq? t "x"))))"#;
    let lowered = after("lower", program);
    assert!(!lowered.contains('+') && !lowered.contains("fault"), "{lowered}");
    assert!(lowered.contains("identical(s, \"x\")"), "{lowered}");
}

#[test]
fn a_tail_cycle_through_atomic_code_moves_onto_the_stack() {
    let program = "
        (def ping #:atomic (n) (pong (- n 1)))
        (def pong (n) (match n (0 0) (_ (ping n))))
        (def main ([Integer n]) (pong n))";
    assert_gains(program, "lower", "tail cycles", "state ping(n)");
    assert_loses(program, "lower", "tail cycles", "call ping");
}

#[test]
fn a_record_that_is_built_and_taken_apart_disappears() {
    let program = "
        (def-struct {Pair l r})
        (def both #:atomic (n) {Pair n n})
        (def main ([Integer n]) (let {Pair a b} (both n)) (+ a b))";
    assert_loses(program, "tail cycles", "inline", "call both");
    assert_loses(program, "inline", "simplify", "new Pair");
}

#[test]
fn a_record_that_is_at_hand_is_not_rebuilt() {
    let program = "(def-struct {Box v}) (def main ([Box b]) (match b ({Box v} {Box v})))";
    assert_gains(program, "inline", "simplify", "return b");
}

#[test]
fn leaves_are_evaluated_without_a_push() {
    assert_gains(SUM, "simplify", "fuse", "switch a");
    assert_gains(SUM, "simplify", "fuse", "switch b");
}

#[test]
fn a_continuation_that_the_user_wrote_is_not_built_for_a_leaf() {
    let program = "
        (def-data Expr Integer {Neg Expr})
        (def eval (e k) (match e ([Integer n] (k n)) ({Neg a} (eval a (fun (v) (k (neg v)))))))
        (def main ([Expr e]) (eval e (fun (v) v)))";
    assert_gains(program, "simplify", "fuse", "switch a");
    assert_eq!(after("simplify again", program).matches("new Neg1").count(), 1);
}

#[test]
fn a_record_is_not_built_on_its_way_to_the_arm_that_reads_it() {
    let program = "
        (def-data Outcome {Ok value} {Failed})
        (def halve #:atomic (n) (if (= (remainder n 2) 0) {Ok (/ n 2)} {Failed}))
        (def main ([Integer n]) (match (halve n) ({Ok half} (+ half 1)) ({Failed} 0)))";
    assert_loses(program, "simplify again", "simplify at last", "new Ok");
}

#[test]
fn a_jump_out_of_a_loop_is_a_call() {
    assert_gains(LISTS, "sink", "calls between loops", "call last");
}

#[test]
fn syntax_is_kept_and_what_is_only_inspected_is_borrowed() {
    assert_gains(SUM, "calls between loops", "modes", "state eval(kept e)");
    assert_gains(LISTS, "calls between loops", "modes", "fn last(borrowed xs)");
}

const VARIABLES: &str = r#"
    (def-data Expr String {Let String Expr Expr})
    (def fail #:atomic (name) (error (string-append "unbound: " name)))
    (def find #:atomic (env name)
      (match env
        ((list) (fail name))
        ((cons {Entry key cell} rest) (if (string=? key name) cell (find rest name)))))
    (def-struct {Entry key cell})
    (def eval (e env globals)
      (match e
        ([String x] #:when (hash-has-key? globals x) (hash-ref globals x 0))
        ([String x] (unbox (find env x)))
        ({Let x a b} (eval b (cons {Entry x (box (eval a env globals))} env) globals))))
    (def main ([Expr e])
      (let globals (make-hash))
      (hash-set! globals "one" 1)
      (eval e (list) globals))"#;

#[test]
fn a_function_that_only_fails_stays_out_of_line() {
    let inlined = after("inline", VARIABLES);
    assert!(inlined.contains("call fail(name)\n      unreachable"), "{inlined}");
    assert_eq!(inlined.matches("string-append").count(), 1);
}

#[test]
fn a_key_that_is_tested_and_then_read_is_searched_once() {
    assert_gains(VARIABLES, "simplify", "searches", "search(globals, e)");
    assert_loses(VARIABLES, "simplify", "searches", "hash-ref");
    let other_key = VARIABLES.replace("(hash-ref globals x 0)", r#"(hash-ref globals "one" 0)"#);
    assert!(!after("searches", &other_key).contains("search("));
}

#[test]
fn state_that_is_made_once_is_kept() {
    assert_gains(VARIABLES, "calls between loops", "modes", "eval(kept e, env, kept globals)");
    let in_a_loop = VARIABLES.replace("env) globals))))", "env) (make-hash)))))");
    assert!(after("modes", &in_a_loop).contains("eval(kept e, env, globals)"));
}

#[test]
fn state_that_is_made_once_is_not_lent_across_a_jump() {
    let program = "
        (def count (n cell) (if (< n 1) (unbox cell) (+ 1 (count (- n 1) cell))))
        (def begin (n) (count n (box 0)))
        (def main ([Integer n]) (begin n))";
    assert_gains(program, "lending", "ownership", "= keep cell");
}

#[test]
fn a_lookup_lends_its_result() {
    assert_gains(VARIABLES, "modes", "lending", "borrowed name) lends from env");
    assert!(after("ownership", VARIABLES).contains("return cell"));
}

#[test]
fn a_record_is_built_only_where_it_is_used() {
    let program = "
        (def-struct {Pair l r})
        (def main ([Integer n]) (let p {Pair n n}) (match n (0 p) (1 p) (_ n)))";
    let counts =
        ["simplify at last", "sink"].map(|pass| after(pass, program).matches("new Pair").count());
    assert_eq!(counts, [1, 2]);
    assert_gains(program, "simplify at last", "sink", "main(n)\n  switch n");
}

#[test]
fn a_dead_record_gives_its_memory_to_the_next() {
    assert_gains(LISTS, "modes", "ownership", "take xs sparing spare");
    assert_gains(LISTS, "modes", "ownership", ") in spare");
}

#[test]
fn nested_records_are_taken_apart_together() {
    let program = "
        (def-data Tree Integer {Fork Tree Tree})
        (def grow #:atomic (n) (if (< n 1) n {Fork (grow (- n 1)) n}))
        (def rotate #:atomic (t) (match t ({Fork {Fork a b} c} (rotate {Fork a {Fork b c}})) (_ t)))
        (def main ([Integer n]) (rotate (grow n)))";
    assert_eq!(after("ownership", program).matches(") in spare").count(), 2);
}

#[test]
fn a_record_is_not_moved_into_a_frame_that_keeps_one_of_its_fields() {
    let program = r#"
        (def-data Tree {Leaf String} {Wrap Tree})
        (def count (n) (if (< n 1) 0 (+ 1 (count (- n 1)))))
        (def walk (tree)
          (match tree
            ({Wrap inner} {Wrap (walk inner)})
            ({Leaf name} (let _ (count 3)) (if (eq? name "") tree 0))))
        (def main ([Tree tree]) (walk {Wrap tree}))"#;
    assert_gains(program, "modes", "ownership", "push Leaf1(keep name, own tree)");
}

/// The names of the machine's functions that `select` gives, in order.
fn selected(
    program: &str,
    select: fn(&super::Unit) -> semt_core::collections::Set<super::low::FunctionId>,
) -> Vec<String> {
    let source = Source::new("test", program);
    let derivation = Derivation::new(&source).unwrap();
    let unit = super::Lowered::optimised(&source, &derivation).machine;
    let mut names =
        Vec::from_iter(select(&unit).iter().map(|&id| unit.functions[id].name.to_string()));
    names.sort_unstable();
    names
}

#[test]
fn a_walk_goes_down_one_path_and_reaches_no_other_recursion() {
    let program = "
        (def-data Tree Integer {Fork Tree Tree})
        (def leftmost #:atomic (t) (match t ({Fork l _} (leftmost l)) (_ t)))
        (def depth #:atomic (t) (match t ({Fork _ r} (+ 1 (depth r))) (_ 0)))
        (def sum #:atomic (t) (match t ({Fork l r} (+ (sum l) (sum r))) (_ t)))
        (def sums #:atomic (t) (match t ({Fork l r} (+ (sum l) (sums r))) (_ t)))
        (def swing #:atomic (a b) (match a ({Fork l _} (swing b {Fork l l})) (_ a)))
        (def main ([Tree t]) (+ (+ (leftmost t) (depth t)) (+ (sums t) (swing t t))))";
    assert_eq!(selected(program, super::Unit::walks), ["depth", "leftmost"]);
    assert_eq!(selected(program, super::Unit::bounded), ["main"]);
}

#[test]
fn a_call_that_only_fills_a_record_becomes_a_jump_at_run_time() {
    let source = Source::new("test", LISTS);
    let derivation = Derivation::new(&source).unwrap();
    let interpreter = semt_core::semantics::Interpreter::new(&source, derivation.anf.clone());
    let residual = semt_specialise::Specialised::new(&interpreter, &derivation, &[]).unwrap();
    let (tables, unit) = super::for_run_time(&source, &residual.program, &residual.flow);
    let text = super::display::unit(&unit, &tables);
    for id in unit.reachable() {
        let transfers = unit.functions[id].body.transfers();
        assert!(!transfers.contains(&(super::graph::Transfer::Call, id)), "{text}");
    }
    assert!(text.contains("jump range") && text.contains("jump close"), "{text}");
}
