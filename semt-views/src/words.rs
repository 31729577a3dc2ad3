//! Styled words, which every output format sets in its own way.

/// What a word is, which decides how it is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// A local variable, or a metavariable.
    Variable,
    /// The name of a record.
    Record,
    /// The name of a type.
    Type,
    /// The name of a function or a mode.
    Function,
    /// Such as `if` and `where`.
    Keyword,
    /// A constant.
    Literal,
    /// Brackets and operators.
    Symbol,
    /// A place where a line may break.
    Space,
}

/// A piece of a rule.
#[derive(Clone, Debug)]
pub struct Word {
    /// How it is set.
    pub style: Style,
    /// Its text, not yet quoted for any format.
    pub text: String,
}

/// Words side by side.
pub type Phrase = Vec<Word>;

impl Word {
    pub(super) fn new(style: Style, text: &str) -> Self {
        Self { style, text: text.to_owned() }
    }
}
