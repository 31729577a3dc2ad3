//! The low-level form and its passes. The evaluator and the machine go through the same ones;
//! the machine that users read is not affected by any of them.

mod borrowing;
mod boundary;
mod constructing;
mod display;
mod erasure;
mod facts;
mod fuse;
#[allow(missing_docs)]
pub mod graph;
pub mod kinds;
mod layouts;
mod lending;
#[allow(missing_docs)]
pub mod low;
mod lower;
mod operations;
mod ownership;
#[allow(missing_docs)]
mod parts;
pub mod rust;
mod searches;
mod simplify;
mod sinking;
mod splice;
mod straightening;
mod switches;
#[allow(missing_docs)]
pub mod tables;
mod tail_calls;
mod termination;
#[cfg(test)]
mod tests;
mod threading;
mod unboxing;

use semt_core::derive::Derivation;
use semt_core::derive::defun::{Spaces, Which, defunctionalize};
use semt_core::ir::{Program, anf::Body};
use semt_core::semantics::analysis::Flow;
use semt_core::source::Source;

use low::Unit;
use tables::Tables;

/// A pass over the low-level form, and its name.
type Pass = (&'static str, fn(&mut Unit));

/// These remove the calls and records that hide what a function does.
const OPENING: [Pass; 3] = [
    ("tail cycles", tail_calls::merge_cycles),
    ("inline", splice::inline),
    ("simplify", simplify::simplify),
];

/// These decide what the code does.
const SHAPING: [Pass; 7] = [
    ("searches", searches::merge),
    ("fuse", fuse::fuse),
    ("simplify again", simplify::simplify),
    ("threading", threading::thread_joins),
    ("simplify at last", simplify::simplify),
    ("sink", sinking::sink_records),
    ("calls between loops", tail_calls::call_between_loops),
];

/// These come last, and decide who owns what.
const COUNTING: [Pass; 3] =
    [("modes", borrowing::infer), ("lending", lending::infer), ("ownership", ownership::insert)];

fn all_passes() -> impl Iterator<Item = Pass> {
    OPENING.into_iter().chain(SHAPING).chain(COUNTING)
}

/// Both engines of one program in the low-level form.
pub(crate) struct Lowered<'a> {
    pub(crate) tables: Tables<'a>,
    pub(crate) evaluator: Unit,
    pub(crate) machine: Unit,
}

impl<'a> Lowered<'a> {
    fn new(source: &'a Source, derivation: &'a Derivation) -> Self {
        let (Derivation { defun, cps_flow, spaces, .. }, (anf, anf_flow)) =
            (derivation, derivation.direct());
        let mut tables = Tables::new(source, anf);
        let facts = facts::Facts::new(anf, anf_flow);
        let mut engine = |name, program: &Program<Body>, spaces: &Spaces, flow: &Flow| {
            let first_order = defunctionalize(program, spaces, Which::Remaining);
            lower::lower(name, &first_order, flow, &facts, &mut tables)
        };
        let evaluator = engine("evaluator", anf, &Spaces::new(anf, anf_flow), anf_flow);
        let machine = engine("machine", defun, spaces, cps_flow);
        Self { tables, evaluator, machine }
    }

    /// Both engines after every pass.
    pub(crate) fn optimised(source: &'a Source, derivation: &'a Derivation) -> Self {
        let mut lowered = Self::new(source, derivation);
        for (_, pass) in all_passes() {
            pass(&mut lowered.evaluator);
            pass(&mut lowered.machine);
        }
        lowered
    }
}

/// A residual program after every pass, for a back end that can hold floats unboxed and lay out
/// tables. It keeps its continuation on the native stack, and so pushes no frames.
pub fn for_run_time<'a>(
    source: &'a Source,
    program: &'a Program<Body>,
    flow: &'a Flow,
) -> (Tables<'a>, Unit) {
    let (mut tables, facts) =
        (Tables::new(source, program), facts::Facts::with_representations(program, flow));
    let first_order = defunctionalize(program, &Spaces::new(program, flow), Which::Remaining);
    let mut unit = lower::lower("compiled", &first_order, flow, &facts, &mut tables);
    unit.nests_freely = true;
    OPENING.into_iter().for_each(|(_, pass)| pass(&mut unit));
    constructing::loop_instead(&mut unit);
    SHAPING.into_iter().for_each(|(_, pass)| pass(&mut unit));
    unboxing::infer(&mut unit, tables.first_function());
    COUNTING.into_iter().for_each(|(_, pass)| pass(&mut unit));
    (tables, unit)
}

/// The machine in the low-level form, as lowered and after each pass.
pub fn passes(source: &Source, derivation: &Derivation) -> Vec<(&'static str, String)> {
    let Lowered { tables, mut machine, .. } = Lowered::new(source, derivation);
    let lowered = ("lower", display::unit(&machine, &tables));
    let after = |(name, pass): Pass| {
        pass(&mut machine);
        (name, display::unit(&machine, &tables))
    };
    [lowered].into_iter().chain(all_passes().map(after)).collect()
}
