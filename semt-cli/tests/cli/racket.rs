//! `-t`, and the Racket library.

use crate::{DOUBLE, Folder, finish, project_file};

fn with_test(expected: i32) -> Folder {
    let test = format!("(module+ test (require rackunit) (check-equal? (main 20) {expected}))");
    let folder = Folder::with(
        "p.rkt",
        format!(
            "#lang racket\n(require \"idl.rkt\")\n; begin interpreter\n{DOUBLE}; end interpreter\n{test}\n"
        ),
    );
    folder.semt(&["racket-library", "-o", "idl.rkt"]).success();
    folder
}

#[test]
fn a_missing_racket_is_named() {
    let folder = with_test(41);
    finish(folder.command(&["p.rkt", "-t"]).env("PATH", "")).fails(2, "`-t` needs Racket");
    assert_eq!(folder.list("out").len(), 5);
}

#[test]
#[ignore = "needs Racket"]
fn a_failing_test_fails_the_command() {
    let folder = with_test(42);
    folder.semt(&["p.rkt", "-t"]).fails(1, "the tests failed in `p.rkt`, `out/p-anf.rkt`");
    assert_eq!(folder.list("."), ["idl.rkt", "out", "p.rkt"]);
}

#[test]
#[ignore = "needs Racket"]
fn the_examples_pass_at_every_stage() {
    let folder = Folder::with("empty", "");
    let examples = folder.list(&project_file("examples/racket"));
    assert!(!examples.is_empty());
    // Compiled once, and outside the project, the library loads several times faster.
    let roots = ("PLTCOMPILEDROOTS", format!("{}:", folder.path("compiled").display()));
    let mut raco = std::process::Command::new("raco");
    raco.args(["make", &project_file("semt-cli/racket/idl.rkt")]).envs([roots.clone()]);
    assert!(raco.status().unwrap().success());
    for name in examples {
        let mut semt = folder.command(&[&project_file(&format!("examples/racket/{name}")), "-t"]);
        let report = finish(semt.envs([roots.clone()])).success();
        assert_eq!(report.matches("tests passed").count(), 6, "{name}: {report}");
    }
}

#[test]
#[ignore = "needs Racket"]
fn the_library_passes_its_own_tests() {
    let output = std::process::Command::new("raco")
        .args(["test", &project_file("semt-cli/racket/idl-test.rkt")])
        .output()
        .unwrap();
    assert!(
        output.status.success() && String::from_utf8_lossy(&output.stdout).contains("tests passed"),
        "{output:?}"
    );
}
