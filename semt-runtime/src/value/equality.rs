//! Structural equality and hashing, across programs and across stages of one program.

use std::collections::HashSet;
use std::convert::Infallible;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::View;
use crate::Value;
use crate::raw::Payload;
use crate::schema::Shape;

/// Records are equal by name and fields. Functions are equal if they come from the same place in
/// the same source and capture equal values, so a function equals the record that stands for it.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        let mut pending = vec![(self.view(), other.view())];
        // Without this, a value that shares its parts could take exponential time.
        let mut compared = HashSet::new();
        while let Some((left, right)) = pending.pop() {
            let (a, b) = (left.word.view(), right.word.view());
            let same_head = match (left.shape(), right.shape()) {
                (Some(x), Some(y)) => {
                    x.corresponds_to(y) && left.fields().len() == right.fields().len()
                }
                (None, None) => a.equals_base(b),
                _ => false,
            };
            if !same_head {
                return false;
            }
            let shared = a.is_shared() || b.is_shared();
            if !a.is(b) && (!shared || compared.insert((a.bits(), b.bits()))) {
                pending.extend(left.fields().zip(right.fields()).rev());
            }
        }
        true
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let root = self.view();
        root.hash_head(state);
        let digest = |part: View<'_>, fields: &[u64]| {
            let mut hasher = DefaultHasher::new();
            part.hash_head(&mut hasher);
            fields.hash(&mut hasher);
            Ok::<_, Infallible>(hasher.finish())
        };
        if root.fields().len() > 0 {
            root.fold(|_| false, digest).hash(state);
        }
    }
}

impl View<'_> {
    fn hash_head(self, state: &mut impl Hasher) {
        match (self.shape(), self.word.view().payload()) {
            (Some(Shape::Function { origin, .. }), _) => origin.hash(state),
            (Some(record), _) => record.name().hash(state),
            (None, Some(Payload::Integer(n))) => n.hash(state),
            (None, Some(Payload::String(text))) => text.hash(state),
            (None, _) => self.word.view().bits().hash(state),
        }
    }
}
