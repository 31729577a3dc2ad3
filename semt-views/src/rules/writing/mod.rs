//! Terms and patterns in the notation of a paper: `eval⟨App(f, a), env, cont⟩`.

mod conditions;
mod expressions;
mod judgements;
mod left_sides;
mod lettering;
mod productions;

pub(super) use conditions::Condition;

use std::collections::VecDeque;

use semt_core::collections::{OrderedSet, Set};
use semt_core::ir::syntax::{Kind, Term};
use semt_core::ir::*;

use super::flatten::Path;
use super::metavariables::Metavariables;
use crate::notation::{Notation, Piece, Precedence, Template};
use crate::words::{Phrase, Style, Word};
use conditions::Proviso;
use lettering::Lettering;

/// Between brackets or commas.
pub(super) const ALONE: Precedence = Precedence::LOOSEST;
/// After `::` or `where`, where only an `or` needs parentheses.
const TAIL: Precedence = Precedence::OPEN;
/// Beside one of IDL's own operators, which have no levels.
const OPERAND: Precedence = Precedence::TIGHTEST;

/// What all the rules of a program have in common.
pub(super) struct Setting<'p> {
    pub(super) program: &'p Program<Term>,
    pub(super) modes: OrderedSet<DefinitionId>,
    pub(super) judgements: OrderedSet<DefinitionId>,
    notation: &'p Notation,
    metavariables: Metavariables<'p>,
}

impl<'p> Setting<'p> {
    pub(super) fn new(
        program: &'p Program<Term>,
        modes: OrderedSet<DefinitionId>,
        judgements: OrderedSet<DefinitionId>,
        notation: &'p Notation,
    ) -> Self {
        let metavariables = Metavariables::new(program, notation);
        Self { program, modes, judgements, notation, metavariables }
    }

    /// The callee and the operands, if the term is a premise.
    pub(super) fn as_judgement(&self, term: &'p Term) -> Option<(DefinitionId, &'p [Term])> {
        match &term.kind {
            Kind::Call(operator, operands)
                if let Kind::Atom(Atom::Global(Global::Definition(id))) = operator.kind =>
            {
                self.judgements.contains(&id).then_some((id, operands))
            }
            _ => None,
        }
    }
}

/// The words of one rule.
pub(super) struct Written {
    pub(super) left: Phrase,
    pub(super) conditions: Vec<Phrase>,
    pub(super) right: Phrase,
    /// The modes at which it starts runs of their own.
    pub(super) runs: Vec<DefinitionId>,
}

/// Writes the parts of one rule, so that a variable has one name in all of them.
pub(super) struct Writer<'a, 'p> {
    program: &'p Program<Term>,
    setting: &'a Setting<'p>,
    path: &'a Path<'p>,
    lettering: Lettering,
    /// The variables whose values the rule needs.
    used: Set<Var>,
    provisos: VecDeque<Proviso<'p>>,
    /// A type that one side of an `or` tests is no condition of the whole rule.
    is_in_side: bool,
    /// There a test or an equation needs no word to introduce it.
    is_above_line: bool,
    runs: Vec<DefinitionId>,
    words: Phrase,
}

impl<'a, 'p> Writer<'a, 'p> {
    /// A term or a pattern that is part of no rule has the default path.
    pub(super) fn new(setting: &'a Setting<'p>, path: &'a Path<'p>) -> Self {
        let (lettering, used, provisos, is_in_side, is_above_line, runs, words) =
            Default::default();
        let program = setting.program;
        Self {
            program,
            setting,
            path,
            lettering,
            used,
            provisos,
            is_in_side,
            is_above_line,
            runs,
            words,
        }
    }

    /// What `write` writes.
    pub(super) fn phrase(&mut self, write: impl FnOnce(&mut Self)) -> Phrase {
        let outer = std::mem::take(&mut self.words);
        write(self);
        std::mem::replace(&mut self.words, outer)
    }

    /// A rule that is undecided has no `result`.
    pub(super) fn rule(
        mut self,
        function: DefinitionId,
        result: Option<&'p Term>,
        is_transition: bool,
    ) -> Written {
        let Written { left, conditions, right, .. } = self.sides(function, result, is_transition);
        self.revise(conditions.into_iter().chain([left, right]));
        self.sides(function, result, is_transition)
    }

    /// A draft finds out which values need names, and which names are crowded or keywords.
    fn revise(&mut self, draft: impl Iterator<Item = Phrase>) {
        let keywords = draft.flatten().filter(|word| word.style == Style::Keyword);
        let keywords = keywords.map(|word| word.text).collect();
        self.lettering = std::mem::take(&mut self.lettering).revised(keywords);
    }

    /// What the left side has left to be said, and then the conditions of the path.
    fn conditions(&mut self) -> Vec<Phrase> {
        let mut conditions = self.provisos();
        for &condition in &self.path.conditions {
            conditions.push(self.phrase(|this| this.condition(condition)));
            conditions.extend(self.provisos());
        }
        conditions
    }

    fn sides(
        &mut self,
        function: DefinitionId,
        result: Option<&'p Term>,
        is_transition: bool,
    ) -> Written {
        let (left, conditions) = (self.left_side(function), self.conditions());
        let right = self.phrase(|this| match result {
            Some(Term { kind: Kind::Call(operator, operands), .. })
                if is_transition
                    && let Kind::Atom(Atom::Global(Global::Definition(mode))) = operator.kind =>
            {
                this.configuration(mode, operands, ALONE)
            }
            Some(result) if !this.setting.modes.contains(&function) => this.after_equals(result),
            Some(result) => this.term(result, ALONE),
            None => this.fixed("…"),
        });
        Written { left, conditions, right, runs: std::mem::take(&mut self.runs) }
    }

    fn word(&mut self, style: Style, text: &str) {
        self.words.push(Word::new(style, text));
    }

    /// Symbols, keywords and spaces.
    fn fixed(&mut self, text: &str) {
        for (position, part) in text.split(' ').enumerate() {
            if position > 0 {
                self.word(Style::Space, " ");
            }
            if !part.is_empty() {
                let is_keyword = part.starts_with(|c: char| c.is_ascii_alphabetic());
                self.word(if is_keyword { Style::Keyword } else { Style::Symbol }, part);
            }
        }
    }

    fn separated<T>(
        &mut self,
        separator: &str,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) {
        for (position, item) in items.into_iter().enumerate() {
            self.fixed(if position > 0 { separator } else { "" });
            write(self, item);
        }
    }

    fn list<T>(
        &mut self,
        open: &str,
        items: impl IntoIterator<Item = T>,
        close: &str,
        write: impl FnMut(&mut Self, T),
    ) {
        self.fixed(open);
        self.separated(", ", items, write);
        self.fixed(close);
    }

    fn bracketed(&mut self, is_bracketed: bool, write: impl FnOnce(&mut Self)) {
        self.fixed(if is_bracketed { "(" } else { "" });
        write(self);
        self.fixed(if is_bracketed { ")" } else { "" });
    }

    /// `write` is given the position of each field, and its place.
    fn fill(
        &mut self,
        template: &Template,
        place: Precedence,
        write: impl FnMut(&mut Self, usize, Precedence),
    ) {
        self.pieces(&template.at(place), write);
    }

    fn pieces(&mut self, pieces: &[Piece], mut write: impl FnMut(&mut Self, usize, Precedence)) {
        for piece in pieces {
            match piece {
                Piece::Word(word) => self.words.push(word.clone()),
                &Piece::Hole(field, place) => write(self, field, place),
            }
        }
    }

    fn record(
        &mut self,
        record: RecordId,
        place: Precedence,
        write: impl FnMut(&mut Self, usize, Precedence),
    ) {
        if record == RecordId::NIL {
            return self.fixed("[]");
        }
        let Record { name, fields, .. } = &self.program.symbols.records[record];
        self.fill(&self.setting.notation.record(name, fields.len()), place, write);
    }

    fn literal(&mut self, literal: &Literal) {
        match literal {
            Literal::Void => self.word(Style::Literal, "void"),
            _ => self.word(Style::Literal, &literal.to_string()),
        }
    }
}
