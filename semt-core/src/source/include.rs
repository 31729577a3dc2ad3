//! Follows `(include "path")`, and appends each included file to the text of the source.
//!
//! So a span means the same in every file, and only messages need to know which file holds it.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use semt_runtime::internal::{Bracket, Lexer, Token};

use super::limits::MAX_SOURCE_BYTES;
use super::{Diagnostic, Source, Span};
use crate::collections::Map;

/// The main file, or one that it includes.
pub(super) struct File {
    pub(super) name: String,
    /// Its first line starts here in the text of the source.
    pub(super) start: u32,
    pub(super) idl: Span,
    /// Where it was read from, if it is an included file on disk.
    path: Option<PathBuf>,
}

impl File {
    pub(super) fn main(name: &str, idl: Span) -> Self {
        Self { name: name.to_owned(), start: 0, idl, path: None }
    }
}

/// An `include` that has been followed. Files go by their positions.
pub(super) struct Inclusion {
    /// The place of its path.
    span: Span,
    from: usize,
    to: Result<usize, String>,
}

/// What a path leads to.
enum Found {
    /// The file of this name, which has been read before.
    Known(String),
    New(Box<Source>, Option<PathBuf>),
}

impl Source {
    /// Reads the files that it includes. Their paths start in `folder`, and `own` is this file if
    /// it is one. Whatever is wrong with them is reported when the program is read.
    #[doc(hidden)]
    pub fn with_includes(mut self, folder: &Path, own: Option<&Path>) -> Self {
        let identity = own.and_then(|path| path.canonicalize().ok());
        let mut known = Map::from_iter(identity.map(|path| (path, self.name().to_owned())));
        let is_named_by_path = own.is_some();
        self.follow(&mut |source, from, path| {
            let File { name, path: own, .. } = &source.files[from];
            let base = own.as_deref().and_then(Path::parent).unwrap_or(folder);
            let shown = Path::new(name).parent().filter(|_| from > 0 || is_named_by_path);
            let mut name = tidied(&shown.unwrap_or(Path::new("")).join(path));
            let path = base.join(path);
            let cannot = |name: &str, cause| format!("cannot include `{name}`: {cause}");
            let identity = path.canonicalize().map_err(|cause| cannot(&name, cause.to_string()))?;
            if let Some(name) = known.get(&identity) {
                return Ok(Found::Known(name.clone()));
            }
            // With links, two files can seem to have one path.
            if source.files.iter().any(|file| file.name == name) {
                name = identity.display().to_string();
            }
            let room = MAX_SOURCE_BYTES.saturating_sub(source.text.len());
            let file = read_included(&identity, &name, room).map_err(|it| cannot(&name, it))?;
            known.insert(identity, name);
            Ok(Found::New(Box::new(file), Some(path)))
        });
        self
    }

    /// Includes the files that [`Self::recorded_includes`] has given.
    pub(crate) fn with_recorded(mut self, recorded: &[(&str, &str)]) -> Self {
        let mut recorded = recorded.iter();
        self.follow(&mut |source, _, _| {
            let &(name, text) = recorded.next().expect("each `include` was recorded");
            Ok(match source.files[1..].iter().any(|file| file.name == name) || name.is_empty() {
                true => Found::Known(name.to_owned()),
                false => Found::New(Box::new(Self::verbatim(name, text.to_owned())), None),
            })
        });
        self
    }

    /// The name and the text of the file that each `include` leads to. A file that comes again has no
    /// text, and the main file no name.
    #[doc(hidden)]
    pub fn recorded_includes(&self) -> Vec<(&str, &str)> {
        let mut newest = 0;
        let record = |file: usize| {
            let File { name, start, idl, .. } = &self.files[file];
            let text = if file > newest { self.slice(Span { start: *start, ..*idl }) } else { "" };
            newest = newest.max(file);
            (if file == 0 { "" } else { name.as_str() }, text)
        };
        self.inclusions.iter().filter_map(|it| it.to.as_ref().ok().copied()).map(record).collect()
    }

    /// Where the included files were read from.
    #[doc(hidden)]
    pub fn included_paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().filter_map(|file| file.path.as_deref())
    }

    /// Why each `include` that has failed did so.
    pub(crate) fn failed_inclusions(&self) -> impl Iterator<Item = Diagnostic> {
        self.inclusions.iter().filter_map(|Inclusion { span, to, .. }| {
            let problem = Diagnostic::error(to.as_ref().err()?).at(*span, "");
            Some(problem.help("a path starts in the folder of the file that holds it"))
        })
    }

    /// Whether the string at this place is the path of an `include` that has been followed.
    pub(crate) fn has_followed(&self, path: Span) -> bool {
        self.inclusions.iter().any(|it| it.span == path)
    }

    /// The IDL of each file, after that of the files which it includes.
    pub(crate) fn parts(&self) -> impl Iterator<Item = Span> {
        self.order.iter().map(|&file| self.files[file].idl)
    }

    /// Whether the file that holds `user` can build on that which holds `used`: it is another one,
    /// which comes in earlier or is included by it in a circle.
    pub(crate) fn builds_on(&self, user: Span, used: Span) -> bool {
        let [user, used] = [user, used].map(|span| self.file_at(span.start));
        let (mut reached, mut next) = (vec![user], 0);
        while let Some(&file) = reached.get(next) {
            let edges = self.inclusions.iter().filter(|it| it.from == file);
            for target in edges.filter_map(|it| it.to.as_ref().ok()) {
                reached.extend((!reached.contains(target)).then_some(target));
            }
            next += 1;
        }
        let position = |file| self.order.iter().position(|&it| it == file);
        user != used && (position(used) < position(user) || reached.contains(&used))
    }

    /// Goes depth first. `find` is given the file that holds a path, and the path.
    fn follow(&mut self, find: &mut dyn FnMut(&Self, usize, &str) -> Result<Found, String>) {
        self.order.clear();
        let mut open = vec![(0, self.directives(0).into_iter())];
        while let Some((from, directives)) = open.last_mut() {
            let from = *from;
            let Some((path, span)) = directives.next() else {
                self.order.push(from);
                open.pop();
                continue;
            };
            let to = find(self, from, &path).map(|found| match found {
                Found::Known(name) => {
                    self.files.iter().rposition(|file| file.name == name).unwrap_or(0)
                }
                Found::New(file, path) => {
                    let position = self.append(&file, path);
                    open.push((position, self.directives(position).into_iter()));
                    position
                }
            });
            self.inclusions.push(Inclusion { span, from, to });
        }
    }

    /// Only its IDL is kept, on the lines that it has in its file.
    fn append(&mut self, file: &Self, path: Option<PathBuf>) -> usize {
        let (known, own) = (self.text.len(), file.idl());
        self.text += &format!("\n;; {}\n", file.name().replace('\n', " "));
        let start = self.text.len() as u32;
        self.text += &"\n".repeat(file.line(own.start) - 1);
        let idl = Span::from(self.text.len()..self.text.len() + own.range().len());
        self.text += file.slice(own);

        let newlines = self.text[known..].match_indices('\n');
        self.line_starts.extend(newlines.map(|(offset, _)| (known + offset + 1) as u32));
        let undecoded = file.undecoded.iter().filter(|it| (own.start..own.end).contains(it));
        self.undecoded.extend(undecoded.map(|offset| offset - own.start + idl.start));
        self.files.push(File { name: file.name().to_owned(), start, idl, path });
        self.files.len() - 1
    }

    /// The path of each `(include "path")` at the top level of a file, with its place.
    fn directives(&self, file: usize) -> Vec<(String, Span)> {
        let idl = self.files[file].idl;
        if !self.slice(idl).contains("include") {
            return Vec::new();
        }
        let mut tokens = Lexer::new(&self.text[..idl.end as usize], idl.start as usize)
            .filter_map(|(token, range)| Some((token.ok()?, range)));
        let (mut found, mut skips) = (Vec::new(), 0_usize);
        while let Some((first, _)) = tokens.next() {
            let start = if let Token::Open(_) = first { rest_of_list(&mut tokens) } else { vec![] };
            match (first, &start[..]) {
                (Token::Skip, _) => skips += 1,
                _ if skips > 0 => skips -= 1,
                (
                    Token::Open(Bracket::Round),
                    [(Token::Name("include"), _), (Token::String(path), range)],
                ) => found.push((path.clone(), range.clone().into())),
                _ => {}
            }
        }
        found
    }
}

type Located<'a> = (Token<'a>, Range<usize>);

/// Reads to the end of a list that has been opened, and gives up to three of its first tokens.
fn rest_of_list<'a>(tokens: impl Iterator<Item = Located<'a>>) -> Vec<Located<'a>> {
    let (mut start, mut depth) = (Vec::new(), 0_usize);
    for token in tokens {
        match token.0 {
            Token::Open(_) => depth += 1,
            Token::Close(_) if depth == 0 => break,
            Token::Close(_) => depth -= 1,
            _ => {}
        }
        if start.len() < 3 {
            start.push(token);
        }
    }
    start
}

fn read_included(path: &Path, name: &str, room: usize) -> Result<Source, String> {
    // To read a pipe or a terminal could take for ever.
    if !path.is_file() {
        return Err(if path.is_dir() { "it is a folder" } else { "it is no ordinary file" }.into());
    }
    let file = Source::read_alone(path, name).map_err(|cause| cause.to_string())?;
    match file.problem() {
        Some(problem) => Err(problem.message.clone()),
        None if file.text.len() > room => Err(format!(
            "the files together are larger than the limit of {} MiB",
            MAX_SOURCE_BYTES >> 20
        )),
        None => Ok(file),
    }
}

/// A path for messages, without the `.` and `folder/..` that joining has put in it.
fn tidied(path: &Path) -> String {
    let mut kept = Vec::new();
    for component in path.components() {
        match (component, kept.last()) {
            (Component::CurDir, _) => {}
            (Component::ParentDir, Some(Component::Normal(_))) => drop(kept.pop()),
            _ => kept.push(component),
        }
    }
    PathBuf::from_iter(kept).display().to_string()
}
