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
    let report = Folder::with("p.idl", program).semt(&["test", "p.idl", "--cases", "30"]).success();
    assert!(report.contains("30 hit a limit\nwarning: no run gave a value"), "{report}");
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
