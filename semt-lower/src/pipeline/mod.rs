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
use passes::{Action, BackEnd, Need, PASSES, Pass};

/// The passes of one back end, and what to do about each.
#[derive(Clone)]
pub struct Pipeline<'r> {
    back_end: BackEnd,
    skipped: Set<&'static str>,
    readers: Map<&'static str, &'r dyn Fn(&Dump<'_>)>,
    is_verifying: bool,
}

/// A unit as a pass has left it. It prints as a heading and the text of the unit.
pub struct Dump<'a> {
    /// `evaluator`, `machine` or `residual`.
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
    /// Makes the pipeline for the back end that emits Rust.
    pub fn for_rust() -> Self {
        Self::new(BackEnd::Rust)
    }

    /// Makes the pipeline for a back end that can hold floats unboxed and give tables static
    /// shapes.
    pub fn for_run_time() -> Self {
        Self::new(BackEnd::RunTime)
    }

    fn new(back_end: BackEnd) -> Self {
        Self { back_end, skipped: Set::default(), readers: Map::default(), is_verifying: false }
    }

    /// Has the verifier run after each pass. The pipeline panics if that objects.
    ///
    /// This does not follow `debug_assertions`, which are on in every user's procedural macros.
    pub fn verifying(self) -> Self {
        Self { is_verifying: true, ..self }
    }

    /// Whether the verifier runs after each pass.
    pub fn is_verifying(&self) -> bool {
        self.is_verifying
    }

    /// Leaves a pass out.
    ///
    /// # Errors
    /// If this back end has no such pass, or cannot do without it.
    pub fn skip(mut self, name: &str) -> Result<Self, PassError> {
        let pass = self.find(name)?;
        if let Need::Required(reason) = pass.need(self.back_end) {
            return Err(PassError(format!("the pass `{name}` cannot be skipped, since {reason}")));
        }
        self.skipped.insert(pass.name);
        Ok(self)
    }

    /// Shows each unit to `reader` whenever a pass has run. A pass that only chooses
    /// representations is shown by what `lower` makes of its choice.
    ///
    /// # Errors
    /// If this back end has no such pass.
    pub fn dump(mut self, name: &str, reader: &'r dyn Fn(&Dump<'_>)) -> Result<Self, PassError> {
        let pass = self.find(name)?;
        let shown = if matches!(pass.action, Action::Choose(_)) { "lower" } else { pass.name };
        self.readers.insert(shown, reader);
        Ok(self)
    }

    /// Shows each unit to `reader` after every pass.
    pub fn dump_all(self, reader: &'r dyn Fn(&Dump<'_>)) -> Self {
        Self { readers: self.passes().map(|pass| (pass.name, reader)).collect(), ..self }
    }

    /// The names of the passes, in the order in which they first run.
    pub fn names(&self) -> Vec<&'static str> {
        Vec::from_iter(self.passes().map(|pass| pass.name).collect::<OrderedSet<_>>())
    }

    /// The function that a pass over the low form is, so that a test can run it alone.
    ///
    /// # Errors
    /// If this back end has no such pass, or the pass starts from ANF.
    pub fn rewriter(&self, name: &str) -> Result<fn(&mut Unit), PassError> {
        match self.find(name)?.action {
            Action::Rewrite(rewrite) => Ok(rewrite),
            _ => Err(PassError(format!("the pass `{name}` does not take the low form"))),
        }
    }

    /// Compiles the evaluator and the machine of a program, in that order.
    pub fn engines<'a>(
        &self,
        source: &'a Source,
        derivation: &'a Derivation,
    ) -> (Tables<'a>, [Unit; 2]) {
        assert_eq!(self.back_end, BackEnd::Rust, "only that back end has a continuation stack");
        let (Derivation { defun, cps_flow, spaces, .. }, (anf, flow)) =
            (derivation, derivation.direct());
        let (mut tables, facts) = (Tables::new(source, anf), self.facts(anf, flow));
        let units = [
            self.unit("evaluator", (anf, &Spaces::new(anf, flow), flow), &facts, &mut tables),
            self.unit("machine", (defun, spaces, cps_flow), &facts, &mut tables),
        ];
        (tables, units)
    }

    /// Compiles a program in direct style. It keeps its continuation on the native stack, and so
    /// pushes no frames.
    pub fn residual<'a>(
        &self,
        source: &'a Source,
        program: &'a Program<Body>,
        flow: &Flow,
    ) -> (Tables<'a>, Unit) {
        let (mut tables, facts) = (Tables::new(source, program), self.facts(program, flow));
        let spaces = Spaces::new(program, flow);
        let unit = self.unit("residual", (program, &spaces, flow), &facts, &mut tables);
        (tables, unit)
    }

    fn passes(&self) -> impl Iterator<Item = &'static Pass> + use<> {
        let back_end = self.back_end;
        PASSES.iter().filter(move |pass| pass.need(back_end) != Need::Unused)
    }

    fn active(&self) -> impl Iterator<Item = &'static Pass> {
        self.passes().filter(|pass| !self.skipped.contains(pass.name))
    }

    fn find(&self, name: &str) -> Result<&'static Pass, PassError> {
        self.passes().find(|pass| pass.name == name).ok_or_else(|| {
            let names = self.names().join(", ");
            PassError(format!("this back end has no pass `{name}`; its passes are {names}"))
        })
    }

    fn facts(&self, program: &Program<Body>, flow: &Flow) -> Facts {
        let mut facts = Facts::new(program, flow);
        for pass in self.active() {
            if let Action::Choose(choose) = pass.action {
                choose(&mut facts, program, flow);
            }
        }
        facts
    }

    fn unit(
        &self,
        engine: &'static str,
        (program, spaces, flow): (&Program<Body>, &Spaces, &Flow),
        facts: &Facts,
        tables: &mut Tables<'_>,
    ) -> Unit {
        let mut unit = Unit::default();
        for pass in self.active() {
            match pass.action {
                Action::Choose(_) => continue,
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
