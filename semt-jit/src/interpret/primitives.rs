//! Primitives and records in tier 0, with what the compiler must learn from them.

use semt_core::ir::{Effect, Primitive};
use semt_runtime::internal::{Outcome, Stop, Tag, Word, tag};
use smallvec::SmallVec;

use super::{Flow, Frame, Interpreter};
use crate::bytecode::Source;
use crate::word::Raw;

impl Interpreter<'_, '_> {
    #[inline(always)]
    fn read_all(&self, base: usize, sources: &[Source]) -> SmallVec<[Raw; 6]> {
        let mut words = SmallVec::new();
        sources.iter().for_each(|&source| words.push(self.read(base, source)));
        words
    }

    pub(super) fn record(&self, base: usize, tag: Tag, sources: &[Source]) -> Outcome {
        let (run, fields) = (self.context.run, self.read_all(base, sources));
        let own = |field: &Raw| field.view().own();
        let record = match &fields[..] {
            [a] => run.record(tag, [a].map(own)),
            [a, b] => run.record(tag, [a, b].map(own)),
            [a, b, c] => run.record(tag, [a, b, c].map(own)),
            all => run.record_from(tag, all.iter().map(own).collect()),
        };
        Ok(self.adopt(record?, &fields))
    }

    /// A term that has been built from syntax becomes syntax.
    #[inline(always)]
    fn adopt(&self, built: Word, ingredients: &[Raw]) -> Word {
        if !ingredients.iter().any(|it| it.is_syntax()) {
            return built;
        }
        let (run, engine) = (self.context.run, self.context.engine);
        engine
            .syntax
            .borrow_mut()
            .adopt(run, &engine.policy, Raw::of(built.view()))
            .unwrap_or(built)
    }

    #[inline(always)]
    pub(super) fn primitive(
        &mut self,
        base: usize,
        primitive: Primitive,
        site: u32,
        sources: &[Source],
    ) -> Result<Option<Flow>, Stop> {
        let (context, operands) = (self.context, self.read_all(base, sources));
        let writes = primitive.effect() == Effect::Writes;
        if writes {
            self.before_write(primitive, &operands);
        }
        let mut result = context.run.apply(site, primitive, Raw::views(&operands))?;
        let word = Raw::of(result.view());
        if matches!(
            primitive,
            Primitive::ListRef
                | Primitive::ListDrop
                | Primitive::VectorRef
                | Primitive::HashRef
                | Primitive::Unbox
        ) {
            let (engine, &Frame { function, pc, .. }) = (context.engine, self.stack.top());
            if word.is_syntax() || operands[0].is_syntax() {
                engine.profile.borrow_mut().note_fetch(engine, function, pc);
            } else if engine.syntax.borrow().has_unit(word) {
                engine.profile.borrow_mut().note_unit(engine, function, pc, word);
            }
        } else if word.tag() == tag::CONS {
            result = self.adopt(result, &operands);
        }
        if writes && context.is_stale() {
            return Ok(Some(self.deliver(result)));
        }
        self.stack.slots.push(result);
        Ok(None)
    }

    /// Invalidates the code that has folded the old value, and notes that there was one.
    fn before_write(&self, primitive: Primitive, operands: &[Raw]) {
        let (owner, key) = (operands[0], crate::watch::key_of(primitive, operands));
        if owner.is_watched() {
            let broken = self.context.cache.watch.borrow_mut().write((owner, key));
            self.context.engine.invalidate(&self.context.cache, &broken);
        }
        let old = match (primitive, owner.tag()) {
            (Primitive::SetBox, tag::BOX) => owner.part(0),
            (Primitive::HashSet, tag::HASH) => Some(owner.entry(operands[1])),
            _ => None,
        };
        // A placeholder that gives way to a function says nothing about later writes.
        let new = operands[operands.len() - 1];
        if old.is_some_and(|old| old.is_block() || old.class() == new.class()) {
            owner.view().set_noted(true);
        }
    }
}
