//! `shift` and `reset`, defined by a first layer of CPS. Its continuations are *contexts*, which to
//! the rest of the derivation are functions like any other.
//!
//! ```text
//! (reset body)               body, in the empty context
//! (shift k body), in c       (let k (fun (v) (c v))) body, in the empty context
//! ```

use heck::ToKebabCase;

use super::cps::{self, Control};
use super::shifting::Shifting;
use crate::collections::Map;
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::*;
use crate::semantics::analysis::{Flow, analyse};
use crate::source::Diagnostics;

/// Writes out the `reset` under which a run starts, if a `shift` can reach it.
pub(super) fn delimit(program: Program<Body>) -> Program<Body> {
    if !program.shifts() {
        return program;
    }
    let mut delimited = program.clone();
    if program.is_main_recursive() {
        delimited.call_from_new_main(true);
    }
    let main = &mut delimited.definitions[delimited.main].function;
    let (body, label) = (main.body.clone(), delimited.symbols.label_like(main.label));
    main.body = Command { label, kind: Kind::Reset(Box::new(body.clone())) }.into();
    let shifting = Shifting::new(&delimited, &analyse(&delimited));
    if body.code().commands().any(|it| shifting.has_command(it)) { delimited } else { program }
}

/// The program without `shift` and `reset`, if it has any. It must have no exceptions.
pub(super) fn translate(
    program: &Program<Body>,
    flow: &Flow,
) -> Result<Option<Program<Body>>, Diagnostics> {
    if !program.shifts() && !program.uses(Feature::Reset) {
        return Ok(None);
    }
    let shifting = Shifting::new(program, flow);
    let mut program = program.clone();
    let wrappers = define_wrappers(&mut program, &shifting);
    let empty = define_empty_context(&mut program);
    let mut result = cps::pass_contexts(&program, &Control { shifting, wrappers, empty })?;
    if !result.used_by(result.definitions.ids().filter(|&id| id != empty)).contains(&empty) {
        result.items.retain(|&item| item != Item::Definition(empty));
    }
    Ok(Some(result))
}

/// A function with a name that takes no context gets a wrapper that does, if its space passes them.
fn define_wrappers(program: &mut Program<Body>, shifting: &Shifting) -> Map<Global, DefinitionId> {
    let (mut names, mut wrappers) = (program.function_names(), Map::default());
    for (_, space) in shifting.spaces.spaces.iter().filter(|it| shifting.has_space(it.0)) {
        let main = program.definitions[program.main].function.label;
        let origin = space.calls.first().map_or(main, |call| call.0);
        for &member in &space.members {
            let Callable::Global(global) = member else { continue };
            let annotations = match global {
                Global::Definition(id) => match &mut program.definitions[id].function {
                    function if shifting.has_function(function.label) => continue,
                    Function { annotations: own, .. } => {
                        Annotations { name: own.name.take(), apply: own.apply.take(), ..*own }
                    }
                },
                _ => Annotations { no_defun: space.no_defun, ..Annotations::default() },
            };
            let name = match global {
                Global::Primitive(primitive) => primitive.record_name().to_kebab_case(),
                _ => program.name_of(global).to_owned(),
            };
            let operands = (0..program.arity_of(global))
                .map(|_| program.symbols.generate("arg", VarRole::Temporary))
                .collect();
            let function = Function::forwarding(&mut program.symbols, origin, global, operands);
            let (name, function) =
                (names.fresh(&format!("call-{name}")), Function { annotations, ..function });
            wrappers.insert(global, program.define_before_main(Definition { name, function }));
        }
    }
    wrappers
}

fn define_empty_context(program: &mut Program<Body>) -> DefinitionId {
    let (origin, symbols) =
        (program.definitions[program.main].function.label, &mut program.symbols);
    let value = symbols.generate("val", VarRole::Temporary);
    let body = Command { label: symbols.label_like(origin), kind: Kind::Atom(Atom::Var(value)) };
    let function = Function::generated(
        symbols.label_like(origin),
        FunctionRole::EmptyContext,
        [value],
        body.into(),
    );
    let name = program.function_names().fresh("empty-context");
    program.define_before_main(Definition { name, function })
}
