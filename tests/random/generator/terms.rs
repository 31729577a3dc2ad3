//! Terms of a wanted type. `size` is roughly how many nodes one may have.

use super::types::{Holder, Member, Signature, Type};
use super::{Generator, call, record};

impl Generator {
    pub(super) fn term(&mut self, ty: &Type, size: usize) -> String {
        if self.chance(self.mistakes) {
            return self.mistake(ty, size);
        }
        let choice = match self.rng.u8(..20) {
            0 if size > 0 => self.call_of_variable(ty, size),
            _ if size <= 1 => self.reference(ty),
            1..4 => self.call_of_variable(ty, size).or_else(|| self.after_call(ty, size)),
            4..6 => Some(self.match_term(ty, size)),
            6 => Some(self.conditional(size, |this| [(); 2].map(|()| this.term(ty, size / 2)))),
            7 => Some(self.scoped(|this| {
                let binding = this.binding(size / 2);
                format!("{} {})", binding.strip_suffix(')').unwrap(), this.body(ty, size / 2))
            })),
            8 => Some(self.call_of_term(ty, size)),
            9 => self.attempt(ty, size),
            10 if self.chance(0.5) => self.raise(ty, size),
            11 => self.cond(ty, size),
            12 if self.chance(0.4) => self.letrec(ty, size),
            13 | 14 => self.after_operation(ty, size),
            15..18 if self.dialect.chooses => Some(self.control(ty, size)),
            18 if self.dialect.sugar && self.chance(0.6) => self.after_loop(ty, size),
            _ => None,
        };
        choice.unwrap_or_else(|| self.introduction(ty, size))
    }

    pub(super) fn terms(&mut self, types: &[Type], size: usize) -> Vec<String> {
        // Only several failures in a row show the order of evaluation.
        let term = if self.chance(self.mistakes / 2.0) { Self::failure } else { Self::term };
        types.iter().map(|ty| term(self, ty, size.saturating_sub(1) / types.len())).collect()
    }

    /// `statement... term`
    pub(super) fn body(&mut self, ty: &Type, size: usize) -> String {
        let has_effects = self.dialect.state || self.dialect.host;
        self.scoped(|this| match this.rng.u8(..10) {
            0..3 if size > 3 => format!("{} {}", this.binding(size / 2), this.body(ty, size / 2)),
            3..6 if size > 2 && (has_effects || this.chance(0.2)) => {
                format!("{} {}", this.statement(size / 3), this.body(ty, size * 2 / 3))
            }
            _ => this.term(ty, size),
        })
    }

    fn reference(&mut self, ty: &Type) -> Option<String> {
        self.variable(|other| other == ty).filter(|_| self.chance(0.85)).map(|it| it.name)
    }

    /// A term whose outermost form makes a value of the type.
    fn introduction(&mut self, ty: &Type, size: usize) -> String {
        // Few operations give any other type, and they would crowd out its own forms.
        let share = if ty.has_literals() || *ty == Type::Void { 0.9 } else { 0.3 };
        if size > 1
            && self.chance(share)
            && let Some(operation) = self.operation(|it| it.result == *ty)
        {
            return self.perform(&operation, size);
        }
        match ty {
            Type::Data(data) => {
                let member = self.member_of(&self.data[*data].clone(), size);
                self.construct(&member, size)
            }
            Type::Holder(holder, item) => self.holder(*holder, item, size),
            Type::Function(signature) => self.function_value(signature, size),
            Type::Void => self.predefined("void", &[]),
            Type::Token => call("mint", &[]),
            Type::Bytes => self.bytes(),
            Type::Key if self.dialect.practical && self.chance(0.3) => {
                let is_key = |ty: &Type| {
                    matches!(ty, Type::Float | Type::Bytes)
                        || matches!(ty, Type::Holder(holder, _) if *holder != Holder::List)
                };
                self.variable(is_key).map_or_else(|| self.literal(&Type::Float), |it| it.name)
            }
            Type::Key if self.chance(0.4) => {
                let base = self.pick(&[Type::Integer, Type::Integer, Type::String, Type::Boolean]);
                self.term(&base, size)
            }
            Type::Boolean if self.chance(0.3) => {
                call("eq?", &[self.term(&Type::Integer, size), self.literal(&Type::Integer)])
            }
            _ => self.literal(ty),
        }
    }

    pub(super) fn construct(&mut self, member: &Member, size: usize) -> String {
        match member {
            Member::Base(base) => self.term(base, size),
            Member::Record(name, fields) => {
                let fields = self.terms(fields, size);
                self.build(name, &fields)
            }
        }
    }

    /// A record, or a part of a list.
    pub(super) fn build(&mut self, name: &str, fields: &[String]) -> String {
        match name.starts_with(char::is_lowercase) {
            true => self.predefined(name, fields),
            false => record(name, fields),
        }
    }

    fn function_value(&mut self, signature: &Signature, size: usize) -> String {
        let Signature { parameters, result, atomic, .. } = signature;
        if let Some(continuation) = self.continuation(signature, size / 2) {
            return continuation;
        }
        match self.operation(|it| it.operands == *parameters && it.result == *result) {
            Some(operation) if *atomic && self.chance(0.4) => operation.name.to_owned(),
            _ => self.scoped(|this| {
                let (annotations, names) = (this.annotations(signature), this.bind_all(parameters));
                let body = this.body(result, size.saturating_sub(1));
                format!("(fun{annotations} ({}) {body})", names.join(" "))
            }),
        }
    }

    pub(super) fn bind_all(&mut self, parameters: &[Type]) -> Vec<String> {
        let mut names = Vec::new();
        parameters.iter().map(|ty| self.bind(ty, &mut names)).collect()
    }

    pub(super) fn annotations(&mut self, signature: &Signature) -> String {
        let (has_name, has_apply) = (self.chance(0.15), self.chance(0.1));
        let annotations = [
            signature.atomic.then(|| " #:atomic".to_owned()),
            signature.no_defun.then(|| " #:no-defun".to_owned()),
            has_name.then(|| format!(" #:name {}", self.unique(&["Named"]))),
            has_apply.then(|| format!(" #:apply {}", self.apply_name(signature))),
        ];
        annotations.into_iter().flatten().collect()
    }

    /// The members of a space must agree on it, so it depends only on their type.
    fn apply_name(&self, signature: &Signature) -> String {
        let result = self.type_name(&signature.result).replace(['(', ' ', ')'], "");
        format!("run-{result}-{}", signature.parameters.len())
    }

    fn call_of_variable(&mut self, ty: &Type, size: usize) -> Option<String> {
        let operator = self.variable(|it| matches!(it, Type::Function(f) if f.result == *ty))?;
        let Type::Function(signature) = operator.ty else { return None };
        Some(call(&operator.name, &self.terms(&signature.parameters, size)))
    }

    /// Calls a function of any type, and goes on with its result in scope.
    pub(super) fn after_call(&mut self, ty: &Type, size: usize) -> Option<String> {
        let operator = self.variable(|it| matches!(it, Type::Function(_)))?;
        let Type::Function(signature) = operator.ty else { return None };
        let bound = call(&operator.name, &self.terms(&signature.parameters, size / 3));
        Some(self.go_on(&bound, &signature.result, ty, size - 1))
    }

    /// The same for a primitive or a host function.
    fn after_operation(&mut self, ty: &Type, size: usize) -> Option<String> {
        let operation = self.operation(|_| true)?;
        let bound = self.perform(&operation, size / 2);
        Some(self.go_on(&bound, &operation.result, ty, size / 2))
    }

    pub(super) fn go_on(
        &mut self,
        bound: &str,
        bound_type: &Type,
        ty: &Type,
        size: usize,
    ) -> String {
        self.scoped(|this| {
            let name = this.bind(bound_type, &mut Vec::new());
            format!("(let {name} {bound} {})", this.term(ty, size))
        })
    }

    /// A call whose operator is computed, where several functions can meet.
    fn call_of_term(&mut self, ty: &Type, size: usize) -> String {
        let known = self.function_types.iter().find_map(|known| match known {
            Type::Function(signature) if signature.result == *ty => Some(signature.clone()),
            _ => None,
        });
        let signature = known.unwrap_or_else(|| {
            let parameters = self.several(0..=2, Self::any_type);
            self.signature(parameters, ty.clone())
        });
        let operator = self.term(&Type::Function(signature.clone()), size / 2);
        call(&operator, &self.terms(&signature.parameters, size / 2))
    }

    pub(super) fn conditional(
        &mut self,
        size: usize,
        branches: impl FnOnce(&mut Self) -> [String; 2],
    ) -> String {
        let (test, [yes, no]) = (self.term(&Type::Boolean, size / 3), branches(self));
        match self.scope.binds("if") {
            true => format!("(match {test} (#t {yes}) (#f {no}))"),
            false => format!("(if {test} {yes} {no})"),
        }
    }

    fn cond(&mut self, ty: &Type, size: usize) -> Option<String> {
        self.has_sugar("cond").then(|| {
            let mut tests = self.several(0..=2, |this| this.term(&Type::Boolean, size / 3));
            if tests.is_empty() || !self.chance(self.mistakes * 4.0) {
                tests.push(
                    if self.is_free("else") && self.chance(0.8) { "else" } else { "#t" }.into(),
                );
            }
            let clause = |test: &String| call(test, &[self.body(ty, size / 3)]);
            call("cond", &tests.iter().map(clause).collect::<Vec<_>>())
        })
    }

    /// An error behind a test, so that the code after it stays live.
    fn failure(&mut self, ty: &Type, size: usize) -> String {
        let mut message = format!("\"{}\"", self.unique(&["failure "]));
        if self.dialect.sugar && self.chance(0.6) {
            message =
                call("string-append", &[message, self.term(&Type::String, 2), "\"!\"".into()]);
        }
        let error = call("error", &[message]);
        self.conditional(3, |this| [error, this.term(ty, size / 2)])
    }

    /// On some runs, a failure, a fault whose result is unused, or a value of another type.
    fn mistake(&mut self, ty: &Type, size: usize) -> String {
        let wrong = match ty {
            Type::Function(signature) if self.chance(0.7) => {
                let parameters = self.several(0..=3, Self::base_type);
                let other_arity = Signature { parameters, ..Signature::clone(signature) };
                self.function_value(&other_arity, size / 2)
            }
            _ if self.chance(0.3) => return self.failure(ty, size),
            _ if self.chance(0.3) => {
                let dividend = self.term(&Type::Integer, 1);
                format!("(let _ (/ {dividend} 0) {})", self.term(ty, 1))
            }
            _ => {
                let other = self.any_type();
                self.term(&other, size / 2)
            }
        };
        self.conditional(9, |this| [wrong, this.term(ty, size / 2)])
    }
}
