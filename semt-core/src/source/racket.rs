//! A Racket file: IDL between two marker lines, and Racket that must stay as it is around them.

use super::Span;
use crate::source::Diagnostic;

pub(super) struct Surroundings {
    pub(super) idl: Span,
    /// Up to the end of the first marker's line.
    before: Vec<u8>,
    /// From the start of the second marker's line.
    after: Vec<u8>,
}

impl Surroundings {
    pub(super) fn around(&self, idl: &str) -> Vec<u8> {
        let line_end = match self.before.as_slice() {
            [.., b'\r', b'\n'] => "\r\n",
            [.., b'\r'] => "\r",
            _ => "\n",
        };
        [&self.before, format!("\n{idl}\n").replace('\n', line_end).as_bytes(), &self.after]
            .concat()
    }
}

#[derive(Clone, Copy)]
struct Marker {
    begins: bool,
    line: usize,
    span: Span,
}

/// Whether the line begins the IDL or ends it, if it is a marker.
fn read_marker(line: &str) -> Option<bool> {
    let comment = line.trim_start().strip_prefix(';')?;
    let mut words =
        comment.split(|c: char| c == ';' || c.is_whitespace()).filter(|word| !word.is_empty());
    let (verb, noun) = (words.next()?, words.next()?);
    let begins = verb.eq_ignore_ascii_case("begin");
    let is_marker =
        (begins || verb.eq_ignore_ascii_case("end")) && noun.eq_ignore_ascii_case("interpreter");
    (is_marker && words.next().is_none()).then_some(begins)
}

/// `text` is `bytes` cleaned, and has the same lines.
pub(super) fn split(text: &str, bytes: &[u8]) -> Result<Option<Surroundings>, Diagnostic> {
    let mut offset = 0;
    let markers = text.split('\n').enumerate().filter_map(|(line, content)| {
        let span = Span::from(offset..offset + content.len());
        offset += content.len() + 1;
        Some(Marker { begins: read_marker(content)?, line, span })
    });
    let misplaced =
        |marker: &Marker, message: &str| Err(Diagnostic::error(message).at(marker.span, ""));
    match markers.take(3).collect::<Vec<_>>().as_slice() {
        [] => Ok(None),
        [end, ..] if !end.begins => {
            misplaced(end, "`; end interpreter` has no `; begin interpreter` line before it")
        }
        [begin] => {
            misplaced(begin, "`; begin interpreter` has no `; end interpreter` line after it")
        }
        [_, again, ..] if again.begins => {
            misplaced(again, "a second `; begin interpreter` comes before the first has ended")
        }
        [begin, end] => Ok(Some(Surroundings {
            idl: Span { start: begin.span.end + 1, end: end.span.start },
            before: bytes[..line_start(bytes, begin.line + 1)].to_vec(),
            after: bytes[line_start(bytes, end.line)..].to_vec(),
        })),
        [_, _, extra, ..] => misplaced(
            extra,
            "a file has one `; begin interpreter` and one `; end interpreter` line",
        ),
    }
}

/// Where a line other than the first starts, counting from 0.
fn line_start(bytes: &[u8], line: usize) -> usize {
    let ends_line = |&offset: &usize| match bytes[offset] {
        b'\r' => bytes.get(offset + 1) != Some(&b'\n'),
        byte => byte == b'\n',
    };
    (0..bytes.len()).filter(ends_line).nth(line - 1).map_or(bytes.len(), |offset| offset + 1)
}
