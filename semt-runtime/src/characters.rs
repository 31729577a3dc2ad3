//! Finds the characters of a string by position, in constant time in any script.

use std::iter;

/// An index has the offset of one character in this many.
const STRIDE: usize = 32;

/// What a long string remembers once it has been asked for a position.
pub(crate) struct Index {
    count: usize,
    /// It is empty if each character takes one byte.
    offsets: Box<[usize]>,
}

impl Index {
    /// A string of fewer bytes is searched from its start.
    pub(crate) const LEAST_BYTES: usize = 2 * STRIDE;

    pub(crate) fn new(text: &str) -> Self {
        let count = text.chars().count();
        let is_needed = count < text.len();
        let offsets = is_needed.then(|| boundaries(text).step_by(STRIDE).collect());
        Self { count, offsets: offsets.unwrap_or_default() }
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.offsets)
    }
}

/// The offset of each character, and of the end.
fn boundaries(text: &str) -> impl Iterator<Item = usize> {
    text.char_indices().map(|(offset, _)| offset).chain(iter::once(text.len()))
}

/// A string, with its index if it is long.
#[derive(Clone, Copy)]
pub(crate) struct Characters<'a> {
    pub(crate) text: &'a str,
    pub(crate) index: Option<&'a Index>,
}

impl Characters<'_> {
    pub(crate) fn count(self) -> usize {
        match self.index {
            Some(index) => index.count,
            None if self.text.is_ascii() => self.text.len(),
            None => self.text.chars().count(),
        }
    }

    /// Where the character at this position starts. The end has a position too.
    pub(crate) fn offset(self, position: usize) -> Option<usize> {
        let (start, rest) = match self.index {
            None if self.text.is_ascii() => {
                return (position <= self.text.len()).then_some(position);
            }
            None => (0, position),
            Some(index) if index.offsets.is_empty() => {
                return (position <= index.count).then_some(position);
            }
            Some(index) => (*index.offsets.get(position / STRIDE)?, position % STRIDE),
        };
        Some(start + boundaries(&self.text[start..]).nth(rest)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_index_finds_what_a_search_from_the_start_does() {
        for script in ["a", "λ", "a€😀"] {
            for count in [0, 1, STRIDE - 1, STRIDE, STRIDE + 1, 3 * STRIDE] {
                let text = &String::from_iter(script.chars().cycle().take(count));
                let indexed = Characters { text, index: Some(&Index::new(text)) };
                assert_eq!(indexed.count(), count);
                for position in (0..count + 2 * STRIDE).chain([usize::MAX]) {
                    assert_eq!(indexed.offset(position), boundaries(text).nth(position));
                }
            }
        }
    }
}
