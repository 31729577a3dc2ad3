//! Guards, which make sure that later runs are like this one, and what they teach.

use semt_runtime::internal::{Ref, Tag, tag};

use super::*;
use crate::ir::Operation;
use crate::word::{Class, Raw};

impl Specialiser<'_, '_> {
    /// Guards that a condition has the truth that it has in this run, and gives that.
    pub(super) fn guard(&mut self, condition: Condition) -> bool {
        self.guard_knowing(condition, None)
    }

    /// The same, where a variable is known to be this word if the guard fails.
    fn guard_knowing(&mut self, condition: Condition, otherwise: Option<(Variable, Raw)>) -> bool {
        let (truth, mut is_constant) = (condition.evaluate(self.values), true);
        let operation = Operation::Guard(condition, truth);
        operation
            .for_each_operand(|operand, _| is_constant &= matches!(operand, Operand::Constant(_)));
        if is_constant || !self.known.facts.insert((condition, truth)) {
            return truth;
        }
        let before = otherwise
            .map(|(it, word)| (it, std::mem::replace(&mut self.types[it], Type::Constant(word))));
        let exit = Some(self.guard_exit(otherwise.is_some()));
        before.into_iter().for_each(|(variable, ty)| self.types[variable] = ty);
        self.instructions.push(Instruction { operation, result: None, exit });
        self.cache.guards.update(|guards| guards + 1);
        match (condition, truth) {
            (Condition::Same(Operand::Variable(it), Operand::Constant(bits)), true) => {
                self.cache.keep(Raw(bits));
                self.types[it] = Type::Constant(Raw(bits));
            }
            (Condition::Is(class, Operand::Variable(it)), true)
                if self.types[it].class().is_none() =>
            {
                self.types[it] = Type::of(class)
            }
            (Condition::IsList(Operand::Variable(it)), true) => self.types[it] = Type::List,
            _ => {}
        }
        truth
    }

    /// Guards that a condition holds, if it does. Otherwise the caller takes a way that is always right.
    pub(super) fn require(&mut self, condition: Condition) -> Option<()> {
        (condition.evaluate(self.values) && self.guard(condition)).then_some(())
    }

    /// Whether a condition has this truth, as a boolean on which nothing has branched yet.
    pub(super) fn test(&mut self, condition: Condition, truth: bool) -> Value {
        let holds = condition.evaluate(self.values);
        if self.known.facts.contains(&(condition, holds)) {
            return Value::Constant(Raw::boolean(holds == truth));
        }
        let result = self.pure(Expression::Test(condition, truth), Type::BOOLEAN);
        self.known.conditions.insert(result, (condition, truth));
        self.resolve(Value::Variable(result))
    }

    /// Guards that a word is what it is in this run, and so makes it a constant.
    pub(super) fn promote(&mut self, value: Value) -> Raw {
        let word = self.real(value).expect("only a word is promoted");
        let Value::Variable(variable) = self.resolve(value) else { return word };
        let same = Condition::Same(Operand::Variable(variable), word.into());
        if self.types[variable] == Type::BOOLEAN {
            let condition = self.known.conditions.get(&variable).map_or(same, |it| it.0);
            self.guard_knowing(
                condition,
                Some((variable, Raw::boolean(word != Raw::boolean(true)))),
            );
            self.types[variable] = Type::Constant(word);
            self.note_branch();
        } else {
            self.guard(same);
        }
        word
    }

    /// Whether a word is this constant. It guards no more than that.
    pub(super) fn is(&mut self, value: Value, constant: Raw) -> bool {
        let Value::Variable(variable) = self.resolve(value) else {
            return self.resolve(value) == Value::Constant(constant);
        };
        match self.types[variable].class() {
            Some(class) if class != constant.class() => false,
            Some(Class::Boolean) => self.promote(value) == constant,
            _ if self.real(value) == Some(constant) => self.promote(value) == constant,
            _ => self.guard_knowing(
                Condition::Same(value.into(), constant.into()),
                Some((variable, constant)),
            ),
        }
    }

    /// The class of a word, which is guarded if it is not known.
    pub(super) fn class_of(&mut self, value: Value) -> Option<Class> {
        let (value, word) = (self.resolve(value), self.real(value)?);
        if self.type_of(value).class().is_none() {
            match word.class() {
                Class::Unit(_) => _ = self.promote(value),
                _ if self.is_landmark(word) => _ = self.promote(value),
                class => _ = self.guard(Condition::Is(class, value.into())),
            }
        }
        Some(word.class())
    }

    /// Whether a record is held by so many that this place is likely to see it again, as a class is
    /// held by its instances.
    fn is_landmark(&self, word: Raw) -> bool {
        self.cache.promotes
            && self.failures() < self.policy.landmarks
            && word.view().references() >= self.policy.landmark_references
            && !word.is_syntax()
            && word.fields().iter().any(|field| field.tag() == tag::HASH)
    }

    /// The tag of any value, which is guarded if it is not known.
    pub(super) fn tag_of(&mut self, value: Value) -> Tag {
        self.class_of(value);
        self.known_tag(value).expect("it has just been guarded")
    }

    pub(super) fn known_tag(&self, value: Value) -> Option<Tag> {
        match self.resolve(value) {
            Value::Object(id) => Some(self.objects[id].kind.tag()),
            other => self.type_of(other).tag(),
        }
    }

    /// Whether a value has a tag. The first trace guards the class that it sees, which settles later
    /// tests too. Once that has failed, a trace guards only what the evaluator asks.
    pub(super) fn has_tag(&mut self, value: Value, tag: Tag) -> bool {
        let is_other =
            self.known_tag(value).is_none() && self.real(value).is_some_and(|it| it.tag() != tag);
        let class = match tag {
            _ if !is_other || self.retries.is_none() => None,
            _ if self.program.is_unit(tag) => return self.is(value, Raw::of(Ref::unit(tag))),
            tag::INTEGER | tag::FLOAT => None,
            tag::STRING => Some(Class::String),
            tag::BOOLEAN => Some(Class::Boolean),
            _ => Some(Class::Block(tag)),
        };
        match class {
            Some(class) => self.guard(Condition::Is(class, self.resolve(value).into())),
            None => self.tag_of(value) == tag,
        }
    }

    pub(super) fn require_list(&mut self, value: Value) -> Option<()> {
        match self.known_tag(value) {
            Some(tag) => matches!(tag, tag::NIL | tag::CONS).then_some(()),
            None if self.type_of(value) == Type::List => Some(()),
            None => self.require(Condition::IsList(self.resolve(value).into())),
        }
    }

    /// Guards that a word has a type, as it does in this run.
    pub(super) fn check(&mut self, value: Value, wanted: Type) {
        let Value::Variable(variable) = self.resolve(value) else { return };
        match wanted {
            _ if self.types[variable] == wanted => {}
            Type::Any | Type::Float | Type::Natural => {}
            Type::List => _ = self.require_list(value),
            Type::Constant(_) => _ = self.promote(value),
            Type::Class(class) => self.check_class(variable, class),
            Type::Skeleton(tag, skeleton) => {
                self.check_class(variable, Class::Block(tag));
                let fields = self.cache.skeletons.fields(skeleton);
                for (index, &ty) in fields.iter().enumerate().filter(|(_, ty)| **ty != Type::Any) {
                    let field = self.field(value, index);
                    recurse(|| self.check(field, ty));
                }
                if let Type::Class(_) = self.types[variable] {
                    self.types[variable] = wanted;
                }
            }
        }
    }

    fn check_class(&mut self, variable: Variable, class: Class) {
        if self.types[variable].class().is_none() {
            self.guard(Condition::Is(class, Operand::Variable(variable)));
        }
    }
}
