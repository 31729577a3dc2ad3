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
