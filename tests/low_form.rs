//! The low form of every example and test program is well formed after each pass. These are larger
//! than random programs, and so have bodies that are split and budgets that run out.

use std::cell::RefCell;
use std::fs;
use std::path::Path;

use semt_core::{Derivation, Source, with_deep_stack};
use semt_lower::{Dump, Pipeline, ir};

/// Gives the number of programs that it has verified, in a folder and in those below it.
fn verify_all(folder: &Path, reader: &dyn Fn(&Dump<'_>)) -> usize {
    let verify = |path: &Path| match path.extension() {
        _ if path.is_dir() && !path.ends_with("target") => verify_all(path, reader),
        Some(extension) if extension == "idl" => {
            println!("{}", path.display());
            let source = Source::read(path, "test").unwrap();
            let derivation = Derivation::new(&source).unwrap();
            Pipeline::default().verifying().dump_all(reader).engines(&source, &derivation);
            1
        }
        _ => 0,
    };
    fs::read_dir(folder).unwrap().map(|entry| verify(&entry.unwrap().path())).sum()
}

#[test]
fn every_pass_leaves_real_programs_well_formed() {
    // A pass that changes no program here has been verified on nothing.
    let names = Pipeline::names().into_iter().filter(|name| Pipeline::rewriter(name).is_ok());
    let (idle, before) = (RefCell::new(Vec::from_iter(names)), RefCell::new(String::new()));
    let note_change = |dump: &Dump<'_>| {
        if !idle.borrow().is_empty() {
            let after = ir::print(dump.unit, dump.legend);
            if before.replace(after) != *before.borrow() {
                idle.borrow_mut().retain(|&pass| pass != dump.pass);
            }
        }
    };
    for folder in ["programs", "../examples", "../benches"] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
        assert!(
            with_deep_stack(|| verify_all(&folder, &note_change)) > 0,
            "{folder:?} has no programs"
        );
    }
    let idle = idle.into_inner();
    assert!(
        idle.is_empty(),
        "{idle:?} changed nothing; add a program for each to `tests/programs`"
    );
}
