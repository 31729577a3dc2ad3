//! The instructions on blocks. Each has its usual case inline, and leaves the others to a helper.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, Block, InstBuilder, MemFlagsData, Value};
use semt_runtime::internal::layout::{self, table};

use super::backend::TRUSTED;
use super::emit::Emitter;
use super::helpers::Helper;
use crate::context::offset;
use crate::ir::evaluate::{header, missing};
use crate::ir::{Expression, Hint, Operand, Operation, Place};

const COUNT: i32 = layout::COUNT_OFFSET as i32;
const ONE: i64 = layout::ONE_REFERENCE as i64;
const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();
/// The size of a key and a value in a large table.
const ENTRY_BYTES: i64 = 16;

fn at(index: usize) -> i32 {
    layout::word_offset(index) as i32
}

fn of_size(size: u8) -> ir::Type {
    ir::Type::int_with_byte_size(size.into()).expect("it is 1, 2, 4 or 8")
}

impl Emitter<'_, '_> {
    pub(super) fn on_heap(&mut self, operation: &Operation) -> Option<Value> {
        match *operation {
            Operation::Pure(Expression::Field(block, index)) => {
                return Some(self.load(Place::Word(block, index)));
            }
            Operation::Load(place) => return Some(self.load(place)),
            Operation::Store { place, value, .. } => {
                let ((base, offset), value) = (self.place(place), self.word(value));
                self.ins().store(TRUSTED, value, base, offset);
            }
            Operation::Locate { table, key, hint } => return Some(self.locate(table, key, hint)),
            Operation::Peek { size, bytes, offset } => {
                let start = self.cell(bytes, offset);
                let bits = self.ins().load(of_size(size), UNALIGNED, start, at(layout::FIRST_ITEM));
                return Some(if size == 8 { bits } else { self.ins().uextend(I64, bits) });
            }
            Operation::Poke { size, bytes, offset, bits } => {
                let (start, bits) = (self.cell(bytes, offset), self.word(bits));
                let bits = if size == 8 { bits } else { self.ins().ireduce(of_size(size), bits) };
                self.ins().store(UNALIGNED, bits, start, at(layout::FIRST_ITEM));
            }
            Operation::New { tag, ref words } => {
                let (block, header) =
                    (self.allocate(words.len()), self.integer(header(tag, words.len())));
                self.ins().store(TRUSTED, header, block, 0);
                for (index, &word) in words.iter().enumerate() {
                    let word = self.word(word);
                    self.ins().store(TRUSTED, word, block, at(index));
                }
                return Some(block);
            }
            Operation::Barrier { owner, value, is_block } => {
                self.if_block(value, is_block, |this, value, done| {
                    let owner = this.word(owner);
                    let slot = this.read(owner, 0);
                    let (is_untracked, first) =
                        (this.is(slot, layout::UNTRACKED.bits()), this.cold_block());
                    this.ins().brif(is_untracked, first, &[], done, &[]);
                    this.builder.switch_to_block(first);
                    this.help(Helper::Barrier, owner, value);
                })
            }
            Operation::Retain { word, is_block } => {
                self.if_block(word, is_block, |this, word, _| {
                    let (count, one) =
                        (this.ins().load(I32, TRUSTED, word, COUNT), this.ins().iconst(I32, ONE));
                    let ((count, has_wrapped), overflow) =
                        (this.ins().uadd_overflow(count, one), this.overflow());
                    this.expect(has_wrapped, false, overflow);
                    this.ins().store(TRUSTED, count, word, COUNT);
                })
            }
            Operation::Release { word, is_block } => {
                self.if_block(word, is_block, |this, word, done| {
                    let (count, last) =
                        (this.ins().load(I32, TRUSTED, word, COUNT), this.cold_block());
                    let is_last = this.ins().icmp_imm_u(IntCC::UnsignedLessThan, count, ONE);
                    this.expect(is_last, false, last);
                    let count = this.ins().iadd_imm_s(count, -ONE);
                    this.ins().store(TRUSTED, count, word, COUNT);
                    this.ins().jump(done, &[]);
                    this.builder.switch_to_block(last);
                    this.help(Helper::Release, word, word);
                })
            }
            _ => unreachable!("{operation} is not on blocks"),
        }
        None
    }

    /// `action` gets the word, and the block in which the code goes on.
    fn if_block(
        &mut self,
        operand: Operand,
        is_block: bool,
        action: impl FnOnce(&mut Self, Value, Block),
    ) {
        let (word, done) = (self.word(operand), self.builder.create_block());
        if !is_block {
            let kind = self.kind(word);
            self.expect(kind, false, done);
        }
        action(self, word, done);
        self.ins().jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    pub(super) fn read(&mut self, block: Value, index: usize) -> Value {
        self.ins().load(I64, TRUSTED, block, at(index))
    }

    fn load(&mut self, place: Place) -> Value {
        let (base, offset) = self.place(place);
        self.ins().load(I64, TRUSTED, base, offset)
    }

    fn place(&mut self, place: Place) -> (Value, i32) {
        match place {
            Place::Word(block, index) => (self.word(block), at(index as usize)),
            Place::At(address) => (self.word(address), 0),
            Place::Item(vector, index) => {
                // Four times the index's word is four more than the item's offset.
                let (vector, index) = (self.word(vector), self.word(index));
                let scaled = self.ins().ishl_imm_u(index, 2);
                (self.ins().iadd(vector, scaled), at(layout::FIRST_ITEM) - 4)
            }
        }
    }

    fn cell(&mut self, bytes: Operand, offset: Operand) -> Value {
        let (bytes, offset) = (self.word(bytes), self.word(offset));
        self.ins().iadd(bytes, offset)
    }

    fn allocate(&mut self, words: usize) -> Value {
        let in_rust = |this: &mut Self| {
            let words = this.integer(words as u64);
            this.help(Helper::Allocate, words, words)
        };
        let Some(list) = layout::free_list_offset(words) else { return in_rust(self) };
        let listed = |this: &mut Self, exhausted| {
            let lists = this.read_register(I64, offset::FREE_LISTS);
            let first = this.ins().load(I64, TRUSTED, lists, list as i32);
            this.expect(first, true, exhausted);
            let next = this.ins().load(I64, TRUSTED, first, 0);
            this.ins().store(TRUSTED, next, lists, list as i32);
            first
        };
        self.usually(listed, in_rust)
    }

    fn locate(&mut self, table: Operand, key: Operand, hint: Hint) -> Value {
        let (table, key) = (self.word(table), self.word(key));
        let search = |this: &mut Self| this.help(Helper::Locate, table, key);
        match hint {
            Hint::Unknown => search(self),
            _ => self.usually(|this, wrong| this.follow(hint, table, key, wrong), search),
        }
    }

    /// The address of a key's value if the hint is right.
    fn follow(&mut self, hint: Hint, table: Value, key: Value, wrong: Block) -> Value {
        let in_block = |this: &mut Self, position: usize| {
            let own = this.read(table, table::FIRST_KEY + position);
            let address =
                this.ins().iadd_imm_u(table, i64::from(at(table::FIRST_VALUE + position)));
            (this.ins().icmp(IntCC::Equal, own, key), address)
        };
        if let Hint::Small(position) = hint {
            let (is_there, address) = in_block(self, position as usize);
            self.expect(is_there, true, wrong);
            return address;
        }
        let large = self.read(table, table::LARGE);
        let is_small = self.is(large, table::NOT_LARGE.bits());
        self.expect(is_small, hint == Hint::Scan, wrong);
        // The addresses in a table's block are one too large, so that they look like integers.
        let value_offset = ENTRY_BYTES / 2 - 1;
        match hint {
            Hint::Large(position) => {
                let (capacity, wanted) =
                    (self.read(table, table::CAPACITY), 2 * i64::from(position) + 1);
                let is_within = self.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, capacity, wanted);
                self.expect(is_within, true, wrong);
                let entries = self.read(table, table::ENTRIES);
                let address = self
                    .ins()
                    .iadd_imm_u(entries, i64::from(position) * ENTRY_BYTES + value_offset);
                let own = self.ins().load(I64, TRUSTED, address, -8);
                let is_there = self.ins().icmp(IntCC::Equal, own, key);
                self.expect(is_there, true, wrong);
                address
            }
            Hint::Index => {
                let length = self.read(table, table::DENSE_LENGTH);
                let is_within = self.ins().icmp(IntCC::UnsignedLessThan, key, length);
                self.expect(is_within, true, wrong);
                // Twice the key's word is two more than the offset of its position.
                let (dense, scaled) =
                    (self.read(table, table::DENSE), self.ins().ishl_imm_u(key, 1));
                let slot = self.ins().iadd(dense, scaled);
                let position = self.ins().uload32(TRUSTED, slot, -3);
                let (entries, distance) = (
                    self.read(table, table::ENTRIES),
                    self.ins().imul_imm_u(position, ENTRY_BYTES),
                );
                let entry = self.ins().iadd(entries, distance);
                self.ins().iadd_imm_u(entry, value_offset)
            }
            _ => (0..table::SMALL).fold(self.integer(missing()), |found, position| {
                let (is_there, address) = in_block(self, position);
                self.ins().select(is_there, address, found)
            }),
        }
    }
}
