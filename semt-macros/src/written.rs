//! Rust files as they were written, before any macro moved their tokens.

use std::collections::HashMap;

use crate::lexemes::{Lexeme, Position};

#[derive(Default)]
pub(crate) struct Files(HashMap<String, Lines>);

impl Files {
    /// The file of a lexeme, if it is on disk and has that lexeme in its place.
    pub(crate) fn of(&mut self, lexeme: &Lexeme) -> Option<&Lines> {
        let lines = self.0.entry(lexeme.file.clone()).or_insert_with(|| {
            let path = lexeme.span.local_file().filter(|path| path.is_file());
            let text = path.and_then(|path| std::fs::read_to_string(path).ok()).unwrap_or_default();
            Lines(text.trim_start_matches('\u{feff}').lines().map(str::to_owned).collect())
        });
        lines.split(lexeme.start)?.1.starts_with(&lexeme.text).then_some(lines)
    }
}

pub(crate) struct Lines(Vec<String>);

impl Lines {
    /// The parts of a line before and after a position.
    pub(crate) fn split(&self, (line, column): Position) -> Option<(&str, &str)> {
        let text = self.0.get(line.checked_sub(1)?)?;
        let offset = text.char_indices().nth(column.checked_sub(1)?);
        Some(text.split_at(offset.map_or(text.len(), |(offset, _)| offset)))
    }

    /// Where the text goes on after spaces and `//` comments, and the rest of that line.
    pub(crate) fn next(&self, mut from: Position) -> Option<(Position, &str)> {
        loop {
            let (_, rest) = self.split(from)?;
            let spaces = rest.chars().take_while(|c| c.is_whitespace()).count();
            match rest.trim_start() {
                rest if rest.is_empty() || rest.starts_with("//") => from = (from.0 + 1, 1),
                rest => return Some(((from.0, from.1 + spaces), rest)),
            }
        }
    }
}
