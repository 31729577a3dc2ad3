//! Cranelift, set up for this machine, and the stubs that all native code shares.

use std::sync::OnceLock;

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use semt_core::with_deep_stack;

use super::Executable;
use super::helpers::Helper;
use crate::cache::Door;
use crate::context::{Context, REGISTER_ARGUMENTS, Registers, Status, offset};
use crate::execute::LARGEST_NATIVE_FRAME;

pub(super) const TRUSTED: MemFlagsData = MemFlagsData::trusted();

pub(super) struct Backend {
    target: OwnedTargetIsa,
    /// The doorway from Rust, the way back, and a detour for each helper.
    stubs: Vec<Executable>,
}

const DOORWAY: usize = 0;
const LEAVE: usize = 1;
const FIRST_DETOUR: usize = 2;

fn signature(call_conv: CallConv, parameters: usize, results: usize) -> Signature {
    let [params, returns] = [parameters, results].map(|count| vec![AbiParam::new(I64); count]);
    Signature { params, returns, call_conv }
}

/// That of whatever a door holds.
pub(super) fn door_signature() -> Signature {
    signature(CallConv::Tail, 1 + REGISTER_ARGUMENTS, 2)
}

pub(super) fn detour_signature() -> Signature {
    signature(CallConv::PreserveAll, 2, 0)
}

/// Starts a function, and gives its parameters.
pub(super) fn begin(builder: &mut FunctionBuilder<'_>, signature: Signature) -> Vec<Value> {
    builder.func.signature = signature;
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.block_params(entry).to_vec()
}

fn target() -> Result<OwnedTargetIsa, String> {
    // The others have no register to pin.
    if !cfg!(all(any(target_arch = "x86_64", target_arch = "aarch64"), target_endian = "little")) {
        return Err(format!(
            "the target is {}, and must be x86_64 or aarch64",
            std::env::consts::ARCH
        ));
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
        ("enable_verifier", "false"),
    ] {
        flags.set(name, value).map_err(|cause| cause.to_string())?;
    }
    cranelift_native::builder()?
        .finish(settings::Flags::new(flags))
        .map_err(|cause| cause.to_string())
}

impl Backend {
    pub(super) fn get() -> Result<&'static Self, &'static str> {
        static BACKEND: OnceLock<Result<Backend, String>> = OnceLock::new();
        BACKEND.get_or_init(|| with_deep_stack(Self::new)).as_ref().map_err(String::as_str)
    }

    fn new() -> Result<Self, String> {
        let mut this = Self { target: target()?, stubs: Vec::new() };
        this.stubs.push(this.compile(false, |builder| this.write_doorway(builder))?);
        this.stubs.push(this.compile(false, |builder| this.write_leave(builder))?);
        for helper in Helper::RARE {
            this.stubs.push(this.compile(false, |builder| this.write_detour(builder, helper))?);
        }
        Ok(this)
    }

    pub(super) fn compile(
        &self,
        verifies: bool,
        write: impl FnOnce(&mut FunctionBuilder<'_>),
    ) -> Result<Executable, String> {
        let (mut context, mut scratch) =
            (cranelift_codegen::Context::new(), FunctionBuilderContext::new());
        let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
        write(&mut builder);
        builder.seal_all_blocks();
        builder.finalize(self.target.frontend_config());
        if verifies
            && let Err(errors) = cranelift_codegen::verify_function(&context.func, &*self.target)
        {
            panic!("this is a bug in semt: {errors}in {}", context.func);
        }
        let compiled = context.compile(&*self.target, &mut ControlPlane::default());
        let code = compiled.map_err(|error| error.inner.to_string())?;
        if !code.buffer.relocs().is_empty() {
            return Err("this processor lacks an instruction that the code needs".into());
        }
        if code
            .buffer
            .frame_layout()
            .is_some_and(|frame| frame.frame_to_fp_offset as usize > LARGEST_NATIVE_FRAME)
        {
            return Err("a function needs too large a frame".into());
        }
        Executable::new(code.code_buffer())
            .map_err(|cause| format!("the system refused executable memory: {cause}"))
    }

    /// What a door holds while it leads to tier 1.
    pub(super) fn leave(&self) -> usize {
        self.stubs[LEAVE].address()
    }

    /// The address of a stub that calls a helper and keeps every register, if the helper is rare.
    pub(super) fn detour(&self, helper: Helper) -> Option<usize> {
        Helper::RARE
            .iter()
            .position(|&it| it == helper)
            .map(|at| self.stubs[FIRST_DETOUR + at].address())
    }

    /// That of Rust's `extern "C"`, with the registers and two operands.
    pub(super) fn helper_signature(&self) -> Signature {
        signature(self.target.default_call_conv(), 3, 1)
    }

    pub(super) fn enter(&self, context: &Context<'_>, door: &Door) -> (Status, u64) {
        assert!(door.is_native.get());
        // SAFETY: the doorway has this signature. The door's code is kept by the context's cache, and
        // does what the verified traces that it was made from do.
        let status = unsafe {
            let doorway: extern "C" fn(&Registers, &Door) -> u64 =
                std::mem::transmute(self.stubs[DOORWAY].address());
            doorway(context.registers(), door)
        };
        (Status::of(status), context.registers().results[0].get())
    }

    fn write_doorway(&self, builder: &mut FunctionBuilder<'_>) {
        let given = begin(builder, signature(self.target.default_call_conv(), 2, 1));
        let (registers, door, outer) = (given[0], given[1], builder.ins().get_pinned_reg(I64));
        builder.ins().set_pinned_reg(registers);
        let mut arguments = vec![door];
        arguments.extend(
            (0..REGISTER_ARGUMENTS)
                .map(|at| builder.ins().load(I64, TRUSTED, registers, offset::transfer(at))),
        );
        let (signature, code) =
            (builder.import_signature(door_signature()), builder.ins().load(I64, TRUSTED, door, 0));
        let call = builder.ins().call_indirect(signature, code, &arguments);
        let [status, result] = [0, 1].map(|at| builder.inst_results(call)[at]);
        builder.ins().store(TRUSTED, result, registers, offset::result(0));
        builder.ins().set_pinned_reg(outer);
        builder.ins().return_(&[status]);
    }

    /// If the doorway is the caller, then tier 1 is just beneath and goes on with the call, so a loop
    /// through both tiers takes no stack. A native caller has tier 1 called for it.
    fn write_leave(&self, builder: &mut FunctionBuilder<'_>) {
        let given = begin(builder, door_signature());
        let (door, registers) = (given[0], builder.ins().get_pinned_reg(I64));
        for (at, &argument) in given[1..].iter().enumerate() {
            builder.ins().store(TRUSTED, argument, registers, offset::transfer(at));
        }
        let (doorway, caller) = (&self.stubs[DOORWAY], builder.ins().get_return_address(I64));
        let distance = builder.ins().iadd_imm_u(caller, doorway.address().wrapping_neg() as i64);
        let is_doorway =
            builder.ins().icmp_imm_u(IntCC::UnsignedLessThan, distance, doorway.bytes() as i64);
        let [back, onwards] = [(); 2].map(|()| builder.create_block());
        builder.ins().brif(is_doorway, back, &[], onwards, &[]);

        builder.switch_to_block(back);
        let exited = builder.ins().iconst(I64, Status::Exited.word().0 as i64);
        builder.ins().return_(&[exited, door]);

        builder.switch_to_block(onwards);
        let status = self.write_call(builder, Helper::GoThrough, [door, door]);
        let result = builder.ins().load(I64, TRUSTED, registers, offset::result(0));
        builder.ins().return_(&[status, result]);
    }

    /// A rare call would otherwise cost the usual path its registers.
    fn write_detour(&self, builder: &mut FunctionBuilder<'_>, helper: Helper) {
        let given = begin(builder, detour_signature());
        let (result, registers) = (
            self.write_call(builder, helper, [given[0], given[1]]),
            builder.ins().get_pinned_reg(I64),
        );
        builder.ins().store(TRUSTED, result, registers, offset::DETOUR_RESULT);
        builder.ins().return_(&[]);
    }

    fn write_call(
        &self,
        builder: &mut FunctionBuilder<'_>,
        helper: Helper,
        [a, b]: [Value; 2],
    ) -> Value {
        let (signature, registers) =
            (builder.import_signature(self.helper_signature()), builder.ins().get_pinned_reg(I64));
        let address = builder.ins().iconst(I64, helper.address() as i64);
        let call = builder.ins().call_indirect(signature, address, &[registers, a, b]);
        builder.inst_results(call)[0]
    }
}

#[cfg(test)]
mod tests {
    use cranelift_codegen::ir::{StackSlotData, StackSlotKind};

    use super::*;

    #[test]
    fn a_frame_that_the_reserve_of_stack_does_not_cover_is_refused() {
        let is_accepted = |bytes: usize| {
            let compiled = Backend::get().unwrap().compile(true, |builder| {
                begin(builder, door_signature());
                let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, bytes as u32, 3);
                let slot = builder.create_sized_stack_slot(slot);
                let address = builder.ins().stack_addr(I64, slot, 0);
                builder.ins().return_(&[address, address]);
            });
            compiled.is_ok()
        };
        assert_eq!([256, 2 * LARGEST_NATIVE_FRAME].map(is_accepted), [true, false]);
    }
}
