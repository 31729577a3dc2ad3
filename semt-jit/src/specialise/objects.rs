//! Virtual objects, and *materialising* them once the run needs a word.

use semt_runtime::internal::{Tag, layout, tag};
use smallvec::SmallVec;

use super::mutable::Location;
use super::*;
use crate::cache::is_lasting;
use crate::ir::{Domain, Operation, Place};
use crate::policy::Mechanisms;
use crate::state::Kind;
use crate::syntax::is_atom;
use crate::word::{Class, Raw};

impl Specialiser<'_, '_> {
    /// A virtual object whose parts are no deferred integers.
    pub(super) fn object(&mut self, kind: Kind, parts: impl IntoIterator<Item = Value>) -> Value {
        self.made.push(None);
        Value::Object(self.objects.push(Object { kind, parts: parts.into_iter().collect() }))
    }

    /// What the evaluator builds. A term that is made of syntax becomes syntax.
    pub(super) fn build(&mut self, kind: Kind, parts: &[Value]) -> Going<Value> {
        let parts: SmallVec<[Value; 8]> =
            parts.iter().map(|&part| self.force(part)).collect::<Going<_>>()?;
        let object = self.object(kind, parts.iter().copied());
        if parts.iter().any(|part| part.constant().is_some_and(Raw::is_syntax))
            && let Some(term) = self.as_term(object)
        {
            return Ok(term);
        }
        Ok(if self.policy.uses(Mechanisms::VIRTUALS) { object } else { self.materialise(object) })
    }

    fn as_term(&mut self, object: Value) -> Option<Value> {
        let (run, engine) = (self.context.run, self.context.engine);
        let built = self.build_term(object, &mut self.policy.largest_rewrite.clone())?;
        let term = engine.syntax.borrow_mut().adopt(run, self.policy, Raw::of(built.view()))?;
        Some(self.constant(Raw::of(term.view())))
    }

    fn build_term(&self, value: Value, room: &mut usize) -> Option<semt_runtime::internal::Word> {
        match self.resolve(value) {
            Value::Constant(word) => Some(word.view().own()),
            Value::Object(id)
                if self.context.engine.syntax.borrow().has_tag(self.objects[id].kind.tag()) =>
            {
                *room = room.checked_sub(1)?;
                let parts = self.objects[id].parts.iter().map(|&part| self.build_term(part, room));
                self.context
                    .run
                    .record_from(self.objects[id].kind.tag(), parts.collect::<Option<_>>()?)
                    .ok()
            }
            _ => None,
        }
    }

    /// The virtual object that a value is, if it is one of this kind.
    pub(super) fn as_object(&self, value: Value, kind: Kind) -> Option<ObjectId> {
        match self.resolve(value) {
            Value::Object(id) if self.objects[id].kind == kind => Some(id),
            _ => None,
        }
    }

    /// A field of a value that is known to have it.
    pub(super) fn field(&mut self, record: Value, index: usize) -> Value {
        let variable = match self.resolve(record) {
            Value::Constant(word) => return Value::Constant(word.fields()[index]),
            Value::Object(id) => return self.resolve(self.objects[id].parts[index]),
            Value::Variable(variable) => variable,
        };
        let ty = match self.types[variable] {
            _ if let Some(&known) = self.known.fields.get(&(variable, index)) => {
                return self.resolve(known);
            }
            Type::Skeleton(_, skeleton) => self.cache.skeletons.fields(skeleton)[index],
            _ => Type::Any,
        };
        if let Type::Constant(word) = ty {
            return Value::Constant(word);
        }
        let always = self.types[variable]
            .tag()
            .and_then(|tag| self.program.field_tags.get(&(tag, index as u32)));
        let ty =
            always.filter(|_| ty == Type::Any).map_or(ty, |&tag| Type::Class(Class::Block(tag)));
        let field = self.pure(Expression::Field(Operand::Variable(variable), index as u32), ty);
        if self.types[field] == Type::Any
            || matches!((self.types[field], ty), (Type::Class(_), Type::Skeleton(..)))
        {
            self.types[field] = ty;
        }
        self.resolve(Value::Variable(field))
    }

    /// A constant or a variable that holds a value as a word. The value is no deferred integer, so
    /// this needs no guard.
    pub(super) fn materialise(&mut self, value: Value) -> Value {
        match self.resolve(value) {
            Value::Object(id) => {
                let made = recurse(|| match self.objects[id].kind {
                    Kind::Record(tag) => self.make_record(id, tag),
                    _ => self.make_mutable(id),
                });
                self.made[id] = Some(made);
                made
            }
            Value::Variable(variable) if let Some(&word) = self.known.words.get(&variable) => {
                self.resolve(word)
            }
            Value::Variable(variable) if self.types[variable].repr() != crate::ir::Repr::Word => {
                let domain =
                    if self.types[variable] == Type::Float { Domain::Float } else { Domain::Bits };
                let word = Value::Variable(
                    self.define(Operation::Box(domain, Operand::Variable(variable)), Type::Any),
                );
                self.known.words.insert(variable, word);
                self.own(word)
            }
            word => word,
        }
    }

    fn allocate(&mut self, tag: Tag, words: &[Value], ty: Type) -> Variable {
        let words = words.iter().map(|&word| self.give(word)).collect();
        let block = self.define(Operation::New { tag, words }, ty);
        self.own(Value::Variable(block));
        block
    }

    fn make_record(&mut self, id: ObjectId, tag: Tag) -> Value {
        let parts = self.objects[id].parts.clone();
        let words: SmallVec<[Value; 8]> =
            parts.iter().map(|&part| self.materialise(part)).collect();
        // A cycle through a mutable part leads back here, and has then made it.
        if let Some(made) = self.made[id] {
            return made;
        }
        let is_light = |word: &Raw| is_atom(*word) || is_lasting(*word);
        let constants =
            words.iter().map(|word| Some(word.constant().filter(is_light)?.view().own()));
        if let Some(fields) = constants.collect::<Option<_>>()
            && let Ok(record) = self.context.run.record_from(tag, fields)
            && is_lasting(Raw::of(record.view()))
        {
            return self.constant(Raw::of(record.view()));
        }
        let ty = self.cache.skeletons.record(tag, words.iter().map(|&word| self.type_of(word)));
        let record = self.allocate(tag, &words, ty);
        self.known
            .fields
            .extend(parts.iter().enumerate().map(|(index, &part)| ((record, index), part)));
        Value::Variable(record)
    }

    /// Parts that lead back to it are stored afterwards, which tells the collector of the cycle.
    fn make_mutable(&mut self, id: ObjectId) -> Value {
        let Object { kind, parts } = self.objects[id].clone();
        let constant = |word| Value::Constant(Raw::of(word));
        let mut words = vec![constant(layout::UNTRACKED)];
        match kind {
            Kind::Box => words.push(Value::VOID),
            Kind::Vector => {
                words.push(Value::Constant(Raw::small(parts.len() as i64)));
                words.resize(layout::FIRST_ITEM + parts.len(), Value::VOID);
            }
            _ => {
                words.push(constant(layout::table::NOT_LARGE));
                words.resize(layout::table::WORDS, Value::Constant(Raw::ABSENT));
            }
        }
        let position = |index: usize| match kind {
            Kind::Box => layout::VALUE,
            Kind::Vector => layout::FIRST_ITEM + index,
            _ => [layout::table::FIRST_KEY, layout::table::FIRST_VALUE][index % 2] + index / 2,
        };
        let (late, early): (Vec<_>, Vec<_>) =
            (0..parts.len()).partition(|&index| self.leads_to(parts[index], id));
        early.iter().for_each(|&index| words[position(index)] = self.materialise(parts[index]));
        let block = self.allocate(kind.tag(), &words, Type::Class(Class::Block(kind.tag())));
        let (made, owner) = (Value::Variable(block), Operand::Variable(block));
        self.made[id] = Some(made);
        self.known.facts.insert((Condition::IsWatched(owner), false));
        for index in late {
            words[position(index)] = self.materialise(parts[index]);
            self.store(made, Place::Word(owner, position(index) as u32), parts[index], None);
        }
        for (index, &part) in parts.iter().enumerate() {
            let location = match kind.tag() {
                tag::BOX => Location::Box(owner),
                tag::VECTOR => Location::Item(owner, Raw::small(index as i64).into()),
                _ if index % 2 == 1 => Location::Entry(owner, parts[index - 1].into()),
                _ => continue,
            };
            self.remember(location, part, words[position(index)]);
        }
        made
    }

    fn leads_to(&self, value: Value, goal: ObjectId) -> bool {
        let Value::Object(start) = self.resolve(value) else { return false };
        let (mut pending, mut seen) = (vec![start], Set::from_iter([start]));
        while let Some(id) = pending.pop().filter(|_| !seen.contains(&goal)) {
            for &part in &self.objects[id].parts {
                if let Value::Object(next) = self.resolve(part)
                    && seen.insert(next)
                {
                    pending.push(next);
                }
            }
        }
        seen.contains(&goal)
    }
}
