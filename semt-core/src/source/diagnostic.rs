//! Errors and warnings are data, and are rendered here alone.

use annotate_snippets::renderer::{
    DEFAULT_ERROR_STYLE, DEFAULT_NOTE_STYLE, DEFAULT_WARNING_STYLE, Style,
};
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::collections::OrderedSet;
use crate::source::{Source, Span};

/// More than this at once would bury the first.
const MOST_SHOWN: usize = 50;

/// Whether a diagnostic stops the derivation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// It does.
    Error,
    /// It does not.
    Warning,
    /// It only informs.
    Note,
}

/// One error or warning.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// Which of the two.
    pub severity: Severity,
    /// The cause.
    pub message: String,
    /// The first is the place itself; the others explain it.
    pub labels: Vec<(Span, String)>,
    /// What to do about it.
    pub help: Option<String>,
}

impl Diagnostic {
    /// An error without a place.
    pub fn error(message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, message: message.into(), labels: Vec::new(), help: None }
    }

    /// A warning without a place.
    pub fn warning(message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message) }
    }

    /// Adds a place, and what to say there.
    pub fn at(mut self, span: Span, label: impl Into<String>) -> Self {
        self.labels.push((span, label.into()));
        self
    }

    /// Says what to do about it.
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Suggests the candidate closest to a misspelt name, if one is close.
    #[doc(hidden)]
    pub fn suggest<'a>(self, misspelt: &str, candidates: impl Iterator<Item = &'a str>) -> Self {
        let tolerance = misspelt.chars().count().div_ceil(3).min(misspelt.chars().count() - 1);
        let misspelt = misspelt.to_lowercase();
        let distance =
            |name: &'a str| (strsim::osa_distance(&misspelt, &name.to_lowercase()), name);
        let plausible = candidates.filter(|name| name.len() < 100 && misspelt.len() < 100);
        match plausible.map(distance).min() {
            Some((distance, name)) if distance <= tolerance => {
                self.help(format!("did you mean `{name}`?"))
            }
            _ => self,
        }
    }

    /// The place itself, if it has one.
    pub fn span(&self) -> Option<Span> {
        self.labels.first().map(|label| label.0)
    }

    /// `error: message`. The message may be a program's own, so it is passed through untouched.
    pub fn heading(&self, colour: bool) -> String {
        let (word, style) = match self.severity {
            Severity::Error => ("error", DEFAULT_ERROR_STYLE),
            Severity::Warning => ("warning", DEFAULT_WARNING_STYLE),
            Severity::Note => ("note", DEFAULT_NOTE_STYLE),
        };
        let (style, bold) = if colour { (style, Style::new().bold()) } else { Default::default() };
        format!("{style}{word}{style:#}{bold}: {}{bold:#}", self.message)
    }

    /// As rustc would show it: the message, `FILE:LINE:COLUMN`, an excerpt, and any help.
    pub fn render(&self, source: &Source, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_level(level);
        if self.labels.is_empty() {
            group = group.element(annotate_snippets::Origin::path(source.name()));
        }
        let file_of = |span: Span| source.included_file(span.start);
        for file in OrderedSet::from_iter(self.labels.iter().map(|label| file_of(label.0))) {
            let labels = self.labels.iter().enumerate().filter(|(_, it)| file_of(it.0) == file);
            let extent = labels.clone().map(|(_, it)| it.0).reduce(Span::to).unwrap_or_default();
            let (first_line, lines) = source.lines_around(extent);
            let annotations = labels.map(|(index, (span, label))| {
                let kind =
                    if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
                let span = source.first_line_of(*span);
                let range = (span.start - lines.start) as usize..(span.end - lines.start) as usize;
                kind.span(range).label((!label.is_empty()).then_some(label.as_str()))
            });
            let snippet = Snippet::source(source.slice(lines)).line_start(first_line);
            group =
                group.element(snippet.path(file.unwrap_or(source.name())).annotations(annotations));
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(help));
        }
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        format!("{}\n{}", self.heading(colour), renderer.render(&[group]))
    }
}

/// All the diagnostics of one phase.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    shown: Vec<Diagnostic>,
    hidden: usize,
}

impl Diagnostics {
    /// Adds one, or only counts it if there are too many.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        if self.is_full() {
            self.hidden += 1;
        } else {
            let position =
                self.shown.partition_point(|earlier| earlier.span() <= diagnostic.span());
            self.shown.insert(position, diagnostic);
        }
    }

    /// Whether further ones are only counted, so that nobody need work hard on them.
    #[doc(hidden)]
    pub fn is_full(&self) -> bool {
        self.shown.len() == MOST_SHOWN
    }

    /// How many there are, with those that are only counted.
    pub(crate) fn count(&self) -> usize {
        self.shown.len() + self.hidden
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.shown.is_empty()
    }

    /// In source order.
    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.shown.iter()
    }

    /// The same ones, each as an error.
    pub fn into_errors(mut self) -> Self {
        self.shown.iter_mut().for_each(|diagnostic| diagnostic.severity = Severity::Error);
        self
    }

    /// `value` if there are no diagnostics, and else these.
    #[doc(hidden)]
    pub fn or<T>(self, value: T) -> Result<T, Self> {
        if self.is_empty() { Ok(value) } else { Err(self) }
    }

    /// All of them as rustc would show them.
    pub fn render(&self, source: &Source, colour: bool) -> String {
        let mut parts: Vec<String> =
            self.iter().map(|diagnostic| diagnostic.render(source, colour)).collect();
        if self.hidden > 0 {
            parts.push(format!("... and {} more", self.hidden));
        }
        parts.join("\n\n")
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { shown: vec![diagnostic], hidden: 0 }
    }
}

/// `1 field`, `2 fields`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
