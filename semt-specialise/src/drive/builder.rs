//! Emits instructions into the basic block of the current path.

use semt_core::collections::{Map, OrderedMap};
use semt_core::ir::{Head, Label};

use super::{Next, Specialiser};
use crate::domain::values::{ValueId, Values};
use crate::report::remarks::Remark;
use crate::residual::Graph;
use crate::residual::blocks::*;

/// The residual code so far, and what has been materialised in it.
pub(super) struct Builder {
    pub(super) blocks: Blocks,
    /// This block runs first, and builds the large constants.
    pub(super) prologue: BlockId,
    /// This has the variable in which the prologue leaves each constant.
    pub(super) constants: Map<ValueId, ValueId>,
    /// This has the variable of each part that has been built of the value being materialised.
    pub(super) built: OrderedMap<ValueId, ValueId>,
    /// This has the virtual objects whose contents are being built, each with those contents.
    pub(super) in_progress: OrderedMap<ValueId, ValueId>,
}

impl Builder {
    /// Gives a builder, and the block that follows its prologue.
    pub(super) fn new() -> (Self, BlockId) {
        let (mut blocks, constants, built, in_progress): (Blocks, _, _, _) = Default::default();
        let [prologue, start] = [(); 2].map(|()| blocks.push(BasicBlock::default()));
        blocks[prologue].terminator = Terminator::Jump(start, Vec::new());
        (Self { blocks, prologue, constants, built, in_progress }, start)
    }

    pub(super) fn finish(self, values: Values, parameters: Vec<ValueId>) -> Graph {
        Graph::new(values, self.blocks, self.prologue, parameters)
    }
}

impl<'p> Specialiser<'p> {
    /// Emits an instruction, and gives the new dynamic value that is its result.
    pub(super) fn compute(
        &mut self,
        label: Label,
        head: Option<Head>,
        operation: Operation,
        effect: Needed,
        remark: Option<Remark>,
    ) -> ValueId {
        let result = self.values.dynamic(head);
        self.emit(Instruction { result, label, operation, effect, remark });
        result
    }

    pub(super) fn emit(&mut self, instruction: Instruction) {
        self.meter.work += 1;
        self.builder.blocks[self.here.block].instructions.push(instruction);
    }

    /// Ends the current block, and with it the path.
    pub(super) fn terminate(&mut self, terminator: Terminator) -> Next<'p> {
        self.builder.blocks[self.here.block].terminator = terminator;
        Next::Stop
    }

    pub(super) fn new_block(&mut self) -> BlockId {
        self.builder.blocks.push(BasicBlock::default())
    }
}
