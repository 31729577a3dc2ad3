//! `semt run --jit`.

use clap::Args;
use semt_runtime::Options;

use crate::arguments::Call;
use crate::failure::{Failure, Outcome};

#[derive(Args)]
pub struct Jit {
    /// Compile the first argument to native code while it runs
    #[arg(long)]
    pub jit: bool,
    /// Say afterwards where the time went, and what was not compiled well
    #[arg(long, requires = "jit")]
    report: bool,
    /// Print the residual code of each native function on standard error
    #[arg(long, requires = "jit")]
    dump: bool,
    /// Switch these mechanisms of the compiler off
    #[arg(long, requires = "jit", value_name = "MECHANISM", value_delimiter = ',')]
    without: Vec<String>,
    /// Compile everything at once and verify it, which is slow but tests the compiler
    #[arg(long, requires = "jit")]
    eager: bool,
}

#[cfg(feature = "jit")]
impl Jit {
    fn policy(&self) -> Outcome<semt_jit::Policy> {
        use semt_jit::{Mechanisms, Policy};

        let mut policy = if self.eager { Policy::eager() } else { Policy::default() };
        (policy.dumps, policy.measures_time) = (self.dump, self.report);
        for wanted in &self.without {
            let Some((_, mechanism)) = Mechanisms::names().find(|(name, _)| name == wanted) else {
                let names = Vec::from_iter(Mechanisms::names().map(|(name, _)| name)).join(", ");
                return Err(Failure::bad_input(format!(
                    "there is no mechanism `{wanted}`; there are {names}"
                )));
            };
            policy.mechanisms.remove(mechanism);
        }

        Ok(policy)
    }

    pub fn run(&self, call: &Call, options: &Options) -> Outcome {
        use semt_jit::{Bytecode, Compiled};

        use crate::failure::tell;
        use crate::{host, input, output};

        let (policy, source) = (self.policy()?, input::source(&call.file)?);
        let program = input::load(&source)?;
        let host = host::host(&program.symbols);
        let bytecode = Bytecode::new(&source, program.clone(), host).into();
        let reader = semt_core::Interpreter::with_host(&source, program, host);
        let arguments = input::values(&call.arguments, |text| reader.parse(text))?;
        let (fixed, rest) = arguments.split_at(arguments.len().min(1));
        let compiled = (reader.check_arguments(&arguments))
            .and_then(|()| Compiled::with_policy(&bytecode, policy, fixed))
            .map_err(|error| Failure::of_run(&error, &source))?;
        compiled.fallback().into_iter().for_each(tell);
        let outcome = compiled.run_using(options, rest.iter().cloned());
        if self.report {
            tell(compiled.report().to_string().trim_end());
        }
        let value = outcome.map_err(|error| Failure::of_run(&error, &source))?;
        output::print(format_args!("{value}\n"))
    }
}

#[cfg(not(feature = "jit"))]
impl Jit {
    pub fn run(&self, _: &Call, _: &Options) -> Outcome {
        Err(Failure::bad_input(
            "`--jit` needs the feature `jit`, and this semt was built without it",
        ))
    }
}
