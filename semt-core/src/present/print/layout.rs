//! The shapes of bracketed text. Indentation stops growing at some depth, so that a deep
//! program still fits the page and prints in linear space.

use std::borrow::Cow;

use pretty::{Arena, DocAllocator, DocBuilder};

const INDENT: isize = 2;
const DEEPEST_INDENT: usize = 20;

pub(super) type Doc<'a> = DocBuilder<'a, Arena<'a>>;

/// A depth of nesting.
#[derive(Clone, Copy)]
pub(super) struct Layout<'a> {
    arena: &'a Arena<'a>,
    depth: usize,
}

impl<'a> Layout<'a> {
    pub(super) fn new(arena: &'a Arena<'a>) -> Self {
        Self { arena, depth: 0 }
    }

    pub(super) fn inside(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }

    pub(super) fn text(self, text: impl Into<Cow<'a, str>>) -> Doc<'a> {
        self.arena.text(text)
    }

    fn indented(self, doc: Doc<'a>) -> Doc<'a> {
        if self.depth < DEEPEST_INDENT { doc.nest(INDENT) } else { doc }
    }

    fn bracketed(self, open: &'a str, content: Doc<'a>, close: &'a str) -> Doc<'a> {
        // A long run of closing brackets needs places to break, too.
        let gap = (self.depth > 0 && self.depth.is_multiple_of(DEEPEST_INDENT))
            .then(|| self.arena.line_());
        self.text(open).append(self.indented(content.append(gap))).append(close).group()
    }

    fn separated(self, separator: &Doc<'a>, parts: Vec<Doc<'a>>) -> Doc<'a> {
        self.arena.concat(parts.into_iter().map(|part| separator.clone().append(part)))
    }

    fn fill(self, parts: Vec<Doc<'a>>) -> Doc<'a> {
        self.arena.concat(parts.into_iter().map(|part| self.arena.line().append(part).group()))
    }

    /// `(heading part...)` on one line, or with each part on its own.
    pub(super) fn form(self, heading: Doc<'a>, parts: Vec<Doc<'a>>) -> Doc<'a> {
        self.filled_then_stacked("(", heading, Vec::new(), parts, ")")
    }

    /// `(heading part...)` with each part on its own line.
    pub(super) fn tall_form(self, heading: Doc<'a>, parts: Vec<Doc<'a>>) -> Doc<'a> {
        self.bracketed("(", heading.append(self.separated(&self.arena.hardline(), parts)), ")")
    }

    /// `filled` as many to a line as fit; then `stacked` on that line too, or each on its own.
    pub(super) fn filled_then_stacked(
        self,
        open: &'a str,
        head: Doc<'a>,
        filled: Vec<Doc<'a>>,
        stacked: Vec<Doc<'a>>,
        close: &'a str,
    ) -> Doc<'a> {
        self.bracketed(
            open,
            head.append(self.fill(filled)).append(self.separated(&self.arena.line(), stacked)),
            close,
        )
    }

    /// As many parts on each line as fit.
    pub(super) fn filled(
        self,
        open: &'a str,
        head: Doc<'a>,
        parts: Vec<Doc<'a>>,
        close: &'a str,
    ) -> Doc<'a> {
        self.filled_then_stacked(open, head, parts, Vec::new(), close)
    }

    /// The first line of a form. Any overflow is indented further than the form's parts.
    pub(super) fn heading(self, word: Doc<'a>, parts: Vec<Doc<'a>>) -> Doc<'a> {
        word.append(self.inside().indented(self.fill(parts)))
    }
}
