//! Applies primitives to literals, as a run would.

use std::sync::Arc;

use semt_runtime::internal::{Engine, Float, Schema, Site, Word};
use semt_runtime::{Options, Value};

use super::concrete::word;
use crate::ir::{Effect, Literal, Primitive};

/// Larger operands are left alone, since a few steps can make them huge.
const MOST_BYTES: usize = 4096;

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
        let words: Vec<Word> = operands.iter().copied().map(word).collect();
        let outcome = engine.run_main(&Options::default(), &[], &[], |run, _| {
            run.apply(0, primitive, &Vec::from_iter(words.iter().map(Word::view)))
        });
        literal_of(&outcome.ok()?)
    }
}

/// The literal that has this value, if there is one.
pub fn literal_of(value: &Value) -> Option<Literal> {
    (value.as_str().map(|text| Literal::String(text.into())))
        .or_else(|| value.to_integer().map(Literal::Integer))
        .or_else(|| value.as_bool().map(Literal::Boolean))
        .or_else(|| value.as_f64().map(|x| Literal::Float(Float(x))))
        .or_else(|| (value.record_name().is_none() && *value == ().into()).then_some(Literal::Void))
}
