//! Captured frames as ordinary values, which any tier on any thread can resume.
//!
//! A *segment* is a record of a layout, the next segment inwards or `(list)`, and the values that its
//! frames hold. The *layout* says which frames those are, and holds their syntax. It is syntax
//! itself, so resuming a segment is a call like that of any closure of the object program.
//!
//! A layout has, for each frame, its function, its position, and its live slots in order. A slot is
//! the number of one of the segment's fields, or else stands for itself.

use semt_core::ir::Id;
use semt_runtime::internal::{Stop, Word};
use semt_runtime::{Error, ErrorKind};

use crate::bytecode::{Bytecode, FunctionId, Pc, Point, Slot};
use crate::context::Context;
use crate::word::Raw;

/// The field of a segment that has its layout.
pub(crate) const LAYOUT: usize = 0;
/// The field that has the next segment.
pub(crate) const INNER: usize = 1;
/// A record can have no more fields.
const LARGEST_LAYOUT: usize = i16::MAX as usize;

/// What a layout has for a slot.
pub(crate) enum Saved {
    Static(Raw),
    Field(usize),
}

/// Collects the layout and the fields of a segment, whose values have the type `V`.
pub(crate) struct Capture<V> {
    layout: Vec<Raw>,
    pub(crate) values: Vec<V>,
}

fn live_slots(point: &Point) -> impl Iterator<Item = Slot> {
    (0..point.height).filter(|slot| point.dead.binary_search(slot).is_err())
}

impl<V: Copy + PartialEq> Capture<V> {
    pub(crate) fn new() -> Self {
        Self { layout: Vec::new(), values: Vec::new() }
    }

    /// Adds the next frame inwards. `constant` gives the word of a value, if that is known.
    pub(crate) fn add(
        &mut self,
        program: &Bytecode,
        (function, pc): (FunctionId, Pc),
        slots: &[V],
        constant: impl Fn(V) -> Option<Raw>,
    ) {
        self.layout.extend([function.index() as i64, pc.into()].map(Raw::small));
        for slot in live_slots(&program.functions[function].points[pc as usize]) {
            let value = slots[slot as usize];
            self.layout.push(constant(value).filter(|word| word.is_syntax()).unwrap_or_else(
                || {
                    let known = self.values.iter().position(|&it| it == value);
                    self.values.extend(known.is_none().then_some(value));
                    Raw::small((INNER + 1 + known.unwrap_or(self.values.len() - 1)) as i64)
                },
            ));
        }
    }

    pub(crate) fn layout(&self, context: &Context<'_>) -> Result<Word, Stop> {
        let engine = context.engine;
        if self.layout.len() > LARGEST_LAYOUT {
            let cause = "a continuation has too many variables in one function";
            return Err(context.run.end_with(u32::MAX, Error::new(ErrorKind::MemoryLimit, cause)));
        }
        engine.syntax.borrow_mut().intern(context.run, engine.program.prelude.layout, &self.layout)
    }
}

/// The frames of a layout from the outermost, each with its position and its live slots.
pub(crate) fn frames(
    program: &Bytecode,
    layout: Raw,
) -> impl Iterator<Item = (FunctionId, Pc, impl Iterator<Item = (Slot, Saved)>)> {
    let mut rest = layout.fields();
    let number = |word: Raw| word.view().small().map(|n| n as usize);
    std::iter::from_fn(move || {
        let [function, pc, slots @ ..] = rest else { return None };
        let (function, pc) = (FunctionId::new(number(*function)?), number(*pc)?);
        let point = &program.functions[function].points[pc];
        rest = &slots[point.height as usize - point.dead.len()..];
        let saved =
            slots.iter().map(move |&word| number(word).map_or(Saved::Static(word), Saved::Field));
        Some((function, pc as Pc, live_slots(point).zip(saved)))
    })
}
