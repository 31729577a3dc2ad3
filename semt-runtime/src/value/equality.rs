//! Structural equality, across programs and across stages of one program.

use std::collections::HashSet;

use crate::Value;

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
