//! Warnings as a test, since the macros cannot print them.

use semt_core::present::Prepared;
use semt_core::{warnings, with_deep_stack};
use semt_runtime::Program;

/// Panics if `semt check` would warn about the program, and shows the warnings.
#[track_caller]
pub fn assert_no_warnings(program: Program) {
    let shown = with_deep_stack(|| {
        let Prepared { source, derivation, .. } = &**Prepared::of_compiled(program);
        warnings(derivation).render(source, false)
    });
    assert!(shown.is_empty(), "the program has warnings\n\n{shown}");
}
