//! Diagnostics as compile errors.

use proc_macro2::{Span, TokenStream};
use quote::quote_spanned;
use semt_core::{Diagnostic, Diagnostics, Source};

use crate::text::Spans;

pub(crate) fn error(span: Span, message: &str) -> TokenStream {
    error_between(span, span, message)
}

/// rustc underlines from the first token of the call to its last.
fn error_between(first: Span, last: Span, message: &str) -> TokenStream {
    let mut call = quote_spanned!(first=> ::core::compile_error!);
    call.extend(quote_spanned!(last=> { #message }));
    call
}

/// No span can point inside a string or a file, so the message brings its own excerpt.
pub(crate) fn with_excerpts(problems: &Diagnostics, source: &Source, span: Span) -> TokenStream {
    problems.iter().map(|problem| with_excerpt(problem, source, span)).collect()
}

fn with_excerpt(problem: &Diagnostic, source: &Source, span: Span) -> TokenStream {
    let rendered = problem.render(source, false);
    error(span, rendered.strip_prefix("error: ").unwrap_or(&rendered))
}

/// A macro can underline only one place, so the others are named by their lines.
pub(crate) fn at_tokens(problems: &Diagnostics, source: &Source, spans: &Spans) -> TokenStream {
    let report = |problem: &Diagnostic| {
        if problem.span().is_some_and(|span| source.included_file(span.start).is_some()) {
            return with_excerpt(problem, source, Span::call_site());
        }
        let others = problem.labels.iter().skip(1).filter(|label| !label.1.is_empty());
        let notes = others.filter_map(|(span, label)| {
            let place = match source.included_file(span.start) {
                Some(_) => source.place(span.start),
                None => format!("line {}", spans.line(*span)?),
            };
            Some(format!("\nnote: {place}: {label}"))
        });
        let help = problem.help.iter().map(|help| format!("\nhelp: {help}"));
        let message: String =
            [problem.message.clone()].into_iter().chain(notes).chain(help).collect();
        let (first, last) = problem
            .span()
            .and_then(|span| spans.covering(span))
            .unwrap_or((Span::call_site(), Span::call_site()));
        error_between(first, last, &message)
    };
    problems.iter().map(report).collect()
}
