//! Tier 2: the hot traces of a region as one function of Cranelift's.
//!
//! Every such function takes a door and a few arguments, and gives a status and a result. It leaves
//! by a tail call of what another door holds, so it never needs to be patched.
//!
//! | Module | Job |
//! |---|---|
//! | `plan` | Which traces a function has, and where it can be entered |
//! | `emit` | Its blocks, calls and exits |
//! | `operations`, `heap` | Its instructions |
//! | `helpers` | What it calls in Rust |
//! | `backend` | Cranelift, and the stubs between Rust and native code |
//! | `executable` | Memory that the processor may run |

#[allow(unsafe_code)]
mod backend;
mod emit;
#[allow(unsafe_code)]
mod executable;
mod heap;
#[allow(unsafe_code)]
mod helpers;
mod operations;
mod plan;

use semt_core::ir::Id;

use crate::cache::{Destination, Door, Region, VersionId};
use crate::context::{Answer, Context, Status};
use crate::execute::Next;
use crate::ir::print::Listing;
use crate::policy::Mechanisms;
use crate::report::Tier;
use backend::Backend;
pub(crate) use executable::Executable;
use plan::Plan;

/// Why this process can have no native code, if it cannot.
pub(crate) fn obstacle() -> Option<&'static str> {
    Backend::get().err()
}

/// Makes a door lead to tier 1 again.
pub(crate) fn close(door: &Door) {
    if door.is_native.replace(false) {
        door.code.set(Backend::get().map_or(0, Backend::leave));
    }
}

/// Runs the native code of a door, on the arguments in the transfer area.
pub(crate) fn enter<'c>(context: &'c Context<'_>, door: &'c Door) -> Next<'c> {
    let journal = &context.engine.journal;
    let tier = journal.switch_to(Tier::Native);
    let (status, result) = Backend::get().expect("it has made this code").enter(context, door);
    journal.switch_to(tier);
    match status {
        Status::Exited => Next::Through(helpers::door_at(context, result)),
        _ => Next::Finish(Answer { status, result }),
    }
}

/// Compiles a region if tier 1 has spent about as long in it as that would take. `current` is the
/// version that is about to run.
pub(crate) fn consider(context: &Context<'_>, region: &Region, current: Option<VersionId>) {
    let (policy, cache) = (&context.engine.policy, &context.cache);
    if !policy.uses(Mechanisms::NATIVE) || obstacle().is_some() {
        return region.due.set(u64::MAX);
    }
    let (plan, heat) = (Plan::of_region(context, region, current), region.heat.get());
    let price = plan.size as u64 * policy.heat * (2 + u64::from(region.compilations.get())) / 2;
    if heat < price || plan.entries.is_empty() {
        return region.due.set(price.max(heat + heat / 4));
    }
    region.heat.set(0);
    region.due.set(price);
    if region.fingerprint.replace(plan.fingerprint) == plan.fingerprint {
        return;
    }
    region.compilations.update(|count| count + 1);
    let Some(code) = compile(context, region, &plan) else { return };
    let native = &mut *region.native.borrow_mut();
    if plan.is_whole {
        native.drain(..).for_each(|old| close(&cache.version(old).door));
    }
    for door in &plan.entries {
        open(door, code);
        native.extend(door.version());
    }
}

/// Compiles what follows an exit that no compilation of its region has taken in.
pub(crate) fn compile_exit(context: &Context<'_>, door: &Door) {
    let Destination::Resume(resumption) = &door.destination else { return };
    let region = context.cache.region_of(context.cache.trace(resumption.trace).version);
    let code = compile(context, region, &Plan::of_exit(context, door, resumption));
    code.into_iter().for_each(|code| open(door, code));
}

fn open(door: &Door, code: usize) {
    door.code.set(code);
    door.is_native.set(true);
}

/// Code that cannot be made stays in tier 1, and the report says why.
fn compile(context: &Context<'_>, region: &Region, plan: &Plan<'_>) -> Option<usize> {
    let (engine, backend) = (context.engine, Backend::get().ok()?);
    if engine.policy.dumps {
        eprintln!("region {}", region.name);
        for &(id, start) in &plan.traces {
            let listing =
                Listing { program: &engine.program, trace: context.cache.trace(id), start };
            eprintln!("trace {} {listing}", id.index());
        }
    }
    let tier = engine.journal.switch_to(Tier::Compiling);
    let compiled = semt_core::with_deep_stack(|| {
        backend.compile(engine.policy.verifies, |builder| {
            emit::function(builder, context, backend, region, plan)
        })
    });
    engine.journal.switch_to(tier);
    engine.journal.note_compilation(plan.size, compiled.as_ref().err());
    compiled.ok().map(|executable| context.cache.add_executable(executable))
}
