//! The text of a program, places in it, and what can be said about them.

mod decode;
mod diagnostic;
mod include;
pub mod limits;
mod racket;

use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

pub use decode::read_value_text;
pub use diagnostic::{Diagnostic, Diagnostics, Severity, counted};

use include::{File, Inclusion};
use limits::MAX_SOURCE_BYTES;

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The first byte.
    pub start: u32,
    /// The byte after the last.
    pub end: u32,
}

impl Span {
    /// The smallest span that covers both.
    pub fn to(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl From<Range<usize>> for Span {
    fn from(range: Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }
}

/// A file as clean text: UTF-8, with `\n` line ends and no byte-order mark. The files that it includes
/// follow it in that text.
pub struct Source {
    /// The main file comes first.
    files: Vec<File>,
    inclusions: Vec<Inclusion>,
    /// The positions of the files, each after those that it includes.
    order: Vec<usize>,
    text: String,
    line_starts: Vec<u32>,
    /// Where the file had bytes that are not UTF-8, in rising order.
    undecoded: Vec<u32>,
    racket: Option<racket::Surroundings>,
    problem: Option<Diagnostic>,
}

impl Source {
    /// Reads a file and those that it includes, but no more of them than a program may be.
    pub fn read(path: &Path, name: &str) -> io::Result<Self> {
        let folder = path.parent().unwrap_or(Path::new(""));
        Ok(Self::read_alone(path, name)?.with_includes(folder, Some(path)))
    }

    /// Reads a file that is no program, or whose `include`s the caller follows.
    #[doc(hidden)]
    pub fn read_alone(path: &Path, name: &str) -> io::Result<Self> {
        let mut bytes = Vec::new();
        std::fs::File::open(path)?.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(Self::new(name, bytes))
    }

    /// An IDL or Racket file. Whatever is wrong with the bytes is reported when they are read.
    pub fn new(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let bytes = match bytes.as_ref() {
            bytes if bytes.len() <= MAX_SOURCE_BYTES => decode::from_utf16(bytes),
            _ => {
                Err(format!("the file is larger than the limit of {} MiB", MAX_SOURCE_BYTES >> 20))
            }
        };
        let bytes = match bytes {
            Ok(bytes) => bytes,
            Err(cause) => {
                return Self {
                    problem: Some(Diagnostic::error(cause)),
                    ..Self::verbatim(name, String::new())
                };
            }
        };
        let (text, undecoded) = decode::clean(&bytes);
        let source = Self { undecoded, ..Self::verbatim(name, text) };
        match racket::split(&source.text, &bytes) {
            Ok(None) => source,
            Ok(Some(racket)) => {
                Self { files: vec![File::main(name, racket.idl)], racket: Some(racket), ..source }
            }
            Err(problem) => Self { problem: Some(problem), ..source },
        }
    }

    /// The text that a macro has compiled, with the lines that it has in its file.
    pub fn of_compiled(program: semt_runtime::Program) -> Self {
        Self::verbatim("idl!", "\n".repeat(program.first_line - 1) + program.source)
            .with_recorded(program.includes)
    }

    /// Text that is all IDL, and whose offsets must not change.
    pub fn verbatim(name: &str, text: String) -> Self {
        let after_newlines = text.match_indices('\n').map(|(offset, _)| offset as u32 + 1);
        let line_starts = std::iter::once(0).chain(after_newlines).collect();
        Self {
            files: vec![File::main(name, (0..text.len()).into())],
            inclusions: Vec::new(),
            order: vec![0],
            text,
            line_starts,
            undecoded: Vec::new(),
            racket: None,
            problem: None,
        }
    }

    /// What diagnostics call the file.
    pub fn name(&self) -> &str {
        &self.files[0].name
    }

    /// The whole text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text of a span.
    pub fn slice(&self, span: Span) -> &str {
        &self.text[span.range()]
    }

    /// The part of the main file that is IDL: between the markers, or everything.
    pub fn idl(&self) -> Span {
        self.files[0].idl
    }

    /// The text of the main file.
    pub(crate) fn main_text(&self) -> &str {
        // The line before an included file has its name.
        let end = |next: &File| self.line_starts[self.line_of_whole(next.start) - 2] as usize - 1;
        &self.text[..self.files.get(1).map_or(self.text.len(), end)]
    }

    fn file_at(&self, offset: u32) -> usize {
        self.files.partition_point(|file| file.start <= offset) - 1
    }

    /// The name of the file that holds an offset, if that is an included one.
    #[doc(hidden)]
    pub fn included_file(&self, offset: u32) -> Option<&str> {
        Some(self.file_at(offset)).filter(|&file| file > 0).map(|file| &*self.files[file].name)
    }

    /// `line 3`, or `line 3 of core.idl`.
    #[doc(hidden)]
    pub fn place(&self, offset: u32) -> String {
        let file = self.included_file(offset).map(|file| format!(" of {file}"));
        format!("line {}{}", self.line(offset), file.unwrap_or_default())
    }

    /// Whether the file has Racket around its IDL.
    pub fn is_racket(&self) -> bool {
        self.racket.is_some()
    }

    /// This file with `idl` in place of its own. The Racket around it is kept byte for byte.
    pub fn with_idl(&self, idl: &str) -> Vec<u8> {
        self.racket.as_ref().map_or_else(|| idl.into(), |racket| racket.around(idl))
    }

    /// What kept the file's bytes from being read as text, if anything did.
    #[doc(hidden)]
    pub fn problem(&self) -> Option<&Diagnostic> {
        self.problem.as_ref()
    }

    /// The first character in `span` that stands for bytes that could not be decoded.
    #[doc(hidden)]
    pub fn first_undecoded(&self, span: Span) -> Option<Span> {
        let &start =
            self.undecoded.get(self.undecoded.partition_point(|&offset| offset < span.start))?;
        let length = self.text[start as usize..].chars().next()?.len_utf8() as u32;
        (start < span.end).then_some(Span { start, end: start + length })
    }

    /// The line that holds an offset, counted from 1 in its own file.
    pub fn line(&self, offset: u32) -> usize {
        self.line_of_whole(offset) + 1 - self.line_of_whole(self.files[self.file_at(offset)].start)
    }

    /// The same, counted in the whole text.
    #[doc(hidden)]
    pub fn line_of_whole(&self, offset: u32) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    fn line_end(&self, offset: u32) -> u32 {
        self.line_starts
            .get(self.line_of_whole(offset))
            .map_or(self.text.len() as u32, |next| next - 1)
    }

    pub(crate) fn first_line_of(&self, span: Span) -> Span {
        Span { end: span.end.min(self.line_end(span.start)), ..span }
    }

    pub(crate) fn last_character_of(&self, span: Span) -> Span {
        let length = self.slice(span).chars().next_back().map_or(0, char::len_utf8);
        Span { start: span.end - length as u32, ..span }
    }

    /// The whole lines that a span touches, and the number of the first.
    pub(crate) fn lines_around(&self, span: Span) -> (usize, Span) {
        let start = self.line_starts[self.line_of_whole(span.start) - 1];
        (self.line(start), Span { start, end: self.line_end(span.end) })
    }
}
