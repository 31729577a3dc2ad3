//! The names within one rule. Two variables that want one name are `e` and `e′`, and more than
//! two are `e₁`, `e₂` and so on.

use semt_core::collections::{Map, Set};
use semt_core::ir::Var;

#[derive(Default)]
pub(super) struct Lettering {
    names: Map<Var, String>,
    taken: Set<String>,
    /// How many names have been made from each stem.
    counts: Map<String, usize>,
    numbered: Set<String>,
}

fn subscript(number: usize) -> String {
    let lower = |digit: u8| char::from_u32('₀' as u32 + u32::from(digit - b'0'));
    number.to_string().bytes().filter_map(lower).collect()
}

impl Lettering {
    /// Starts again, knowing from this draft which stems need numbers.
    pub(super) fn revised(self, keywords: Set<String>) -> Self {
        let numbered = self.counts.into_iter().filter(|it| it.1 > 2).map(|it| it.0).collect();
        Self { taken: keywords, numbered, ..Self::default() }
    }

    pub(super) fn name(&mut self, var: Var, stem: &str) -> &str {
        self.names.entry(var).or_insert_with(|| {
            let count = self.counts.entry(stem.to_owned()).or_default();
            loop {
                *count += 1;
                let name = match (*count, self.numbered.contains(stem)) {
                    (1, false) => stem.to_owned(),
                    (2, false) => format!("{stem}′"),
                    (number, _) => format!("{stem}{}", subscript(number)),
                };
                if self.taken.insert(name.clone()) {
                    return name;
                }
            }
        })
    }
}
