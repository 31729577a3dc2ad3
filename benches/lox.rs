//! Lox beside the same programs in Lua 5.4, as a Markdown table.
//!
//! Run it with `cargo bench -p semt-benches --bench lox`. It needs `lua5.4` and GNU `time`.

mod timing;

use std::path::Path;
use std::process::Command;

use timing::{FOLDER, TIME, medians, report, shell};

const PROGRAMS: [&str; 6] = ["calls", "floats", "closures", "methods", "cycles", "strings"];
const ENGINES: [&str; 2] = ["machine", "jit"];

fn main() {
    let mut cargo = Command::new(env!("CARGO"));
    let build =
        cargo.args(["build", "--quiet", "--release", "--package", "lox", "--features", "jit"]);
    assert!(build.status().unwrap().success(), "lox does not build");
    let lox = Path::new(FOLDER).join("../release/lox");
    let row = |name: &str| {
        let file = |extension| format!("{}/lox/{name}.{extension}", env!("CARGO_MANIFEST_DIR"));
        let lua = format!("lua5.4 {:?}", file("lua"));
        let answer = String::from_utf8(shell(&lua).output().unwrap().stdout).unwrap();
        let ours = ENGINES.map(|engine| format!("{lox:?} --engine {engine} {:?}", file("lox")));
        let commands =
            Vec::from_iter(ours.into_iter().chain([lua]).map(|it| format!("{TIME} {it}")));
        (name.to_owned(), medians(&commands, "", answer.trim()))
    };
    report(&["Machine", "Native"], &["Lua"], PROGRAMS.into_iter().map(row));
}
