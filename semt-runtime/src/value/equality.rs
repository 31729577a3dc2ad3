//! Structural equality and hashing, across programs and across stages of one program.

use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::View;
use crate::Value;
use crate::float::Float;
use crate::raw::{Payload, tag};
use crate::schema::Shape;

/// Records are equal by name and fields. Functions are equal if they come from the same place in
/// the same source and capture equal values, so a function equals the record that stands for it.
/// Floats are equal as for `eq?`, and a mutable value is equal only to itself.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        equal(self.view(), other.view(), Functions::ByOrigin, &mut HashSet::new(), |a, b| {
            a.word.view().is(b.word.view())
        })
    }
}

/// When two functions count as the same.
#[derive(Clone, Copy, PartialEq)]
enum Functions {
    ByOrigin,
    Always,
}

/// Without `compared`, a value that shares its parts could take exponential time.
fn equal<'a>(
    left: View<'a>,
    right: View<'a>,
    functions: Functions,
    compared: &mut HashSet<(u64, u64)>,
    mut mutable: impl FnMut(View<'a>, View<'a>) -> bool,
) -> bool {
    let mut pending = vec![(left, right)];
    while let Some((left, right)) = pending.pop() {
        let (a, b) = (left.word.view(), right.word.view());
        let same_head = match (left.shape(), right.shape()) {
            (Some(Shape::Function { .. }), Some(Shape::Function { .. }))
                if functions == Functions::Always =>
            {
                continue;
            }
            (Some(x), Some(y)) => {
                x.corresponds_to(y) && left.fields().len() == right.fields().len()
            }
            (None, None) if a.tag() != b.tag() => false,
            (None, None) if tag::is_mutable(a.tag()) => mutable(left, right),
            (None, None) => a.tag() == tag::CONS || a.equals_base(b),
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

/// Like `==`, but mutable values are compared by what they hold and by how they are shared.
pub fn same_shape(left: &Value, right: &Value) -> bool {
    isomorphic(left, right, Functions::ByOrigin)
}

/// Like [`same_shape`], for values of two programs: nothing says which of their functions correspond.
pub fn same_but_for_functions(left: &Value, right: &Value) -> bool {
    isomorphic(left, right, Functions::Always)
}

fn isomorphic(left: &Value, right: &Value, functions: Functions) -> bool {
    let (mut forth, mut back, mut compared) = (HashMap::new(), HashMap::new(), HashSet::new());
    let mut pending = vec![(left.clone(), right.clone())];
    while let Some((left, right)) = pending.pop() {
        let pair_up = |left: View<'_>, right: View<'_>| {
            let (a, b) = (left.word.view().bits(), right.word.view().bits());
            match (forth.insert(a, b), back.insert(b, a)) {
                (None, None) => {
                    pair_contents(left, right).map(|pairs| pending.extend(pairs)).is_some()
                }
                partners => partners == (Some(b), Some(a)),
            }
        };
        if !equal(left.view(), right.view(), functions, &mut compared, pair_up) {
            return false;
        }
    }
    true
}

/// What two mutable values of one kind hold in the same places, if they have the same places.
fn pair_contents(left: View<'_>, right: View<'_>) -> Option<Vec<(Value, Value)>> {
    let (a, b) = (left.contents(), right.contents());
    if a.len() != b.len() || left.word.view().as_bytes() != right.word.view().as_bytes() {
        return None;
    }
    // The order of a table's keys does not count, unless some are mutable: only their order can pair those.
    let has_mutable_key =
        || a.iter().step_by(2).any(|key| tag::is_mutable(key.view().word.view().tag()));
    if left.word.view().tag() != tag::HASH || has_mutable_key() {
        return Some(a.into_iter().zip(b).collect());
    }
    let others: HashMap<_, _> = b.as_chunks().0.iter().map(|[key, value]| (key, value)).collect();
    let pair = |[key, value]: &[Value; 2]| Some((value.clone(), (*others.get(key)?).clone()));
    a.as_chunks().0.iter().map(pair).collect()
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
            (None, Some(Payload::String(text, _))) => text.hash(state),
            (None, Some(&Payload::Float(x))) => Float(x).hash(state),
            (None, _) if self.is_list() => self.word.view().tag().hash(state),
            (None, _) => self.word.view().bits().hash(state),
        }
    }
}
