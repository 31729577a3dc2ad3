//! `semt check`.

use std::path::PathBuf;

use crate::failure::Outcome;
use crate::input;

#[derive(clap::Args)]
pub struct Check {
    /// The evaluator
    file: PathBuf,
}

pub fn check(Check { file }: &Check) -> Outcome {
    input::derive_and_warn(&input::source(file)?).map(drop)
}
