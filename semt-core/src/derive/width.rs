//! Whether `Any` admits floats, lists and `(void)`.
//!
//! They can reach a branch that was dead in format version 1, and with it change the machine or
//! have the program refused. Such a program keeps the narrow `Any`.

use super::Derivation;
use crate::ir::Program;
use crate::ir::anf::Body;
use crate::semantics::analysis::analyse;

pub(super) fn choose(wide: Program<Body>) -> Program<Body> {
    if !wide.is_version_1() {
        return wide;
    }
    let wide_flow = analyse(&wide);
    if !wide_flow.has_any() {
        return wide;
    }
    let mut narrow = wide.clone();
    narrow.symbols.features.narrow_any();
    if analyse(&narrow).reaches_as(&wide_flow) {
        return wide;
    }
    let outline = |program: &Program<Body>| {
        let Derivation { cps, defun, .. } = Derivation::of(program.clone()).ok()?;
        Some([cps, defun].map(|Program { symbols, definitions, items, .. }| {
            format!("{:?}", (symbols.records, symbols.data, symbols.vars, definitions, items))
        }))
    };
    match outline(&narrow) {
        Some(released) if outline(&wide).as_ref() != Some(&released) => narrow,
        _ => wide,
    }
}
