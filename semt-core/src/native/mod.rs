//! The low-level form and its passes. The evaluator and the machine go through the same ones;
//! the machine that users read is not affected by any of them.

mod borrowing;
mod display;
mod facts;
mod fuse;
pub(crate) mod graph;
mod lending;
pub(crate) mod low;
mod lower;
mod ownership;
mod searches;
mod simplify;
mod sinking;
mod splice;
mod switches;
pub(crate) mod tables;
mod tail_calls;
mod termination;
#[cfg(test)]
mod tests;
mod threading;

use crate::derive::Derivation;
use crate::derive::defun::{Spaces, Which, defunctionalize};
use crate::ir::{Program, anf::Body};
use crate::semantics::analysis::Flow;
use crate::source::Source;
use low::Unit;
use tables::Tables;

/// A pass over the low-level form, and its name.
type Pass = (&'static str, fn(&mut Unit));

const PASSES: [Pass; 13] = [
    ("tail cycles", tail_calls::merge_cycles),
    ("inline", splice::inline),
    ("simplify", simplify::simplify),
    ("searches", searches::merge),
    ("fuse", fuse::fuse),
    ("simplify again", simplify::simplify),
    ("threading", threading::thread_joins),
    ("simplify at last", simplify::simplify),
    ("sink", sinking::sink_records),
    ("calls between loops", tail_calls::call_between_loops),
    ("modes", borrowing::infer),
    ("lending", lending::infer),
    ("ownership", ownership::insert),
];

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
        for (_, pass) in PASSES {
            pass(&mut lowered.evaluator);
            pass(&mut lowered.machine);
        }
        lowered
    }
}

/// The machine in the low-level form, as lowered and after each pass.
pub fn passes(source: &Source, derivation: &Derivation) -> Vec<(&'static str, String)> {
    let Lowered { tables, mut machine, .. } = Lowered::new(source, derivation);
    let lowered = ("lower", display::unit(&machine, &tables));
    let after = |(name, pass): Pass| {
        pass(&mut machine);
        (name, display::unit(&machine, &tables))
    };
    [lowered].into_iter().chain(PASSES.map(after)).collect()
}
