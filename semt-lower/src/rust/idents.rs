//! IDL names as Rust identifiers.

use heck::{ToSnakeCase, ToUpperCamelCase};
use proc_macro2::{Ident, Span};
use semt_core::collections::Set;

/// Rust's keywords, and the methods that an inherent function of a generated type would hide.
const RESERVED: &str = "Self abstract as async await become box break const continue crate do dyn else enum extern \
    false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static \
    struct super trait true try type typeof unsafe unsized use virtual where while yield \
    clone eq fmt from into ne to_string try_from try_into";

pub(super) fn ident(text: &str) -> Ident {
    Ident::new(text, Span::call_site())
}

/// Names something inside an engine, where `number` tells names apart and the rest is a reminder.
pub(super) fn internal(name: &str, number: usize) -> Ident {
    ident(&format!("{}_{number}", ascii(name).to_snake_case()))
}

/// Names a function. The letter before the number keeps it apart from every local.
pub(super) fn function(name: &str, number: usize) -> Ident {
    ident(&format!("{}_f{number}", ascii(name).to_snake_case()))
}

/// Names an item or a variable of our own, which no local or function can be named like.
pub(super) fn own(name: &str, number: usize) -> Ident {
    ident(&format!("{name}{number}"))
}

pub(super) fn internal_variant(name: &str, number: usize) -> Ident {
    ident(&format!("{}N{number}", ascii(name).to_upper_camel_case()))
}

fn ascii(name: &str) -> String {
    let letters = name.trim_start_matches(|c: char| !c.is_ascii_alphabetic());
    if letters.is_empty() {
        "x".to_owned()
    } else {
        letters.replace(|c: char| !c.is_ascii_alphanumeric(), "-")
    }
}

#[derive(Clone, Copy)]
pub(super) enum Case {
    Camel,
    Snake,
}

/// Distinct identifiers that users will write. A name that is one already stays as it is; the
/// others lose their punctuation, and get a number if that makes them clash.
pub(super) fn public<'a>(names: impl IntoIterator<Item = &'a str>, case: Case) -> Vec<Ident> {
    let candidates: Vec<(&str, String)> =
        names.into_iter().map(|name| (name, candidate(name, case))).collect();
    let mut unchanged: Set<&str> = candidates
        .iter()
        .filter(|(name, candidate)| name == candidate)
        .map(|pair| pair.0)
        .collect();
    let mut taken: Set<String> = unchanged.iter().map(|&name| name.to_owned()).collect();
    let choose = |(name, candidate): &(&str, String)| {
        if unchanged.remove(*name) || taken.insert(candidate.clone()) {
            return ident(candidate);
        }
        let numbered = (2..).map(|number: usize| format!("{candidate}{number}"));
        ident(
            &numbered
                .into_iter()
                .find(|numbered| taken.insert(numbered.clone()))
                .expect("names are finite"),
        )
    };
    candidates.iter().map(choose).collect()
}

fn candidate(name: &str, case: Case) -> String {
    let is_letter = |c: char| c.is_alphanumeric() && unicode_ident::is_xid_continue(c);
    let (converted, fallback) = match case {
        Case::Camel if name.chars().all(is_letter) => (name.to_owned(), "X"),
        Case::Camel => (name.to_upper_camel_case(), "X"),
        Case::Snake => (name.to_snake_case(), "x"),
    };
    let text: String = converted.chars().filter(|&c| c == '_' || is_letter(c)).collect();
    match text.starts_with(unicode_ident::is_xid_start) {
        true if RESERVED.split(' ').any(|word| word == text) => format!("{text}_"),
        true => text,
        false => format!("{fallback}{text}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_local_never_hides_a_function_or_one_of_ours() {
        assert_ne!(internal("continue", 15), function("continue", 15));
        assert_ne!(internal("state", 1), own("state", 1));
        assert_ne!(function("enter", 1), own("enter", 1));
    }

    #[test]
    fn valid_names_win_and_the_rest_stay_distinct() {
        assert_eq!(
            public(["K-App", "KApp", "K?App", "Self", "Λ"], Case::Camel),
            ["KApp2", "KApp", "KApp3", "Self_", "Λ"]
        );
        assert_eq!(
            public(["a-b", "a_b", "type", "+", "1st", "a_b"], Case::Snake),
            ["a_b2", "a_b", "type_", "x", "x1st", "a_b3"]
        );
    }
}
