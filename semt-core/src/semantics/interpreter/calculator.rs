//! Applies primitives to literals, as a run would.

use std::sync::Arc;

use semt_runtime::internal::{Engine, Schema, Site, Word};
use semt_runtime::{Limits, Options};

use crate::ir::{Effect, Literal, Primitive};

/// Larger operands are left alone, since a few steps can make them huge.
const MOST_BYTES: usize = 4096;
/// A shift or a power makes a huge result of small operands. It pays in steps before it starts.
const MOST_STEPS: u64 = 1024;

/// Applies primitives to constants, outside any run.
pub struct Calculator(Arc<Schema>);

impl Default for Calculator {
    fn default() -> Self {
        Self(Arc::new(Schema::new(Vec::new(), Vec::new(), true)))
    }
}

impl Calculator {
    /// `None` if it has an effect, fails, or gives no literal.
    pub fn apply(&self, primitive: Primitive, operands: &[&Literal]) -> Option<Literal> {
        let bytes = |literal: &&Literal| match literal {
            Literal::Integer(n) => n.bits() as usize,
            Literal::String(text) => text.len(),
            _ => 0,
        };
        if primitive.effect() != Effect::Pure
            || operands.iter().map(bytes).sum::<usize>() > MOST_BYTES
        {
            return None;
        }
        let sites = &[Site::new(0, (0, 0), "")];
        let engine =
            Engine { schema: &self.0, sites, literals: &[], stack_reserve: 0, has_host: false };
        let words: Vec<Word> = operands.iter().copied().map(Literal::to_word).collect();
        let options = Options::from(Limits::default().with_steps(MOST_STEPS));
        let outcome = engine.run_main(&options, &[], &[], |run, _| {
            run.apply(0, primitive, &Vec::from_iter(words.iter().map(Word::view)))
        });
        Literal::of(&outcome.ok()?).filter(|result| bytes(&result) <= 4 * MOST_BYTES)
    }
}
