//! Chooses the names of the residual program, from those of the object program where it has them.

use heck::ToKebabCase;

use semt_core::ir::{Name, RecordId};
use semt_runtime::internal::{Lexer, Token, is_name_character, starts_upper_case};

use super::Graph;
use super::blocks::{Purpose, Subject, Title};
use crate::attempts::Job;
use crate::domain::values::ValueId;
use crate::policy::Policy;

/// Gives a name in IDL that looks like `text`, if there is one.
fn identifier(text: &str, policy: &Policy) -> Option<String> {
    let name: String =
        text.chars().filter(|&c| is_name_character(c)).take(policy.name_length).collect();
    let name = if starts_upper_case(&name) { name.to_kebab_case() } else { name };
    let is_name =
        matches!(Lexer::new(&name, 0).next(), Some((Ok(Token::Name(read)), _)) if read == name);
    (is_name && !starts_upper_case(&name) && name != "_").then_some(name)
}

pub(super) fn of_dynamic(
    Job { evaluator, policy, .. }: Job<'_>,
    graph: &Graph,
    dynamic: ValueId,
) -> Name {
    let own = graph.values.dynamic_name(dynamic).and_then(|name| identifier(name, policy));
    let hint = || {
        graph.values.hint_for(dynamic).map(|var| evaluator.program.symbols.vars[var].name.clone())
    };
    own.map(Name::from).or_else(hint).filter(|name| &**name != "_").unwrap_or_else(|| "val".into())
}

pub(super) fn of_function(
    Job { evaluator, policy, .. }: Job<'_>,
    graph: &Graph,
    title: Option<Title>,
) -> String {
    let Some(Title { function, subject, purpose }) = title else { return "part".to_owned() };
    let symbols = &evaluator.program.symbols;
    let definition = &symbols.written_names[symbols.labels[function].definition];
    let record = |record: RecordId| identifier(&symbols.records[record].name, policy);
    let own = match subject {
        Subject::Closure(identity) => graph
            .values
            .closure_name(identity)
            .and_then(|name| identifier(name, policy))
            .or(Some("closure".to_owned())),
        Subject::Syntax(syntax) => record(syntax),
        Subject::Name(name) => {
            graph.values.as_string(name).and_then(|name| identifier(name, policy))
        }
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
