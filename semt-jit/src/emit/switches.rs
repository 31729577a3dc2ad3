//! Tests, without those that the representation type of their subject decides.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{self, InstBuilder, Value};
use semt_lower::ir::*;
use semt_runtime::internal::{Ref, Tag, layout, tag};

use super::values::Held;
use super::{Emitter, fails};
use crate::context::Helper;
use crate::stubs::TRUSTED;

/// Up to this many cases are told apart by comparisons, which measure faster than a jump table.
const LONGEST_CHAIN: usize = 8;

impl<'e> Emitter<'e> {
    pub(super) fn switch(
        &mut self,
        subject: Operand,
        arms: &'e [(Test, Block)],
        otherwise: &'e Block,
    ) {
        let binding = self.binding(subject);
        let is_possible = |test: Test| match (binding.held, test) {
            (Held::Constant(constant), Test::Is(wanted)) => constant == wanted,
            (Held::Constant(constant), Test::Tag { tag, .. }) => constant.tag() == tag,
            _ => !binding.repr.passing(test).is_empty(),
        };
        let mut arms = Vec::from_iter(arms.iter().filter(|arm| is_possible(arm.0)));
        arms.sort_by_key(|arm| !arm.0.is_of_heap_record());
        let rest = arms.iter().fold(binding.repr, |rest, arm| rest.failing(arm.0));
        let has_both_truths = [true, false]
            .iter()
            .all(|&it| arms.iter().any(|arm| arm.0 == Test::Is(Constant::Boolean(it))));
        let rest = if has_both_truths { rest - Repr::BOOLEAN } else { rest };
        let only_releases = otherwise.instructions.iter().all(|instruction| {
            matches!(instruction, Instruction::Release(_) | Instruction::Take { .. })
        });
        let is_total = rest.is_empty()
            || matches!(binding.held, Held::Constant(_))
            || only_releases && matches!(otherwise.terminator, Terminator::Unreachable);
        // Where nothing else can come, the last test is needless.
        let (last_repr, last) = match arms.pop_if(|_| is_total) {
            Some((test, block)) => (binding.repr.passing(*test), block),
            None if rest.is_empty() => return self.fail(Helper::Unreachable, &[]),
            None => (rest, otherwise),
        };
        if arms.is_empty() {
            self.learn(subject, |binding| binding.repr = last_repr);
            return self.block(last);
        }
        let blocks = arms
            .iter()
            .map(|(test, block)| (binding.repr.passing(*test), block))
            .chain([(last_repr, last)]);
        let targets = Vec::from_iter(blocks.map(|(repr, block)| {
            (if fails(block) { self.cold_block() } else { self.new_block() }, repr, block)
        }));
        let tests =
            Vec::from_iter(arms.iter().zip(&targets).map(|(arm, target)| (arm.0, target.0)));
        self.dispatch(subject, &tests, targets[tests.len()].0);
        for (start, repr, block) in targets {
            self.path(start, |this| {
                this.learn(subject, |binding| binding.repr = repr);
                this.block(block);
            });
        }
    }

    /// The tests of records with fields are first.
    fn dispatch(&mut self, subject: Operand, tests: &[(Test, ir::Block)], otherwise: ir::Block) {
        match (self.binding(subject).held, tests) {
            (Held::Flag(flag), &[(Test::Is(Constant::Boolean(truth)), target), ..]) => {
                return self
                    .branch(flag, if truth { [target, otherwise] } else { [otherwise, target] });
            }
            (Held::Float(float), _) => return self.dispatch_float(float, tests, otherwise),
            _ => {}
        }
        let (word, repr) = (self.word(subject), self.repr(subject));
        let (records, others) =
            tests.split_at(tests.partition_point(|it| it.0.is_of_heap_record()));
        if !records.is_empty() {
            let next = if others.is_empty() { otherwise } else { self.new_block() };
            self.leave_unless_block(word, repr, next);
            let shape = self.ins().load(I32, TRUSTED, word, layout::SHAPE_OFFSET as i32);
            let tag = self.ins().band_imm_u(shape, i64::from(Tag::MAX));
            let case = |&(test, target): &_| {
                if let Test::Tag { tag, .. } = test { Some((u64::from(tag), target)) } else { None }
            };
            self.select(tag, Vec::from_iter(records.iter().filter_map(case)), next);
            if others.is_empty() {
                return;
            }
            self.builder.switch_to_block(next);
        }
        let mut cases = Vec::new();
        for &(test, target) in others {
            match test {
                Test::Is(constant) if let Ok(bits) = self.bits(constant) => {
                    cases.push((bits, target))
                }
                Test::Is(constant) => self.leave_if_equal(word, constant, target),
                Test::Tag { tag, .. } if Repr::of_tag(tag, 0) == Repr::UNIT => {
                    cases.push((Ref::unit(tag).bits(), target))
                }
                Test::Tag { tag, .. } => {
                    let next = self.new_block();
                    self.branch_on_type(word, repr, tag, [target, next]);
                    self.builder.switch_to_block(next);
                }
                Test::Optimised => unreachable!("it always holds, and so is the last"),
            }
        }
        self.select(word, cases, otherwise);
    }

    /// A float equals the literal that has its bits, and all NaNs are one.
    fn dispatch_float(&mut self, float: Value, tests: &[(Test, ir::Block)], otherwise: ir::Block) {
        for &(test, target) in tests {
            let Test::Is(constant) = test else { return self.go(target, &[]) };
            let wanted = f64::from_bits(self.float_bits(constant));
            let is_equal = if wanted.is_nan() {
                self.ins().fcmp(ir::condcodes::FloatCC::Unordered, float, float)
            } else {
                let bits = self.ins().bitcast(ir::types::I64, ir::MemFlagsData::new(), float);
                self.ins().icmp_imm_u(IntCC::Equal, bits, wanted.to_bits() as i64)
            };
            self.leave_if(is_equal, target);
        }
        self.go(otherwise, &[]);
    }

    fn float_bits(&self, constant: Constant) -> u64 {
        match constant {
            Constant::Float(bits) => bits,
            Constant::BigFloat(index)
                if let semt_core::ir::Literal::Float(x) = self.plan.tables.pool.literals[index] =>
            {
                x.bits()
            }
            _ => unreachable!("only a float can equal a float"),
        }
    }

    fn select(&mut self, value: Value, cases: Vec<(u64, ir::Block)>, otherwise: ir::Block) {
        if cases.len() > LONGEST_CHAIN {
            let mut switch = cranelift_frontend::Switch::new();
            cases.into_iter().for_each(|(case, target)| switch.set_entry(case.into(), target));
            return switch.emit(&mut self.builder, value, otherwise);
        }
        for (case, target) in cases {
            let is_case = self.ins().icmp_imm_u(IntCC::Equal, value, case as i64);
            self.leave_if(is_case, target);
        }
        self.go(otherwise, &[]);
    }

    /// For a constant that does not fit in a word. Only strings are interned.
    fn leave_if_equal(&mut self, word: Value, constant: Constant, target: ir::Block) {
        let literal = self.constant(constant);
        let is_equal = match constant {
            Constant::LongString(_) => self.ins().icmp(IntCC::Equal, word, literal),
            _ => self.help(Helper::EqualsBase, &[word, literal]),
        };
        self.leave_if(is_equal, target);
    }

    /// Goes to the first block if the word has the built-in type with this tag.
    pub(super) fn branch_on_type(
        &mut self,
        word: Value,
        repr: Repr,
        base: Tag,
        [yes, no]: [ir::Block; 2],
    ) {
        let is_small = match base {
            tag::BOOLEAN => {
                let low_half = self.ins().ireduce(I32, word);
                let is_boolean = self.ins().icmp_imm_u(
                    IntCC::Equal,
                    low_half,
                    i64::from(Ref::boolean(false).bits() as u32),
                );
                return self.branch(is_boolean, [yes, no]);
            }
            tag::INTEGER => Some(self.ins().band_imm_u(word, 1)),
            tag::FLOAT => Some(self.has_low_bits(word, layout::FLOAT)),
            tag::STRING => Some(self.has_low_bits(word, layout::SHORT_STRING)),
            _ => None,
        };
        // If failing is rare, so is a number or a string that is a block.
        let is_rare = is_small.is_some() && self.builder.func.layout.is_cold(no);
        let rest = if is_rare { self.cold_block() } else { self.new_block() };
        match is_small {
            Some(is_small) => self.branch(is_small, [yes, rest]),
            None => self.go(rest, &[]),
        }
        self.path(rest, |this| this.branch_on_shape(word, repr, base, [yes, no]));
    }

    fn branch_on_shape(&mut self, word: Value, repr: Repr, base: Tag, [yes, no]: [ir::Block; 2]) {
        self.leave_unless_block(word, repr, no);
        let shape = self.ins().load(I32, TRUSTED, word, layout::SHAPE_OFFSET as i32);
        let has_type =
            self.ins().icmp_imm_u(IntCC::Equal, shape, i64::from(layout::shape(base, 0)));
        self.branch(has_type, [yes, no]);
    }
}
