//! Primitives. One that has no rule here, or whose operands its rule does not fit, is left to the runtime.

use semt_core::ir::{Base, Effect, Gives, Primitive};
use semt_runtime::internal::tag;

use super::*;
use crate::cache::is_lasting;
use crate::ir::{Comparison, Domain, Exit, Operation, Unary};
use crate::syntax::is_bulky;
use crate::word::{Class, Raw};

/// What the runtime's result for a primitive is known to be.
pub(crate) fn result_type(primitive: Primitive) -> Type {
    use Primitive::*;
    match primitive.gives() {
        _ if matches!(primitive, StringLength | StringCode | Length | HashCount | Choose) => {
            Type::SMALL
        }
        Gives::OneOf([Base::Boolean]) => Type::BOOLEAN,
        Gives::OneOf([Base::String]) => Type::Class(Class::String),
        Gives::OneOf([Base::Void]) => Type::Constant(Raw::VOID),
        Gives::New(base) => Type::Class(Class::Block(base.tag())),
        Gives::VectorOfItems => Type::Class(Class::Block(tag::VECTOR)),
        Gives::Contents | Gives::Keys | Gives::Rearranged | Gives::Appended => Type::List,
        _ => Type::Any,
    }
}

impl Specialiser<'_, '_> {
    pub(super) fn primitive(&mut self, primitive: Primitive, operands: &[Value]) -> Going<Value> {
        use Primitive::*;
        if let Some(result) =
            self.fold(primitive, operands).or_else(|| self.modular(primitive, operands))
        {
            return Ok(result);
        }
        let operands: step::Values =
            operands.iter().map(|&it| self.force(it)).collect::<Going<_>>()?;
        let special = match (primitive, &operands[..]) {
            (Error, _) => return Err(self.leave(Exit::ENDLESS)),
            (Eq, &[a, b]) => self.equal(a, b),
            (StringEquals, &[a, b]) => self.strings_equal(a, b),
            (Not, &[a]) => self.not(a),
            (
                Cons | List | Length | Reverse | Append | ListRef | ListTake | ListDrop
                | ListToVector,
                all,
            ) => self.on_lists(primitive, all)?,
            (MakeHash | HashRef | HashHasKey | HashSet | HashCount, all) => {
                self.on_table(primitive, all)?
            }
            (MakeBox | Unbox | SetBox | MakeVector | VectorRef | VectorSet | VectorLength, all) => {
                self.on_cells(primitive, all)?
            }
            (BytesLength | BytesRef | BytesSet | BytesLoad | BytesStore, all) => {
                self.on_bytes(primitive, all)
            }
            (_, all) => self.on_numbers(primitive, all),
        };
        special.map_or_else(|| self.apply(primitive, &operands), Ok)
    }

    /// A pure primitive of constants gives a constant, unless it fails or its result is large.
    fn fold(&mut self, primitive: Primitive, operands: &[Value]) -> Option<Value> {
        // A list that is built stays virtual, so that its items can be passed by themselves.
        let builds = matches!(primitive, Primitive::Cons | Primitive::List);
        let words: Option<smallvec::SmallVec<[Raw; 4]>> =
            operands.iter().map(|it| it.constant()).collect();
        let words = words.filter(|_| primitive.effect() == Effect::Pure && !builds)?;
        (!words.iter().copied().any(is_bulky)).then_some(())?;
        let (run, engine) = (self.context.run, self.context.engine);
        let result = run
            .apply(self.site(), primitive, Raw::views(&words))
            .map_err(|stop| run.recover(stop))
            .ok()?;
        let is_rewrite =
            result.view().tag() == tag::CONS && words.iter().any(|word| word.is_syntax());
        let term = is_rewrite
            .then(|| engine.syntax.borrow_mut().adopt(run, self.policy, Raw::of(result.view())))
            .flatten();
        let word = Raw::of(term.as_ref().unwrap_or(&result).view());
        is_lasting(word).then(|| self.constant(word))
    }

    pub(super) fn site(&self) -> u32 {
        self.function().site(self.top().pc)
    }

    /// Leaves a primitive to the runtime.
    pub(super) fn apply(&mut self, primitive: Primitive, operands: &[Value]) -> Going<Value> {
        let words = Vec::from_iter(operands.iter().map(|&operand| self.materialise(operand)));
        if primitive.effect() == Effect::Writes
            && self.real(words[0]).is_some_and(|it| it.tag() != tag::BYTES)
        {
            let key = crate::watch::key_of(primitive, &words);
            if self.class_of(words[0]).is_some_and(|class| tag::is_mutable(class.tag())) {
                self.before_write(words[0], key)?;
            }
            self.known.words.clear();
            let kept = words.iter().map(|&word| (self.retain(word), word).1).collect::<Vec<_>>();
            kept.into_iter().for_each(|word| _ = self.own(word));
            self.stop_borrowing();
        }
        self.call_runtime(primitive, self.site(), &words)
    }

    pub(super) fn call_runtime(
        &mut self,
        primitive: Primitive,
        site: u32,
        words: &[Value],
    ) -> Going<Value> {
        if words.len() > crate::context::TRANSFER_WORDS {
            return Err(self.leave(Exit::ENDLESS));
        }
        let operands: Box<[Operand]> =
            words.iter().map(|&word| self.resolve(word).into()).collect();
        let application = (primitive, operands.clone());
        if let Some(&known) = self.known.applications.get(&application) {
            return Ok(self.resolve(Value::Variable(known)));
        }
        let exit = self.exit(Exit::ENDLESS);
        let result = self.attempt(
            Operation::Apply { primitive, site, operands },
            result_type(primitive),
            Some(exit),
        );
        let result = result.ok_or_else(|| self.leave_after_failure())?;
        let is_light = !words.iter().filter_map(|&word| self.real(word)).any(is_bulky);
        self.known.applications.extend(
            (primitive.effect() == Effect::Pure && is_light).then_some((application, result)),
        );
        Ok(self.own(self.resolve(Value::Variable(result))))
    }

    fn not(&mut self, value: Value) -> Option<Value> {
        (self.class_of(value)? == Class::Boolean).then_some(())?;
        let Value::Variable(variable) = self.resolve(value) else {
            return self.fold(Primitive::Not, &[self.resolve(value)]);
        };
        let is_true = (Condition::Same(value.into(), Raw::boolean(true).into()), true);
        let (condition, truth) = self.known.conditions.get(&variable).copied().unwrap_or(is_true);
        Some(self.test(condition, !truth))
    }

    /// Compares two words, of which at least one equals only itself.
    pub(super) fn same(&mut self, a: Value, b: Value) -> Value {
        let (a, b) = (self.resolve(a), self.resolve(b));
        let (a, b) = if a.constant().is_some() { (b, a) } else { (a, b) };
        let classes = self.type_of(a).class().zip(self.type_of(b).class());
        if a == b || a.constant().is_some() || classes.is_some_and(|(a, b)| a != b) {
            return Value::Constant(Raw::boolean(a == b));
        }
        if self.type_of(a) == Type::BOOLEAN
            && let Some(word) = b.constant()
        {
            return if word == Raw::boolean(true) {
                a
            } else {
                self.not(a).expect("it is a boolean")
            };
        }
        // Once a search has seen a name, the searches for other names pass it without a guard.
        let is_name = |value| {
            self.real(value).is_some_and(|it| it.class() == Class::String && is_lasting(it))
        };
        if self.top().visit.searches
            && self.retries.is_none()
            && b.constant().is_some()
            && is_name(a)
            && is_name(b)
        {
            return Value::Constant(Raw::boolean(Value::Constant(self.promote(a)) == b));
        }
        self.test(Condition::Same(a.into(), b.into()), true)
    }

    fn strings_equal(&mut self, a: Value, b: Value) -> Option<Value> {
        let is_string = |value| self.real(value).is_some_and(|word| word.class() == Class::String);
        (is_string(a) && is_string(b)).then_some(())?;
        let is_equal = self.same(a, b);
        [a, b].into_iter().for_each(|operand| _ = self.class_of(operand));
        Some(is_equal)
    }

    fn equal(&mut self, a: Value, b: Value) -> Option<Value> {
        let has_parts = |tag| matches!(tag, tag::NIL | tag::CONS | tag::FIRST_SHAPE..);
        let is_unique = |class: Class| {
            !has_parts(class.tag()) && !matches!(class, Class::Block(tag::INTEGER | tag::FLOAT))
        };
        let are_words = self.real(a).is_some() && self.real(b).is_some();
        let is_known_unique = |value| self.type_of(value).class().is_some_and(is_unique);
        if are_words
            && (is_known_unique(a) || is_known_unique(b) || self.class_of(a).is_some_and(is_unique))
        {
            return Some(self.same(a, b));
        }
        let is_mutable_object =
            |value| matches!(value, Value::Object(id) if self.objects[id].kind.is_mutable());
        if is_mutable_object(a) || is_mutable_object(b) {
            return Some(Value::Constant(Raw::boolean(a == b)));
        }
        match (self.tag_of(a), self.tag_of(b)) {
            (a, b) if has_parts(a) && has_parts(b) => None,
            (a, b) if a != b => Some(Value::Constant(Raw::boolean(false))),
            (tag::INTEGER, _) => self.on_numbers(Primitive::Equals, &[a, b]),
            // Floats are the same if their bits are, unless both are NaNs.
            (tag::FLOAT, _) => {
                let (x, y) = (self.float(a)?, self.float(b)?);
                let certain = if let Operand::Constant(_) = x { x } else { y };
                self.require(Condition::Compare(
                    Domain::Float,
                    Comparison::Equal,
                    certain,
                    certain,
                ))?;
                let [x, y] = [x, y].map(|it| Operand::Variable(self.unary(Unary::DoubleBits, it)));
                Some(self.test(Condition::Compare(Domain::Bits, Comparison::Equal, x, y), true))
            }
            _ => None,
        }
    }
}
