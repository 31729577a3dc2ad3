//! Programs and values from files, arguments and standard input.

use std::io::Read;
use std::path::Path;

use semt_core::ir::{Program, anf::Body, syntax::Term};
use semt_core::source::read_value_text;
use semt_core::{Derivation, Interpreter, Source};
use semt_runtime::{Error, Value};
use semt_views::notation::Notation;

use crate::arguments::NotationFile;
use crate::failure::{Failure, Outcome, warn};

pub fn source(path: &Path) -> Outcome<Source> {
    Source::read(path, &path.to_string_lossy())
        .map_err(|cause| Failure::of_file("read", path, &cause))
}

pub fn load(source: &Source) -> Outcome<Program<Body>> {
    semt_core::load(source).map_err(|problems| Failure::refused(&problems, source))
}

pub fn interpreter(source: &Source) -> Outcome<Interpreter> {
    Ok(Interpreter::new(source, load(source)?))
}

pub fn derive(source: &Source) -> Outcome<Derivation> {
    Derivation::new(source).map_err(|problems| Failure::refused(&problems, source))
}

pub fn derive_and_warn(source: &Source) -> Outcome<Derivation> {
    let derivation = derive(source)?;
    warn(&semt_core::warnings(&derivation), source);
    Ok(derivation)
}

pub fn notation(file: &NotationFile, machine: &Program<Term>) -> Outcome<Option<Notation>> {
    let Some(path) = &file.path else { return Ok(None) };
    let file = Source::read_alone(path, &path.to_string_lossy())
        .map_err(|cause| Failure::of_file("read", path, &cause))?;
    Notation::read(&file, machine).map(Some).map_err(|problems| Failure::refused(&problems, &file))
}

pub fn values(
    arguments: &[String],
    parse: impl Fn(&str) -> Result<Value, Error>,
) -> Outcome<Vec<Value>> {
    if arguments.iter().filter(|argument| *argument == "-").count() > 1 {
        return Err(Failure::bad_input("only one argument can come from standard input"));
    }
    let value = |(argument, position): (&String, usize)| {
        let (origin, text) = match (argument.as_str(), argument.strip_prefix('@').map(Path::new)) {
            ("-", _) => ("standard input".to_owned(), text(Path::new("-"), Ok(std::io::stdin()))?),
            (_, Some(path)) => {
                (format!("`{}`", path.display()), text(path, std::fs::File::open(path))?)
            }
            _ => (format!("argument {position}"), Ok(argument.clone())),
        };
        let value = text.and_then(|text| parse(&text).map_err(|error| error.to_string()));
        value.map_err(|cause| Failure::bad_input(format!("{origin}: {cause}")))
    };
    arguments.iter().zip(1..).map(value).collect()
}

/// The text, or what is wrong with it.
fn text(path: &Path, reader: std::io::Result<impl Read>) -> Outcome<Result<String, String>> {
    reader.and_then(read_value_text).map_err(|cause| Failure::of_file("read", path, &cause))
}
