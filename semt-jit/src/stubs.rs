//! The ways between Rust and the routines.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use cranelift_frontend::FunctionBuilder;

use crate::context::{Helper, offset};
use crate::link::{Convention, Plan, signature};

pub(crate) const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// Starts a function, and gives its parameters.
pub(crate) fn begin(builder: &mut FunctionBuilder<'_>) -> Vec<Value> {
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.block_params(entry).to_vec()
}

pub(crate) fn call_helper(
    builder: &mut FunctionBuilder<'_>,
    plan: &Plan<'_>,
    helper: Helper,
    arguments: &[Value],
) -> Value {
    let signature = builder.import_signature(signature(
        plan.host_convention,
        &vec![I64; 1 + helper.arity()],
        &[I64],
    ));
    let (context, address) =
        (builder.ins().get_pinned_reg(I64), builder.ins().iconst(I64, helper.address() as i64));
    let call = builder.ins().call_indirect(signature, address, &[&[context], arguments].concat());
    builder.inst_results(call)[0]
}

/// A rare call would otherwise cost the usual path its registers. The result goes through the context.
pub(crate) fn detour(builder: &mut FunctionBuilder<'_>, plan: &Plan<'_>, helper: Helper) {
    let arguments = begin(builder);
    let (result, context) =
        (call_helper(builder, plan, helper, &arguments), builder.ins().get_pinned_reg(I64));
    builder.ins().store(TRUSTED, result, context, offset::RESULT);
    builder.ins().return_(&[]);
}

/// Takes a context and a routine, and calls that on the context's operands. It gives 0 for a failure.
pub(crate) fn doorway(builder: &mut FunctionBuilder<'_>, convention: &Convention) {
    let (given, outer) = (begin(builder), builder.ins().get_pinned_reg(I64));
    builder.ins().set_pinned_reg(given[0]);
    let operands = builder.ins().load(I64, TRUSTED, given[0], offset::OPERANDS);
    let argument =
        |(&ty, position): (_, i32)| builder.ins().load(ty, TRUSTED, operands, 8 * position);
    let arguments = Vec::from_iter(convention.parameters.iter().zip(0..).map(argument));
    let signature = builder.import_signature(convention.signature());
    let call = builder.ins().call_indirect(signature, given[1], &arguments);
    let result = match *builder.inst_results(call) {
        [float, succeeded] => {
            builder.ins().store(TRUSTED, float, given[0], offset::FLOAT);
            builder.ins().uextend(I64, succeeded)
        }
        ref word => word[0],
    };
    builder.ins().set_pinned_reg(outer);
    builder.ins().return_(&[result]);
}
