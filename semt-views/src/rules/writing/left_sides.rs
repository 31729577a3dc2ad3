//! Variables and patterns.
//!
//! A variable that a later match refines is written as that pattern, wherever it occurs. A pattern
//! with a `_` or an `or` cannot stand for a value, so a variable whose value is needed keeps its
//! name, and its pattern becomes a condition.

use semt_core::ir::*;

use super::conditions::Proviso;
use super::{ALONE, OPERAND, TAIL, Writer};
use crate::notation::Precedence;
use crate::rules::sorts::Slot;
use crate::words::{Phrase, Style};

/// What an occurrence of a variable or a pattern does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Occurrence {
    Binding,
    /// It stands for the value that was matched.
    Value,
}

/// The variable and the types of a pattern that tests nothing but the type.
pub(super) fn as_typed(pattern: &Pattern) -> Option<(Var, Vec<Head>)> {
    let typed = |side: &Pattern| match *side {
        Pattern::Typed(head, var) => Some((var, head)),
        _ => None,
    };
    let (vars, heads): (Vec<Var>, _) =
        pattern.sides().into_iter().map(typed).collect::<Option<_>>()?;
    Some((vars[0], heads))
}

impl<'p> Writer<'_, 'p> {
    pub(crate) fn left_side(&mut self, id: DefinitionId) -> Phrase {
        let Definition { name, function: Function { parameters, .. } } =
            &self.program.definitions[id];
        let template = match self.setting.modes.contains(&id) {
            true => self.setting.notation.mode(name, parameters.len()),
            false => self.setting.notation.function(name, parameters.len()),
        };
        self.phrase(|this| {
            this.fill(&template, ALONE, |this, position, place| {
                this.var(parameters[position].var, Occurrence::Binding, place)
            })
        })
    }

    pub(super) fn var(&mut self, var: Var, occurrence: Occurrence, place: Precedence) {
        if occurrence == Occurrence::Value {
            self.used.insert(var);
        }
        if let Some(term) = self.path.replaced.get(&var) {
            return self.term(term, place);
        }
        match self.path.refined.get(&var) {
            Some(pattern) if !self.keeps_name(var) => self.pattern(pattern, occurrence, place),
            Some(pattern) if occurrence == Occurrence::Binding => {
                self.name(var);
                match as_typed(pattern) {
                    Some((_, heads)) => self.require_type(var, heads),
                    None => self.provisos.push_back(Proviso::Shape(var, pattern)),
                }
            }
            None if self.is_wildcard(var) => self.fixed("_"),
            _ => self.name(var),
        }
    }

    pub(super) fn name(&mut self, var: Var) {
        let own = &*self.program.symbols.vars[var].name;
        let letter = self.setting.metavariables.of(Slot::Var(var));
        let stem = letter.unwrap_or(if own == "_" { "x" } else { own });
        let name = self.lettering.name(var, stem).to_owned();
        self.word(Style::Variable, &name);
    }

    fn is_nameless(&self, var: Var) -> bool {
        *self.program.symbols.vars[var].name == *"_"
    }

    /// Generated code may pass on a parameter that the user has called `_`.
    pub(super) fn is_wildcard(&self, var: Var) -> bool {
        self.is_nameless(var) && !self.used.contains(&var)
    }

    /// Whether a variable is written as a name although a pattern refines it.
    pub(super) fn keeps_name(&self, var: Var) -> bool {
        let is_lossy = |it: &&Pattern| !matches!(it, Pattern::Var(_)) && self.is_lossy(it);
        self.used.contains(&var) && self.path.refined.get(&var).is_some_and(is_lossy)
    }

    /// Whether the value cannot be put together again from what the pattern names.
    fn is_lossy(&self, pattern: &Pattern) -> bool {
        match pattern {
            Pattern::Wildcard => true,
            Pattern::Literal(_) => false,
            Pattern::Var(var) => self.path.refined.get(var).is_some_and(|it| self.is_lossy(it)),
            Pattern::Record(_, fields) => fields.iter().any(|field| self.is_lossy(field)),
            Pattern::Typed(..) | Pattern::Or(_) => {
                as_typed(pattern).is_none_or(|(var, _)| self.is_nameless(var))
            }
        }
    }

    pub(crate) fn pattern(
        &mut self,
        pattern: &'p Pattern,
        occurrence: Occurrence,
        place: Precedence,
    ) {
        match pattern {
            _ if let Some((items, rest)) = pattern.as_list() => match rest {
                None => self.list("[", items, "]", |this, it| this.pattern(it, occurrence, ALONE)),
                Some(rest) => self.bracketed(place > TAIL, |this| {
                    for item in items {
                        this.pattern(item, occurrence, OPERAND);
                        this.fixed(" :: ");
                    }
                    this.pattern(rest, occurrence, TAIL);
                }),
            },
            _ if let Some((var, heads)) = as_typed(pattern) => {
                self.typed(var, heads, occurrence, place)
            }
            Pattern::Typed(..) => unreachable!("it tests nothing but the type"),
            Pattern::Wildcard => self.fixed("_"),
            Pattern::Or(_) => self.bracketed(place > ALONE, |this| this.alternatives(pattern)),
            Pattern::Var(var) => self.var(*var, occurrence, place),
            Pattern::Literal(literal) => self.literal(literal),
            Pattern::Record(record, fields) => self.record(*record, place, |this, field, place| {
                this.pattern(&fields[field], occurrence, place)
            }),
        }
    }

    fn typed(&mut self, var: Var, heads: Vec<Head>, occurrence: Occurrence, place: Precedence) {
        if occurrence == Occurrence::Value {
            self.var(var, occurrence, place);
        } else if self.is_in_side || self.is_wildcard(var) {
            self.bracketed(place > ALONE, |this| {
                this.var(var, occurrence, OPERAND);
                this.types(&heads);
            });
        } else {
            self.require_type(var, heads);
            self.var(var, occurrence, place);
        }
    }

    /// The sides of an `or`, or any other pattern as it is.
    pub(super) fn alternatives(&mut self, pattern: &'p Pattern) {
        let outer = std::mem::replace(&mut self.is_in_side, true);
        self.separated(" or ", pattern.sides(), |this, side| {
            this.pattern(side, Occurrence::Binding, OPERAND)
        });
        self.is_in_side = outer;
    }
}
