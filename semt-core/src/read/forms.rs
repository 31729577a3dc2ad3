//! Text to forms: atoms, and lists whose brackets match. It does not recurse.

use semt_runtime::internal::{Bracket, Lexer, Token, starts_upper_case};

use crate::ir::Literal;
use crate::source::limits::MAX_NESTING;
use crate::source::{Diagnostic, Diagnostics, Source, Span};

/// The words that start the forms of the top level.
pub(crate) const DEFINING_WORDS: [&str; 10] = [
    "def",
    "def-data",
    "def-struct",
    "def-extern",
    "def-opaque",
    "def-const",
    "def-property",
    "include",
    "extend-data",
    "override",
];

pub(crate) struct Form<'a> {
    pub(crate) span: Span,
    pub(crate) kind: Kind<'a>,
}

pub(crate) enum Kind<'a> {
    /// `eval`, `+`, `_`
    Lower(&'a str),
    /// `App`
    Upper(&'a str),
    /// `#:atomic`
    Keyword(&'a str),
    /// `-5`, `"text"`, `#t`
    Literal(Literal),
    /// `(...)`, `[...]`, `{...}`
    List(Bracket, Vec<Form<'a>>),
}

/// The forms read so far at one level.
#[derive(Default)]
struct Level<'a> {
    forms: Vec<Form<'a>>,
    /// Each `#;` that still waits for a form to hide.
    skips: Vec<Span>,
}

struct Open<'a> {
    bracket: Bracket,
    span: Span,
    outer: Level<'a>,
}

/// The forms of every file, after those of the files that it includes.
pub(crate) fn read(source: &Source) -> Result<Vec<Form<'_>>, Diagnostics> {
    let (mut forms, mut problems) = (Vec::new(), Diagnostics::default());
    source.failed_inclusions().for_each(|problem| problems.push(problem));
    for idl in source.parts() {
        let reader = Reader::run(source, idl, problems);
        forms.extend(reader.level.forms);
        problems = reader.problems;
    }
    problems.or(forms)
}

/// The top-level forms that were complete before anything went wrong with the brackets.
pub(super) fn tolerate(source: &Source) -> Vec<Form<'_>> {
    let complete = |idl| {
        let reader = Reader::run(source, idl, Diagnostics::default());
        reader.open.into_iter().next().map_or(reader.level, |outermost| outermost.outer).forms
    };
    source.parts().flat_map(complete).collect()
}

/// Makes one name of each `'` and the `(...)` that touches it, and tells whether there was any.
pub(super) fn join_quotations<'a>(source: &'a Source, forms: &mut Vec<Form<'a>>) -> bool {
    let (mut has_joined, mut pending) = (false, vec![forms]);
    while let Some(forms) = pending.pop() {
        forms.dedup_by(|list, quote| {
            let is_quotation = quote.span.end == list.span.start
                && matches!(
                    (&quote.kind, &list.kind),
                    (Kind::Lower("'"), Kind::List(Bracket::Round, _))
                );
            if is_quotation {
                let span = quote.span.to(list.span);
                *quote = Form { span, kind: Kind::Lower(source.slice(span)) };
                has_joined = true;
            }
            is_quotation
        });
        pending.extend(forms.iter_mut().filter_map(|form| match &mut form.kind {
            Kind::List(_, items) => Some(items),
            _ => None,
        }));
    }
    has_joined
}

struct Reader<'a> {
    source: &'a Source,
    level: Level<'a>,
    open: Vec<Open<'a>>,
    problems: Diagnostics,
}

impl<'a> Reader<'a> {
    fn run(source: &'a Source, idl: Span, problems: Diagnostics) -> Self {
        let mut reader = Self { source, level: Level::default(), open: Vec::new(), problems };
        // After a bracket goes wrong, whatever follows would only echo that mistake.
        if let Err(problem) = reader.read_all(idl) {
            reader.problems.push(problem);
        }
        reader
    }

    fn read_all(&mut self, idl: Span) -> Result<(), Diagnostic> {
        if let Some(problem) = self.source.problem() {
            return Err(problem.clone());
        }
        let mut string_over_lines = None;
        for (token, range) in
            Lexer::new(&self.source.text()[..idl.end as usize], idl.start as usize)
        {
            let span = Span::from(range);
            match token {
                Ok(Token::Open(bracket)) => self.open(bracket, span)?,
                Ok(Token::Close(bracket)) => self.close(bracket, span)?,
                Ok(Token::Skip) => self.level.skips.push(span),
                Ok(Token::Name(name)) if starts_upper_case(name) => {
                    self.add(span, Kind::Upper(name))
                }
                Ok(Token::Name(name)) => self.add(span, Kind::Lower(name)),
                Ok(Token::Keyword(name)) => self.add(span, Kind::Keyword(name)),
                Ok(Token::Integer(n)) => self.add(span, Kind::Literal(Literal::Integer(n))),
                Ok(Token::Float(x)) => self.add(span, Kind::Literal(Literal::Float(x))),
                Ok(Token::Boolean(truth)) => self.add(span, Kind::Literal(Literal::Boolean(truth))),
                Ok(Token::String(text)) => {
                    if let Some(bytes) =
                        self.source.first_undecoded(span).filter(|_| !self.is_hidden())
                    {
                        let problem = Diagnostic::error("this string has bytes that are not UTF-8")
                            .at(bytes, "");
                        self.problems.push(problem.help("save the file as UTF-8"));
                    }
                    if self.source.slice(span).contains('\n') {
                        string_over_lines.get_or_insert(span);
                    }
                    self.add(span, Kind::Literal(Literal::String(text.into())));
                }
                Err(cause) => match (self.source.slice(span), string_over_lines) {
                    ("\"", Some(earlier)) => {
                        let problem = Diagnostic::error("a string is never closed");
                        return Err(problem
                            .at(earlier, "this one runs past its line, so it may lack its quote")
                            .at(span, "the last quote has no partner"));
                    }
                    ("\"" | "#|", _) => return Err(Diagnostic::error(cause).at(span, "")),
                    (text, _) => {
                        // What `#;` hides may be any Racket.
                        if !self.is_hidden() {
                            self.problems.push(Diagnostic::error(cause).at(span, ""));
                        }
                        self.add(span, Kind::Lower(text));
                    }
                },
            }
        }
        match self.open.first() {
            Some(outermost) => Err(self.unclosed(outermost)),
            None => self.end_level(),
        }
    }

    fn is_hidden(&self) -> bool {
        !self.level.skips.is_empty() || self.open.iter().any(|open| !open.outer.skips.is_empty())
    }

    fn add(&mut self, span: Span, kind: Kind<'a>) {
        if self.level.skips.pop().is_none() {
            self.level.forms.push(Form { span, kind });
        }
    }

    fn open(&mut self, bracket: Bracket, span: Span) -> Result<(), Diagnostic> {
        if self.open.len() == MAX_NESTING.get() {
            return Err(Diagnostic::error(format!(
                "brackets nest deeper than the limit of {MAX_NESTING}"
            ))
            .at(span, ""));
        }
        self.open.push(Open { bracket, span, outer: std::mem::take(&mut self.level) });
        Ok(())
    }

    fn close(&mut self, bracket: Bracket, span: Span) -> Result<(), Diagnostic> {
        let found = bracket.characters().1;
        let Some(open) = self.open.pop() else {
            let problem = Diagnostic::error(format!("this `{found}` closes nothing")).at(span, "");
            return Err(match self.level.forms.last() {
                Some(last) => {
                    problem.at(self.source.last_character_of(last.span), "the last form ended here")
                }
                None => problem,
            });
        };
        if open.bracket != bracket {
            let (opening, wanted) = open.bracket.characters();
            return Err(Diagnostic::error(format!("expected `{wanted}`, found `{found}`"))
                .at(span, "")
                .at(open.span, format!("this `{opening}` is still open")));
        }
        self.end_level()?;
        let inner = std::mem::replace(&mut self.level, open.outer);
        self.add(open.span.to(span), Kind::List(bracket, inner.forms));
        Ok(())
    }

    fn end_level(&self) -> Result<(), Diagnostic> {
        match self.level.skips.last() {
            Some(&skip) => Err(Diagnostic::error("no form follows this `#;`").at(skip, "")),
            None => Ok(()),
        }
    }

    fn unclosed(&self, open: &Open<'_>) -> Diagnostic {
        let (opening, closing) = open.bracket.characters();
        let problem =
            Diagnostic::error(format!("this `{opening}` is never closed")).at(open.span, "");
        let levels = self.open[1..].iter().map(|inner| &inner.outer).chain([&self.level]);
        match levels.flat_map(|level| &level.forms).find(|form| form.is_definition()) {
            Some(next) => {
                problem.at(next.span, format!("a `{closing}` is missing before this definition"))
            }
            None => problem.help(format!(
                "the file ends with {} open",
                crate::source::counted(self.open.len(), "bracket")
            )),
        }
    }
}

impl<'a> Form<'a> {
    /// The first word and the rest of `(word ...)`.
    pub(crate) fn head(&self) -> Option<(&'a str, &[Self])> {
        match &self.kind {
            Kind::List(Bracket::Round, items) => match items.split_first()? {
                (Form { kind: Kind::Lower(word), .. }, rest) => Some((word, rest)),
                _ => None,
            },
            _ => None,
        }
    }

    pub(crate) fn is_definition(&self) -> bool {
        self.head().is_some_and(|(word, _)| DEFINING_WORDS.contains(&word))
    }

    /// What to call the form in "expected ..., found ...".
    pub(crate) fn describe(&self) -> String {
        match &self.kind {
            Kind::Lower(name) | Kind::Upper(name) => format!("`{name}`"),
            Kind::Keyword(name) => format!("`#:{name}`"),
            Kind::Literal(literal) => format!("{} literal", literal.base().with_article()),
            Kind::List(bracket, items) => {
                let (opening, closing) = bracket.characters();
                match items.first().map(|first| &first.kind) {
                    None => format!("`{opening}{closing}`"),
                    Some(Kind::Lower(name) | Kind::Upper(name)) => {
                        format!("`{opening}{name} ...{closing}`")
                    }
                    Some(_) => format!("`{opening}...{closing}`"),
                }
            }
        }
    }
}
