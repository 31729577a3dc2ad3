//! The least entry state that covers both a version's old one and a path that arrives there.
//!
//! A virtual object stays one if both sides have the same kind of object in its place, and if both
//! share their mutable objects alike. Everything else becomes a constant or a parameter.

use super::*;
use crate::policy::Mechanisms;
use crate::state::Kind;
use crate::state::types::Seen;
use crate::word::{Class, Raw};
use semt_runtime::internal::tag;

#[derive(Default)]
pub(super) struct Join {
    pub(super) slots: Vec<Value>,
    pub(super) objects: Table<ObjectId, Object>,
    /// What the path passes for each parameter, and the parameter's type.
    pub(super) parameters: Vec<(Value, Type)>,
    /// The path's variables that must be guarded to be the constants which the version has.
    pub(super) promoted: Vec<Value>,
    /// The path's objects that cannot stay virtual. If there are any, the join is not finished.
    pub(super) escaping: Vec<Value>,
    /// Whether the old state does not cover the path.
    pub(super) widens: bool,
    /// Whether only one side has a float in some place, so that widening would box it.
    pub(super) boxes_floats: bool,
}

pub(super) struct Joiner<'s, 'c, 'r> {
    path: &'s Specialiser<'c, 'r>,
    old: Option<&'s State>,
    /// Whether the version has widened so often that whatever changes is forgotten.
    is_coarse: bool,
    /// Whether the items of lists are operands, which differ from call to call.
    has_operand_lists: bool,
    pairs: Map<(Value, Value), Value>,
    /// The old parameters and mutable objects that have a partner.
    old_partners: Set<Value>,
    new_partners: Set<Value>,
    join: Join,
}

impl<'s, 'c, 'r> Joiner<'s, 'c, 'r> {
    pub(super) fn join(
        path: &'s Specialiser<'c, 'r>,
        old: Option<VersionId>,
        slots: &[Value],
        has_operand_lists: bool,
    ) -> Join {
        let version = old.map(|id| path.cache.version(id));
        let mut this = Self {
            path,
            old: version.map(|it| &it.state),
            is_coarse: version.is_some_and(|it| it.widenings > path.policy.most_widenings),
            has_operand_lists,
            pairs: Map::default(),
            old_partners: Set::default(),
            new_partners: Set::default(),
            join: Join::default(),
        };
        for (position, &new) in slots.iter().enumerate() {
            let joined =
                this.values(this.old.map_or(Value::VOID, |old| old.slots[position]), new, false);
            this.join.slots.push(joined);
        }
        let is_restless = this.join.widens
            && version.is_some_and(|it| it.widenings > 2 * path.policy.most_widenings);
        if is_restless || this.join.objects.len() > path.policy.most_objects {
            let is_virtual = |value: &Value| matches!(path.resolve(*value), Value::Object(_));
            this.join.escaping.extend(slots.iter().copied().filter(is_virtual));
        }
        this.join
    }

    fn values(&mut self, old: Value, new: Value, is_part: bool) -> Value {
        let new = self.path.resolve(new);
        let is_operand =
            self.old.is_none() && self.has_operand_lists && is_part && new != Value::NIL;
        let ty = match new {
            Value::Object(id) => {
                return self
                    .pairs
                    .get(&(old, new))
                    .copied()
                    .unwrap_or_else(|| self.objects(old, id));
            }
            _ if is_operand => return self.parameter(new, self.operand_type(new)),
            Value::Constant(_) if self.old.is_none() || old == new => return new,
            _ if let Some(&known) = self.pairs.get(&(old, new)) => return known,
            _ if self.old.is_none() => self.path.type_of(new).unboxed(),
            // A number that happens to be the same now is unlikely to be so again.
            _ if self
                .path
                .real(new)
                .is_some_and(|word| old == Value::Constant(word) && !word.is_number()) =>
            {
                self.join.promoted.push(new);
                return old;
            }
            _ => self.widened(old, new),
        };
        let parameter = self.parameter(new, ty);
        self.pairs.insert((old, new), parameter);
        parameter
    }

    fn parameter(&mut self, argument: Value, ty: Type) -> Value {
        self.join.parameters.push((argument, ty));
        Value::Variable(Variable::new(self.join.parameters.len() - 1))
    }

    fn operand_type(&self, operand: Value) -> Type {
        match self.path.seen(operand) {
            Some(Seen::Float) => Type::Float,
            Some(Seen::Word(word)) if matches!(word.class(), Class::Small | Class::Float) => {
                Type::of(word.class()).unboxed()
            }
            _ => Type::Any,
        }
    }

    fn widened(&mut self, old: Value, new: Value) -> Type {
        let (skeletons, seen) =
            (&self.path.cache.skeletons, self.path.seen(new).expect("it is no object"));
        let (before, has_naturals) = (self.old_type(old), self.path.policy.uses(Mechanisms::WIDE));
        let mut ty = match skeletons.widen(before, seen, has_naturals) {
            Type::Constant(word) => Type::of(word.class()),
            other => other,
        }
        .unboxed();
        let is_float = !matches!(seen, Seen::Natural)
            && self.path.real(new).is_none_or(|word| word.tag() == tag::FLOAT);
        self.join.boxes_floats |=
            before != Type::Any && is_float != (before.tag() == Some(tag::FLOAT));
        if self.is_coarse && ty != before && !skeletons.holds_syntax(ty) {
            ty = Type::Any;
        }
        self.join.widens |=
            ty != before || !matches!(old, Value::Variable(_)) || !self.old_partners.insert(old);
        ty
    }

    fn old_type(&self, value: Value) -> Type {
        let old = self.old.expect("there is an old state");
        match value {
            Value::Constant(word) => Type::Constant(word),
            Value::Variable(parameter) => old.variables[parameter.index()].1,
            Value::Object(id) => {
                self.old_object_type(id, &mut self.path.policy.largest_skeleton.clone())
            }
        }
    }

    fn old_object_type(&self, id: ObjectId, room: &mut usize) -> Type {
        let Object { kind, parts } = &self.old.expect("there is an old state").objects[id];
        if kind.is_mutable() || *room == 0 {
            return Type::Class(Class::Block(kind.tag()));
        }
        *room -= 1;
        let part = |&part: &Value| match part {
            Value::Object(id) => self.old_object_type(id, room),
            other => self.old_type(other),
        };
        self.path.cache.skeletons.record(kind.tag(), parts.iter().map(part))
    }

    fn objects(&mut self, old: Value, id: ObjectId) -> Value {
        let (new, object) = (Value::Object(id), &self.path.objects[id]);
        let before = match (self.old, old) {
            (Some(state), Value::Object(id)) => Some(&state.objects[id]),
            _ => None,
        };
        let corresponds = self.old.is_none()
            || before.is_some_and(|before| {
                is_alike(before, object)
                    && (!object.kind.is_mutable()
                        || self.old_partners.insert(old) & self.new_partners.insert(new))
            });
        if !corresponds || matches!(object.kind, Kind::Integer(..)) {
            self.join.escaping.push(new);
            return Value::VOID;
        }
        let joined = self.join.objects.push(object.clone());
        self.pairs.insert((old, new), Value::Object(joined));
        for (index, &part) in object.parts.iter().enumerate() {
            let old = before.map_or(Value::VOID, |before| before.parts[index]);
            self.join.objects[joined].parts[index] = recurse(|| self.values(old, part, true));
        }
        Value::Object(joined)
    }
}

fn is_alike(a: &Object, b: &Object) -> bool {
    let keys = |it: &Object| {
        Vec::<Option<Raw>>::from_iter(it.parts.iter().step_by(2).map(|key| key.constant()))
    };

    (a.kind, a.parts.len()) == (b.kind, b.parts.len())
        && (a.kind != Kind::Table || keys(a) == keys(b))
}
