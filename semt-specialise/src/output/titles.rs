//! Names for the residual program, from the object program's where it has them.

use heck::ToKebabCase;
use semt_core::ir::anf::Body;
use semt_core::ir::{Name, Program, RecordId};
use semt_runtime::internal::{Lexer, Token, is_name_character, starts_upper_case};

use crate::pieces::{Purpose, Subject, Title};
use crate::shape::Shape;
use crate::specialiser::Graph;

const LONGEST_NAME: usize = 32;

/// A name in IDL that looks like `text`, if there is one.
fn identifier(text: &str) -> Option<String> {
    let name: String = text.chars().filter(|&c| is_name_character(c)).take(LONGEST_NAME).collect();
    let name = if starts_upper_case(&name) { name.to_kebab_case() } else { name };
    let is_name =
        matches!(Lexer::new(&name, 0).next(), Some((Ok(Token::Name(read)), _)) if read == name);
    (is_name && !starts_upper_case(&name) && name != "_").then_some(name)
}

pub(super) fn of_hole(evaluator: &Program<Body>, graph: &Graph, hole: Shape) -> Name {
    let own = graph.shapes.hole_name(hole).and_then(|name| identifier(name));
    let hint = || graph.hints.get(&hole).map(|&var| evaluator.symbols.vars[var].name.clone());
    own.map(Name::from).or_else(hint).filter(|name| &**name != "_").unwrap_or_else(|| "val".into())
}

pub(super) fn of_function(
    evaluator: &Program<Body>,
    graph: &Graph,
    title: Option<Title>,
) -> String {
    let Some(Title { function, subject, purpose }) = title else { return "part".to_owned() };
    let symbols = &evaluator.symbols;
    let definition = &symbols.written_names[symbols.labels[function].definition];
    let record = |record: RecordId| identifier(&symbols.records[record].name);
    let own = match subject {
        Subject::Closure(identity) => graph
            .shapes
            .closure_name(identity)
            .and_then(|name| identifier(name))
            .or(Some("closure".to_owned())),
        Subject::Syntax(syntax) => record(syntax),
        Subject::Name(name) => graph.shapes.as_string(name).and_then(|name| identifier(name)),
        Subject::Nothing => None,
    };
    match (purpose, subject, own) {
        (Purpose::Begin | Purpose::Body, Subject::Closure(_) | Subject::Name(_), Some(own)) => own,
        (Purpose::Begin | Purpose::Body, _, Some(own)) => format!("{definition}-{own}"),
        (Purpose::Begin | Purpose::Body, _, None) => definition.to_string(),
        (Purpose::Resume, _, own) => format!("rest-of-{}", own.as_deref().unwrap_or(definition)),
        (Purpose::Make, _, own) => format!("make-{}", own.as_deref().unwrap_or(definition)),
        (Purpose::Inspect, _, own) => format!("inspect-{}", own.as_deref().unwrap_or(definition)),
    }
}
