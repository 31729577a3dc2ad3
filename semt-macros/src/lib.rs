//! The procedural macros behind `semt::idl!`, `semt::idl_file!` and `semt::compile!`, which pass
//! them the path of the `semt` crate in square brackets. Depend on `semt`.

mod comments;
mod compile;
mod files;
mod guess;
mod lexemes;
mod report;
mod text;
mod written;

use proc_macro::{TokenStream, TokenTree};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::quote;
use semt_core::{Derivation, Diagnostics, Source, with_deep_stack};
use semt_lower::rust;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::{LitStr, Token};

use files::Files;
use lexemes::Lexeme;
use report::error;
use text::{Positions, Text};

/// See `semt::idl!`.
#[proc_macro]
pub fn idl(input: TokenStream) -> TokenStream {
    let (semt, program) = split(input);
    let items = |files: &mut Files| match syn::parse::<LitStr>(program.clone()) {
        Ok(literal) => {
            let source = files.include(Source::new("<IDL string>", literal.value()));
            expand(&source, &semt, &|_| literal.span(), |problems| {
                report::with_excerpts(problems, &source, literal.span())
            })
        }
        Err(_) => from_tokens(program, files, &semt),
    };
    with_deep_stack(|| with_files(&semt, |files| Ok(items(files)))).into()
}

/// See `semt::idl_file!`.
#[proc_macro]
pub fn idl_file(input: TokenStream) -> TokenStream {
    let (semt, argument) = split(input);
    with_deep_stack(|| match syn::parse::<LitStr>(argument) {
        Ok(literal) => from_file(&literal, &semt),
        Err(problem) => refuse(
            error(problem.span(), "expected the path of an IDL file, as one string literal"),
            &semt,
        ),
    })
    .into()
}

/// See `semt::compile!`.
#[proc_macro]
pub fn compile(input: TokenStream) -> TokenStream {
    let (semt, input) = split(input);
    let literals =
        Punctuated::<LitStr, Token![,]>::parse_terminated.parse(input).map(Vec::from_iter);
    with_deep_stack(|| match literals.as_deref() {
        Ok([evaluator, arguments @ ..]) => {
            with_files(&semt, |files| compile::items(evaluator, arguments, files, &semt))
        }
        other => {
            let message = "expected string literals: the path of an IDL file, and then values in IDL notation or `@path`";
            refuse(error(other.err().map_or_else(Span::call_site, syn::Error::span), message), &semt)
        }
    })
    .into()
}

/// The path of the `semt` crate, and the user's input.
fn split(input: TokenStream) -> (Tokens, TokenStream) {
    let mut tokens = input.into_iter();
    match tokens.next() {
        Some(TokenTree::Group(path)) => (path.stream().into(), tokens.collect()),
        other => (quote!(::semt), other.into_iter().chain(tokens).collect()),
    }
}

fn expand(
    source: &Source,
    semt: &Tokens,
    locate: &dyn Fn(semt_core::source::Span) -> Span,
    report: impl FnOnce(&Diagnostics) -> Tokens,
) -> Tokens {
    match Derivation::new(source) {
        Ok(derivation) => rust::expand(source, &derivation, &rust::Surroundings { semt, locate }),
        Err(problems) => [report(&problems), rust::stubs(source, semt)].into_iter().collect(),
    }
}

/// For when there is no program at all.
fn refuse(error: Tokens, semt: &Tokens) -> Tokens {
    [error, rust::stubs(&Source::new("", ""), semt)].into_iter().collect()
}

fn from_tokens(program: TokenStream, files: &mut Files, semt: &Tokens) -> Tokens {
    let lexemes = lexemes::flatten(program);
    if let Some(name) = called_macro(&lexemes) {
        let message = format!(
            "`idl!` cannot expand `{}!`; it takes IDL tokens or one string literal\n\
            help: to read a file, write `semt::idl_file!(\"path\")`, with a path that starts beside `Cargo.toml`",
            name.text
        );
        return refuse(error(name.span.into(), &message), semt);
    }
    let Text { source, spans, positions, mistakes } = Text::rebuild(&lexemes);
    let source = files.include(source);
    let locate = |part| spans.covering(part).map_or(Span::call_site(), |(first, _)| first);
    match positions {
        Positions::Withheld => expand(&source, semt, &locate, |_| Tokens::new()),
        Positions::Known if mistakes.is_empty() => {
            expand(&source, semt, &locate, |problems| report::at_tokens(problems, &source, &spans))
        }
        Positions::Known => [mistakes, rust::stubs(&source, semt)].into_iter().collect(),
        Positions::Coinciding => {
            let message = "these tokens have no positions, so `(a-b)`, `(a -b)` and `(a - b)` look alike\n\
                help: a macro that writes IDL must pass it as a string: `semt::idl!(\"...\")`";
            [error(Span::call_site(), message), rust::stubs(&source, semt)].into_iter().collect()
        }
    }
}

/// The name in a leading `path::name!(...)`, with which no IDL starts.
fn called_macro(lexemes: &[Lexeme]) -> Option<&Lexeme> {
    let is_path = |lexeme: &&Lexeme| {
        lexeme.text == "$crate"
            || lexeme.text.chars().all(|c| c.is_alphanumeric() || "_:".contains(c))
    };
    let (path, rest) = lexemes.split_at(lexemes.iter().take_while(is_path).count());
    path.last().filter(|_| rest.first().is_some_and(|lexeme| lexeme.text == "!"))
}

fn from_file(literal: &LitStr, semt: &Tokens) -> Tokens {
    with_files(semt, |files| {
        let source = files.source(literal)?;
        Ok(expand(&source, semt, &|_| literal.span(), |problems| {
            report::with_excerpts(problems, &source, literal.span())
        }))
    })
}

/// The items or the errors, either of which is made again when a file changes.
fn with_files(semt: &Tokens, items: impl FnOnce(&mut Files) -> Result<Tokens, Tokens>) -> Tokens {
    let mut files = Files::default();
    let items = items(&mut files).unwrap_or_else(|errors| refuse(errors, semt));
    quote!(#files #items)
}
