//! Small changes to an input that has shown something, which keep its type.

use semt_core::ir::{Base, Literal, RecordId, Type};

use super::grammar::Slot;
use super::{Generator, Input, Sample};

const LARGEST_ADDITION: usize = 6;
/// How many subterms are tried for one that has the right type.
const ATTEMPTS: usize = 8;

/// A part of an input, and what may stand there.
struct Subterm<'i> {
    part: &'i mut Input,
    ty: Type,
    slot: Option<Slot>,
}

impl Generator<'_> {
    /// Changes one part. It may take another from `donor`.
    pub(crate) fn mutate(&mut self, sample: &mut Sample, donor: &Sample) {
        let position = self.rng.usize(..sample.inputs.len() + usize::from(self.grammar.chooses));
        let Some(input) = sample.inputs.get_mut(position) else {
            let at = self.rng.usize(..=sample.draws.len());
            let end = (at + self.rng.usize(..2)).min(sample.draws.len());
            sample.draws.splice(at..end, [self.rng.u16(..).into()]);
            return;
        };
        let own = input.clone();
        self.scope.clear();
        let Subterm { part, ty, slot } =
            self.subterm(input, self.grammar.parameters[position], None);
        let size = self.rng.usize(1..=LARGEST_ADDITION);
        let replacement = match self.rng.u8(..10) {
            _ if let Input::List(items) = part
                && self.chance(80) =>
            {
                return self.edit(items, self.grammar.items[&ty], [&own, &donor.inputs[position]]);
            }
            0 | 1 => self.part_of(&donor.inputs[position], ty),
            2 => self.part_of(&own, ty),
            3 => self.part_of(&donor.inputs[position], ty).and_then(|it| self.inside(it, ty, part)),
            4 | 5 => {
                let around = self.input(ty, slot, size + 2);
                self.inside(around, ty, part)
            }
            6 | 7 => self.varied(part.clone(), ty),
            8 => Some(self.input(ty, slot, 1)),
            _ => None,
        };
        *part = replacement.unwrap_or_else(|| self.input(ty, slot, size));
    }

    /// Any subterm is as likely as another, but for lists, which are likelier. The names on the way come into scope.
    fn subterm<'i>(&mut self, whole: &'i mut Input, ty: Type, slot: Option<Slot>) -> Subterm<'i> {
        let mut rest = self.rng.usize(..whole.size());
        let holds = |part: &Input| rest.checked_sub(part.size()).map(|left| rest = left).is_none();
        let stops = matches!(whole, Input::List(_)) && self.chance(35);
        let Some(position) = whole.parts().iter().position(holds).filter(|_| !stops) else {
            return Subterm { part: whole, ty, slot };
        };
        let (record, ty) = match *whole {
            Input::Record(record, _) => (record, self.grammar.fields[record][position]),
            _ => (RecordId::CONS, self.grammar.items[&ty]),
        };
        let (Input::Record(_, parts) | Input::List(parts)) = whole else {
            unreachable!("it has a part")
        };
        let earlier = parts[..position].iter().flat_map(|it| [it].into_iter().chain(it.items()));
        self.scope.extend(earlier.filter_map(|part| match part {
            Input::Literal(name @ Literal::String(_)) => Some(name.clone()),
            _ => None,
        }));
        let slot = (record, if record == RecordId::CONS { 0 } else { position });
        self.subterm(&mut parts[position], ty, Some(slot))
    }

    /// A copy of some part that has the type.
    fn part_of(&mut self, whole: &Input, ty: Type) -> Option<Input> {
        let mut parts = whole.all_parts();
        parts.retain(|part| part.has_type(self.grammar, ty));
        self.rng.choice(parts).cloned()
    }

    /// `around`, with `part` in place of something inside it.
    fn inside(&mut self, mut around: Input, ty: Type, part: &Input) -> Option<Input> {
        let is_placed = (0..ATTEMPTS).any(|_| {
            let subterm = self.subterm(&mut around, ty, None);
            let fits = subterm.slot.is_some() && part.has_type(self.grammar, subterm.ty);
            fits.then(|| *subterm.part = part.clone()).is_some()
        });
        is_placed.then_some(around)
    }

    /// Takes an item out, or puts in a fresh one, or a run of those that some other list has.
    fn edit(&mut self, items: &mut Vec<Input>, item: Type, donors: [&Input; 2]) {
        let at = self.rng.usize(..=items.len());
        let lists = donors.into_iter().flat_map(Input::all_parts).map(Input::items);
        let fitting = lists.filter(|list| list.iter().all(|it| it.has_type(self.grammar, item)));
        let other = self.rng.choice(Vec::from_iter(fitting.filter(|list| !list.is_empty())));
        match (self.rng.u8(..5), other) {
            (0, _) if at < items.len() => drop(items.remove(at)),
            (1 | 2, Some(other)) => {
                let run =
                    other.iter().skip(self.rng.usize(..other.len())).take(self.rng.usize(1..=4));
                items.splice(at..at, run.cloned());
            }
            _ if self.grammar.heads(item).is_empty() => {}
            _ => {
                let size = self.rng.usize(1..=LARGEST_ADDITION);
                items.insert(at, self.input(item, Some((RecordId::CONS, 0)), size));
            }
        }
    }

    /// A neighbour: another number, or another record of the same parts.
    fn varied(&mut self, input: Input, ty: Type) -> Option<Input> {
        Some(match input {
            Input::Literal(Literal::Integer(n)) if self.chance(70) => {
                Input::Literal(Literal::Integer(n + self.rng.i8(-2..=2)))
            }
            Input::Literal(it)
                if matches!(it.base(), Base::Integer | Base::String) && self.chance(25) =>
            {
                Input::Literal(self.odd(it.base()))
            }
            Input::Literal(_) | Input::List(_) => return None,
            Input::Record(_, mut old) => {
                let Input::Record(record, mut fields) = self.input(ty, None, 3) else {
                    return None;
                };
                self.rng.shuffle(&mut old);
                for (field, &ty) in fields.iter_mut().zip(&self.grammar.fields[record]) {
                    if let Some(at) = old.iter().position(|it| it.has_type(self.grammar, ty)) {
                        *field = old.swap_remove(at);
                    }
                }
                Input::Record(record, fields)
            }
        })
    }
}
