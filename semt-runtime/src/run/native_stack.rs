//! Lets the evaluator and atomic functions recurse as deep as the memory budget allows.

use std::cell::Cell;

use super::engine::Engine;
use crate::budget::{Finally, stack_pointer};
use crate::raw::{HOST_STACK_BYTES, Heap, Stop, prefault, system_can_map};
use crate::run::{Outcome, Run};

/// What the runtime's own functions may need beneath any generated function.
const BASE_RESERVE_BYTES: usize = 192 << 10;
/// The room in which the threshold moves.
const SLACK_BYTES: usize = 64 << 10;
const SLACK_STEP_BYTES: usize = 4 << 10;
const FIRST_SEGMENT_BYTES: usize = 2 << 20;
const LARGEST_SEGMENT_BYTES: usize = 64 << 20;
/// Stack is paid for, and a segment is asked of the system, a stretch at a time.
const USUAL_STRETCH_BYTES: usize = 256 << 10;
const SHORTEST_STRETCH_BYTES: usize = 16 << 10;
/// A stretch is paid for once it has been used, so it is only this share of what the budget has left.
const STRETCH_SHARE: usize = 8;

pub(crate) struct NativeStack {
    /// The threshold, or above it the end of the stretch that is in use.
    limit: Cell<usize>,
    /// A recursive function that starts below this address moves to a new segment.
    threshold: Cell<usize>,
    /// The lowest threshold that leaves the reserve intact.
    floor: Cell<usize>,
    /// What the code may use between two checks.
    reserve: usize,
    /// What host functions may use beneath that.
    for_host: usize,
}

impl NativeStack {
    /// The heap must have an account open for the stack in use.
    pub(crate) fn new(heap: &Heap, engine: &Engine<'_>) -> Self {
        let stack = Self {
            limit: Cell::new(0),
            threshold: Cell::new(0),
            floor: Cell::new(0),
            reserve: BASE_RESERVE_BYTES + engine.stack_reserve,
            for_host: if engine.has_host { HOST_STACK_BYTES } else { 0 },
        };
        stack.measure(heap);
        stack
    }

    fn measure(&self, heap: &Heap) {
        self.floor.set(heap.stack.end().saturating_add(self.reserve + self.for_host));
        self.threshold.set(self.floor.get().saturating_add(SLACK_BYTES));
        self.start_stretch(heap, 0);
    }

    /// Moves the limit below all that is paid for, by `least` or more, and says how far.
    fn start_stretch(&self, heap: &Heap, least: usize) -> usize {
        let bytes = (heap.ledger.room() / STRETCH_SHARE)
            .clamp(SHORTEST_STRETCH_BYTES, USUAL_STRETCH_BYTES)
            .max(least);
        self.limit.set(heap.stack.paid().saturating_sub(bytes).max(self.threshold.get()));
        bytes
    }

    #[inline(always)]
    pub(crate) fn is_low(&self) -> bool {
        stack_pointer() < self.limit.get()
    }

    #[cold]
    pub(crate) fn deepen(&self, heap: &Heap, action: &mut dyn FnMut() -> Outcome) -> Outcome {
        let due = heap.stack.due();
        heap.afford(due)?;
        heap.stack.pay(&heap.ledger, due);
        if stack_pointer() < self.threshold.get() {
            return self.on_new_segment(heap, action);
        }
        // The caller starts again, and would never get further if its frame were longer than a stretch.
        let stretch = self.start_stretch(heap, due);
        // The thread's own stack may have its pages already.
        if stretch >= USUAL_STRETCH_BYTES && heap.segment_bytes.get() > 0 {
            // The request starts at a round address, and the reserve has room to round down.
            prefault(self.limit.get() - SLACK_BYTES..heap.stack.paid());
        }
        action()
    }

    fn on_new_segment(&self, heap: &Heap, action: &mut dyn FnMut() -> Outcome) -> Outcome {
        let (threshold, floor, outer_bytes) =
            (self.threshold.get(), self.floor.get(), heap.segment_bytes.get());
        let bytes = (2 * outer_bytes)
            .clamp(FIRST_SEGMENT_BYTES, LARGEST_SEGMENT_BYTES)
            .max(4 * self.reserve);
        // Where stacker cannot switch stacks, a segment is only a name for the same one.
        let is_pretended = outer_bytes > 0 && stacker::remaining_stack().is_none();
        if is_pretended || !system_can_map(bytes + self.for_host) {
            heap.ledger.note_refusal();
            return Err(Stop);
        }
        heap.segment_bytes.set(bytes);
        let _restore = Finally(|| heap.segment_bytes.set(outer_bytes));
        let outcome = stacker::grow(bytes + self.for_host, || {
            heap.stack.open(&heap.ledger, || {
                self.measure(heap);
                action()
            })
        });
        // A loop that calls across the threshold would map a segment each time round, so move it.
        let lowered = threshold.saturating_sub(SLACK_STEP_BYTES);
        self.threshold.set(if lowered >= floor {
            lowered
        } else {
            floor.saturating_add(SLACK_BYTES)
        });
        self.start_stretch(heap, 0);
        self.floor.set(floor);
        outcome
    }
}

impl Run<'_> {
    /// Whether a recursive function must call [`Self::deepen`] before it goes on.
    #[inline]
    pub fn native_stack_is_low(self) -> bool {
        self.state.native_stack.is_low()
    }

    /// The address below which it is low. Each call of [`Self::deepen`] changes it.
    pub fn native_stack_limit(self) -> usize {
        self.state.native_stack.limit.get()
    }

    /// Runs `action` with more native stack.
    #[cold]
    #[inline(never)]
    pub extern "C" fn deepen(self, action: impl FnOnce() -> Outcome) -> Outcome {
        let mut action = Some(action);
        let mut once = || action.take().map_or(Err(Stop), |action| action());
        self.state.native_stack.deepen(self.heap, &mut once)
    }
}
