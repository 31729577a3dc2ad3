//! A field, or an operand of a host function, that is given what its declared type excludes.

use std::rc::Rc;

use super::arrivals::{Admitted, Arrivals, CONS, Split, Values};
use super::example::{self, LONGEST_TRAIL, Node};
use super::intent::Intent;
use crate::collections::{Map, Set};
use crate::ir::anf::{Body, Command, Kind};
use crate::ir::*;
use crate::semantics::analysis::Abstract;
use crate::source::Diagnostic;

pub(super) fn warnings(
    program: &Program<Body>,
    arrivals: &Arrivals<'_>,
    intent: &Intent<'_>,
) -> Vec<Diagnostic> {
    let mut fitter = Fitter { arrivals, intent, known: Map::default() };
    let mut found = Vec::new();
    program.walk(|command| {
        if arrivals.flow.reaches(command.label) {
            found.extend(fitter.command(command));
        }
    });
    found
}

/// A part of some values that a type excludes.
struct Mismatch {
    /// The nodes of such a value, up to that part.
    trail: Vec<Node>,
    split: Split,
}

impl Mismatch {
    /// Whether each gets some of what the other takes. Swapped values that are read and stored
    /// again end up on both sides.
    fn crosses(&self, other: &Self) -> bool {
        let feeds = |a: &Split, b: &Split| a.left().any(|sort| b.taken.contains(&sort));
        feeds(&self.split, &other.split) && feeds(&other.split, &self.split)
    }
}

struct Fitter<'a> {
    arrivals: &'a Arrivals<'a>,
    intent: &'a Intent<'a>,
    known: Map<(usize, Type), Option<Rc<Mismatch>>>,
}

impl Fitter<'_> {
    /// At most one warning, since swapped fields are one mistake.
    fn command(&mut self, command: &Command) -> Option<Diagnostic> {
        let symbols = self.arrivals.symbols;
        let (noun, name, types, atoms) = match &command.kind {
            Kind::Record(record, atoms) => {
                let Record { name, fields, .. } = &symbols.records[*record];
                ("field", name, fields.iter().map(|it| it.ty.unwrap_or(Type::Any)).collect(), atoms)
            }
            Kind::Call(operator, atoms) => {
                let Extern { name, parameters, .. } = &symbols.externs[self.callee(operator)?];
                ("operand", name, parameters.clone(), atoms)
            }
            _ => return None,
        };
        let slots: Vec<(Rc<Values>, Type)> =
            atoms.iter().map(|atom| self.arrivals.of(atom)).zip(types).collect();
        let mismatch = |(position, (values, ty)): (usize, &(Rc<Values>, Type))| {
            Some((position, self.mismatch(values, *ty)?))
        };
        let mismatches: Vec<_> = slots.iter().enumerate().filter_map(mismatch).collect();
        let (first, others) = mismatches.split_first()?;
        let crossed = others.iter().find(|other| first.1.crosses(&other.1)).map(|other| other.0);
        let partner = crossed.or_else(|| self.swappable(&slots, first.0));
        let (position, mismatch) = mismatches
            .iter()
            .find(|it| partner.is_some() || self.intent.is_mistake(&it.1.split))?;

        let mut nodes =
            mismatch.trail.iter().cloned().chain(mismatch.split.left().map(Node::Sort).take(1));
        let (example, ty) = (example::write(symbols, &mut nodes), slots[*position].1);
        let message =
            format!("{noun} {} of `{name}` can be given a value like `{example}`", position + 1);
        let reason = format!("its type is `{}`", symbols.type_name(ty));
        let help = partner.map(|other| {
            let (first, second) = (other.min(*position) + 1, other.max(*position) + 1);
            format!("{noun}s {first} and {second} seem to be swapped, here or earlier")
        });
        let warning = Diagnostic::warning(message).at(symbols.span(command.label), reason);
        Some(Diagnostic { help, ..warning })
    }

    /// The host function that an operator is, if it can be nothing else.
    fn callee(&self, operator: &Atom) -> Option<ExternId> {
        let mut values = self.arrivals.flow.values(operator);
        match (values.next()?, values.next()) {
            (Abstract::Function(Callable::Global(Global::Extern(id))), None) => Some(id),
            _ => None,
        }
    }

    /// A slot with which this one can change values so that both fit.
    fn swappable(&mut self, slots: &[(Rc<Values>, Type)], position: usize) -> Option<usize> {
        let (values, ty) = &slots[position];
        slots.iter().position(|(theirs, their_type)| {
            self.mismatch(theirs, *ty).is_none() && self.mismatch(values, *their_type).is_none()
        })
    }

    /// The fields of a record are left alone, since they are checked where it is built.
    fn mismatch(&mut self, values: &Rc<Values>, ty: Type) -> Option<Rc<Mismatch>> {
        if let Some(known) = self.known.get(&(values.id, ty)) {
            return known.clone();
        }
        // A list can hold itself, and then fits unless something else in it does not.
        self.known.insert((values.id, ty), None);
        let admitted = self.arrivals.admitted(ty);
        let Admitted { sorts, item } = admitted.as_ref().as_ref()?;
        let mismatch = match Split::new(values, values.sorts().filter(|it| sorts.contains(it))) {
            Some(split) => Mismatch { trail: Vec::new(), split },
            None => self.mismatch_item(values, *item)?,
        };
        let mismatch = Some(Rc::new(mismatch));
        self.known.insert((values.id, ty), mismatch.clone());
        mismatch
    }

    fn mismatch_item(&mut self, lists: &Rc<Values>, ty: Type) -> Option<Mismatch> {
        let (mut lists, mut seen, mut trail) = (Rc::clone(lists), Set::default(), Vec::new());
        while lists.has(CONS) && seen.insert(lists.id) && trail.len() < LONGEST_TRAIL {
            let [first, rest] = [0, 1].map(|it| self.arrivals.field(&lists, RecordId::CONS, it));
            trail.push(Node::Sort(CONS));
            if let Some(inner) =
                self.mismatch(&first, ty).filter(|it| it.trail.len() < LONGEST_TRAIL)
            {
                trail.extend_from_slice(&inner.trail);
                return Some(Mismatch { trail, split: inner.split.clone() });
            }
            trail.push(Node::Whatever);
            lists = rest;
        }
        None
    }
}
