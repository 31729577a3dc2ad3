//! Residual programs, built by rustc as a user's crate would be.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use semt_core::{Derivation, Interpreter, Source, with_deep_stack};
use semt_specialise::Residual;

use crate::common::Workload;

pub struct Built {
    pub executable: PathBuf,
    /// What it took to make the residual program from the evaluator's text.
    pub seconds: f64,
}

fn specialise(workload: &Workload) -> String {
    let source = Source::new(workload.program.name, workload.program.whole.source);
    let derivation = Derivation::new(&source).unwrap();
    let program = Interpreter::new(&source, derivation.anf.clone()).parse(&workload.input).unwrap();
    Residual::new(&source, &derivation, &[program]).unwrap().source.text().to_owned()
}

pub fn build(workload: &Workload, folder: &Path) -> Built {
    let start = Instant::now();
    let text = with_deep_stack(|| specialise(workload));
    let seconds = start.elapsed().as_secs_f64();

    let (project, folder) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join(".."), folder.join("ahead"));
    let manifest = format!(
        "[package]\nname = 'ahead'\nedition = '2024'\n[dependencies]\nsemt.path = {project:?}\n[workspace]\n"
    );
    let main = format!(
        r#"semt::idl_file!("{workload}.idl"); fn main() {{ println!("{{}}", machine::main().unwrap()) }}"#
    );
    fs::create_dir_all(folder.join("src/bin")).unwrap();
    fs::copy(project.join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::write(folder.join(format!("{workload}.idl")), text).unwrap();
    fs::write(folder.join(format!("src/bin/{workload}.rs")), main).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args([
        "build",
        "--quiet",
        "--release",
        "--target-dir",
        "target",
        "--bin",
        &workload.to_string(),
    ]);
    assert!(cargo.current_dir(&folder).status().unwrap().success(), "`{workload}` does not build");
    Built { executable: folder.join(format!("target/release/{workload}")), seconds }
}
