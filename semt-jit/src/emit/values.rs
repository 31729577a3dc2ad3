//! How each local is held, and which references the code owns at the point that is being written.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use rustc_hash::FxHashMap;
use semt_lower::ir::*;
use semt_runtime::internal::{Ref, layout};

use super::{Computed, Emitter};
use crate::context::{Helper, offset};
use crate::stubs::TRUSTED;

#[derive(Clone, Copy)]
pub(super) enum Held {
    Word(Value),
    /// In this word of a record that is still alive. It is read when it is first needed.
    Field(Value, usize),
    Float(Value),
    /// A boolean as 0 or 1.
    Flag(Value),
    Constant(Constant),
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) held: Held,
    pub(super) repr: Repr,
    /// The value of a word that has been unboxed on this path.
    float: Option<Value>,
}

impl Binding {
    pub(super) fn new(held: Held, repr: Repr) -> Self {
        Self { held, repr, float: None }
    }

    pub(super) fn constant(constant: Constant) -> Self {
        Self::new(Held::Constant(constant), Repr::of_constant(constant))
    }
}

/// A reference that the code must pass on or release.
#[derive(Clone, Copy)]
pub(super) struct Owned {
    /// `None` for a word that has been made for one operation.
    local: Option<Local>,
    word: Value,
    repr: Repr,
}

#[derive(Default)]
pub(super) struct Scope {
    bindings: FxHashMap<Local, Binding>,
    /// What each change of `bindings` has hidden.
    hidden: Vec<(Local, Option<Binding>)>,
    pub(super) owned: Vec<Owned>,
    /// The locals that the fields of a record have been given.
    pub(super) fields: FxHashMap<Local, Vec<Local>>,
}

pub(super) struct Mark(usize, Vec<Owned>);

impl Scope {
    pub(super) fn bind(&mut self, local: Local, binding: Binding) {
        self.hidden.push((local, self.bindings.insert(local, binding)));
    }

    pub(super) fn own(&mut self, local: Option<Local>, word: Value, repr: Repr) {
        self.owned.extend((!repr.is_within(Repr::CONSTANT)).then_some(Owned { local, word, repr }));
    }

    /// Says whether it was owned.
    pub(super) fn disown(&mut self, local: Local) -> bool {
        let position = self.owned.iter().rposition(|owned| owned.local == Some(local));
        position.map(|position| self.owned.remove(position)).is_some()
    }

    pub(super) fn counted_words(&self) -> Vec<Value> {
        self.owned.iter().map(|owned| owned.word).collect()
    }

    pub(super) fn mark(&self) -> Mark {
        Mark(self.hidden.len(), self.owned.clone())
    }

    pub(super) fn restore(&mut self, Mark(height, owned): Mark) {
        for (local, binding) in self.hidden.drain(height..).rev() {
            match binding {
                Some(binding) => self.bindings.insert(local, binding),
                None => self.bindings.remove(&local),
            };
        }
        self.owned = owned;
    }
}

impl Emitter<'_> {
    pub(super) fn binding(&self, operand: Operand) -> Binding {
        match operand {
            Operand::Local(local, _) => self.scope.bindings[&local],
            Operand::Constant(constant, _) => Binding::constant(constant),
        }
    }

    pub(super) fn repr(&self, operand: Operand) -> Repr {
        self.binding(operand).repr
    }

    pub(super) fn learn(&mut self, operand: Operand, change: impl FnOnce(&mut Binding)) {
        if let Operand::Local(local, _) = operand {
            let mut binding = self.binding(operand);
            change(&mut binding);
            self.scope.bind(local, binding);
        }
    }

    /// The word of a constant, or else its position among the long literals.
    pub(super) fn bits(&self, constant: Constant) -> Result<u64, usize> {
        let word = match constant {
            Constant::Integer(n) => Ref::integer(n),
            Constant::Slot(slot) => Ref::integer(slot as i64),
            Constant::Boolean(truth) => Ref::boolean(truth),
            Constant::Float(bits) => Ref::float(bits),
            Constant::Unit(tag) => Ref::unit(tag),
            Constant::ShortString(index) => Ref::string(&self.plan.tables.pool.words[index]),
            Constant::LongString(index)
            | Constant::BigInteger(index)
            | Constant::BigFloat(index) => return Err(index),
        };
        Ok(word.bits())
    }

    /// The part of an operand's representation type that matters to its count.
    fn counted_repr(&self, operand: Operand) -> Repr {
        match self.binding(operand) {
            Binding { held: Held::Constant(constant), .. } if self.bits(constant).is_ok() => {
                Repr::empty()
            }
            binding => binding.repr,
        }
    }

    pub(super) fn constant(&mut self, constant: Constant) -> Value {
        let index = match self.bits(constant) {
            Ok(bits) => return self.integer(bits),
            Err(index) => index,
        };
        let make = |this: &mut Self| {
            let index = this.integer(index as u64);
            this.help(Helper::Literal, &[index])
        };
        if self.is_cold {
            return make(self);
        }
        let made = |this: &mut Self, unmade| {
            let literals = this.read_context(offset::LITERALS);
            let word = this.ins().load(I64, TRUSTED, literals, 8 * index as i32);
            this.leave_unless(word, unmade);
            word
        };
        self.usually(I64, made, make)
    }

    /// Borrows an operand as a word. For an unboxed float that makes one, which `with_words` releases.
    pub(super) fn word(&mut self, operand: Operand) -> Value {
        match self.binding(operand).held {
            Held::Word(word) => word,
            Held::Constant(constant) => self.constant(constant),
            Held::Field(record, position) => {
                let word = self.read_word(record, position);
                self.learn(operand, |binding| binding.held = Held::Word(word));
                word
            }
            Held::Flag(flag) => {
                let [yes, no] = [true, false].map(|truth| self.constant(Constant::Boolean(truth)));
                self.ins().select(flag, yes, no)
            }
            Held::Float(float) => {
                let word = self.boxed(float);
                self.scope.own(None, word, Repr::FLOAT);
                word
            }
        }
    }

    pub(super) fn with_words<R>(
        &mut self,
        operands: &[Operand],
        action: impl FnOnce(&mut Self, &[Value]) -> R,
    ) -> R {
        let words = Vec::from_iter(operands.iter().map(|&operand| self.word(operand)));
        let result = action(self, &words);
        self.release_made_words();
        result
    }

    pub(super) fn release_made_words(&mut self) {
        for made in Vec::from_iter(self.scope.owned.extract_if(.., |owned| owned.local.is_none())) {
            self.release(made.word, made.repr);
        }
    }

    /// Says whether this use hands over a reference that the code owned.
    pub(super) fn forget_if_moved(&mut self, operand: Operand) -> bool {
        matches!(operand, Operand::Local(local, Passing::AsIs) if self.scope.disown(local))
    }

    pub(super) fn release_if_moved(&mut self, operand: Operand) {
        if let Operand::Local(local, Passing::AsIs) = operand {
            self.release_local(local);
        }
    }

    pub(super) fn release_local(&mut self, local: Local) {
        if self.scope.disown(local) {
            let word = self.word(local.into());
            self.release(word, self.repr(local.into()));
        }
    }

    /// A word with a reference for whoever takes it.
    pub(super) fn owned_word(&mut self, operand: Operand) -> Value {
        if let Held::Float(float) = self.binding(operand).held {
            return self.boxed(float);
        }
        let word = self.word(operand);
        if !self.forget_if_moved(operand) {
            self.retain(word, self.counted_repr(operand));
        }
        word
    }

    /// What a place gets that holds a word in this mode, or else a float.
    pub(super) fn pass(&mut self, operand: Operand, mode: Mode, is_unboxed: bool) -> Value {
        match (operand, mode) {
            _ if is_unboxed => self.take_float(operand),
            (_, Mode::Owned) => self.owned_word(operand),
            (Operand::Local(_, Passing::Keep), _) => self.kept_word(operand),
            _ => self.word(operand),
        }
    }

    fn kept_word(&mut self, operand: Operand) -> Value {
        let word = self.word(operand);
        self.keep(word, self.repr(operand));
        word
    }

    pub(super) fn copy(&mut self, operand: Operand) -> Computed {
        match (self.binding(operand).held, operand) {
            (held @ (Held::Float(_) | Held::Flag(_)), _) => Computed::Lent(held),
            (_, Operand::Local(_, Passing::Keep)) => {
                Computed::Lent(Held::Word(self.kept_word(operand)))
            }
            _ => Computed::Owned(self.owned_word(operand)),
        }
    }

    pub(super) fn boxed(&mut self, float: Value) -> Value {
        let bits = self.ins().bitcast(I64, MemFlagsData::new(), float);
        if self.is_cold {
            return self.help(Helper::BoxFloat, &[bits]);
        }
        let small = |this: &mut Self, large| {
            let is_nan = this.ins().fcmp(FloatCC::Unordered, float, float);
            this.leave_if(is_nan, large);
            let nudged = this.ins().iadd_imm_u(bits, layout::FLOAT_NUDGE as i64);
            let word = this.ins().rotl_imm_u(nudged, i64::from(layout::FLOAT_ROTATION));
            let fits = this.has_low_bits(word, layout::FLOAT);
            this.leave_unless(fits, large);
            word
        };
        self.usually(I64, small, |this| this.help(Helper::BoxFloat, &[bits]))
    }

    pub(super) fn has_low_bits(&mut self, word: Value, bits: u64) -> Value {
        let low = self.ins().band_imm_u(word, layout::KIND_MASK as i64);
        self.ins().icmp_imm_u(IntCC::Equal, low, bits as i64)
    }

    /// The value of a word that has the low bits of a float.
    pub(super) fn small_float(&mut self, word: Value) -> Value {
        let nudged = self.ins().rotr_imm_u(word, i64::from(layout::FLOAT_ROTATION));
        let bits = self.ins().iadd_imm_u(nudged, layout::FLOAT_NUDGE.wrapping_neg() as i64);
        self.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    /// The value of a float of any size. Only a large one has a reference to release.
    pub(super) fn unboxed(&mut self, word: Value, releases: bool) -> Value {
        let small = |this: &mut Self, large| {
            let is_large = this.has_low_bits(word, 0);
            this.leave_if(is_large, large);
            this.small_float(word)
        };
        self.usually(F64, small, |this| {
            let bits = this.help(Helper::UnboxFloat, &[word]);
            this.release(word, if releases { Repr::FLOAT } else { Repr::empty() });
            this.ins().bitcast(F64, MemFlagsData::new(), bits)
        })
    }

    /// The value of an operand that is known to be a float, whose word is released if it is moved.
    pub(super) fn take_float(&mut self, operand: Operand) -> Value {
        match self.binding(operand) {
            Binding { held: Held::Float(float), .. } => float,
            Binding { held: Held::Constant(Constant::Float(bits)), .. } => {
                self.ins().f64const(f64::from_bits(bits))
            }
            Binding { float: Some(float), .. } => {
                self.release_if_moved(operand);
                float
            }
            _ => {
                let (word, is_moved) = (self.word(operand), self.forget_if_moved(operand));
                let float = self.unboxed(word, is_moved);
                self.learn(operand, |binding| binding.float = Some(float));
                float
            }
        }
    }
}
