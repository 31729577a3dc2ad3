//! Reads the representation types of variables off the flow analysis. Lowering gives them to the
//! locals, and the code for run time then leaves out the tests and counts that they make needless.
//!
//! ```text
//! let n = string-length(s)   =>   let [n INTEGER] = string-length(s)
//! ```

use semt_core::collections::{Map, Set};
use semt_core::ir::anf::{Body, Kind};
use semt_core::ir::*;
use semt_core::semantics::analysis::{Abstract, Flow};
use semt_core::semantics::shapes;

use crate::ir::Repr;

/// Gives types only to the variables that receive a whole value. The analysis knows of any other
/// just what its own branch takes, although its local may serve other branches too.
pub(crate) fn of_variables(
    program: &Program<Body>,
    flow: &Flow,
    erased: &Set<Label>,
) -> Map<Var, Repr> {
    let mut whole = Vec::from_iter(
        program.definitions.values().flat_map(|it| &it.function.parameters).map(|it| it.var),
    );
    let fields = |pattern: &Pattern| match pattern {
        Pattern::Record(_, fields) if fields.iter().all(Pattern::is_irrefutable) => pattern.vars(),
        _ => Vec::new(),
    };
    program.for_each_body(|body| {
        for Let { pattern, .. } in &body.lets {
            whole.extend(if let Pattern::Var(var) = pattern {
                vec![*var]
            } else {
                fields(pattern)
            });
        }
        for command in body.code().commands() {
            if let Kind::Match(Match { subject: Atom::Var(_), branches, .. }) = &command.kind {
                whole.extend(branches.iter().flat_map(|branch| fields(&branch.pattern)));
            }
        }
    });
    let kind = |value| match value {
        Abstract::Mutable(_, site) if erased.contains(&site) => Repr::ALL,
        Abstract::Base(base) | Abstract::Mutable(base, _) => Repr::of_base(base),
        Abstract::Record(record, _) if program.symbols.is_opaque(Type::Record(record)) => {
            Repr::RECORD
        }
        Abstract::Record(record, _) => {
            Repr::of_tag(shapes::tag(record), program.symbols.records[record].fields.len())
        }
        Abstract::List(_) => Repr::RECORD,
        Abstract::Function(_) => Repr::RECORD | Repr::UNIT,
    };
    let mut by_set = Map::default();
    let mut repr =
        |set| *by_set.entry(set).or_insert_with(|| flow.members(set).map(kind).collect());
    whole.into_iter().map(|var| (var, repr(flow.of(var)))).collect()
}
