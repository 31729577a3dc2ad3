//! The functional correspondence, stage after stage.

pub mod compress;
mod control;
mod cps;
pub mod defun;
mod exceptions;
pub mod inline;
mod merging;
pub(crate) mod mixing;
pub mod normalize;
mod raising;
mod renaming;
mod shifting;
mod width;

use crate::ir::{Program, anf::Body, size, syntax::Term};
use crate::read::{read, read_properties};
use crate::semantics::analysis::{Flow, analyse};
use crate::source::{Diagnostics, Source};
use defun::{Spaces, Which, defunctionalize};

/// Reads and checks a program, and puts it in the form that the interpreter runs.
pub fn load(source: &Source) -> Result<Program<Body>, Diagnostics> {
    let anf = normalize::normalize(&read(source)?);
    size::check_functions(&anf)?;
    Ok(width::choose(control::delimit(anf)))
}

/// The same for each property of a program, which is then the entry point in place of `main`.
pub fn load_properties(source: &Source) -> Result<Vec<Program<Body>>, Diagnostics> {
    let load = |program| {
        let anf = normalize::normalize(program);
        size::check_functions(&anf).map(|()| anf)
    };
    read_properties(source)?.iter().map(load).collect()
}

/// Every stage of one program, with the analyses that led from each to the next.
pub struct Derivation {
    /// The source, in administrative normal form.
    pub anf: Program<Body>,
    /// Its analysis.
    pub anf_flow: Flow,
    /// With its exceptions as values and its contexts as functions, if it has any, and the analysis of that.
    pub(crate) translated: Option<(Program<Body>, Flow)>,
    /// In continuation-passing style.
    pub cps: Program<Body>,
    /// The analysis that finds the function spaces.
    pub cps_flow: Flow,
    /// The function spaces of the program in CPS.
    pub spaces: Spaces,
    /// First order, but for the `#:no-defun` functions.
    pub defun: Program<Body>,
    /// With its administrative `let`s inlined.
    pub machine: Program<Term>,
}

/// A stage after the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Administrative normal form.
    Anf,
    /// Continuation-passing style.
    Cps,
    /// Defunctionalized.
    Defun,
    /// The machine.
    Inline,
    /// The machine without its administrative transitions. It is made only on request.
    Compressed,
}

impl Stage {
    /// The stages of every derivation, in order.
    pub const ALL: [Self; 4] = [Self::Anf, Self::Cps, Self::Defun, Self::Inline];

    /// As in the names of files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Anf => "anf",
            Self::Cps => "cps",
            Self::Defun => "defun",
            Self::Inline => "inline",
            Self::Compressed => "compressed",
        }
    }
}

impl Derivation {
    /// Derives the machine, or reports all that is wrong in the first phase that fails.
    pub fn new(source: &Source) -> Result<Self, Diagnostics> {
        Self::of(load(source)?)
    }

    fn of(anf: Program<Body>) -> Result<Self, Diagnostics> {
        let anf_flow = analyse(&anf);
        let mut translated: Option<(Program<Body>, Flow)> = None;
        for translate in [exceptions::translate, control::translate] {
            let (program, flow) =
                translated.as_ref().map_or((&anf, &anf_flow), |it| (&it.0, &it.1));
            if let Some(program) = translate(program, flow)? {
                let flow = analyse(&program);
                translated = Some((program, flow));
            }
        }
        let (direct, direct_flow) =
            translated.as_ref().map_or((&anf, &anf_flow), |it| (&it.0, &it.1));
        let cps = cps::transform(direct, direct_flow)?;
        size::check_functions(&cps)?;
        let cps_flow = analyse(&cps);
        let spaces = Spaces::new(&cps, &cps_flow);
        spaces.check(&cps, &cps_flow)?;
        let defun = defunctionalize(&cps, &spaces, Which::Selected);
        size::check_functions(&defun)?;
        let machine = inline::inline(&defun);
        Ok(Self { anf, anf_flow, translated, cps, cps_flow, spaces, defun, machine })
    }

    /// The last stage in direct style, which has no `raise`, `try`, `shift` or `reset`, and its analysis.
    #[doc(hidden)]
    pub fn direct(&self) -> (&Program<Body>, &Flow) {
        self.translated.as_ref().map_or((&self.anf, &self.anf_flow), |it| (&it.0, &it.1))
    }

    /// Derives again what a macro has compiled, to look inside it at run time.
    pub fn of_compiled(program: semt_runtime::Program) -> (Source, Self) {
        let source = Source::of_compiled(program);
        let derivation = Self::new(&source).expect("the macro accepted this text");
        (source, derivation)
    }

    /// Makes one frame of those that are the same but for their variables, in the last two stages.
    #[doc(hidden)]
    pub fn merge_frames(&mut self) {
        merging::merge(&mut self.defun);
        self.machine = inline::inline(&self.defun);
    }

    /// Gives new names to the records, types and functions that the derivation has declared.
    #[doc(hidden)]
    pub fn rename(&mut self, pairs: &[(String, String)]) -> Result<(), Diagnostics> {
        renaming::rename(&mut self.defun, &self.anf, pairs)?;
        self.machine = inline::inline(&self.defun);
        Ok(())
    }

    /// The machine without its administrative transitions.
    pub fn compressed(&self) -> Program<Term> {
        inline::inline(&compress::compress(&self.defun))
    }

    /// A stage in the form that the interpreter runs.
    pub fn program(&self, stage: Stage) -> Program<Body> {
        match stage {
            Stage::Anf => self.anf.clone(),
            Stage::Cps => self.cps.clone(),
            Stage::Defun => self.defun.clone(),
            Stage::Inline => normalize::normalize(&self.machine),
            Stage::Compressed => normalize::normalize(&self.compressed()),
        }
    }
}
