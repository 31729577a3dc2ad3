//! Tier 0's frames and their slots.

use semt_runtime::internal::{Run, Stop, Word};

use crate::bytecode::{Bytecode, FunctionId, Pc};
use crate::key::Key;
use crate::word::Raw;

/// A stack of at most this many frames fits in any budget.
const FREE_FRAMES: usize = 256;

pub(crate) struct Frame {
    pub(crate) function: FunctionId,
    /// A frame that waits has that of its call.
    pub(crate) pc: Pc,
    /// Where its slots start.
    pub(crate) base: usize,
    /// That of its latest call with syntax.
    pub(crate) key: Option<Key>,
    pub(crate) is_object_call: bool,
    /// It stays the same through tail calls, and is 0 until it is first needed.
    pub(crate) activation: u32,
}

impl Frame {
    #[inline]
    pub(crate) fn new(function: FunctionId, pc: Pc, base: usize) -> Self {
        Self { function, pc, base, key: None, is_object_call: false, activation: 0 }
    }
}

#[derive(Default)]
pub(crate) struct Stack {
    pub(crate) frames: Vec<Frame>,
    pub(crate) slots: Vec<Word>,
    /// Whether what waits for the lowest frame is a delimiter.
    pub(crate) is_delimited: bool,
}

impl Stack {
    /// The stack at the start of a run.
    pub(crate) fn calling(function: FunctionId, operands: impl IntoIterator<Item = Word>) -> Self {
        Self {
            frames: vec![Frame::new(function, 0, 0)],
            slots: Vec::from_iter(operands),
            is_delimited: true,
        }
    }

    /// Makes one stack of several, of which the innermost comes first.
    pub(crate) fn join(mut parts: Vec<Self>) -> Self {
        let mut whole = parts.pop().unwrap_or_default();
        for Self { frames, slots, .. } in parts.into_iter().rev() {
            let offset = whole.slots.len();
            whole.frames.extend(
                frames.into_iter().map(|frame| Frame { base: frame.base + offset, ..frame }),
            );
            whole.slots.extend(slots);
        }
        whole
    }

    /// What the budget must have room for.
    pub(crate) fn bytes(&self) -> usize {
        if self.frames.len() > FREE_FRAMES {
            size_of_val(&*self.frames) + size_of_val(&*self.slots)
        } else {
            0
        }
    }

    #[inline(always)]
    pub(crate) fn top(&self) -> &Frame {
        self.frames.last().expect("a frame is running")
    }

    #[inline(always)]
    pub(crate) fn top_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a frame is running")
    }

    #[inline(always)]
    pub(super) fn push(&mut self, run: Run<'_>, frame: Frame) -> Result<(), Stop> {
        if self.frames.len() == self.frames.capacity() {
            run.afford(self.bytes())?;
        }
        self.frames.push(frame);
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn pop(&mut self, run: Run<'_>) {
        let frame = self.frames.pop().expect("a frame is running");
        self.cut(run, frame.base);
    }

    /// Releases the slots from this height on.
    #[inline(always)]
    pub(crate) fn cut(&mut self, run: Run<'_>, height: usize) {
        while self.slots.len() > height
            && let Some(word) = self.slots.pop()
        {
            run.release(word);
        }
    }

    /// Moves the top `count` slots down to this height, and releases those in between.
    #[inline(always)]
    pub(super) fn slide(&mut self, run: Run<'_>, height: usize, count: usize) {
        let first = self.slots.len() - count;
        (0..count).for_each(|index| self.slots.swap(height + index, first + index));
        self.cut(run, height + count);
    }

    /// Releases what the top frame no longer needs while it waits, as the machine would.
    #[inline(always)]
    pub(super) fn clear_dead(&mut self, run: Run<'_>, program: &Bytecode) {
        let &Frame { function, pc, base, .. } = self.top();
        for &slot in &program.functions[function].points[pc as usize].dead {
            run.release(std::mem::replace(
                &mut self.slots[base + slot as usize],
                Raw::VOID.into_word(),
            ));
        }
    }

    /// Whether what waits for the frame at this position is a delimiter.
    #[inline]
    pub(crate) fn is_delimited_beneath(&self, program: &Bytecode, position: usize) -> bool {
        let delimits = |frame: &Frame| program.functions[frame.function].delimits(frame.pc);
        self.frames[..position].last().map_or(self.is_delimited, delimits)
    }
}
