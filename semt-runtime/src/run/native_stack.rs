//! Lets the evaluator and atomic functions recurse as deep as the memory budget allows.

use std::cell::Cell;

use super::engine::Engine;
use crate::budget::Finally;
use crate::raw::{HOST_STACK_BYTES, Heap, Stop, has_room_for_stack, prefault};
use crate::run::{Outcome, Run};

/// What the runtime's own functions may need beneath any generated function.
const BASE_RESERVE_BYTES: usize = 192 << 10;
/// The room in which the threshold moves.
const SLACK_BYTES: usize = 64 << 10;
const SLACK_STEP_BYTES: usize = 4 << 10;
const FIRST_SEGMENT_BYTES: usize = 2 << 20;
const LARGEST_SEGMENT_BYTES: usize = 64 << 20;
/// How much of a segment is asked of the system at once.
const STRETCH_BYTES: usize = 256 << 10;

pub(crate) struct NativeStack {
    /// The threshold, or above it the end of the stretches that are ready.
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

#[inline(always)]
fn stack_pointer() -> usize {
    let marker = std::mem::MaybeUninit::<u8>::uninit();
    (&raw const marker).addr()
}

impl NativeStack {
    pub(crate) fn new(engine: &Engine<'_>) -> Self {
        let stack = Self {
            limit: Cell::new(0),
            threshold: Cell::new(0),
            floor: Cell::new(0),
            reserve: BASE_RESERVE_BYTES + engine.stack_reserve,
            for_host: if engine.has_host { HOST_STACK_BYTES } else { 0 },
        };
        stack.measure();
        stack.limit.set(stack.threshold.get());
        stack
    }

    fn measure(&self) {
        let end = stack_pointer().saturating_sub(stacker::remaining_stack().unwrap_or(0));
        self.floor.set(end.saturating_add(self.reserve + self.for_host));
        self.threshold.set(self.floor.get().saturating_add(SLACK_BYTES));
    }

    #[inline(always)]
    pub(crate) fn is_low(&self) -> bool {
        stack_pointer() < self.limit.get()
    }

    #[cold]
    pub(crate) fn deepen(&self, heap: &Heap, action: &mut dyn FnMut() -> Outcome) -> Outcome {
        let ready = self.limit.get();
        if ready == self.threshold.get() {
            return self.on_new_segment(heap, action);
        }
        self.set_limit_below(ready);
        prefault(self.limit.get()..ready);
        action()
    }

    fn set_limit_below(&self, address: usize) {
        let stretch = (address.saturating_sub(1) / STRETCH_BYTES) * STRETCH_BYTES;
        self.limit.set(stretch.max(self.threshold.get()));
    }

    fn on_new_segment(&self, heap: &Heap, action: &mut dyn FnMut() -> Outcome) -> Outcome {
        let (threshold, floor, outer_bytes) =
            (self.threshold.get(), self.floor.get(), heap.segment_bytes.get());
        let bytes = (2 * outer_bytes)
            .clamp(FIRST_SEGMENT_BYTES, LARGEST_SEGMENT_BYTES)
            .max(4 * self.reserve);
        // The host's room is not the run's to pay for, and the thread's own stack gave that up too.
        let cost = if outer_bytes == 0 && self.for_host > 0 { 0 } else { bytes };
        heap.afford(cost)?;
        if !has_room_for_stack(bytes + self.for_host) {
            heap.ledger.note_refusal();
            return Err(Stop);
        }
        heap.ledger.charge(cost);
        heap.segment_bytes.set(bytes);
        let _restore = Finally(|| {
            heap.ledger.refund(cost);
            heap.segment_bytes.set(outer_bytes);
        });
        let outcome = stacker::grow(bytes + self.for_host, || {
            self.measure();
            // A brief visit should not pay for a stretch.
            self.set_limit_below(stack_pointer() - STRETCH_BYTES);
            action()
        });
        // A loop that calls across the threshold would map a segment each time round, so move it.
        let lowered = threshold.saturating_sub(SLACK_STEP_BYTES);
        self.threshold.set(if lowered >= floor {
            lowered
        } else {
            floor.saturating_add(SLACK_BYTES)
        });
        self.limit.set(self.threshold.get());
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
