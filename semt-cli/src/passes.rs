//! The flags that skip and dump the passes of the back end.

use std::cell::RefCell;
use std::io::Write;

use clap::Args;
use semt_core::{Derivation, Source};
use semt_lower::{Dump, Pipeline};

use crate::failure::{Failure, Outcome};

#[derive(Args)]
pub struct Passes {
    /// Leave out these passes of the optimiser
    #[arg(long, value_name = "PASS", value_delimiter = ',')]
    skip_pass: Vec<String>,
    /// Print the low form on standard error after each of these passes
    #[arg(long, value_name = "PASS", value_delimiter = ',')]
    dump_pass: Vec<String>,
}

impl Passes {
    fn is_empty(&self) -> bool {
        self.skip_pass.is_empty() && self.dump_pass.is_empty()
    }

    pub fn pipeline(&self) -> Outcome<Pipeline<'static>> {
        if let Some(pass) = self.dump_pass.iter().find(|pass| self.skip_pass.contains(pass)) {
            return Err(Failure::bad_input(format!(
                "the pass `{pass}` cannot be both skipped and dumped"
            )));
        }
        let pipeline = Pipeline::default();
        // Whoever looks into the optimiser should hear of a broken pass from the verifier.
        let pipeline = if self.is_empty() { pipeline } else { pipeline.verifying() };
        (self.skip_pass.iter().try_fold(pipeline, |pipeline, pass| pipeline.skip(pass)))
            .and_then(|pipeline| {
                self.dump_pass
                    .iter()
                    .try_fold(pipeline, |pipeline, pass| pipeline.dump(pass, &show))
            })
            .map_err(|refusal| Failure::bad_input(refusal.to_string()))
    }
}

fn show(dump: &Dump<'_>) {
    // A reader that has closed the pipe wants no more.
    _ = std::io::stderr().write_all(dump.to_string().as_bytes());
}

/// Gives the low form of the machine after each pass.
pub fn of_machine(source: &Source, derivation: &Derivation) -> String {
    let text = RefCell::new(String::new());
    let note = |dump: &Dump<'_>| {
        if dump.engine == "machine" {
            text.borrow_mut().push_str(&dump.to_string());
        }
    };
    Pipeline::default().dump_all(&note).engines(source, derivation);
    text.into_inner()
}
