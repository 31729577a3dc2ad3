//! `semt trace`.

use expect_test::expect;

use crate::{DOUBLE, Folder, SUMMING, semt, study};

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
fn a_fault_on_the_way_to_a_raise_is_stuck() {
    let folder = Folder::with("p.idl", "(def main ([Any n]) (raise (+ n 1)))");
    assert!(folder.semt(&["trace", "p.idl", "#t"]).stdout.contains("2  stuck"));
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
fn a_trace_shows_the_item_that_a_step_chooses() {
    let program = r#"(def pick (names) (string-length (choose-from names)))
        (def main () (pick (list "ann" "robert")))"#;
    let folder = Folder::with("p.idl", program);
    let trace = |flags: &[&str]| {
        folder.semt(&[&["trace", "p.idl", "--choices", "1"], flags].concat()).success()
    };
    assert_eq!(trace(&[]).matches("  chooses \"robert\"\n").count(), 1);
    assert!(trace(&["--json"]).contains(r#""chosen":["\"robert\""]"#));
    assert!(trace(&["--html"]).contains(r#""chooses \"robert\""]"#));
}
