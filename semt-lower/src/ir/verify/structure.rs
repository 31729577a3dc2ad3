//! Checks the invariants that hold after every pass.

use semt_core::collections::{Map, OrderedSet, Set};
use semt_runtime::internal::Tag;

use super::{Checked, ensure};
use crate::ir::*;

pub(super) struct Checker<'u> {
    unit: &'u Unit,
    function: &'u Function,
    /// The locals in scope, in the order of their definitions.
    scope: OrderedSet<Local>,
    /// The joins around this point, each with the number of its results.
    open_joins: Map<JoinId, usize>,
    defined: Set<Local>,
    joins: Set<JoinId>,
    record_sizes: Map<Tag, usize>,
    frame_sizes: Map<FrameId, usize>,
}

fn same_count(what: impl std::fmt::Display, wanted: usize, found: usize) -> Checked {
    ensure!(wanted == found, "{what} takes {wanted}, and is given {found}");
    Ok(())
}

impl<'u> Checker<'u> {
    pub(super) fn new(unit: &'u Unit) -> Self {
        let (scope, open_joins, defined, joins, record_sizes, frame_sizes) = Default::default();
        let function = &unit.functions[unit.entries[0]];
        Self { unit, function, scope, open_joins, defined, joins, record_sizes, frame_sizes }
    }

    pub(super) fn function(&mut self, id: FunctionId) -> Checked {
        self.function = &self.unit.functions[id];
        let Function { parameters, lender, body, .. } = self.function;
        ensure!(
            !self.unit.entries.contains(&id) || lender.is_none(),
            "an entry must return an owned value"
        );
        self.block(parameters, body)
    }

    fn define(&mut self, locals: &[Local]) -> Checked {
        for &local in locals {
            ensure!(self.defined.insert(local), "`{}` is defined twice", self.unit.name_of(local));
            self.scope.insert(local);
        }
        Ok(())
    }

    fn mention(&self, local: Local) -> Checked {
        ensure!(self.scope.contains(&local), "`{}` is not in scope", self.unit.name_of(local));
        Ok(())
    }

    fn counting(&self, what: &str) -> Checked {
        ensure!(self.unit.is_counted, "{what} in a unit that is not counted");
        Ok(())
    }

    fn operands(&self, operands: &[Operand]) -> Checked {
        operands.iter().try_for_each(|operand| {
            let (Operand::Local(_, passing) | Operand::Constant(_, passing)) = operand;
            if *passing != Passing::AsIs {
                self.counting("an operand is viewed, owned or kept")?;
            }
            operand.local().map_or(Ok(()), |local| self.mention(local))
        })
    }

    fn block(&mut self, parameters: &[Local], block: &Block) -> Checked {
        let outer = self.scope.len();
        self.define(parameters)?;
        block.instructions.iter().try_for_each(|instruction| self.instruction(instruction))?;
        self.terminator(block)?;
        self.scope.truncate(outer);
        Ok(())
    }

    fn instruction(&mut self, instruction: &Instruction) -> Checked {
        self.operands(instruction.operands())?;
        match instruction {
            Instruction::Let(local, Operation::Operand(copied))
                if copied.local() == Some(*local) && self.unit.is_counted =>
            {
                return Ok(());
            }
            Instruction::Let(_, operation) => self.operation(operation)?,
            Instruction::Load { tag, fields, .. } => self.record_with_fields(*tag, fields.len())?,
            Instruction::Push(frame, fields) => {
                self.needs_stack("pushes")?;
                self.frame(*frame, fields.len())?;
            }
            Instruction::Join { id, results, block } => {
                ensure!(self.joins.insert(*id), "a join is defined twice");
                self.open_joins.insert(*id, results.len());
                self.block(&[], block)?;
                self.open_joins.remove(id);
            }
            Instruction::Release(local) => {
                self.counting("a value is released")?;
                self.mention(*local)?;
            }
            Instruction::Take { record, fields, spare } => {
                self.counting("a record is taken apart")?;
                fields.iter().flatten().chain([record]).try_for_each(|&it| self.mention(it))?;
                self.define(spare.as_slice())?;
            }
        }
        self.define(instruction.results())
    }

    fn operation(&mut self, operation: &Operation) -> Checked {
        match operation {
            Operation::Primitive(primitive, all, _) => {
                ensure!(!all.is_empty(), "a primitive has no site");
                if primitive.is_variadic() {
                    return Ok(());
                }
                same_count(format_args!("`{}`", primitive.name()), primitive.arity(), all.len() - 1)
            }
            Operation::Record { tag, fields, spare } => {
                spare.map_or(Ok(()), |spare| self.mention(spare))?;
                ensure!(
                    spare.is_none() || self.unit.is_counted,
                    "a record reuses memory in a unit that is not counted"
                );
                self.record_with_fields(*tag, fields.len())
            }
            Operation::Call(callee, operands) => self.call(*callee, operands),
            Operation::RequireList(_)
            | Operation::Lookup(_)
            | Operation::Host(..)
            | Operation::Identical(_)
            | Operation::Operand(_) => Ok(()),
        }
    }

    fn call(&self, callee: FunctionId, operands: &[Operand]) -> Checked {
        let Function { name, parameters, .. } = &self.unit.functions[callee];
        same_count(format_args!("`{name}`"), parameters.len(), operands.len())
    }

    fn record_with_fields(&mut self, tag: Tag, size: usize) -> Checked {
        ensure!(size > 0, "a record without fields must be a constant");
        self.record(tag, size)
    }

    fn record(&mut self, tag: Tag, size: usize) -> Checked {
        let other = *self.record_sizes.entry(tag).or_insert(size);
        ensure!(size == other, "a record has the size {size} here, and {other} elsewhere");
        Ok(())
    }

    fn frame(&mut self, frame: FrameId, size: usize) -> Checked {
        let Frame { name, modes } = &self.unit.frames[frame];
        let is_laid_out = self.unit.is_counted || !modes.is_empty();
        let wanted =
            *self.frame_sizes.entry(frame).or_insert(if is_laid_out { modes.len() } else { size });
        same_count(format_args!("the frame `{name}`"), wanted, size)
    }

    fn needs_stack(&self, action: &str) -> Checked {
        ensure!(self.function.uses_stack, "a function without a stack {action}");
        Ok(())
    }

    fn terminator(&mut self, block: &Block) -> Checked {
        self.operands(block.terminator.operands())?;
        match &block.terminator {
            Terminator::Jump(target, operands) => {
                let (own, other) = (self.function, &self.unit.functions[*target]);
                if other.uses_stack {
                    self.needs_stack("jumps to one with a stack")?;
                }
                ensure!(
                    own.result_mode() == other.result_mode(),
                    "a jump leads to `{}`, which returns its result in another way",
                    other.name
                );
                self.call(*target, operands)
            }
            Terminator::Break(id, operands) => match self.open_joins.get(id) {
                Some(&results) => same_count("a join", results, operands.len()),
                None => Err("a break is outside its join".to_owned()),
            },
            Terminator::Switch { arms, otherwise, .. } => {
                let mut tests = Set::default();
                for (test, arm) in arms {
                    ensure!(tests.insert(test), "two arms of a switch have the same test");
                    if let Test::Tag { tag, arity } = *test {
                        self.record(tag, arity)?;
                    }
                    self.block(&[], arm)?;
                }
                self.block(&[], otherwise)
            }
            Terminator::Pop(resumptions) => {
                self.needs_stack("pops")?;
                let is_whole = std::ptr::eq(block, &self.function.body)
                    && block.instructions.iter().all(|it| matches!(it, Instruction::Release(_)));
                ensure!(is_whole, "a pop is not the whole body of its function");
                let mut frames = Set::default();
                for Resumption { frame, fields, block } in resumptions {
                    ensure!(frames.insert(frame), "a pop resumes the same frame twice");
                    match frame {
                        Some(frame) => self.frame(*frame, fields.len())?,
                        None => same_count("`halt`", 0, fields.len())?,
                    }
                    self.block(fields, block)?;
                }
                Ok(())
            }
            Terminator::Return(_)
            | Terminator::Fault(..)
            | Terminator::Error(..)
            | Terminator::Unreachable => Ok(()),
        }
    }
}
