//! The spaces of a phrase: how wide each is, and what it costs to break the line there.

use std::fmt;

use semt_views::rules::{Style, Word};

use super::symbols::Class;
use super::word::word;

// TeX's spaces in formulas, and that between words.
const THIN: u8 = 3;
const MEDIUM: u8 = 4;
const THICK: u8 = 5;
const INTERWORD: u8 = 6;

/// Brackets deeper than this change nothing, so that a line keeps room for its words.
const DEEPEST: u16 = 4;
/// Keywords that continue a term, and so start a line well.
const CONTINUING: [&str; 4] = ["then", "else", "in", "or"];

/// The arguments of `\semtspace`.
struct Space {
    /// In eighteenths of an em.
    width: u8,
    penalty: u16,
    /// In half ems, of the line that a break here starts.
    indent: u16,
}

impl Space {
    /// Breaks cost more the deeper they are, so that inner terms stay whole.
    fn new(width: u8, penalty: u16, depth: u16) -> Self {
        let depth = depth.min(DEEPEST);
        Self { width, penalty: penalty + 100 * depth, indent: depth }
    }

    fn between(before: &Word, after: &Word, depth: u16) -> Self {
        let is_keyword = |word: &Word| word.style == Style::Keyword;
        let (width, penalty) = match (last_class(before), first_class(after)) {
            _ if is_keyword(after) && CONTINUING.contains(&&*after.text) => (INTERWORD, 30),
            (Class::Punctuation, _) if is_keyword(after) => (INTERWORD, 50),
            (Class::Punctuation, _) => (THIN, 50),
            // A relation or an operator stays with what follows it, as the arrow of a rule does.
            (Class::Relation, _) => (THICK, 400),
            (Class::Operator, _) => (MEDIUM, 400),
            (_, Class::Relation) => (THICK, 125),
            (_, Class::Operator) => (MEDIUM, 140),
            _ if is_keyword(before) => (INTERWORD, 400),
            _ => (INTERWORD, 140),
        };
        Self::new(width, penalty, depth)
    }
}

impl fmt::Display for Space {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "\\semtspace{{{}}}{{{}}}{{{}}} ", self.width, self.penalty, self.indent)
    }
}

/// The classes of a symbol's characters. Those of a name or a string mean nothing.
fn classes(word: &Word) -> impl DoubleEndedIterator<Item = Class> {
    word.text.chars().filter(|_| word.style == Style::Symbol).filter_map(Class::of)
}

fn first_class(word: &Word) -> Class {
    classes(word).next().unwrap_or(Class::Ordinary)
}

fn last_class(word: &Word) -> Class {
    classes(word).next_back().unwrap_or(Class::Ordinary)
}

/// Words that may break across lines.
pub fn phrase(words: &[Word]) -> String {
    let (mut text, mut depth) = (String::new(), 0_u16);
    let mut previous = None;
    for run in words.split(|word| word.style == Style::Space) {
        // Deep terms have long runs without a space.
        let mut unbroken = 0;
        for (position, next) in run.iter().enumerate() {
            match previous {
                Some(previous) if position == 0 => {
                    text.push_str(&Space::between(previous, next, depth).to_string());
                }
                Some(previous) if may_part(previous, next, unbroken) => {
                    text.push_str(&Space::new(0, 450, depth).to_string());
                    unbroken = 0;
                }
                _ => {}
            }
            text.push_str(&word(next));
            unbroken += next.text.chars().count();
            depth = classes(next).fold(depth, |depth, class| match class {
                Class::Opening => depth.saturating_add(1),
                Class::Closing => depth.saturating_sub(1),
                _ => depth,
            });
            previous = Some(next);
        }
    }
    text
}

/// Whether a line may break, as a last resort, between two words that touch. The worse the place,
/// the more characters must have gone by without one.
fn may_part(before: &Word, after: &Word, unbroken: usize) -> bool {
    let longest_run = match (last_class(before), first_class(after)) {
        (Class::Opening, _) => 10,
        (_, Class::Opening | Class::Punctuation) => 28,
        _ => 20,
    };
    unbroken >= longest_run
}

/// The right side of a rule, which stays with its arrow.
pub fn result(arrow: &str, right: &[Word]) -> String {
    let arrow = word(&Word { style: Style::Symbol, text: arrow.to_owned() });
    format!("{arrow}{}{}", Space::new(THICK, 900, 0), phrase(right))
}
