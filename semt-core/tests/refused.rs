//! Each program in `refused/` is refused with the diagnostics in the `.stderr` file beside it.

use semt_core::{Derivation, Source};

#[test]
fn each_mistake_gets_its_message() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/refused");
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let programs: Vec<_> = paths.filter(|path| path.extension().unwrap() == "idl").collect();
    assert!(!programs.is_empty());
    for path in programs {
        let source = Source::read(&path, "input.idl").unwrap();
        let problems =
            Derivation::new(&source).err().unwrap_or_else(|| panic!("{path:?} is accepted"));
        let rendered = problems.render(&source, false) + "\n";
        expect_test::expect_file![path.with_extension("stderr")].assert_eq(&rendered);
    }
}

/// These are too long to keep as files.
#[test]
fn a_form_with_too_many_parts_is_refused() {
    let too_deep = "this has too many parts";
    for (opening, part, closing, message) in [
        ("(cond", " (x 1)", ")", too_deep),
        ("(match x", " (_ #:when x 1)", ")", too_deep),
        ("(match x ((list", " _", ") 1))", too_deep),
        ("(list", " x", ")", "10001 operands are more than the limit of 10000"),
        ("(match* (", " x", "))", "10001 terms are more than the limit of 10000"),
    ] {
        let text = format!("(def main ([Any x]) {opening}{}{closing})", part.repeat(10_001));
        let source = Source::new("input.idl", &text);
        let problems = Derivation::new(&source).err().unwrap_or_else(|| panic!("{opening}"));
        assert!(problems.render(&source, false).contains(message), "{opening}");
    }
}
