//! `--skip-pass` and `--dump-pass`.

use crate::{DOUBLE, Folder};

#[test]
fn a_pass_is_dumped_and_skipped() {
    let folder = Folder::with("p.idl", DOUBLE);
    let dumped = folder.semt(&["expand", "p.idl", "--dump-pass", "lower,sink"]);
    let headings = Vec::from_iter(dumped.stderr.lines().filter_map(|it| it.strip_prefix(";; == ")));
    assert_eq!(
        headings,
        [
            "evaluator after lower",
            "evaluator after sink",
            "machine after lower",
            "machine after sink"
        ]
    );
    assert_eq!(dumped.success(), folder.semt(&["expand", "p.idl"]).success());

    let calls_double = |flags: &[&str]| {
        let command = [&["expand", "p.idl", "--dump-pass", "ownership"], flags].concat();
        folder.semt(&command).stderr.contains("fn double")
    };
    assert_eq!([calls_double(&[]), calls_double(&["--skip-pass", "inline"])], [false, true]);
}

#[test]
fn the_debug_file_has_the_machine_after_each_pass() {
    let folder = Folder::with("p.idl", DOUBLE);
    folder.semt(&["p.idl", "-d"]).success();
    let text = folder.read("out/p-native.dbg");
    assert!(text.starts_with(";; == machine after lower\n"), "{text}");
    assert!(text.contains(";; == machine after ownership\n") && !text.contains("evaluator"));
}

#[test]
fn what_cannot_be_done_is_refused() {
    let folder = Folder::with("p.idl", DOUBLE);
    let refused =
        |words: &str, message| folder.semt(&Vec::from_iter(words.split(' '))).fails(2, message);
    refused("expand p.idl --skip-pass ownership", "`ownership` cannot be skipped, since it places");
    refused("expand p.idl --skip-pass simplify", "cannot be skipped, since rustc refuses");
    refused("expand p.idl --skip-pass sink --dump-pass sink", "both skipped and dumped");
    refused("expand p.idl --dump-pass fold", "no pass `fold`; the passes are lower, tail-cycles");
}
