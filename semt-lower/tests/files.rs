//! Tests that are files. Each has its input, then a line `;; =====`, and then what is expected.
//! `UPDATE_EXPECT=1` writes that line and all after it.
//!
//! | File | Input | Expected |
//! |---|---|---|
//! | `passes/PASS/*.low` | The low form | The low form after that pass, or `unchanged` |
//! | `passes/PASS/*.idl` | A program | Its machine after all passes up to that one |
//! | `termination/*.low` | The low form | The functions that count no steps |
//! | `verifier/*.low`, `parser/*.low` | Units, between lines `;; -----` | The complaint about each |
//!
//! The verifier checks the input of a pass, and its output. A comment `;; then: PASS...` runs
//! further passes on a `.low` file.

use std::cell::RefCell;
use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Failed, Trial};
use semt_core::collections::Set;
use semt_core::{Derivation, Source};
use semt_lower::ir::{self, FunctionId};
use semt_lower::{Dump, Pipeline};

const DIVIDER: &str = ";; =====\n";
const UNCHANGED: &str = "unchanged\n";

type Outcome = Result<String, Failed>;

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    let mut trials = Vec::new();
    let mut add = |folder: &Path, run: fn(&Path, &str) -> Outcome| {
        for path in entries(folder) {
            let name = path.strip_prefix(&root).unwrap().display().to_string();
            trials.push(Trial::test(name, move || check(&path, run)));
        }
    };
    entries(&root.join("passes")).iter().for_each(|folder| add(folder, pass));
    add(&root.join("termination"), |_, input| termination(input));
    add(&root.join("parser"), |_, input| {
        complaints(input, |it| Ok(ir::parse(it).err().map(|it| it.to_string())))
    });
    add(&root.join("verifier"), |_, input| {
        complaints(input, |it| Ok(ir::verify(&ir::parse(it)?.0).err().map(|it| it.to_string())))
    });
    for name in Pipeline::names() {
        let folder = root.join("passes").join(name);
        trials.push(Trial::test(format!("passes/{name} has files"), move || {
            is_covered(name, &folder)
        }));
    }
    let folder = root.join("passes/ownership");
    trials.push(Trial::test("damaged text causes no panic", move || survive_damage(&folder)));
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths =
        Vec::from_iter(fs::read_dir(folder).into_iter().flatten().map(|it| it.unwrap().path()));
    paths.sort();
    paths
}

/// Gives the input of a file, and what it expects.
fn read(path: &Path) -> Result<(String, String), Failed> {
    let text = fs::read_to_string(path)?.replace("\r\n", "\n");
    let (input, expected) = text.split_once(DIVIDER).unwrap_or((&text, ""));
    Ok((input.to_owned(), expected.to_owned()))
}

fn check(path: &Path, run: fn(&Path, &str) -> Outcome) -> Result<(), Failed> {
    let (input, _) = read(path)?;
    let output = run(path, &input)?;
    expect_test::expect_file![path]
        .assert_eq(&format!("{}\n\n{DIVIDER}{output}", input.trim_end()));
    Ok(())
}

fn pass(path: &Path, input: &str) -> Outcome {
    let name = path.parent().and_then(Path::file_name).and_then(|it| it.to_str()).unwrap();
    if path.extension().is_some_and(|it| it == "idl") {
        compile(name, input)
    } else {
        rewrite(name, input)
    }
}

fn rewrite(name: &str, input: &str) -> Outcome {
    let (mut unit, legend) = ir::parse(input)?;
    ir::verify(&unit).map_err(|violation| format!("the input has a fault {violation}"))?;
    let before = ir::print(&unit, &legend);
    let further = input.lines().filter_map(|line| line.strip_prefix(";; then:"));
    for name in [name].into_iter().chain(further.flat_map(str::split_whitespace)) {
        Pipeline::rewriter(name)?(&mut unit);
        ir::verify(&unit).map_err(|it| {
            format!("`{name}` has broken an invariant {it}\n{}", ir::print(&unit, &legend))
        })?;
    }
    let after = ir::print(&unit, &legend);
    Ok(if after == before { UNCHANGED.to_owned() } else { after })
}

fn compile(name: &str, input: &str) -> Outcome {
    let source = Source::new("test", input);
    let derivation = Derivation::new(&source).map_err(|it| it.render(&source, false))?;
    let last = RefCell::new(String::new());
    let note = |dump: &Dump<'_>| _ = last.replace(ir::print(dump.unit, dump.legend));
    Pipeline::default().verifying().dump(name, &note)?.engines(&source, &derivation);
    Ok(last.take())
}

fn termination(input: &str) -> Outcome {
    let (unit, _) = ir::parse(input)?;
    ir::verify(&unit)?;
    let names = |chosen: Set<FunctionId>| {
        let functions = unit.functions.iter().filter(|it| chosen.contains(&it.0));
        String::from_iter(functions.map(|it| format!(" {}", it.1.name)))
    };
    Ok(format!("bounded:{}\nwalks:{}\n", names(unit.bounded()), names(unit.walks())))
}

/// Each unit must be refused, so that rewriting what is expected cannot hide a check that is lost.
fn complaints(input: &str, complain: fn(&str) -> Result<Option<String>, Failed>) -> Outcome {
    let complaint = |unit| Ok(complain(unit)?.ok_or(format!("this is accepted:\n{unit}"))? + "\n");
    input.split(";; -----\n").map(complaint).collect()
}

/// A pass needs a file that it changes and, unless it changes everything, one that it leaves alone.
fn is_covered(name: &str, folder: &Path) -> Result<(), Failed> {
    let files = entries(folder).iter().map(|path| read(path)).collect::<Result<Vec<_>, _>>()?;
    let has = |is_unchanged| files.iter().any(|it| (it.1 == UNCHANGED) == is_unchanged);
    if has(false) && (has(true) || ["lower", "ownership"].contains(&name)) {
        return Ok(());
    }
    Err(format!(
        "{} needs a file that the pass changes, and one that it leaves `unchanged`",
        folder.display()
    )
    .into())
}

/// Drops each word and each line of some units in turn. A unit that is still accepted must read back.
fn survive_damage(folder: &Path) -> Result<(), Failed> {
    for path in entries(folder) {
        let (_, text) = read(&path)?;
        for ends in [&[' ', '\n', '(', ')', '[', ']'][..], &['\n']] {
            let parts = Vec::from_iter(text.split_inclusive(ends));
            for gap in 0..parts.len() {
                let damaged = parts[..gap].concat() + &parts[gap + 1..].concat();
                match ir::parse(&damaged) {
                    Ok((unit, legend)) if ir::verify(&unit).is_ok() => {
                        ir::verify(&ir::parse(&ir::print(&unit, &legend))?.0)?;
                    }
                    Ok(_) => {}
                    Err(error) => assert!((1..=damaged.lines().count()).contains(&error.line)),
                }
            }
        }
    }
    Ok(())
}
