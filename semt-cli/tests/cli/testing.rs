//! `semt test`.

use crate::{DOUBLE, Folder, project_file};

#[test]
fn the_stages_agree_and_the_seed_decides_the_inputs() {
    let folder = Folder::with("empty", "");
    let study = project_file("examples/studies/letrec.idl");
    let test = |seed| folder.semt(&["test", &study, "--cases", "200", "--seed", seed]).success();
    assert!(test("1").starts_with("200 runs: "));
    assert_eq!(test("1"), test("1"));
    assert_ne!(test("1"), test("2"));
}

#[test]
fn divergence_and_huge_integers_only_hit_the_limit() {
    let program = "(def grow (n) (grow (* n n))) (def main ([Integer n]) (grow n))";
    let finished = Folder::with("p.idl", program).semt(&["test", "p.idl", "--cases", "30"]);
    finished.fails(1, "nothing was compared: every run was cut short; in the last, ");
}

#[test]
fn a_test_without_inputs_or_without_its_host_fails() {
    for (program, reason) in [
        (
            "(def-data Loop {Again Loop}) (def main ([Loop l]) 0)",
            "`Loop`, the type of `l`, has no value",
        ),
        ("(def-opaque File) (def main ([File f]) 0)", "no input can be made"),
        ("(def-extern now () Integer) (def main ([Integer n]) (now))", "the host function `now`"),
    ] {
        Folder::with("p.idl", program).semt(&["test", "p.idl", "--cases", "5"]).fails(1, reason);
    }
}

#[test]
fn mistakes_in_a_semantics_are_found_and_shrunk() {
    let right = "
        (def-data Term Integer {Var String} {Let String Term Term} {Delay Term} {Force Term} {Size String})
        (def eval (term env)
          (match term
            ([Integer n] n)
            ({Var x} (env x))
            ({Let x a b} (let v (eval a env)) (eval b (fun (y) (if (eq? x y) v (env y)))))
            ({Delay a} (fun (caller) (eval a env)))
            ({Force a} ((eval a env) env))
            ({Size text} (string-length text))))
        (def main ([Term term]) (eval term (fun (x) (error \"unbound\"))))";
    let folder = Folder::with("right.idl", right);
    for (old, new, shown) in [
        ("(caller) (eval a env)", "(caller) (eval a caller)", "{Force {"),
        ("(string-length text)", "(remainder (string-length text) 9)", "anf stage: 9\n"),
        ("([Integer n] n)", "([Integer n] (if (= n 256) 0 n))", "input: 256\n"),
    ] {
        folder.write("wrong.idl", right.replace(old, new));
        folder.semt(&["test", "right.idl", "--against", "wrong.idl"]).fails(1, shown);
    }
}

#[test]
fn another_evaluator_is_compared() {
    let folder = Folder::with("p.idl", DOUBLE);
    folder.write("same.idl", "(def main ([Integer n]) (+ n (+ n 1)))");
    folder.write("other.idl", "(def main ([Integer n]) (+ n 1))");
    folder.semt(&["test", "p.idl", "--against", "same.idl"]).success();
    folder
        .semt(&["test", "p.idl", "--against", "other.idl"])
        .fails(1, "the outcomes differ\n  input: ");
}

const PROPERTIES: &str = "
    (def halve (n) (/ n 2))
    (def main ([Integer n]) (halve n))
    (def-property shrinks ([Integer n]) (assume (> n 0)) (< (main n) n))
    (def-property sums ([(List Integer) ns]) (= (foldl + 0 ns) (foldl + 0 (reverse ns))))
    (def-property idle ([Integer n]) (assume (< n n)) #f)
    (def-property exact ([Integer n]) (assume (> n 4)) (= n (* 2 (halve n))))
    (def-property faults ([Integer n]) (= 1 (/ n n)))
    (def-property either () (choose #t 0))";

#[test]
fn properties_are_tested_after_the_stages_and_their_cases_counted() {
    let folder = Folder::with("p.idl", PROPERTIES);
    let finished = folder.semt(&["test", "p.idl", "--cases", "40"]);
    let lines = Vec::from_iter(finished.stdout.lines().skip(2));
    assert!(lines[0].starts_with("property `shrinks`: ") && !lines[0].contains(" 0 discarded"));
    assert_eq!(lines[1], "property `sums`: 40 held, 0 discarded, 0 cut short");
    assert_eq!(lines[2], "property `idle`: 0 held, 40 discarded, 0 cut short");
    assert_eq!(lines[3], "warning: next to no case of `idle` was tested");
    assert_eq!(finished.status, 1);
    assert!(finished.stderr.contains("property `exact` does not hold\n  input: "), "{finished:?}");
}

#[test]
fn anything_but_true_is_a_counterexample() {
    let folder = Folder::with("p.idl", PROPERTIES);
    let test = |name| folder.semt(&["test", "p.idl", "--property", name]);
    test("faults")
        .fails(1, "input: 0\n  outcome: failed: division by zero: 0 (in `faults`, line 8)");
    test("either").fails(1, "choices: 1\n  outcome: 0\n");
    test("exat").fails(2, "no property `exat`; it has `shrinks`, `sums`");
    assert!(test("shrinks").success().starts_with("property `shrinks`: "));
}

#[test]
fn a_shift_in_main_does_not_capture_the_property() {
    let program = "(def main ([Integer n]) (+ 1 (shift k n)))
        (def-property aborts ([Integer n]) (= n (main n)))";
    Folder::with("p.idl", program).semt(&["test", "p.idl", "--cases", "5"]).success();
}
