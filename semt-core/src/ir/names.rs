//! Fresh names, which carry a number only to avoid a clash.

use crate::ir::Name;
use crate::{Map, Set};

/// `App` and 1 give `App1`; `Op1` and 1 give `Op1-1`, which no other pair gives.
pub(crate) fn numbered(base: &str, number: usize) -> Name {
    // A bare sign before the number would make an integer.
    let separator = match base {
        "+" | "-" => "_",
        _ if base.ends_with(|c: char| c.is_ascii_digit()) => "-",
        _ => "",
    };
    format!("{base}{separator}{number}").into()
}

/// The names in use in one namespace.
#[derive(Default)]
pub(crate) struct Namespace {
    taken: Set<Name>,
    last_number: Map<Name, usize>,
}

impl Namespace {
    pub(crate) fn is_free(&self, name: &str) -> bool {
        !self.taken.contains(name)
    }

    /// `base` itself if it is free.
    pub(crate) fn fresh(&mut self, base: &str) -> Name {
        if self.taken.insert(base.into()) { base.into() } else { self.fresh_numbered(base) }
    }

    pub(crate) fn fresh_numbered(&mut self, base: &str) -> Name {
        let number = self.last_number.entry(base.into()).or_default();
        loop {
            *number += 1;
            let name = numbered(base, *number);
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }
}

impl FromIterator<Name> for Namespace {
    fn from_iter<I: IntoIterator<Item = Name>>(names: I) -> Self {
        Self { taken: names.into_iter().collect(), last_number: Map::default() }
    }
}
