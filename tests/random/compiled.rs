//! Builds programs as a user would, in a scratch crate, and runs both of their engines.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::sample::Sample;

pub struct Executable(PathBuf);

pub fn build(batch: &[Sample]) -> Executable {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join("random");
    fs::create_dir_all(root.join("src")).unwrap();
    let write = |path: &str, text: &str| fs::write(root.join(path), text).unwrap();
    // With the workspace's versions, all that the build needs is there offline.
    fs::copy(workspace.join("Cargo.lock"), root.join("Cargo.lock")).unwrap();
    write("Cargo.toml", &manifest(workspace));
    write("src/main.rs", include_str!("driver.rs"));
    write("src/host.rs", include_str!("host.rs"));
    write("src/outcome.rs", include_str!("outcome.rs"));
    write("src/programs.rs", &programs(batch));

    let target = root.join("target");
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--offline", "--quiet", "--target-dir"]).arg(&target).current_dir(&root);
    output(&mut cargo);
    Executable(target.join(format!("debug/random{EXE_SUFFIX}")))
}

impl Executable {
    /// Each run is a process, so that a crash names its program.
    pub fn check(&self, sample: &Sample) {
        for case in &sample.cases {
            for engine in ["evaluator", "machine"] {
                let mut run = Command::new(&self.0);
                run.args([&sample.seed.to_string(), engine]).args(&case.arguments);
                assert_eq!(output(&mut run), case.expected, "{engine} on {:?}", case.arguments);
            }
        }
    }
}

fn output(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {}\n{complaint}", output.status);
    String::from_utf8(output.stdout).unwrap()
}

fn manifest(workspace: &Path) -> String {
    format!(
        r#"[package]
name = "random"
edition = "2024"

[dependencies]
semt = {{ path = {workspace:?} }}

[profile.dev]
debug = false
incremental = false
# Takes the paths that only optimised builds have.
debug-assertions = false

[profile.dev.package."*"]
debug-assertions = true

[workspace]
"#
    )
}

fn programs(batch: &[Sample]) -> String {
    let entry = |Sample { seed, records, text, .. }: &Sample| {
        format!("{seed} seed_{seed} {records:?} {text:?}\n")
    };
    format!("programs! {{\n{}}}\n", batch.iter().map(entry).collect::<String>())
}
