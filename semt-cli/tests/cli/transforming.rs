//! `semt FILE`.

use crate::{DOUBLE, Folder};

#[test]
fn every_stage_is_written_and_runs() {
    let folder = Folder::with("p.v2.idl", DOUBLE);
    folder.semt(&["p.v2.idl", "-i"]).success();
    let stages = folder.list("out");
    assert_eq!(
        stages,
        ["p.v2-anf.idl", "p.v2-cps.idl", "p.v2-defun.idl", "p.v2-inline.idl", "p.v2.idl"]
    );
    for stage in stages {
        assert_eq!(folder.semt(&["run", &format!("out/{stage}"), "20"]).success(), "41\n");
    }
}

#[test]
fn debug_files_show_labels_and_function_sets() {
    let folder =
        Folder::with("p.idl", "(def main ([Boolean b]) ((if b neg (fun #:atomic (x) x)) 1))");
    folder.semt(&["-d", "p.idl", "-o", "a/b"]).success();
    assert_eq!(
        folder.list("a/b"),
        ["p-anf.dbg", "p-cps.dbg", "p-defun.dbg", "p-inline.dbg", "p-native.dbg", "p.idl"]
    );
    expect_test::expect![[r#"
        ;; Each call, match and function has its label; a call of a variable also has its function set.
        ;; S0 = {fun 5, neg}

        (def main #|0|# ([Boolean b])
          (let fn (if #|8|# b neg (fun #|5|# #:atomic (x) x)))
          (fn #|10 calls S0|# 1))
    "#]].assert_eq(&folder.read("a/b/p-anf.dbg"));
}

#[test]
fn the_input_is_never_overwritten() {
    let folder = Folder::with("p.idl", DOUBLE);
    for output in [".", "new/..", folder.path("").to_str().unwrap()] {
        folder.semt(&["p.idl", "-i", "-o", output]).fails(2, "would overwrite the input");
    }
    assert_eq!(
        (folder.list("."), folder.read("p.idl")),
        (vec!["p.idl".to_owned()], DOUBLE.to_owned())
    );
}

#[test]
fn bad_paths_are_named_and_nothing_is_left_behind() {
    let folder = Folder::with("p.idl", DOUBLE);
    std::fs::create_dir_all(folder.path("out/p-cps.idl")).unwrap();
    folder.semt(&["missing.idl"]).fails(2, "cannot read `missing.idl`");
    folder.semt(&["out"]).fails(2, "cannot read `out`: it is a folder");
    folder.semt(&["p.idl", "-o", "p.idl/below"]).fails(2, "`p.idl/below`");
    folder.semt(&["p.idl", "-i"]).fails(2, "p-cps.idl`");
    assert_eq!(folder.list("out"), ["p-cps.idl"]);
}

#[test]
fn a_program_past_the_limits_is_refused() {
    let refused = |text: String, message| {
        Folder::with("p.idl", text).semt(&["check", "p.idl"]).fails(2, message)
    };
    refused("(".repeat(1_000_000), "nest deeper than the limit of 20000");
    refused(
        format!("(def f () 1) (def g () {} 1) (def main () (g))", "(let _ (f))".repeat(10_001)),
        "in CPS this would nest",
    );
    refused(
        format!("(def-struct {{Wide {}}}) (def main () 1)", "Any ".repeat(10_001)),
        "limit of 10000",
    );
    refused(" ".repeat(17 << 20), "limit of 16 MiB");
}

#[test]
fn a_program_near_the_nesting_limit_is_derived() {
    let depth = 9_900;
    let text =
        format!("(def main ([Integer n]) {}n{})", "(match n (_ ".repeat(depth), "))".repeat(depth));
    let folder = Folder::with("p.idl", text);
    folder.semt(&["p.idl"]).success();
    assert!(folder.read("out/p.idl").lines().all(|line| line.len() <= 80));
    assert_eq!(folder.semt(&["run", "out/p.idl", "7"]).success(), "7\n");
}

#[test]
fn every_stage_loads_when_ignored_parameters_are_handed_on() {
    for body in
        ["(if (< n 0) (raise 0) n)", "(reset (shift k (k n)))", "(if (< n 0) (main 0 4 0) n)"]
    {
        let text =
            format!("(def main ([Integer _] [Integer n] [Integer _]) (let unused n {body}))");
        let folder = Folder::with("p.idl", text);
        folder.semt(&["p.idl", "-i"]).success();
        let residual = folder.semt(&["compile", "p.idl", "0"]).success();
        assert_eq!(
            Folder::with("r.idl", residual).semt(&["run", "r.idl", "4", "0"]).success(),
            "4\n"
        );
        for stage in folder.list("out") {
            let stage = format!("out/{stage}");
            assert_eq!(folder.semt(&["run", &stage, "0", "4", "0"]).success(), "4\n", "{stage}");
        }
    }
}
