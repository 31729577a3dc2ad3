//! Templates such as `λx.e`, and the parentheses that they need.
//!
//! Every phrase has a precedence, and every place asks for one. A phrase that has less than its
//! place asks for is put in parentheses.

use crate::words::{Style, Word};

/// How tightly a phrase holds together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Precedence(pub u8);

impl Precedence {
    /// That of an `or` pattern. A place between brackets or commas asks for no more.
    pub(crate) const LOOSEST: Self = Self(0);
    /// That of an operator which nobody has given a level.
    pub(crate) const OPEN: Self = Self(1);
    /// That of a name, or of anything in brackets.
    pub(crate) const TIGHTEST: Self = Self(u8::MAX);
}

/// The side on which an operator takes another of its own level without parentheses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Grouping {
    Left,
    Right,
    Neither,
}

/// `left 6`
#[derive(Clone, Copy)]
pub(super) struct Fixity {
    pub(super) grouping: Grouping,
    pub(super) level: u8,
}

/// A part of a template.
#[derive(Clone, Debug)]
pub enum Piece {
    /// Stands as it is.
    Word(Word),
    /// The field at this position, and the precedence that it must have.
    Hole(usize, Precedence),
}

/// How a record or a call is written.
#[derive(Clone, Debug)]
pub struct Template {
    /// There is one hole for each field. A hole that is the whole template takes its place.
    pub pieces: Vec<Piece>,
    /// That of the whole.
    pub precedence: Precedence,
}

pub(super) const BRACKETS: &str = "()[]{}⟨⟩⟦⟧⟪⟫⌊⌋⌈⌉⌜⌝«»";
const SEPARATORS: [&str; 8] = [",", ";", ".", "|", "=", ":=", "↦", "←"];
/// These part the places of a judgement, also with a mark, as in `⇓*`.
const RELATIONS: [char; 3] = ['⊢', '⇓', '⇒'];

impl Piece {
    fn symbol(text: &str) -> Self {
        Self::Word(Word::new(Style::Symbol, text))
    }

    fn space() -> Self {
        Self::Word(Word::new(Style::Space, " "))
    }

    fn is_hole(&self) -> bool {
        matches!(self, Self::Hole(..))
    }

    fn is_space(&self) -> bool {
        matches!(self, Self::Word(Word { style: Style::Space, .. }))
    }

    /// Whether a reader sees that the field beside it ends here.
    fn is_fence(&self) -> bool {
        let Self::Word(Word { style, text }) = self else { return false };
        let is_separator = SEPARATORS.contains(&&**text) || text.starts_with(RELATIONS);
        *style == Style::Keyword || BRACKETS.contains(text) || is_separator
    }
}

impl Template {
    /// Decides what each hole asks for.
    pub(super) fn new(mut pieces: Vec<Piece>, fixity: Option<Fixity>) -> Self {
        use Precedence as P;
        let is_open = [pieces.first(), pieces.last()].map(|end| end.is_some_and(Piece::is_hole));
        let (precedence, [first, inner, last]) = match (fixity, is_open) {
            _ if is_open[0] && pieces.len() == 1 => (P::TIGHTEST, [P::LOOSEST; 3]),
            (Some(Fixity { grouping, level }), _) => {
                let (own, tighter) = (P(P::OPEN.0 + level), P(P::OPEN.0 + level + 1));
                let on = |side| if grouping == side { own } else { tighter };
                (own, [on(Grouping::Left), tighter, on(Grouping::Right)])
            }
            (None, [_, false]) => (P::TIGHTEST, [P::TIGHTEST; 3]),
            (None, [false, true]) => (P::OPEN, [P::TIGHTEST, P::TIGHTEST, P::OPEN]),
            (None, [true, true]) => (P::OPEN, [P::TIGHTEST; 3]),
        };
        for position in 0..pieces.len() {
            let before = pieces[..position].iter().rfind(|piece| !piece.is_space());
            let after = pieces[position + 1..].iter().find(|piece| !piece.is_space());
            let wanted = match (before, after) {
                (None, _) => first,
                (_, None) => last,
                (Some(before), Some(after)) if before.is_fence() && after.is_fence() => P::LOOSEST,
                _ => inner,
            };
            if let Piece::Hole(_, place) = &mut pieces[position] {
                *place = wanted;
            }
        }
        Self { pieces, precedence }
    }

    /// `name(a, b)`, with any brackets and perhaps no name.
    pub(super) fn enumeration(name: Option<Word>, [open, close]: [&str; 2], fields: usize) -> Self {
        let mut pieces = Vec::from_iter(name.map(Piece::Word));
        pieces.push(Piece::symbol(open));
        for field in 0..fields {
            if field > 0 {
                pieces.extend([Piece::symbol(","), Piece::space()]);
            }
            pieces.push(Piece::Hole(field, Precedence::LOOSEST));
        }
        pieces.push(Piece::symbol(close));
        Self { pieces, precedence: Precedence::TIGHTEST }
    }

    /// `name(a, b) ⇓ v`, from that of the call.
    pub(super) fn evaluating(&self) -> Self {
        let result = Piece::Hole(self.fields(), Precedence::LOOSEST);
        let rest = vec![Piece::space(), Piece::symbol("⇓"), Piece::space(), result];
        Self {
            pieces: [self.at(Precedence::LOOSEST), rest].concat(),
            precedence: Precedence::LOOSEST,
        }
    }

    /// A judgement is no operand, so its own ends close off its first field and its last.
    pub(super) fn fenced(pieces: Vec<Piece>) -> Self {
        let fence = || vec![Piece::symbol("|")];
        let Self { pieces, .. } = Self::new([fence(), pieces, fence()].concat(), None);
        Self { pieces: pieces[1..pieces.len() - 1].to_vec(), precedence: Precedence::LOOSEST }
    }

    pub(super) fn fields(&self) -> usize {
        self.pieces.iter().filter(|piece| piece.is_hole()).count()
    }

    /// What is written in a place that asks for this precedence.
    pub(crate) fn at(&self, place: Precedence) -> Vec<Piece> {
        match &self.pieces[..] {
            &[Piece::Hole(field, _)] => vec![Piece::Hole(field, place)],
            pieces if self.precedence < place => {
                [&[Piece::symbol("(")], pieces, &[Piece::symbol(")")]].concat()
            }
            pieces => pieces.to_vec(),
        }
    }
}
