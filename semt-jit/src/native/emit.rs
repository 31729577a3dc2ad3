//! The blocks of a native function: its entries, versions, calls and exits.
//!
//! A guard whose other side is not in the function leaves for tier 1, which goes back to the last
//! effect and runs the instructions since then again. So all the guards in between share one exit.

use std::cell::Cell;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{
    self, Block, BlockArg, InstBuilder, MemFlagsData, SigRef, TrapCode, Value,
};
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder};
use semt_core::collections::Map;
use semt_core::ir::Id;

use super::backend::{Backend, TRUSTED, begin, detour_signature, door_signature};
use super::helpers::Helper;
use super::plan::Plan;
use crate::cache::{Cache, Destination, Door, Region, Resumption, TraceId, VersionId};
use crate::context::{Context, REGISTER_ARGUMENTS, offset};
use crate::ir::{Exit, Operand, Repr, Target, Terminator, Trace, Variable};
use crate::state::Step;
use crate::state::types::Type;

/// A function of at most this many instructions counts no step, unless it calls or loops.
const LARGEST_UNCOUNTED: usize = 100;

pub(super) struct Emitter<'e, 'b> {
    pub(super) builder: &'e mut FunctionBuilder<'b>,
    backend: &'static Backend,
    cache: &'e Cache,
    plan: &'e Plan<'e>,
    compilation: u32,
    /// Those of doors, of helpers and of detours.
    signatures: [SigRef; 3],
    versions: Map<VersionId, Block>,
    /// By the numbers of the variables of the trace that is being written.
    values: Vec<Option<Value>>,
    pending: Vec<Branch>,
    /// Takes a door without arguments in registers, and goes through it.
    departure: Option<Block>,
    overflow: Option<Block>,
}

/// A trace that is still to be written.
struct Branch {
    trace: TraceId,
    block: Block,
    values: Vec<(Variable, Value)>,
}

/// The exits of the trace that is being written, each with the position at which tier 1 resumes.
type Checkpoints = Vec<(usize, Block)>;

pub(super) fn function(
    builder: &mut FunctionBuilder<'_>,
    context: &Context<'_>,
    backend: &'static Backend,
    region: &Region,
    plan: &Plan<'_>,
) {
    let given = begin(builder, door_signature());
    let signatures = [door_signature(), backend.helper_signature(), detour_signature()]
        .map(|it| builder.import_signature(it));
    let mut block_of = |&id: &VersionId| {
        let block = builder.create_block();
        for (_, ty) in &context.cache.version(id).state.variables {
            builder.append_block_param(block, type_of(ty.repr()));
        }
        (id, block)
    };
    let versions = plan.versions.iter().map(&mut block_of).collect();
    let mut this = Emitter {
        builder,
        backend,
        cache: &context.cache,
        plan,
        compilation: region.compilations.get(),
        signatures,
        versions,
        values: Vec::new(),
        pending: Vec::new(),
        departure: None,
        overflow: None,
    };
    this.prologue(&given);
    this.branches();
    for &version in &plan.versions {
        this.version(version);
        this.branches();
    }
    this.epilogue();
}

fn type_of(repr: Repr) -> ir::Type {
    if repr == Repr::Float { F64 } else { I64 }
}

impl<'b> Emitter<'_, 'b> {
    pub(super) fn ins(&mut self) -> FuncInstBuilder<'_, 'b> {
        self.builder.ins()
    }

    pub(super) fn integer(&mut self, bits: u64) -> Value {
        self.ins().iconst(I64, bits as i64)
    }

    pub(super) fn address_of<T>(&mut self, target: &T) -> Value {
        self.integer(std::ptr::from_ref(target).addr() as u64)
    }

    pub(super) fn operand(&mut self, operand: Operand, repr: Repr) -> Value {
        match operand {
            Operand::Variable(variable) => {
                self.values[variable.index()].expect("it has been defined")
            }
            Operand::Constant(bits) if repr == Repr::Float => {
                self.ins().f64const(f64::from_bits(bits))
            }
            Operand::Constant(bits) => self.integer(bits),
        }
    }

    pub(super) fn word(&mut self, operand: Operand) -> Value {
        self.operand(operand, Repr::Word)
    }

    fn define(&mut self, variable: Variable, value: Value) {
        self.values.resize(self.values.len().max(variable.index() + 1), None);
        self.values[variable.index()] = Some(value);
    }

    pub(super) fn cast(&mut self, ty: ir::Type, value: Value) -> Value {
        match self.builder.func.dfg.value_type(value) == ty {
            true => value,
            false => self.ins().bitcast(ty, MemFlagsData::new(), value),
        }
    }

    pub(super) fn read_register(&mut self, ty: ir::Type, offset: i32) -> Value {
        let registers = self.ins().get_pinned_reg(I64);
        self.ins().load(ty, TRUSTED, registers, offset)
    }

    pub(super) fn write_register(&mut self, offset: i32, value: Value) {
        let registers = self.ins().get_pinned_reg(I64);
        self.ins().store(TRUSTED, value, registers, offset);
    }

    pub(super) fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Goes on only if a flag has this truth, and otherwise to `other`.
    pub(super) fn expect(&mut self, flag: Value, truth: bool, other: Block) {
        let next = self.builder.create_block();
        let (yes, no) = if truth { (next, other) } else { (other, next) };
        self.ins().brif(flag, yes, &[], no, &[]);
        self.builder.switch_to_block(next);
    }

    /// The result of `usual`, unless that leaves for its block, which then runs `rare`.
    pub(super) fn usually(
        &mut self,
        usual: impl FnOnce(&mut Self, Block) -> Value,
        rare: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (other, done) = (self.cold_block(), self.builder.create_block());
        let result = usual(self, other);
        self.ins().jump(done, &[result.into()]);
        self.builder.switch_to_block(other);
        let result = rare(self);
        self.ins().jump(done, &[result.into()]);
        let result = self.builder.append_block_param(done, I64);
        self.builder.switch_to_block(done);
        result
    }

    pub(super) fn help(&mut self, helper: Helper, a: Value, b: Value) -> Value {
        let [_, direct, detour] = self.signatures;
        if let Some(address) = self.backend.detour(helper) {
            let address = self.integer(address as u64);
            self.ins().call_indirect(detour, address, &[a, b]);
            return self.read_register(I64, offset::DETOUR_RESULT);
        }
        let (address, registers) =
            (self.integer(helper.address() as u64), self.ins().get_pinned_reg(I64));
        let call = self.ins().call_indirect(direct, address, &[registers, a, b]);
        self.builder.inst_results(call)[0]
    }

    /// Where to go when a count of references has wrapped.
    pub(super) fn overflow(&mut self) -> Block {
        let block = self.overflow.unwrap_or_else(|| self.cold_block());
        *self.overflow.insert(block)
    }

    fn prologue(&mut self, given: &[Value]) {
        let plan = self.plan;
        if (plan.makes_calls || plan.size > LARGEST_UNCOUNTED)
            && plan.entries[0].version().is_some()
        {
            let refused = self.cold_block();
            let (top, limit) =
                (self.ins().get_frame_pointer(I64), self.read_register(I64, offset::STACK_LIMIT));
            let has_room = self.ins().icmp(IntCC::UnsignedGreaterThan, top, limit);
            self.expect(has_room, true, refused);
            self.count_step(refused, |this| this.leave_for_tier_1(given));
        }
        for (position, &door) in plan.entries.iter().enumerate() {
            let next = (position + 1 < plan.entries.len()).then(|| {
                let (next, address) = (self.builder.create_block(), self.address_of(door));
                let is_this = self.ins().icmp(IntCC::Equal, given[0], address);
                self.expect(is_this, true, next);
                next
            });
            self.entry(door, &given[1..]);
            next.into_iter().for_each(|next| self.builder.switch_to_block(next));
        }
    }

    /// Goes to `refused` if the fuel has run out. `leave` writes that block.
    fn count_step(&mut self, refused: Block, leave: impl FnOnce(&mut Self)) {
        let (tank, next) = (self.read_register(I64, offset::FUEL), self.builder.create_block());
        let fuel = self.ins().load(I64, TRUSTED, tank, 0);
        self.ins().brif(fuel, next, &[], refused, &[]);
        self.builder.switch_to_block(refused);
        leave(self);
        self.builder.switch_to_block(next);
        let left = self.ins().iadd_imm_s(fuel, -1);
        self.ins().store(TRUSTED, left, tank, 0);
    }

    fn leave_for_tier_1(&mut self, arguments: &[Value]) {
        let (signature, stub) = (self.signatures[0], self.integer(self.backend.leave() as u64));
        self.ins().return_call_indirect(signature, stub, arguments);
    }

    fn entry(&mut self, door: &Door, given: &[Value]) {
        match &door.destination {
            Destination::Version(id) => {
                let (parameters, block) =
                    (&self.cache.version(*id).state.variables, self.versions[id]);
                let argument = |(position, (_, ty)): (usize, &(Variable, Type))| {
                    BlockArg::from(match given.get(position) {
                        Some(&bits) => self.cast(type_of(ty.repr()), bits),
                        None => self.read_register(type_of(ty.repr()), offset::transfer(position)),
                    })
                };
                let arguments = Vec::from_iter(parameters.iter().enumerate().map(argument));
                self.ins().jump(block, &arguments);
            }
            Destination::Resume(Resumption { trace, position, variables, .. }) => {
                for (at, &(variable, repr)) in (REGISTER_ARGUMENTS..).zip(variables) {
                    let value = self.read_register(type_of(repr), offset::transfer(at));
                    self.define(variable, value);
                }
                self.trace(*trace, *position);
            }
        }
    }

    fn version(&mut self, id: VersionId) {
        let (version, block) = (self.cache.version(id), self.versions[&id]);
        self.builder.switch_to_block(block);
        let parameters = self.builder.block_params(block).to_vec();
        parameters
            .iter()
            .enumerate()
            .for_each(|(at, &value)| self.define(Variable::new(at), value));
        if self.plan.loop_heads.contains(&id) {
            let refused = self.cold_block();
            self.count_step(refused, |this| {
                let arguments = this.pass(&version.door, &parameters);
                this.leave_for_tier_1(&arguments);
            });
        }
        self.trace(version.start.get().expect("the plan has only versions that have run"), 0);
    }

    fn branches(&mut self) {
        while let Some(Branch { trace, block, values }) = self.pending.pop() {
            self.builder.switch_to_block(block);
            values.into_iter().for_each(|(variable, value)| self.define(variable, value));
            self.trace(trace, 0);
        }
    }

    fn trace(&mut self, id: TraceId, start: usize) {
        let (trace, mut checkpoints, mut checkpoint) =
            (self.cache.trace(id), Checkpoints::new(), start);
        for (position, instruction) in trace.instructions.iter().enumerate().skip(start) {
            let failure =
                instruction.exit.as_ref().map(|exit| self.exit(exit, checkpoint, &mut checkpoints));
            let result = self.operation(&instruction.operation, failure);
            instruction
                .result
                .into_iter()
                .zip(result)
                .for_each(|(variable, value)| self.define(variable, value));
            if instruction.operation.has_effect() {
                checkpoint = position + 1;
            }
        }
        if start <= trace.instructions.len() {
            self.terminator(trace);
        }
        if let Some(exit) = trace.terminator.exit() {
            let has_called = matches!(trace.terminator, Terminator::Call { .. });
            let position = if has_called { trace.instructions.len() + 1 } else { checkpoint };
            let block = self.exit(exit, position, &mut checkpoints);
            self.ins().jump(block, &[]);
        }
        let positions = Vec::from_iter(checkpoints.iter().map(|&(position, _)| position));
        for ((position, block), live) in checkpoints.into_iter().zip(trace.live_at(&positions)) {
            self.builder.switch_to_block(block);
            self.depart(id, position, &live);
        }
    }

    /// The block in which the function goes on at an exit.
    fn exit(&mut self, exit: &Exit, position: usize, checkpoints: &mut Checkpoints) -> Block {
        if let Some(trace) = self.plan.target_of(exit) {
            let value =
                |&(variable, _): &(Variable, _)| Some((variable, self.values[variable.index()]?));
            let (values, block) = (
                exit.state.variables.iter().filter_map(value).collect(),
                self.builder.create_block(),
            );
            self.pending.push(Branch { trace, block, values });
            return block;
        }
        match checkpoints.last() {
            Some(&(last, block)) if last == position => block,
            _ => checkpoints.push_mut((position, self.cold_block())).1,
        }
    }

    fn depart(&mut self, trace: TraceId, position: usize, live: &[Variable]) {
        let save = |(at, &variable)| {
            let value = self.word(Operand::Variable(variable));
            self.write_register(offset::transfer(at), value);
            (
                variable,
                if self.builder.func.dfg.value_type(value) == F64 {
                    Repr::Float
                } else {
                    Repr::Bits
                },
            )
        };
        let variables = (REGISTER_ARGUMENTS..).zip(live).map(save).collect();
        let resumption = Resumption {
            trace,
            position,
            variables,
            compilation: self.compilation,
            taken: Cell::new(0),
        };
        let door = self.cache.add_door(Door::to(Destination::Resume(resumption)));
        door.code.set(self.backend.leave());
        let (departure, door) =
            (self.departure.unwrap_or_else(|| self.cold_block()), self.address_of(door));
        self.departure = Some(departure);
        self.ins().jump(departure, &[door.into()]);
    }

    /// The arguments for what a door holds. Those that find no register go to the transfer area.
    fn pass(&mut self, door: &Door, values: &[Value]) -> Vec<Value> {
        if door.code.get() == 0 {
            door.code.set(self.backend.leave());
        }
        let mut arguments = vec![self.address_of(door)];
        for (position, &value) in values.iter().enumerate() {
            match position < REGISTER_ARGUMENTS {
                true => arguments.push(self.cast(I64, value)),
                false => self.write_register(offset::transfer(position), value),
            }
        }
        arguments.resize(1 + REGISTER_ARGUMENTS, arguments[0]);
        arguments
    }

    fn arguments(&mut self, version: VersionId, operands: &[Operand]) -> Vec<Value> {
        let parameters = &self.cache.version(version).state.variables;
        operands
            .iter()
            .zip(parameters)
            .map(|(&operand, (_, ty))| self.operand(operand, ty.repr()))
            .collect()
    }

    /// The code behind a version's door, and its arguments.
    fn callee(&mut self, version: VersionId, operands: &[Operand]) -> (Value, Vec<Value>) {
        let values = self.arguments(version, operands);
        let arguments = self.pass(&self.cache.version(version).door, &values);
        (self.ins().load(I64, TRUSTED, arguments[0], 0), arguments)
    }

    /// Puts words in the transfer area, for a helper.
    pub(super) fn transfer(&mut self, operands: &[Operand]) {
        for (position, &operand) in operands.iter().enumerate() {
            let word = self.word(operand);
            self.write_register(offset::transfer(position), word);
        }
    }

    /// All of it but its exit.
    fn terminator(&mut self, trace: &Trace) {
        let signature = self.signatures[0];
        match trace.terminator {
            Terminator::Exit(_) => {}
            Terminator::Jump(version, ref operands)
                if let Some(&block) = self.versions.get(&version) =>
            {
                let arguments = Vec::from_iter(
                    self.arguments(version, operands).into_iter().map(BlockArg::from),
                );
                self.ins().jump(block, &arguments);
            }
            Terminator::Jump(version, ref operands) => {
                let (code, arguments) = self.callee(version, operands);
                self.ins().return_call_indirect(signature, code, &arguments);
            }
            Terminator::Return(status, ref operands) => {
                for (position, &operand) in operands.iter().enumerate().skip(1) {
                    let word = self.word(operand);
                    self.write_register(offset::result(position), word);
                }
                let results = [self.integer(status.word().0), self.word(operands[0])];
                self.ins().return_(&results);
            }
            Terminator::Call { target, ref operands, ref then } => {
                let answer = match target {
                    Target::Version(version) => {
                        let (code, arguments) = self.callee(version, operands);
                        let call = self.ins().call_indirect(signature, code, &arguments);
                        [0, 1].map(|at| self.builder.inst_results(call)[at])
                    }
                    Target::Host { .. } => {
                        self.transfer(operands);
                        let call = self.address_of(&trace.terminator);
                        [
                            self.help(Helper::CallHost, call, call),
                            self.read_register(I64, offset::result(0)),
                        ]
                    }
                };
                if let Step::Receive(results) = then.state.step {
                    results
                        .into_iter()
                        .zip(answer)
                        .for_each(|(variable, value)| self.define(variable, value));
                }
            }
        }
    }

    fn epilogue(&mut self) {
        if let Some(block) = self.departure {
            let (door, signature) =
                (self.builder.append_block_param(block, I64), self.signatures[0]);
            self.builder.switch_to_block(block);
            let code = self.ins().load(I64, TRUSTED, door, 0);
            self.ins().return_call_indirect(signature, code, &[door; 1 + REGISTER_ARGUMENTS]);
        }
        if let Some(block) = self.overflow {
            self.builder.switch_to_block(block);
            let nothing = self.integer(0);
            self.help(Helper::Overflow, nothing, nothing);
            self.ins().trap(TrapCode::INTEGER_OVERFLOW);
        }
    }
}
