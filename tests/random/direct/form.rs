//! A reader for as much of the notation as the generator writes.

use semt_core::ir::Literal;
use semt_runtime::internal::Float;

pub enum Form {
    Literal(Literal),
    Word(String),
    /// With its opening bracket.
    List(char, Vec<Form>),
}

impl Form {
    pub fn word(&self) -> &str {
        if let Self::Word(word) = self { word } else { "" }
    }

    pub fn items(&self) -> &[Self] {
        if let Self::List(_, items) = self { items } else { &[] }
    }
}

pub fn read(mut text: &str) -> Vec<Form> {
    std::iter::from_fn(|| next(&mut text)).collect()
}

/// `None` at the end of a list or of the text.
fn next(text: &mut &str) -> Option<Form> {
    let start = text.trim_start();
    let mut characters = start.chars();
    let first = characters.next()?;
    *text = characters.as_str();
    match first {
        ')' | ']' | '}' => None,
        '(' | '[' | '{' => Some(Form::List(first, std::iter::from_fn(|| next(text)).collect())),
        '"' => {
            let unescape = || match characters.next()? {
                '"' => None,
                '\\' => characters.next().map(|it| if it == 'n' { '\n' } else { it }),
                other => Some(other),
            };
            let string: String = std::iter::from_fn(unescape).collect();
            *text = characters.as_str();
            Some(Form::Literal(Literal::String(string.into())))
        }
        _ => {
            let word = start.split([' ', '\n', '(', ')', '[', ']', '{', '}']).next()?;
            *text = &start[word.len()..];
            Some(literal(word).map_or_else(|| Form::Word(word.to_owned()), Form::Literal))
        }
    }
}

fn literal(word: &str) -> Option<Literal> {
    let float = |text: &str| text.parse().ok().map(|x| Literal::Float(Float(x)));
    match word {
        "#t" | "#f" => Some(Literal::Boolean(word == "#t")),
        "+inf.0" | "-inf.0" | "+nan.0" => float(&word[..4]),
        _ if word.contains('.') => float(word),
        _ => word.parse().ok().map(Literal::Integer),
    }
}
