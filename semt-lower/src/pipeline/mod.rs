//! Runs the passes that `passes.rs` lists. As in MLton, each has a name by which it can be skipped
//! or dumped.

mod passes;

use std::fmt;

use semt_core::collections::{Map, OrderedSet, Set};
use semt_core::derive::Derivation;
use semt_core::derive::defun::{Spaces, Which, defunctionalize};
use semt_core::ir::{Program, anf::Body};
use semt_core::semantics::analysis::Flow;
use semt_core::source::Source;

use crate::ir::{self, Legend, Unit};
use crate::lower::{facts::Facts, lower, tables::Tables};
use passes::{Action, PASSES, Pass};

/// What to do about each pass. The default runs them all, and neither verifies nor dumps.
#[derive(Clone, Default)]
pub struct Pipeline<'r> {
    skipped: Set<&'static str>,
    readers: Map<&'static str, &'r dyn Fn(&Dump<'_>)>,
    is_verifying: bool,
}

/// A unit as a pass has left it. It prints as a heading and the text of the unit.
pub struct Dump<'a> {
    /// `evaluator` or `machine`.
    pub engine: &'static str,
    /// The name of the pass.
    pub pass: &'static str,
    /// The code.
    pub unit: &'a Unit,
    /// What its numbers stand for.
    pub legend: &'a Legend,
}

/// The reason why a pipeline cannot do what was asked with a pass.
#[derive(Debug)]
pub struct PassError(String);

impl<'r> Pipeline<'r> {
    /// Has the verifier run after each pass. The pipeline panics if that objects.
    ///
    /// This does not follow `debug_assertions`, which are on in every user's procedural macros.
    pub fn verifying(self) -> Self {
        Self { is_verifying: true, ..self }
    }

    /// Leaves a pass out.
    ///
    /// # Errors
    /// If there is no such pass, or it is required.
    pub fn skip(mut self, name: &str) -> Result<Self, PassError> {
        let pass = find(name)?;
        if let Some(reason) = pass.required {
            return Err(PassError(format!("the pass `{name}` cannot be skipped, since {reason}")));
        }
        self.skipped.insert(pass.name);
        Ok(self)
    }

    /// Shows each unit to `reader` whenever a pass has run.
    ///
    /// # Errors
    /// If there is no such pass.
    pub fn dump(mut self, name: &str, reader: &'r dyn Fn(&Dump<'_>)) -> Result<Self, PassError> {
        self.readers.insert(find(name)?.name, reader);
        Ok(self)
    }

    /// Shows each unit to `reader` after every pass.
    pub fn dump_all(self, reader: &'r dyn Fn(&Dump<'_>)) -> Self {
        Self { readers: PASSES.iter().map(|pass| (pass.name, reader)).collect(), ..self }
    }

    /// The names of the passes, in the order in which they first run.
    pub fn names() -> Vec<&'static str> {
        Vec::from_iter(PASSES.iter().map(|pass| pass.name).collect::<OrderedSet<_>>())
    }

    /// The function that a pass over the low form is, so that a test can run it alone.
    ///
    /// # Errors
    /// If there is no such pass, or the pass starts from ANF.
    pub fn rewriter(name: &str) -> Result<fn(&mut Unit), PassError> {
        match find(name)?.action {
            Action::Rewrite(rewrite) => Ok(rewrite),
            Action::Lower => {
                Err(PassError(format!("the pass `{name}` does not take the low form")))
            }
        }
    }

    /// Compiles the evaluator and the machine of a program, in that order.
    pub fn engines<'a>(
        &self,
        source: &'a Source,
        derivation: &'a Derivation,
    ) -> (Tables<'a>, [Unit; 2]) {
        let (Derivation { defun, cps_flow, spaces, .. }, (anf, flow)) =
            (derivation, derivation.direct());
        let (mut tables, facts) = (Tables::new(source, anf), Facts::new(anf, flow));
        let units = [
            self.unit("evaluator", (anf, &Spaces::new(anf, flow), flow), &facts, &mut tables),
            self.unit("machine", (defun, spaces, cps_flow), &facts, &mut tables),
        ];
        (tables, units)
    }

    fn unit(
        &self,
        engine: &'static str,
        (program, spaces, flow): (&Program<Body>, &Spaces, &Flow),
        facts: &Facts,
        tables: &mut Tables<'_>,
    ) -> Unit {
        let mut unit = Unit::default();
        for pass in PASSES.iter().filter(|pass| !self.skipped.contains(pass.name)) {
            match pass.action {
                Action::Lower => {
                    let first_order = defunctionalize(program, spaces, Which::Remaining);
                    unit = lower(engine, &first_order, flow, facts, tables);
                }
                Action::Rewrite(rewrite) => rewrite(&mut unit),
            }
            let show = |reader: &dyn Fn(&Dump<'_>)| {
                reader(&Dump { engine, pass: pass.name, unit: &unit, legend: &tables.legend() })
            };
            if self.is_verifying
                && let Err(violation) = ir::verify(&unit)
            {
                show(&|dump| {
                    panic!("the pass `{}` has broken an invariant {violation}\n{dump}", pass.name)
                });
            }
            if let Some(reader) = self.readers.get(pass.name) {
                show(reader);
            }
        }
        unit
    }
}

fn find(name: &str) -> Result<&'static Pass, PassError> {
    PASSES.iter().find(|pass| pass.name == name).ok_or_else(|| {
        let names = Pipeline::names().join(", ");
        PassError(format!("there is no pass `{name}`; the passes are {names}"))
    })
}

impl fmt::Display for Dump<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { engine, pass, unit, legend } = self;
        writeln!(f, ";; == {engine} after {pass}\n\n{}", ir::print(unit, legend))
    }
}

impl fmt::Display for PassError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for PassError {}
