//! Compiles every routine and stub, and joins them into one piece of machine code.

use std::cell::Cell;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{
    self, AbiParam, ExtFuncData, ExternalName, FuncRef, Signature, UserExternalName,
};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{FinalizedRelocTarget, TextSectionBuilder};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use indexmap::IndexSet;
use semt_core::ir::Name;
use semt_lower::Tables;
use semt_lower::ir::{FunctionId, Terminator, Unit};
use semt_runtime::Error;

use crate::context::Helper;
use crate::routines::Routines;
use crate::{emit, stubs, unsupported};

/// Loops run faster from the start of a line of the instruction cache.
const ALIGNMENT: u32 = 32;

/// Cranelift, set up for this machine.
pub(crate) fn target(verify: bool) -> Result<OwnedTargetIsa, Error> {
    // The others have no register to pin the context to.
    if !cfg!(all(any(target_arch = "x86_64", target_arch = "aarch64"), target_endian = "little")) {
        return Err(unsupported(format_args!(
            "the target is {}, and must be x86_64 or aarch64",
            std::env::consts::ARCH
        )));
    }
    let mut flags = settings::builder();
    for (name, value) in [
        ("opt_level", "speed"),
        ("enable_pinned_reg", "true"),
        ("preserve_frame_pointers", "true"),
        // A frame that is larger than a page could otherwise step over the stack's guard.
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("unwind_info", "false"),
        ("enable_verifier", if verify { "true" } else { "false" }),
    ] {
        flags.set(name, value).map_err(unsupported)?;
    }
    cranelift_native::builder()
        .map_err(unsupported)?
        .finish(settings::Flags::new(flags))
        .map_err(unsupported)
}

/// Which of a function's parameters are unboxed floats, and whether its result is.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Convention {
    pub(crate) parameters: Vec<ir::Type>,
    pub(crate) is_unboxed: bool,
}

impl Convention {
    pub(crate) fn of(unit: &Unit, id: FunctionId) -> Self {
        let function = &unit.functions[id];
        let types = function
            .parameters
            .iter()
            .map(|&it| if unit.locals[it].is_unboxed { F64 } else { I64 });
        Self { parameters: types.collect(), is_unboxed: function.is_unboxed }
    }

    /// A failure is the word 0, or a float with a false flag after it.
    pub(crate) fn signature(&self) -> Signature {
        signature(
            CallConv::Tail,
            &self.parameters,
            if self.is_unboxed { &[F64, I8] } else { &[I64] },
        )
    }
}

pub(crate) fn signature(
    call_conv: CallConv,
    parameters: &[ir::Type],
    results: &[ir::Type],
) -> Signature {
    let [params, returns] =
        [parameters, results].map(|types| types.iter().copied().map(AbiParam::new).collect());
    Signature { params, returns, call_conv }
}

/// Something that has an address in the code.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    /// Calls a helper, and saves every register around that.
    Detour(Helper),
    /// Lets Rust call any routine with this convention.
    Doorway(Convention),
    Routine(FunctionId),
}

/// What every part of the code is written from.
pub(crate) struct Plan<'p> {
    pub(crate) unit: &'p Unit,
    pub(crate) tables: &'p Tables<'p>,
    pub(crate) routines: Routines,
    /// That of Rust's `extern "C"`.
    pub(crate) host_convention: CallConv,
    /// The texts of `error`.
    pub(crate) messages: IndexSet<Name>,
    /// How many words the code passes through memory at once.
    pub(crate) most_operands: Cell<usize>,
    symbols: IndexSet<Symbol>,
}

impl<'p> Plan<'p> {
    pub(crate) fn new(target: &dyn TargetIsa, tables: &'p Tables<'p>, unit: &'p Unit) -> Self {
        let (routines, mut messages) = (Routines::new(unit), IndexSet::new());
        for id in unit.reachable() {
            unit.functions[id].body.walk(&mut |block| {
                if let Terminator::Error(_, text) = &block.terminator {
                    messages.insert(text.clone());
                }
            });
        }
        let heads = || routines.heads.iter().copied();
        let entered = heads().filter(|id| unit.entries.contains(id) || routines.makes_calls(*id));
        let symbols = (Helper::ALL.iter().copied().map(Symbol::Detour))
            .chain(entered.map(|id| Symbol::Doorway(Convention::of(unit, id))))
            .chain(heads().map(Symbol::Routine))
            .collect();
        let most_operands =
            heads().map(|id| unit.functions[id].parameters.len()).max().unwrap_or(0).into();
        Self {
            unit,
            tables,
            host_convention: target.default_call_conv(),
            messages,
            most_operands,
            symbols,
            routines,
        }
    }

    /// Its position among the addresses.
    pub(crate) fn position(&self, symbol: &Symbol) -> usize {
        self.symbols.get_index_of(symbol).expect("the plan has every symbol")
    }

    /// The positions of the doorway to a routine, and of the routine.
    pub(crate) fn way_in(&self, id: FunctionId) -> [usize; 2] {
        [Symbol::Doorway(Convention::of(self.unit, id)), Symbol::Routine(id)]
            .map(|it| self.position(&it))
    }

    fn signature(&self, symbol: &Symbol) -> Signature {
        match symbol {
            Symbol::Detour(helper) => {
                signature(CallConv::PreserveAll, &vec![I64; helper.arity()], &[])
            }
            Symbol::Doorway(_) => signature(self.host_convention, &[I64; 2], &[I64]),
            Symbol::Routine(id) => Convention::of(self.unit, *id).signature(),
        }
    }

    /// Lets the function that is being built call a symbol.
    pub(crate) fn import(&self, builder: &mut FunctionBuilder<'_>, symbol: &Symbol) -> FuncRef {
        let name = UserExternalName::new(0, self.position(symbol) as u32);
        let name = ExternalName::user(builder.func.declare_imported_user_function(name));
        let signature = builder.import_signature(self.signature(symbol));
        builder.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
    }

    /// The machine code, and where in it each symbol starts.
    pub(crate) fn link(&self, target: &dyn TargetIsa) -> Result<(Vec<u8>, Vec<usize>), Error> {
        let (mut context, mut scratch) =
            (cranelift_codegen::Context::new(), FunctionBuilderContext::new());
        let (mut text, mut offsets) = (target.text_section_builder(self.symbols.len()), Vec::new());
        for symbol in &self.symbols {
            context.clear();
            context.func.signature = self.signature(symbol);
            let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
            match symbol {
                Symbol::Detour(helper) => stubs::detour(&mut builder, self, *helper),
                Symbol::Doorway(convention) => stubs::doorway(&mut builder, convention),
                Symbol::Routine(id) => builder = emit::routine(builder, self, *id),
            }
            builder.seal_all_blocks();
            builder.finalize(target.frontend_config());
            offsets.push(append(&mut *text, &mut context, target)?);
        }
        Ok((text.finish(&mut ControlPlane::default()), offsets))
    }
}

fn append(
    text: &mut dyn TextSectionBuilder,
    context: &mut cranelift_codegen::Context,
    target: &dyn TargetIsa,
) -> Result<usize, Error> {
    let control = &mut ControlPlane::default();
    context
        .compile(target, control)
        .map_err(|error| unsupported(format_args!("{:?}", error.inner)))?;
    let (code, names) = (
        context.compiled_code().expect("it has just been made"),
        context.func.params.user_named_funcs(),
    );
    let start =
        text.append(true, code.code_buffer(), ALIGNMENT.max(code.buffer.alignment), control);
    for reloc in code.buffer.relocs() {
        let is_resolved = match reloc.target {
            FinalizedRelocTarget::ExternalName(ExternalName::User(name)) => text.resolve_reloc(
                start + u64::from(reloc.offset),
                reloc.kind,
                reloc.addend,
                names[name].index as usize,
            ),
            _ => false,
        };
        is_resolved.then_some(()).ok_or_else(|| {
            unsupported("this processor lacks an instruction that the code needs")
        })?;
    }
    Ok(start as usize)
}

#[cfg(test)]
mod tests {
    use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind};

    use super::*;

    fn has_probe(frame_bytes: u32) -> bool {
        let (target, mut context) = (target(true).unwrap(), cranelift_codegen::Context::new());
        context.func.signature = signature(CallConv::Tail, &[], &[I64]);
        let mut scratch = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        stubs::begin(&mut builder);
        let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, frame_bytes, 3);
        let slot = builder.create_sized_stack_slot(slot);
        let address = builder.ins().stack_addr(I64, slot, 0);
        builder.ins().return_(&[address]);
        builder.seal_all_blocks();
        builder.finalize(target.frontend_config());
        context.set_disasm(true);
        append(&mut *target.text_section_builder(1), &mut context, &*target).unwrap();
        context.compiled_code().unwrap().vcode.as_ref().unwrap().contains("stack_probe_loop")
    }

    #[test]
    fn only_a_large_frame_probes_the_stack() {
        assert_eq!([256, 1 << 20].map(has_probe), [false, true]);
    }
}
