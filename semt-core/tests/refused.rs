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
