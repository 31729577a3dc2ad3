//! `semt compile`, and `semt run --jit`.

use semt_core::Interpreter;
use semt_runtime::Options;
use semt_specialise::{Refusal, Report, Residual};

use crate::arguments::{Call, Compile};
use crate::failure::{Failure, Outcome, tell, warn};
use crate::passes::Passes;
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

#[cfg(feature = "jit")]
pub fn run(call: &Call, options: &Options, passes: &Passes) -> Outcome {
    let pipeline = passes.apply(semt_lower::Pipeline::for_run_time())?;
    let source = input::source(&call.file)?;
    let derivation = input::derive(&source)?;
    let host = crate::host::host(&derivation.anf.symbols);
    let program = semt_core::present::Prepared::new(source, derivation, host);
    let evaluator = program.interpreter(semt_core::Stage::Anf);
    let arguments = input::values(&call.arguments, |text| evaluator.parse(text))?;
    let (fixed, rest) = arguments.split_at(arguments.len().min(1));
    let value = (evaluator.check_arguments(&arguments))
        .and_then(|()| semt_jit::Compiled::of_prepared(&pipeline, &program, fixed))
        .inspect(|compiled| compiled.fallback().into_iter().for_each(tell))
        .and_then(|compiled| compiled.run_using(options, rest.iter().cloned()))
        .map_err(|error| Failure::of_run(&error, &program.source))?;
    output::print(format_args!("{value}\n"))
}

#[cfg(not(feature = "jit"))]
pub fn run(_: &Call, _: &Options, _: &Passes) -> Outcome {
    Err(Failure::bad_input("`--jit` needs the feature `jit`, and this semt was built without it"))
}
