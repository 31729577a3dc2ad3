//! `semt compile`.

use semt_core::Interpreter;
use semt_specialise::{Refusal, Report, Residual};

use crate::arguments::Compile;
use crate::failure::{Failure, Outcome, tell, warn};
use crate::{input, output};

pub fn compile(Compile { call, output, explain }: &Compile) -> Outcome {
    if let Some(path) = output {
        call.files().try_for_each(|input| output::refuse_to_overwrite(input, path))?;
    }
    let source = input::source(&call.file)?;
    output.iter().try_for_each(|path| output::spare_includes(&source, path))?;
    let derivation = input::derive(&source)?;
    let interpreter = Interpreter::new(&source, derivation.anf.clone());
    let fixed = input::values(&call.arguments, |text| interpreter.parse(text))?;
    let residual =
        Residual::new(&source, &derivation, &fixed).map_err(|refusal| match refusal {
            Refusal::Arguments(error) => Failure::of_run(&error, &source),
            other => Failure::bad_input(other.to_string()),
        })?;
    tell(&residual.report);
    if *explain {
        let Report { syntax_notes, other_notes, .. } = &residual.report;
        if syntax_notes.is_empty() && other_notes.is_empty() {
            tell("nothing of the evaluator is left to run time");
        }
        warn(syntax_notes, &source);
        warn(other_notes, &source);
    }
    match output {
        Some(path) => output::write_all(&[(path.clone(), residual.source.text().into())]),
        None => output::print(residual.source.text()),
    }
}
