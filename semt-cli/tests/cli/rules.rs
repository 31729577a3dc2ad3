//! `semt rules`.

use expect_test::expect;

use crate::{Folder, SUMMING, semt, study};

/// The rules of a program, from this title or name on. `expect!` drops a margin, so this does too.
fn rules_from(title: &str, program: &str) -> String {
    let rules = Folder::with("p.idl", program).semt(&["rules", "p.idl"]).success();
    let margin = &title[..title.len() - title.trim_start().len()];
    let lines = rules[rules.find(title).unwrap()..].split_inclusive('\n');
    lines.map(|line| line.strip_prefix(margin).unwrap_or(line)).collect()
}

#[test]
fn an_evaluator_in_cps_gets_transitions() {
    assert!(
        semt(&["rules", &study("prolog")])
            .contains("backtrack⟨Choice(rest, name, success, failure), program, count⟩")
    );
}

#[test]
fn overlapping_patterns_keep_their_order_and_matched_values_keep_their_names() {
    let program = "(def-struct {P a b})
        (def f (p) (match p ({P 0 _} p) ({P _ [String s]} (f {P 0 s})) (other (if (eq? other 1) 2 (error \"no\")))))
        (def main ([Any x]) (f x))";
    expect![[r####"
        ### Grammar

        | Sort | Forms |
        |---|---|
        | `P` | `P(a, b)` |
        | `Cont` | `Halt` |
        | `Configuration` | `f⟨p, cont⟩` \| `continue⟨cont, val⟩` \| `main⟨x⟩` |

        ### Initial rules

        | Rule | From | Conditions | To |
        |---|---|---|---|
        | `main` | `main⟨x⟩` |  | `f⟨x, Halt⟩` |

        ### Transition rules

        | Rule | From | Conditions | To |
        |---|---|---|---|
        | `f-P` | `f⟨p, cont⟩` | `where P(0, _) = p` | `continue⟨cont, p⟩` |
        | `f-P1` | `f⟨P(_, s), cont⟩` | `if s ∈ String`<br>`otherwise` | `f⟨P(0, s), cont⟩` |
        | `f-else-true` | `f⟨other, cont⟩` | `otherwise`<br>`if other = 1` | `continue⟨cont, 2⟩` |
        | `f-else-false` | `f⟨other, cont⟩` | `otherwise`<br>`unless other = 1` | `error "no"` |

        ### Final rules

        | Rule | From | Conditions | To |
        |---|---|---|---|
        | `continue-Halt` | `continue⟨Halt, val⟩` |  | `val` |
    "####]]
    .assert_eq(
        &Folder::with("p.idl", program).semt(&["rules", "p.idl", "--format", "markdown"]).success(),
    );
}

#[test]
fn rules_show_lists_guards_effects_and_unwinding() {
    expect![[r#"
        Grammar

          Raised ::= Raised(value)
          Cont ::= Halt
          Cont1 ::= Sum(x, cont) | Guarded(seen, cont)
          Configuration ::= sum⟨xs, seen, cont⟩
                          | guarded⟨xs, seen, cont⟩
                          | continue⟨cont, val⟩
                          | continue1⟨cont, val⟩
                          | main⟨xs⟩

        Initial rules

          [main]
            main⟨xs⟩ ⇒ guarded⟨xs, box(void), Halt⟩

        Transition rules

          [sum-nil]
            sum⟨[], seen, cont⟩ ⇒ continue1⟨cont, 0.0⟩
          [sum-cons]
            sum⟨(0.0 or -0.0) :: _, seen, cont⟩ ⇒ continue1⟨cont, Raised("zero")⟩
          [sum-cons1]
            sum⟨x :: _, seen, cont⟩
                otherwise
                if x < 1.5e-8
              ⇒ error number->string(x)
          [sum-cons2]
            sum⟨x :: rest, seen, cont⟩
                otherwise
                do set-box!(seen, x)
              ⇒ sum⟨rest, seen, Sum(x, cont)⟩
          [guarded]
            guarded⟨xs, seen, cont⟩ ⇒ sum⟨xs, seen, Guarded(seen, cont)⟩
          [continue1-Sum-Raised]
            continue1⟨Sum(x, cont), Raised(raised)⟩ ⇒ continue1⟨cont, Raised(raised)⟩
          [continue1-Sum-else]
            continue1⟨Sum(x, cont), right⟩
                otherwise
              ⇒ continue1⟨cont, x + right⟩
          [continue1-Guarded-Raised]
            continue1⟨Guarded(seen, cont), Raised(why)⟩
              ⇒ continue⟨cont, [why, unbox(seen)]⟩
          [continue1-Guarded-else]
            continue1⟨Guarded(seen, cont), result⟩
                otherwise
              ⇒ continue⟨cont, result⟩

        Final rules

          [continue-Halt]
            continue⟨Halt, val⟩ ⇒ val
    "#]]
    .assert_eq(&Folder::with("p.idl", SUMMING).semt(&["rules", "p.idl"]).success());
}

#[test]
fn a_try_in_main_has_a_frame() {
    let program = "(def f (n) (if (< n 0) (raise n) n)) (def main ([Integer n]) (try (f n) (_ 0)))";
    expect![[r#"
        Initial rules

          [main]
            main⟨n⟩ ⇒ start⟨n, Halt⟩

        Transition rules

          [f-true]
            f⟨n, cont⟩
                if n < 0
              ⇒ continue1⟨cont, Raised(n)⟩
          [f-false]
            f⟨n, cont⟩
                unless n < 0
              ⇒ continue1⟨cont, n⟩
          [start]
            start⟨n, cont⟩ ⇒ f⟨n, Start(cont)⟩
          [continue1-Start-Raised]
            continue1⟨Start(cont), Raised(raised)⟩ ⇒ continue⟨cont, 0⟩
          [continue1-Start-else]
            continue1⟨Start(cont), result⟩
                otherwise
              ⇒ continue⟨cont, result⟩

        Final rules

          [continue-Halt]
            continue⟨Halt, val⟩ ⇒ val
    "#]]
    .assert_eq(&rules_from("Initial", program));
    expect![[r#"
            1  main                    main⟨1⟩
            2  start                   start⟨1, {Halt}⟩
            3  f-false                 f⟨1, {Start {Halt}}⟩
            4  continue1-Start-else    continue1⟨{Start {Halt}}, 1⟩
            5  continue-Halt           continue⟨{Halt}, 1⟩
        5 steps
        1
    "#]]
    .assert_eq(&Folder::with("p.idl", program).semt(&["trace", "p.idl", "1"]).success());
}

#[test]
fn the_branches_of_a_try_go_where_the_value_is_raised() {
    let program = "(def f #:atomic (n) (if (< n 0) (raise n) n))
        (def tail #:atomic (n) (try (+ 1 (f n)) ([Integer m] m)))
        (def direct #:atomic (n) (try (if (= n 0) (raise 7) n) (m (+ m 1))))
        (def inner #:atomic (n) (+ 1 (try (f n) (-1 0) (_ 2))))
        (def main ([Integer n]) (list (tail n) (direct n) (inner n)))";
    expect![[r#"
        [tail-Raised]
          tail(n)
              where Raised(m) = f(n)
              if m ∈ Integer
            = m
        [tail-else]
          tail(n)
              where right = f(n)
              otherwise
            = 1 + right
        [direct-true]
          direct(n)
              if n = 0
              where m = 7
            = m + 1
        [direct-false]
          direct(n)
              unless n = 0
            = n
        [inner]
          inner(n)
            = 1 + (case f(n) of [Raised(-1) ↦ 0 | Raised(_) ↦ 2 | result ↦ result])
    "#]]
    .assert_eq(&rules_from("  [tail", program));
    let folder = Folder::with("p.idl", program);
    folder.semt(&["p.idl"]).success();
    for (n, result) in [("-1", "(list -1 -1 1)\n"), ("0", "(list 1 8 1)\n")] {
        assert_eq!(folder.semt(&["run", "out/p.idl", "--", n]).success(), result);
    }
}

#[test]
fn an_uncaught_value_has_a_rule() {
    let program = "(def f (n) (if (= n 1) (raise n) n))
        (def main ([Integer n]) (if (< n 0) (raise (+ n 1)) (f n)))";
    expect![[r#"
        [start-false]
          start⟨n, cont⟩
              unless n < 0
            ⇒ f⟨n, Start(cont)⟩
        [continue1-Start-Raised]
          continue1⟨Start(cont), Raised(raised)⟩ ⇒ uncaught raised
        [continue1-Start-else]
          continue1⟨Start(cont), result⟩
              otherwise
            ⇒ continue⟨cont, result⟩

        Final rules

        [start-true]
          start⟨n, cont⟩
              if n < 0
            ⇒ uncaught (n + 1)
        [continue-Halt]
          continue⟨Halt, val⟩ ⇒ val
    "#]]
    .assert_eq(&rules_from("  [start", program));
    let folder = Folder::with("p.idl", program);
    let trace = folder.semt(&["trace", "p.idl", "--", "-3"]);
    trace.fails(1, "no `try` catches this raised value: -2");
    expect![[r#"
            1  main                    main⟨-3⟩
            2  start-true              start⟨-3, {Halt}⟩
        2 steps
    "#]]
    .assert_eq(&trace.stdout);
    expect![[r#"
        {"arguments":["1"],"depth":0,"mode":"main","rule":"main","step":1}
        {"arguments":["1","{Halt}"],"depth":0,"mode":"start","rule":"start-false","step":2}
        {"arguments":["1","{Start {Halt}}"],"depth":0,"mode":"f","rule":"f-true","step":3}
        {"arguments":["{Start {Halt}}","{Raised 1}"],"depth":0,"mode":"continue1","rule":"continue1-Start-Raised","step":4}
        {"error":"no `try` catches this raised value: 1 (in `main`, line 2)","steps":4}
    "#]].assert_eq(&folder.semt(&["trace", "p.idl", "--json", "1"]).stdout);
}

#[test]
fn an_or_pattern_stays_in_place_unless_its_value_is_used() {
    let program = "(def-data T {A x} {B x} {P left right})
        (def f #:atomic (x)
          (match x
            ((or 1 2) (list x))
            ((or [Integer n] [Float n]) n)
            ((or {A [Integer n]} {B n}) 3)
            ((cons (or 1 2) (cons b (or (list) (list _)))) b)
            ({P (or 1 {A _}) _} x)
            ((or {P n 0} {P _ n}) (match n (5 6)))))
        (def g #:atomic (x) (match (f x) ((or 1 [String _]) 0)))
        (def main ([Any x]) (list (g x)))";
    expect![[r#"
        Auxiliary functions

          [f-1]
            f(x)
                if x is 1 or 2
              = [x]
          [f-Integer]
            f(n)
                if n ∈ Integer ∪ Float
                otherwise
              = n
          [f-A]
            f(A(n ∈ Integer) or B(n)) = 3
          [f-cons]
            f((1 or 2) :: b :: ([] or [_])) = b
          [f-P]
            f(x)
                where P(1 or A(_), _) = x
              = x
          [f-P1]
            f(P(n, 0) or P(_, n))
                otherwise
                if n is 5
              = 6
          [g-1]
            g(x)
                if f(x) is 1 or (_ ∈ String)
              = 0
    "#]]
    .assert_eq(&rules_from("Auxiliary", program));
}

#[test]
fn a_wildcard_stays_one_and_the_whole_gets_the_name() {
    let program = "(def-struct {P a b})
        (def f #:atomic (p _)
          (match p
            ([String _] p)
            ([Integer _] 1)
            ({P {P _ q} r} (match r ({P _ 0} (list r q)) (z (list p z))))))
        (def main ([Any x]) (match (f x 0) ([Integer _] 0)))";
    expect![[r#"
        Initial rules

          [main-Integer]
            main⟨x⟩
                if f(x, 0) ∈ Integer
              ⇒ 0

        Auxiliary functions

          [f-String]
            f(p, _)
                if p ∈ String
              = p
          [f-Integer]
            f(_ ∈ Integer, _) = 1
          [f-P-P]
            f(P(P(_, q), r), _)
                where P(_, 0) = r
              = [r, q]
          [f-P-else]
            f(p, _)
                where P(P(_, q), z) = p
                otherwise
              = [p, z]
    "#]]
    .assert_eq(&rules_from("Initial", program));
}

#[test]
fn conditions_leave_out_what_says_nothing() {
    let program = "(def bump #:atomic (cell) (set-box! cell 1))
        (def f #:atomic (cell y)
          (match* ((unbox cell) y (bump cell)) ((0 _ _) 1) ((_ 0 _) 2)))
        (def g #:atomic (x) (cond ((< x 0) 1) (#t 2)))
        (def h #:atomic (x y)
          (list (cond ((< x 0) 1))
                (cond ((< x 0) 1) ((> x 0) (bump y) 2) (else 3))
                (match* (x y) ((0 _) 1) ((_ z) z))))
        (def main ([Integer n]) (list (f (box n) n) (g n) (h n (box n))))";
    expect![[r#"
        [f-0]
          f(cell, y)
              if unbox(cell) is 0
              do bump(cell)
            = 1
        [f-0-1]
          f(cell, 0)
              do bump(cell)
              otherwise
            = 2
        [g-true]
          g(x)
              if x < 0
            = 1
        [g-false]
          g(x)
              unless x < 0
            = 2
        [h]
          h(x, y)
            = [if x < 0 then 1, if x < 0 then 1 else if x > 0 then do bump(y); 2 else
                3, case x, y of [0, _ ↦ 1 | _, z ↦ z]]
    "#]]
    .assert_eq(&rules_from("  [f", program));
}

#[test]
fn terms_have_only_the_brackets_that_they_need() {
    let program = "(def-struct {P [(List (List Float)) rows] width})
        (def f #:atomic (p xs)
          (match* (p xs) (({P _ 0} (cons (cons a b) c)) (cons p (cons (cons 1 b) xs)))))
        (def same #:atomic (a then) (let c (= a 0.0)) (eq? a (if c then (void))))
        (def main ([P p] [Any xs]) (list (f p xs) (same xs 1)))";
    expect![[r#"
        Grammar

          P ::= P(List(List(Float)), width)
          Configuration ::= main⟨p, xs⟩

        Initial rules

          [main]
            main⟨p, xs⟩ ⇒ [f(p, xs), same(xs, 1)]

        Auxiliary functions

          [f-P-cons-cons]
            f(p, (a :: b) :: c)
                where P(_, 0) = p
              = p :: (1 :: b) :: (a :: b) :: c
          [same]
            same(a, then′)
                where c = (a = 0.0)
              = (a ≡ (if c then then′ else void))
    "#]]
    .assert_eq(&rules_from("Grammar", program));
    let latex = Folder::with("p.idl", program).semt(&["rules", "p.idl", "--format", "latex"]);
    assert!(latex.success().contains(r"${\equiv}$"));
}
