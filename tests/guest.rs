//! Expansions are good guests in a user's crate. Each fixture in `tests/guest` is a program of a
//! scratch package, which knows semt only by another name.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::{Mutex, MutexGuard, PoisonError};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
const EDITIONS: [&str; 3] = ["2018", "2021", "2024"];

/// One package, so that semt is built once. Tests take turns with it, since some edit its files.
struct Package {
    folder: PathBuf,
    _turn: MutexGuard<'static, ()>,
}

impl Package {
    fn new() -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let package = Self {
            folder: Path::new(env!("CARGO_TARGET_TMPDIR")).join("guest"),
            _turn: TURN.lock().unwrap_or_else(PoisonError::into_inner),
        };
        fs::create_dir_all(&package.folder).unwrap();
        package.write("Cargo.toml", &manifest());
        package.write("Cargo.lock", include_str!("../Cargo.lock"));
        package
    }

    fn write(&self, file: &str, text: &str) {
        fs::write(self.folder.join(file), text).unwrap();
    }

    fn try_cargo(&self, command: &str, program: &str) -> Output {
        Command::new(env!("CARGO"))
            .args([command, "--offline", "--target-dir", "target", "--bin", program])
            .current_dir(&self.folder)
            .env("CARGO_INCREMENTAL", "0")
            .output()
            .unwrap()
    }

    /// What the command prints, provided that it succeeds.
    fn cargo(&self, command: &str, program: &str) -> String {
        let output = self.try_cargo(command, program);
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn executable(&self, program: &str) -> PathBuf {
        let name = format!("{program}{}", std::env::consts::EXE_SUFFIX);
        self.folder.join("target/debug").join(name)
    }
}

fn manifest() -> String {
    let program = |name: &str, fixture: &str, edition: &str| {
        let path = format!("{PROJECT}/tests/guest/{fixture}.rs");
        format!("[[bin]]\nname = {name:?}\npath = {path:?}\nedition = {edition:?}\n")
    };
    let strict = EDITIONS.map(|edition| program(&format!("strict-{edition}"), "strict", edition));
    let others =
        ["neighbours", "wrapped", "commented", "edited"].map(|name| program(name, name, "2024"));
    let programs = [strict.concat(), others.concat()].concat();
    format!(
        r#"package = {{ name = "guest", edition = "2024" }}
        dependencies.renamed = {{ package = "semt", path = {PROJECT:?} }}
        profile.dev.debug = false
        workspace = {{}}
        {programs}"#
    )
}

#[test]
fn expansions_raise_no_warning_in_any_edition() {
    let package = Package::new();
    for edition in EDITIONS {
        package.cargo("run", &format!("strict-{edition}"));
    }
}

#[test]
#[ignore = "needs clippy"]
fn expansions_satisfy_pedantic_clippy_in_any_edition() {
    let package = Package::new();
    for edition in EDITIONS {
        package.cargo("clippy", &format!("strict-{edition}"));
    }
}

#[test]
fn no_name_of_the_users_captures_a_generated_one() {
    Package::new().cargo("run", "neighbours");
}

#[test]
fn the_macros_work_inside_a_users_macro() {
    Package::new().cargo("run", "wrapped");
}

#[test]
fn a_comment_hides_only_what_was_written_in_it() {
    Package::new().cargo("run", "commented");
}

#[test]
fn editing_the_idl_file_rebuilds_the_crate() {
    let package = Package::new();
    for answer in ["1", "2"] {
        package.write("edited.idl", &format!("(def main ([Any x]) {answer})"));
        assert_eq!(package.cargo("run", "edited").trim(), format!("Ok({answer})"));
    }
}

#[test]
fn editing_an_included_file_rebuilds_the_crate_and_its_mistakes_name_it() {
    let package = Package::new();
    package.write("edited.idl", "(include \"part.idl\") (def main ([Any x]) (answer))");
    for answer in ["1", "2"] {
        package.write("part.idl", &format!("(def answer () {answer})"));
        assert_eq!(package.cargo("run", "edited").trim(), format!("Ok({answer})"));
    }
    package.write("part.idl", "\n(def answer () anser)");
    let message = String::from_utf8(package.try_cargo("build", "edited").stderr).unwrap();
    assert!(message.contains("`anser`") && message.contains("part.idl:2:16"), "{message}");
}

#[test]
fn two_builds_give_the_same_bytes() {
    let package = Package::new();
    let build = |program| {
        package.write("edited.idl", program);
        package.cargo("build", "edited");
        fs::read(package.executable("edited")).unwrap()
    };
    let study = include_str!("../examples/studies/shift-reset.idl");
    let (first, other, second) = (build(study), build("(def main ([Any x]) x)"), build(study));
    assert!(first != other, "nothing was rebuilt");
    assert!(first == second, "the builds differ");
}
