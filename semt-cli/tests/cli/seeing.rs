//! `rules`, `graph`, `trace` and `--compress`.

use std::process::Command;

use expect_test::expect;

use crate::{DOUBLE, Folder, project_file};

/// Every character that means something to one of the formats.
const AWKWARD: &str = r##"(def-data Σ_t {A<b>/c' String} {Ω})
(def go_on! (ρ')
  (match ρ'
    ({A<b>/c' "_ # % & $ \\ { } ~ ^ | ` ' \" -- é ж 🙂"} (+ 1 (go_on! {Ω})))
    (_ (error "</script><script>document.title='broken'</script><!--"))))
(def main ([Σ_t t]) (go_on! t))"##;
const AWKWARD_INPUT: &str = r#"{A<b>/c' "_ # % & $ \\ { } ~ ^ | ` ' \" -- é ж 🙂"}"#;

/// Floats, lists, a box, a guard, an `or` and exceptions.
const SUMMING: &str = r#"(def sum (xs seen)
  (match xs
    ((list) 0.0)
    ((cons (or 0.0 -0.0) _) (raise "zero"))
    ((cons x _) #:when (< x 1.5e-8) (error (number->string x)))
    ((cons x rest) (set-box! seen x) (+ x (sum rest seen)))))
(def guarded (xs seen)
  (try (sum xs seen) (why (list why (unbox seen)))))
(def main ([(List Float) xs]) (guarded xs (box (void))))"#;

fn study(name: &str) -> String {
    project_file(&format!("examples/studies/{name}.idl"))
}

fn studies() -> Vec<String> {
    let names = Folder::with("empty", "").list(&project_file("examples/machines"));
    names.iter().map(|name| project_file(&format!("examples/studies/{name}"))).collect()
}

fn semt(arguments: &[&str]) -> String {
    Folder::with("empty", "").semt(arguments).success()
}

/// The rules of a program, from this title or name on. `expect!` drops a margin, so this does too.
fn rules_from(title: &str, program: &str) -> String {
    let rules = Folder::with("p.idl", program).semt(&["rules", "p.idl"]).success();
    let margin = &title[..title.len() - title.trim_start().len()];
    let lines = rules[rules.find(title).unwrap()..].split_inclusive('\n');
    lines.map(|line| line.strip_prefix(margin).unwrap_or(line)).collect()
}

/// Standard output of a tool that must succeed.
fn tool(folder: &Folder, command: &mut Command) -> String {
    let output = command.current_dir(folder.path("")).output().unwrap();
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(
        output.status.success(),
        "{command:?}: {stdout} {}",
        String::from_utf8_lossy(&output.stderr)
    );
    stdout
}

#[test]
fn compression_gives_the_cek_machine() {
    expect![[r#"
        Grammar

          Term ::= String | Lam(String, Term) | App(Term, Term)
          Function ::= Closure(param, body, env)
          Cont ::= Halt | App1(operand, env, cont) | App2(fn, cont)
          Configuration ::= eval⟨term, env, cont⟩ | continue⟨cont, val⟩ | main⟨term⟩

        Initial rules

          [main]
            main⟨term⟩ ⇒ eval⟨term, λ(name). name, Halt⟩

        Transition rules

          [eval-String]
            eval⟨name, env, cont⟩
                if name ∈ String
              ⇒ continue⟨cont, env(name)⟩
          [eval-Lam]
            eval⟨Lam(param, body), env, cont⟩
              ⇒ continue⟨cont, Closure(param, body, env)⟩
          [eval-App]
            eval⟨App(operator, operand), env, cont⟩
              ⇒ eval⟨operator, env, App1(operand, env, cont)⟩
          [continue-App1]
            continue⟨App1(operand, env, cont), val⟩
              ⇒ eval⟨operand, env, App2(val, cont)⟩
          [continue-App2]
            continue⟨App2(Closure(param, body, env), cont), val⟩
              ⇒ eval⟨body, bind(env, param, val), cont⟩

        Final rules

          [continue-Halt]
            continue⟨Halt, val⟩ ⇒ val

        Auxiliary functions

          [bind]
            bind(env, key, value) = λ(name). if name = key then value else env(name)
    "#]]
    .assert_eq(&semt(&["rules", &study("call-by-value"), "--compress"]));
}

#[test]
fn compression_gives_krivines_machine() {
    expect![[r#"
        Grammar

          Term ::= Integer | String | Lam(Term) | App(Term, Term)
          Env ::= Empty | Bind(Term, Env, Env)
          Value ::= String | Closure(Term, Env)
          Cont ::= Halt | App1(operand, env, cont)
          Configuration ::= eval⟨term, env, cont⟩ | main⟨term⟩

        Initial rules

          [main]
            main⟨term⟩ ⇒ eval⟨term, Empty, Halt⟩

        Transition rules

          [eval-Integer-Bind-true]
            eval⟨index, Bind(operand, scope, rest), cont⟩
                if index ∈ Integer
                if index = 0
              ⇒ eval⟨operand, scope, cont⟩
          [eval-Integer-Bind-false]
            eval⟨index, Bind(operand, scope, rest), cont⟩
                if index ∈ Integer
                unless index = 0
              ⇒ eval⟨index − 1, rest, cont⟩
          [eval-Lam-App1]
            eval⟨Lam(body), env, App1(operand, env′, cont)⟩
              ⇒ eval⟨body, Bind(operand, env′, env), cont⟩
          [eval-App]
            eval⟨App(operator, operand), env, cont⟩
              ⇒ eval⟨operator, env, App1(operand, env, cont)⟩

        Final rules

          [eval-Integer-Empty]
            eval⟨index, Empty, cont⟩
                if index ∈ Integer
              ⇒ error "unbound variable"
          [eval-String-Halt]
            eval⟨constant, env, Halt⟩
                if constant ∈ String
              ⇒ constant
          [eval-String-App1]
            eval⟨constant, env, App1(operand, env′, cont)⟩
                if constant ∈ String
              ⇒ error "not a function"
          [eval-Lam-Halt]
            eval⟨Lam(body), env, Halt⟩ ⇒ Closure(body, env)
    "#]]
    .assert_eq(&semt(&["rules", &study("call-by-name"), "--compress"]));
}

#[test]
fn the_compressed_machine_is_written_only_on_request() {
    let folder = Folder::with("empty", "");
    for (flags, has_apply) in [(&[][..], true), (&["--compress"], false)] {
        folder.semt(&[&[&*study("addition")], flags].concat()).success();
        assert_eq!(folder.read("out/addition.idl").contains("(def apply "), has_apply);
        assert_eq!(
            folder.semt(&["run", "out/addition.idl", r#"{App {Lam "x" {Add "x" 1}} 2}"#]).success(),
            "3\n"
        );
    }
}

#[test]
fn compression_keeps_what_an_unused_function_calls() {
    let program = "
        (def step (n) (+ n 1))
        (def unused (n) (step n))
        (def main ([Integer n]) (step n))";
    let folder = Folder::with("p.idl", program);
    folder.semt(&["p.idl", "--compress"]).success();
    assert!(folder.read("out/p.idl").contains("(def step "));
    assert_eq!(folder.semt(&["run", "out/p.idl", "2"]).success(), "3\n");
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
fn a_trace_unwinds_a_raise_frame_by_frame() {
    let trace = Folder::with("p.idl", SUMMING).semt(&["trace", "p.idl", "(list 1.0 2.5 -0.0)"]);
    expect![[r#"
            1  main                      main⟨(list 1.0 2.5 -0.0)⟩
            2  guarded                   guarded⟨(list 1.0 2.5 -0.0), #<box>, {Halt}⟩
            3  sum-cons2                 sum⟨(list 1.0 2.5 -0.0), #<box>, {Guarded #<box> {Halt}}⟩
            4  sum-cons2                 sum⟨(list 2.5 -0.0), #<box>, {Sum 1.0 {Guarded #<box> {Halt}}}⟩
            5  sum-cons                  sum⟨(list -0.0), #<box>, {Sum 2.5 {Sum 1.0 {Guarded #<box> {Halt}}}}⟩
            6  continue1-Sum-Raised      continue1⟨{Sum 2.5 {Sum 1.0 {Guarded #<box> {Halt}}}}, {Raised "zero"}⟩
            7  continue1-Sum-Raised      continue1⟨{Sum 1.0 {Guarded #<box> {Halt}}}, {Raised "zero"}⟩
            8  continue1-Guarded-Raised  continue1⟨{Guarded #<box> {Halt}}, {Raised "zero"}⟩
            9  continue-Halt             continue⟨{Halt}, (list "zero" 2.5)⟩
        9 steps
        (list "zero" 2.5)
    "#]].assert_eq(&trace.success());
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
fn a_step_that_a_nested_run_decides_claims_no_rule() {
    let program = "(def f (n) (cond ((< n 0) #t) (#t #f))) (def main ([Integer n]) (if (f n) 1 2))";
    let folder = Folder::with("p.idl", program);
    expect![[r#"
            1  main-…         main⟨1⟩
            2  f-false        │ f⟨1, {Halt}⟩
            3  continue-Halt  │ continue⟨{Halt}, #f⟩
        3 steps
        2
    "#]]
    .assert_eq(&folder.semt(&["trace", "p.idl", "1"]).success());
    for command in ["rules", "graph"] {
        assert!(!folder.semt(&[command, "p.idl"]).success().contains('…'));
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
fn a_fault_on_the_way_to_a_raise_is_stuck() {
    let folder = Folder::with("p.idl", "(def main ([Any n]) (raise (+ n 1)))");
    assert!(folder.semt(&["trace", "p.idl", "#t"]).stdout.contains("2  stuck"));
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
    "#]].assert_eq(&rules_from("Initial", program));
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
}

#[test]
fn a_long_rule_name_widens_the_column() {
    let program = "(def a-function-with-quite-a-long-name (xs) (match xs ((list) 0)))
        (def main () (a-function-with-quite-a-long-name (list)))";
    expect![[r#"
            1  main                                   main⟨⟩
            2  a-function-with-quite-a-long-name-nil  a-function-with-quite-a-long-name⟨(list), {Halt}⟩
            3  continue-Halt                          continue⟨{Halt}, 0⟩
        3 steps
        0
    "#]].assert_eq(&Folder::with("p.idl", program).semt(&["trace", "p.idl"]).success());
}

#[test]
fn a_trace_ends_with_the_count_and_the_result() {
    let folder = Folder::with("p.idl", DOUBLE);
    expect![[r#"
            1  main           main⟨{App {Lam "x" "x"} 5}⟩
            2  eval-App       eval⟨{App {Lam "x" "x"} 5}, #<function>, {Halt}⟩
            3  eval-Lam       eval⟨{Lam "x" "x"}, #<function>, {App1 5 #<function> {Halt}}⟩
            4  continue-App1  continue⟨{App1 5 #<function> {Halt}}, {Closure "x" "x" #<function>}⟩
            5  eval-Integer   eval⟨5, #<function>, {App2 {Closure "x" "x" #<function>} {Halt}}⟩
            6  continue-App2  continue⟨{App2 {Closure "x" "x" #<function>} {Halt}}, 5⟩
            7  eval-String    eval⟨"x", #<function>, {Halt}⟩
            8  continue-Halt  continue⟨{Halt}, 5⟩
        8 steps
        5
    "#]]
    .assert_eq(&semt(&[
        "trace",
        &study("addition"),
        "--compress",
        "--",
        r#"{App {Lam "x" "x"} 5}"#,
    ]));
    expect![[r#"
        {"arguments":["20"],"depth":0,"mode":"main","rule":"main","step":1}
        {"arguments":["20","{Halt}"],"depth":1,"mode":"double","rule":"double","step":2}
        {"arguments":["{Halt}","40"],"depth":1,"mode":"continue","rule":"continue-Halt","step":3}
        {"steps":3,"value":"41"}
    "#]]
    .assert_eq(&folder.semt(&["trace", "p.idl", "--json", "20"]).success());
}

#[test]
fn a_stuck_or_endless_trace_says_so() {
    let folder = Folder::with(
        "p.idl",
        "(def spin #:atomic () (spin)) (def up (n) (up (+ n 1))) (def main ([Any n]) (up n))",
    );
    let stuck = folder.semt(&["trace", "p.idl", "#t"]);
    stuck.fails(1, "p.idl:1:47");
    expect![[r#"
            1  main   main⟨#t⟩
            2  stuck  up⟨#t, {Halt}⟩
        no rule applies: `+` needs an integer, found: #t
        1 step
    "#]]
    .assert_eq(&stuck.stdout);
    folder
        .semt(&["trace", "p.idl", "--limit", "3", "0"])
        .fails(1, "stopped at the limit of 3 steps");
    folder.semt(&["trace", "p.idl", "{"]).fails(2, "argument 1");
}

#[test]
#[ignore = "needs Graphviz"]
fn the_graph_renders() {
    let folder = Folder::with("awkward.idl", AWKWARD);
    folder.write("summing.idl", SUMMING);
    for file in studies().iter().map(String::as_str).chain(["summing.idl", "awkward.idl"]) {
        folder.write("m.dot", folder.semt(&["graph", file]).success());
        assert!(
            tool(&folder, Command::new("dot").args(["-Tsvg", "m.dot"])).contains(">main</text>"),
            "{file}"
        );
    }
    assert!(tool(&folder, Command::new("dot").args(["-Tsvg", "m.dot"])).contains("A&lt;b&gt;/c"));
}

/// The page's title after `script` has run in it. The script has `key(name)` and `text(id)`.
fn in_browser(folder: &Folder, script: &str) -> String {
    let helpers =
        "const key = (key) => document.dispatchEvent(new KeyboardEvent('keydown', {key}));
        const text = (id) => document.getElementById(id).innerText.replace(/\\s+/g, ' ');";
    folder.write(
        "driven.html",
        folder.read("page.html") + &format!("<script>{helpers}\n{script}</script>"),
    );
    let mut browser = Command::new("chromium");
    browser.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
    ]);
    browser
        .args((tool(folder, Command::new("id").arg("-u")).trim() == "0").then_some("--no-sandbox"));
    browser
        .arg(format!("--user-data-dir={}", folder.path("profile").display()))
        .arg("--dump-dom")
        .arg(folder.path("driven.html"));
    tool(folder, &mut browser)
        .split(['<', '>'])
        .skip_while(|part| *part != "title")
        .nth(1)
        .unwrap()
        .to_owned()
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_steps_through_a_run_that_stops_at_the_limit() {
    let folder = Folder::with("p.idl", "(def up (n)\n  (+ n (up (+ n 1))))\n(def main () (up 0))");
    folder.semt(&["trace", "p.idl", "--html", "-o", "page.html"]).fails(1, "limit of 10000 steps");
    let script = "const seen = [];
        const look = () => seen.push([document.getElementById('number').value, text('stack-title'), document.querySelector('#source .active').dataset.line].join(' '));
        key('ArrowRight'); key('ArrowRight'); key('ArrowRight'); key('ArrowLeft'); look();
        const slider = document.getElementById('slider');
        slider.value = 5000; slider.dispatchEvent(new Event('input')); look();
        key('End'); look();
        seen.push(document.querySelector('.ending').innerText, document.querySelectorAll('#stepper *').length < 1000);
        [...document.getElementById('tabs').children].find((tab) => tab.innerText === 'CPS').click();
        seen.push(text('other').includes('(fun (right)'));
        document.title = seen.join('; ');";
    expect!["3 STACK, 2 DEEP 2; 5000 STACK, 4999 DEEP 2; 10000 STACK, 9999 DEEP 2; Unfinished: stopped at the limit of 10000 steps; true; true"].assert_eq(&in_browser(&folder, script));
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_shows_awkward_words_as_text() {
    let folder = Folder::with("p.idl", AWKWARD);
    folder
        .semt(&["trace", "p.idl", "--html", "-o", "page.html", AWKWARD_INPUT])
        .fails(1, "</script>");
    let script = "const first = text('configuration'); key('End');
        document.title += ` ${first.includes('~ ^ | `')} ${text('current').includes('<' + '/script><script>')}`;";
    assert_eq!(in_browser(&folder, script), "p.idl true true");
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_uses_the_notation_and_shows_conditions_before_the_result() {
    let folder = Folder::with(
        "p.notation",
        "Lam(x, e) = λx.e \n App(f, a) left 9 = f a \n eval(e, ρ, κ) = ⟨e, ρ, κ⟩
        App1(e, ρ, κ) = <b>(e, ρ) :: κ \n Halt = </script>",
    );
    let (program, term) = (study("call-by-value"), r#"{App {Lam "x" "x"} "y"}"#);
    let page = folder.semt(&["trace", &program, "--html", "--notation", "p.notation", term]);
    folder.write("page.html", page.success());
    let script = "key('ArrowRight'); const seen = [document.querySelector('.mode').innerText];
        key('ArrowRight'); seen.push(text('stack'));
        key('ArrowRight'); key('ArrowRight'); seen.push(text('current'));
        document.title = seen.join('; ');";
    expect![""].assert_eq(&in_browser(&folder, script));
}
