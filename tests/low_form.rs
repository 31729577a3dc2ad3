//! The low form of every example and test program is well formed after each pass. These are larger
//! than random programs, and so have bodies that are split and budgets that run out.

use std::fs;
use std::path::Path;

use semt_core::{Derivation, Source, with_deep_stack};
use semt_lower::Pipeline;

/// Gives the number of programs that it has verified, in a folder and in those below it.
fn verify_all(folder: &Path) -> usize {
    let verify = |path: &Path| match path.extension() {
        _ if path.is_dir() && !path.ends_with("target") => verify_all(path),
        Some(extension) if extension == "idl" => {
            println!("{}", path.display());
            let source = Source::new("test", fs::read(path).unwrap());
            let derivation = Derivation::new(&source).unwrap();
            Pipeline::for_rust().verifying().engines(&source, &derivation);
            let (program, flow) = derivation.direct();
            Pipeline::for_run_time().verifying().residual(&source, program, flow);
            1
        }
        _ => 0,
    };
    fs::read_dir(folder).unwrap().map(|entry| verify(&entry.unwrap().path())).sum()
}

#[test]
fn every_pass_leaves_real_programs_well_formed() {
    for folder in ["programs", "../examples", "../benches"] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
        assert!(with_deep_stack(|| verify_all(&folder)) > 0, "{folder:?} has no programs");
    }
}
