//! Blocks of the heap: building, counting, and taking apart.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, InstBuilder, Value};
use semt_lower::ir::*;
use semt_runtime::internal::{Tag, layout};

use super::Emitter;
use super::values::{Binding, Held};
use crate::context::{Helper, offset};
use crate::stubs::TRUSTED;

const COUNT: i32 = layout::COUNT_OFFSET as i32;
const ONE: i64 = layout::ONE_REFERENCE as i64;
/// A record with more unwanted fields that have counts is left to the runtime to free.
const MOST_RELEASED_IN_LINE: usize = 3;

impl Emitter<'_> {
    pub(super) fn read_word(&mut self, block: Value, position: usize) -> Value {
        self.ins().load(I64, TRUSTED, block, layout::word_offset(position) as i32)
    }

    pub(super) fn write_word(&mut self, block: Value, position: usize, word: Value) {
        self.ins().store(TRUSTED, word, block, layout::word_offset(position) as i32);
    }

    pub(super) fn leave_unless_block(&mut self, word: Value, repr: Repr, elsewhere: ir::Block) {
        if !repr.is_within(Repr::HEAP) {
            let low_bits = self.ins().band_imm_u(word, layout::KIND_MASK as i64);
            self.leave_if(low_bits, elsewhere);
        }
    }

    /// Writes `action` for the case that the word is a block. It may leave for the block that it is given.
    pub(super) fn if_block(
        &mut self,
        word: Value,
        repr: Repr,
        action: impl FnOnce(&mut Self, ir::Block),
    ) {
        if repr.is_within(Repr::CONSTANT) {
            return;
        }
        let done = self.new_block();
        if repr.is_within(Repr::NUMBER | Repr::CONSTANT) {
            let (is_block, large) = (self.has_low_bits(word, 0), self.cold_block());
            self.branch(is_block, [large, done]);
            self.path(large, |this| {
                action(this, done);
                this.go(done, &[]);
            });
            self.builder.switch_to_block(done);
        } else {
            self.leave_unless_block(word, repr, done);
            action(self, done);
            self.arrive(done, &[]);
        }
    }

    /// A full count ends the process, as it does in the runtime.
    pub(super) fn retain(&mut self, word: Value, repr: Repr) {
        self.if_block(word, repr, |this, _| {
            let count = this.ins().load(I32, TRUSTED, word, COUNT);
            let count = this.ins().iadd_imm_u(count, ONE);
            this.ins().store(TRUSTED, count, word, COUNT);
            let (has_wrapped, overflow) =
                (this.ins().icmp_imm_u(IntCC::UnsignedLessThan, count, ONE), this.overflow());
            this.leave_if(has_wrapped, overflow);
        });
    }

    pub(super) fn release(&mut self, word: Value, repr: Repr) {
        if self.is_cold && !repr.is_within(Repr::CONSTANT) {
            self.help(Helper::Release, &[word]);
            return;
        }
        self.if_block(word, repr, |this, done| {
            if this.is_cold {
                this.help(Helper::Release, &[word]);
                return;
            }
            let (last, shared) = (this.cold_block(), this.new_block());
            let count = this.branch_on_count(word, [last, shared]);
            this.builder.switch_to_block(last);
            this.help_directly(Helper::Release, &[word]);
            this.go(done, &[]);
            this.builder.switch_to_block(shared);
            this.decrement(word, count);
        });
    }

    /// Has the run keep the word alive.
    pub(super) fn keep(&mut self, word: Value, repr: Repr) {
        self.if_block(word, repr, |this, done| {
            let count = this.ins().load(I32, TRUSTED, word, COUNT);
            let (is_pinned, first) =
                (this.ins().band_imm_u(count, i64::from(layout::PINNED)), this.cold_block());
            this.branch(is_pinned, [done, first]);
            this.builder.switch_to_block(first);
            this.help_directly(Helper::Keep, &[word]);
        });
    }

    /// Goes to the first block if nothing else has a reference. Gives the count.
    fn branch_on_count(&mut self, block: Value, arms: [ir::Block; 2]) -> Value {
        let count = self.ins().load(I32, TRUSTED, block, COUNT);
        let is_unique = self.ins().icmp_imm_u(IntCC::UnsignedLessThan, count, ONE);
        self.branch(is_unique, arms);
        count
    }

    fn decrement(&mut self, block: Value, count: Value) {
        let count = self.ins().iadd_imm_s(count, -ONE);
        self.ins().store(TRUSTED, count, block, COUNT);
    }

    /// A block with a header and room for this many words, which the caller fills in.
    pub(super) fn allocate(&mut self, tag: Tag, arity: usize, words: usize) -> Value {
        let in_rust = |this: &mut Self| {
            let words = this.integer(words as u64);
            this.attempt(Helper::Allocate, &[words])
        };
        let block = match layout::free_list_offset(words).filter(|_| !self.is_cold) {
            None => in_rust(self),
            Some(list) => {
                let listed = |this: &mut Self, exhausted| {
                    let lists = this.read_context(offset::FREE_LISTS);
                    let first = this.ins().load(I64, TRUSTED, lists, list as i32);
                    this.leave_unless(first, exhausted);
                    let next = this.ins().load(I64, TRUSTED, first, 0);
                    this.ins().store(TRUSTED, next, lists, list as i32);
                    first
                };
                self.usually(I64, listed, in_rust)
            }
        };
        let header =
            self.integer(u64::from(layout::shape(tag, arity as u16)) << (8 * layout::SHAPE_OFFSET));
        self.ins().store(TRUSTED, header, block, 0);
        block
    }

    /// The fields are taken only once there is memory, so that a failure finds them as they were.
    pub(super) fn record(&mut self, tag: Tag, fields: &[Operand]) -> Value {
        let record = self.allocate(tag, fields.len(), fields.len());
        for (position, &field) in fields.iter().enumerate() {
            let word = self.owned_word(field);
            self.write_word(record, position, word);
        }
        record
    }

    pub(super) fn load(&mut self, record: Operand, fields: &[Local]) {
        let word = self.word(record);
        for (position, &field) in fields.iter().enumerate() {
            self.scope.bind(
                field,
                Binding::new(Held::Field(word, position), self.unit.locals[field].repr),
            );
        }
        self.scope.fields.extend(record.local().map(|record| (record, fields.to_vec())));
    }

    /// Freed memory is the first to be used again, so none is set aside as a spare.
    pub(super) fn take(&mut self, record: Local, wanted: &[Option<Local>]) {
        let block = self.word(record.into());
        let taken = Vec::from_iter(
            wanted.iter().flatten().map(|&it| (it, self.word(it.into()), self.repr(it.into()))),
        );
        let fields = &self.scope.fields[&record];
        let unwanted = (0..wanted.len())
            .filter(|&at| wanted[at].is_none())
            .map(|at| (at, self.unit.locals[fields[at]].repr));
        let unwanted = Vec::from_iter(unwanted.filter(|it| !it.1.is_within(Repr::CONSTANT)));
        let retain_taken =
            |this: &mut Self| taken.iter().for_each(|&(_, word, repr)| this.retain(word, repr));
        self.scope.disown(record);
        match layout::free_list_offset(wanted.len())
            .filter(|_| !self.is_cold && unwanted.len() <= MOST_RELEASED_IN_LINE)
        {
            None => {
                retain_taken(self);
                self.release(block, Repr::RECORD);
            }
            Some(list) => {
                let [unique, shared, done] = [(); 3].map(|()| self.new_block());
                let count = self.branch_on_count(block, [unique, shared]);
                self.builder.switch_to_block(shared);
                self.decrement(block, count);
                retain_taken(self);
                self.go(done, &[]);
                self.builder.switch_to_block(unique);
                for (position, repr) in unwanted {
                    let field = self.read_word(block, position);
                    self.release(field, repr);
                }
                self.free(block, list as i32);
                self.arrive(done, &[]);
            }
        }
        taken.into_iter().for_each(|(local, word, repr)| self.scope.own(Some(local), word, repr));
    }

    fn free(&mut self, block: Value, list: i32) {
        let lists = self.read_context(offset::FREE_LISTS);
        let next = self.ins().load(I64, TRUSTED, lists, list);
        self.ins().store(TRUSTED, next, block, 0);
        self.ins().store(TRUSTED, block, lists, list);
    }
}
