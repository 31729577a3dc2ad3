//! `semt check`.

use std::path::PathBuf;

use crate::failure::{Failure, Outcome, warn};
use crate::input;

#[derive(clap::Args)]
pub struct Check {
    /// The evaluator
    file: PathBuf,
    /// Make warnings errors
    #[arg(long)]
    deny_warnings: bool,
}

pub fn check(Check { file, deny_warnings }: &Check) -> Outcome {
    let source = input::source(file)?;
    let warnings = semt_core::warnings(&input::derive(&source)?);
    if *deny_warnings && !warnings.is_empty() {
        return Err(Failure::refused(&warnings.into_errors(), &source));
    }
    warn(&warnings, &source);
    Ok(())
}
