//! `semt compile`

use semt_core::Interpreter;
use semt_core::specialise::{Refusal, Residual};

use crate::arguments::Compile;
use crate::failure::{Failure, Outcome, tell, warn};
use crate::{input, output};

pub fn compile(Compile { call, output, explain }: &Compile) -> Outcome {
    if let Some(path) = output {
        call.files().try_for_each(|input| output::refuse_to_overwrite(input, path))?;
    }
    let source = input::source(&call.file)?;
    let derivation = input::derive(&source)?;
    let interpreter = Interpreter::new(&source, derivation.anf.clone());
    let fixed = input::values(&call.arguments, |text| interpreter.parse(text))?;
    let residual =
        Residual::new(&source, &derivation, &fixed).map_err(|refusal| match refusal {
            Refusal::Arguments(error) => Failure::of_run(&error, &source),
            other => Failure::bad_input(other.to_string()),
        })?;
    match explain {
        true if residual.notes.is_empty() => tell("nothing of the evaluator is left to run time"),
        true => warn(&residual.notes, &source),
        false => {}
    }
    match output {
        Some(path) => output::write_all(&[(path.clone(), residual.source.text().into())]),
        None => output::print(residual.source.text()),
    }
}
