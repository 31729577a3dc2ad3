//! Branches, rare paths, failures, and calls of helpers.

use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{self, BlockArg, FuncRef, InstBuilder, TrapCode, Value};
use cranelift_frontend::FuncInstBuilder;
use rustc_hash::FxHashMap;

use super::Emitter;
use crate::context::{Helper, offset};
use crate::link::Symbol;
use crate::stubs::{self, TRUSTED};

/// The blocks that a failure goes through. Each releases one word, so failures share most of them.
#[derive(Default)]
pub(super) struct Cleanups {
    last: Option<ir::Block>,
    overflow: Option<ir::Block>,
    /// By the word and the next block.
    blocks: FxHashMap<(Value, ir::Block), ir::Block>,
}

impl<'e> Emitter<'e> {
    pub(super) fn ins(&mut self) -> FuncInstBuilder<'_, 'e> {
        self.builder.ins()
    }

    pub(super) fn integer(&mut self, bits: u64) -> Value {
        self.ins().iconst(I64, bits as i64)
    }

    pub(super) fn new_block(&mut self) -> ir::Block {
        if self.is_cold { self.cold_block() } else { self.builder.create_block() }
    }

    pub(super) fn cold_block(&mut self) -> ir::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// A block at which paths meet with one value.
    pub(super) fn meeting(&mut self, ty: ir::Type) -> (ir::Block, Value) {
        let block = self.new_block();
        (block, self.builder.append_block_param(block, ty))
    }

    pub(super) fn go(&mut self, block: ir::Block, arguments: &[Value]) {
        self.ins().jump(block, &Vec::from_iter(arguments.iter().copied().map(BlockArg::Value)));
    }

    pub(super) fn branch(&mut self, condition: Value, [yes, no]: [ir::Block; 2]) {
        self.ins().brif(condition, yes, &[], no, &[]);
    }

    /// Goes to `elsewhere` if the condition is not 0, and otherwise goes on.
    pub(super) fn leave_if(&mut self, condition: Value, elsewhere: ir::Block) {
        let next = self.new_block();
        self.branch(condition, [elsewhere, next]);
        self.builder.switch_to_block(next);
    }

    pub(super) fn leave_unless(&mut self, condition: Value, elsewhere: ir::Block) {
        let next = self.new_block();
        self.branch(condition, [next, elsewhere]);
        self.builder.switch_to_block(next);
    }

    /// Ends this block with a jump, and goes on there.
    pub(super) fn arrive(&mut self, block: ir::Block, arguments: &[Value]) {
        self.go(block, arguments);
        self.builder.switch_to_block(block);
    }

    /// Writes a path from `start` to its end, and forgets what that has bound, learnt or released.
    pub(super) fn path(&mut self, start: ir::Block, write: impl FnOnce(&mut Self)) {
        let (mark, was_cold) = (self.scope.mark(), self.is_cold);
        self.is_cold |= self.builder.func.layout.is_cold(start);
        self.builder.switch_to_block(start);
        write(self);
        self.scope.restore(mark);
        self.is_cold = was_cold;
    }

    /// The result of `usual`, or of `rare` if that jumps to the block which it is given.
    pub(super) fn usually(
        &mut self,
        ty: ir::Type,
        usual: impl FnOnce(&mut Self, ir::Block) -> Value,
        rare: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let ((done, result), otherwise) = (self.meeting(ty), self.cold_block());
        let value = usual(self, otherwise);
        self.go(done, &[value]);
        self.path(otherwise, |this| {
            let value = rare(this);
            this.go(done, &[value]);
        });
        self.builder.switch_to_block(done);
        result
    }

    /// Goes on if `check` does. Its argument is a block that `refusal` writes to its end.
    pub(super) fn require(
        &mut self,
        check: impl FnOnce(&mut Self, ir::Block),
        refusal: impl FnOnce(&mut Self),
    ) {
        let (passed, refused) = (self.new_block(), self.cold_block());
        check(self, refused);
        self.go(passed, &[]);
        self.path(refused, refusal);
        self.builder.switch_to_block(passed);
    }

    pub(super) fn flag_of(&mut self, arms: [ir::Block; 2]) -> Value {
        let (done, flag) = self.meeting(I8);
        for (arm, truth) in arms.into_iter().zip([1, 0]) {
            self.builder.switch_to_block(arm);
            let truth = self.ins().iconst(I8, truth);
            self.go(done, &[truth]);
        }
        self.builder.switch_to_block(done);
        flag
    }

    pub(super) fn read_context(&mut self, offset: i32) -> Value {
        let context = self.ins().get_pinned_reg(I64);
        self.ins().load(I64, TRUSTED, context, offset)
    }

    pub(super) fn store_operands(&mut self, values: &[Value]) {
        self.plan.most_operands.update(|most| most.max(values.len()));
        let operands = self.read_context(offset::OPERANDS);
        values
            .iter()
            .zip(0..)
            .for_each(|(&value, at)| _ = self.ins().store(TRUSTED, value, operands, 8 * at));
    }

    pub(super) fn import(&mut self, symbol: Symbol) -> FuncRef {
        *self
            .imports
            .entry(symbol)
            .or_insert_with_key(|symbol| self.plan.import(&mut self.builder, symbol))
    }

    pub(super) fn help(&mut self, helper: Helper, arguments: &[Value]) -> Value {
        if !self.is_cold {
            return self.help_directly(helper, arguments);
        }
        let detour = self.import(Symbol::Detour(helper));
        self.ins().call(detour, arguments);
        self.read_context(offset::RESULT)
    }

    /// For a path that is out of line, but too frequent for a detour.
    pub(super) fn help_directly(&mut self, helper: Helper, arguments: &[Value]) -> Value {
        stubs::call_helper(&mut self.builder, self.plan, helper, arguments)
    }

    /// Calls a helper, and fails if that gives 0.
    pub(super) fn attempt(&mut self, helper: Helper, arguments: &[Value]) -> Value {
        let result = self.help(helper, arguments);
        self.fail_unless(result);
        result
    }

    pub(super) fn fail_unless(&mut self, condition: Value) {
        let failure = self.failure();
        self.leave_unless(condition, failure);
    }

    /// Ends this path with a helper that says why the run has failed.
    pub(super) fn fail(&mut self, helper: Helper, arguments: &[Value]) {
        let (detour, failure) = (self.import(Symbol::Detour(helper)), self.failure());
        self.ins().call(detour, arguments);
        self.go(failure, &[]);
    }

    /// A block that releases all that is owned here, and returns a failure.
    pub(super) fn failure(&mut self) -> ir::Block {
        let last = self.cleanups.last.unwrap_or_else(|| self.cold_block());
        self.cleanups.last = Some(last);
        self.scope.counted_words().into_iter().fold(last, |next, word| {
            let block = self
                .cleanups
                .blocks
                .get(&(word, next))
                .copied()
                .unwrap_or_else(|| self.cold_block());
            *self.cleanups.blocks.entry((word, next)).or_insert(block)
        })
    }

    /// A block that ends the process, and says that a count is full.
    pub(super) fn overflow(&mut self) -> ir::Block {
        let block = self.cleanups.overflow.unwrap_or_else(|| self.cold_block());
        *self.cleanups.overflow.insert(block)
    }

    pub(super) fn write_cleanups(&mut self) {
        let Cleanups { last, overflow, blocks } = std::mem::take(&mut self.cleanups);
        if let Some(overflow) = overflow {
            let helper = self.import(Symbol::Detour(Helper::Overflow));
            self.builder.switch_to_block(overflow);
            self.ins().call(helper, &[]);
            self.ins().trap(TrapCode::INTEGER_OVERFLOW);
        }
        let Some(last) = last else { return };
        let release = self.import(Symbol::Detour(Helper::Release));
        for ((word, next), block) in blocks {
            self.builder.switch_to_block(block);
            self.ins().call(release, &[word]);
            self.go(next, &[]);
        }
        self.builder.switch_to_block(last);
        let results = match self.unit.functions[self.head].is_unboxed {
            true => vec![self.ins().f64const(0.0), self.ins().iconst(I8, 0)],
            false => vec![self.integer(0)],
        };
        self.ins().return_(&results);
    }
}
