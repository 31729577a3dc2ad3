//! The Racket library, and `-t`.

use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use semt_core::Source;

use crate::failure::{Failure, Outcome, tell};
use crate::output::{self, folder_of};

pub const LIBRARY: &str = include_str!("../racket/idl.rkt");

/// `written` is the machine, and then the stages.
pub fn self_test(input: &Path, source: &Source, written: &[(PathBuf, Vec<u8>)]) -> Outcome {
    if !source.is_racket() {
        tell(format_args!(
            "note: `{}` has no Racket tests to run; `semt test` compares its stages",
            input.display()
        ));
        return Ok(());
    }
    let lost = lost_module(source, folder_of(input), folder_of(&written[0].0));
    if let Some(module) = lost {
        tell(format_args!(
            "note: `{module}` is not found from the output folder, so copies beside the source are tested"
        ));
    }
    let mut failed = Vec::from_iter((!raco_test(input)?).then_some(input));
    for (path, contents) in written[1..].iter().chain(&written[..1]) {
        let beside = folder_of(input).join(path.file_name().unwrap_or_default());
        let copy = lost.map(|_| output::draft(&beside, contents, None)).transpose();
        let copy =
            copy.map_err(|cause| Failure::of_file("write a copy in", folder_of(input), &cause))?;
        if !raco_test(copy.as_ref().map_or(path, |copy| copy.path()))? {
            failed.push(path);
        }
    }
    let failed: Vec<String> = failed.iter().map(|path| format!("`{}`", path.display())).collect();
    if failed.is_empty() {
        Ok(())
    } else {
        Err(Failure::failed(format!("the tests failed in {}", failed.join(", "))))
    }
}

/// A module that the source requires by a relative path, which leads nowhere from the output.
fn lost_module<'a>(source: &'a Source, from: &Path, to: &Path) -> Option<&'a str> {
    source.text().split('"').find(|text| {
        text.ends_with(".rkt") && from.join(text).is_file() && !to.join(text).is_file()
    })
}

/// Whether the tests pass.
fn raco_test(path: &Path) -> Outcome<bool> {
    let path = std::path::absolute(path).map_err(|cause| Failure::of_file("read", path, &cause))?;
    match Command::new("raco").arg("test").arg(path).status() {
        Ok(status) => Ok(status.success()),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Err(Failure::bad_input(
            "`-t` needs Racket, but `raco` is not on the PATH; the stages were written and not tested",
        )),
        Err(cause) => Err(Failure::bad_input(format!("cannot run `raco`: {cause}"))),
    }
}
