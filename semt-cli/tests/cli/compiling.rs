//! `semt compile`.

use crate::{DOUBLE, Folder, project_file};

#[test]
fn the_manual_shows_what_its_example_compiles_to() {
    let [evaluator, program] = ["language.idl", "power.value"]
        .map(|name| project_file(&format!("examples/compiling/{name}")));
    let folder = Folder::with("empty", "");
    let residual = folder.semt(&["compile", &evaluator, &format!("@{program}")]).success();
    let read = |path: &str| std::fs::read_to_string(path).unwrap();
    let page = read(&project_file("docs/compiling.md"));
    for shown in
        [&residual[residual.find("(def main").unwrap()..], &read(&evaluator), &read(&program)]
    {
        assert!(page.contains(shown), "{shown}");
    }
    folder.write("power.idl", residual);
    assert_eq!(folder.semt(&["run", "power.idl", "100"]).success(), format!("{}\n", 1_u128 << 100));
}

#[test]
fn any_number_of_leading_arguments_can_be_fixed() {
    let folder = Folder::with("p.idl", "(def main ([Integer a] [Integer b]) (- a b))");
    let all = ["-7", "2"];
    for count in 0..=2 {
        let compile = [&["compile", "p.idl", "-o", "r.idl", "--"], &all[..count]].concat();
        assert_eq!(folder.semt(&compile).success(), "");
        assert_eq!(
            folder.semt(&[&["run", "r.idl", "--"], &all[count..]].concat()).success(),
            "-9\n"
        );
    }
}

#[test]
fn bad_arguments_get_the_errors_of_run() {
    let folder = Folder::with("p.idl", DOUBLE);
    for arguments in [&["\"text\""][..], &["{Unknown}"], &["(list"], &["1", "2"], &["@missing"]] {
        let [compiled, ran] = ["compile", "run"]
            .map(|command| folder.semt(&[&[command, "p.idl"], arguments].concat()));
        assert_eq!((compiled.status, &compiled.stderr), (2, &ran.stderr));
    }
    folder.semt(&["compile", "p.idl", "-o", "p.idl", "1"]).fails(2, "p.idl");
    assert_eq!(folder.read("p.idl"), DOUBLE);
}

#[test]
fn what_is_left_to_run_time_is_explained() {
    let program = "(def main ([Integer step] [Integer start])\n  (box (+ step start)))";
    let folder = Folder::with("p.idl", program);
    let notes = folder.semt(&["compile", "--explain", "p.idl", "1"]).stderr;
    assert!(
        notes.contains("a box is made at run time, in 1 place") && notes.contains("p.idl:1"),
        "{notes}"
    );
    let verdict = "no syntax is interpreted at run time\n";
    assert!(notes.starts_with(verdict), "{notes}");
    assert_eq!(folder.semt(&["compile", "p.idl", "1"]).stderr, verdict);
}

#[test]
fn interpreted_syntax_is_the_first_thing_said() {
    let program = "(def-data Op {Push Integer} {Skip})
        (def main ([(List Op) code] [Integer pc]) (match (list-ref code pc) ({Push n} (box n)) ({Skip} 0)))";
    let folder = Folder::with("p.idl", program);
    let [plain, explained] = [&["compile"][..], &["compile", "--explain"]]
        .map(|command| folder.semt(&[command, &["p.idl", "(list {Push 1} {Skip})"]].concat()));
    assert!(
        plain.stderr.starts_with("syntax is still interpreted at run time, by `main`, because ")
    );
    let notes = explained.stderr.strip_prefix(&plain.stderr).unwrap();
    let position = |text| notes.find(text).unwrap_or_else(|| panic!("{notes}"));
    assert!(position("syntax stops being static") < position("a box is made"));
    assert_eq!(plain.success(), explained.success());
}

/// Unfolding `main` doubles its code 30 times, which no budget allows. A run takes one way through.
fn exploding() -> String {
    let level =
        |n| format!("(def f{n} (x k) (if (< x {n}) (+ 1 (f{0} x k)) (- (f{0} x k) 1)))\n", n + 1);
    String::from_iter((0..30).map(level))
        + "(def f30 (x k) k) (def main ([Integer k] [Integer x]) (f0 x k))"
}

#[test]
fn a_budget_that_runs_out_is_reported() {
    let folder = Folder::with("p.idl", exploding());
    let retreat =
        "the budget for work ran out, so helpers and mutable values were left to run time\n";
    assert!(folder.semt(&["compile", "p.idl", "1"]).stderr.ends_with(retreat));
}

#[test]
fn the_case_studies_agree_with_their_residual_programs_on_random_terms() {
    let folder = Folder::with("empty", "");
    for entry in std::fs::read_dir(project_file("examples/studies")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "idl") {
            let report = folder.semt(&["test", path.to_str().unwrap(), "--cases", "40"]).success();
            assert!(report.starts_with("40 runs: "), "{path:?}: {report}");
        }
    }
}

#[test]
#[cfg(feature = "jit")]
fn native_code_ends_as_the_interpreter_does() {
    let program = "(def spin (n) (spin n))\n(def main ([Integer a] [Integer b]) (if (< a 0) (spin b) (/ a b)))";
    let folder = Folder::with("p.idl", program);
    for (arguments, status) in
        [(&["7", "2"][..], 0), (&["7", "0"], 1), (&["7"], 2), (&["7", "#t"], 2), (&[], 2)]
    {
        let [native, interpreted] = [&["run", "--jit", "p.idl"][..], &["run", "p.idl"]]
            .map(|run| folder.semt(&[run, arguments].concat()));
        assert_eq!(
            (native.status, native.stdout, native.stderr),
            (status, interpreted.stdout, interpreted.stderr)
        );
    }
    folder
        .semt(&["run", "--jit", "--steps", "1000", "p.idl", "--", "-1", "0"])
        .fails(1, "budget of 1000 steps");
}

/// The specialiser makes one switch of the two matches, of which only the second can fail.
#[test]
#[cfg(feature = "jit")]
fn a_fault_in_merged_switches_names_its_own_match() {
    let program = "(def-data Colour {Red} {Green} {Blue})
        (def first (c) (match c ({Red} 1) (_ (second c))))
        (def second (c) (match c ({Green} 2)))
        (def main ([Integer unused] [Colour c]) (first c))";
    let folder = Folder::with("p.idl", program);
    let run = |colour| folder.semt(&["run", "--jit", "p.idl", "0", colour]);
    assert_eq!([run("{Red}").success(), run("{Green}").success()], ["1\n", "2\n"]);
    run("{Blue}").fails(1, "p.idl:3:");
}

#[cfg(feature = "jit")]
const SUMS: &str = "(def-data Term {Sum String Term} {Count})
    (def sum (name term n total) (if (= n 0) total (sum name term (- n 1) (+ total (eval term n)))))
    (def eval (term n) (match term ({Count} n) ({Sum name inner} (sum name inner n 0))))
    (def main ([Term term] [Integer n]) (eval term n))";

#[test]
#[cfg(feature = "jit")]
fn the_report_names_what_is_hot_and_each_mechanism_can_be_switched_off() {
    let folder = Folder::with("p.idl", SUMS);
    let run = |flags: &[&str]| {
        let command = ["run", "--jit", "p.idl", r#"{Sum "outer" {Sum "inner" {Count}}}"#, "300"];
        let finished = folder.semt(&[&command, flags].concat());
        assert_eq!(finished.stdout, "4545100\n", "{finished:?}");
        finished.stderr
    };
    let report = run(&["--report"]);
    for part in ["%  native code", "hot regions", "`sum` of inner", "native, "] {
        assert!(report.contains(part), "{part} is not in {report}");
    }
    assert!(run(&["--dump"]).contains("add.small"));
    assert!(run(&["--report", "--without", "native"]).contains(" 0 compiled"));
    assert!(run(&["--report", "--without", "specialising"]).contains(" 0 specialised"));
    assert_eq!(run(&["--eager", "--without", "virtuals,joins"]), "");
    folder.semt(&["run", "--jit", "--without", "luck", "p.idl"]).fails(2, "no mechanism `luck`");
    folder.semt(&["run", "--report", "p.idl"]).fails(2, "--jit");
}
