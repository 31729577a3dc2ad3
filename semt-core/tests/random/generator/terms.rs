//! Terms of a wanted type. `size` is roughly how many nodes one may have.

use super::types::{Member, Signature, Type};
use super::{Generator, call, record};

/// Each primitive with its operands and its result.
const PRIMITIVES: &[(&str, &[Type], Type)] = {
    use Type::{Boolean, Integer, String};
    &[
        ("+", &[Integer, Integer], Integer),
        ("-", &[Integer, Integer], Integer),
        ("*", &[Integer, Integer], Integer),
        ("/", &[Integer, Integer], Integer),
        ("neg", &[Integer], Integer),
        ("<", &[Integer, Integer], Boolean),
        ("eq?", &[Integer, Integer], Boolean),
        ("eq?", &[String, String], Boolean),
        ("eq?", &[super::types::TREE, Integer], Boolean),
        ("not", &[Boolean], Boolean),
        ("and", &[Boolean, Boolean], Boolean),
        ("or", &[Boolean, Boolean], Boolean),
    ]
};

impl Generator {
    pub(super) fn term(&mut self, ty: &Type, size: usize) -> String {
        if self.chance(self.mistakes) {
            return self.mistake(ty, size);
        }
        let choice = match self.rng.u8(..14) {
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
            _ => None,
        };
        choice.unwrap_or_else(|| self.introduction(ty, size))
    }

    pub(super) fn terms(&mut self, types: &[Type], size: usize) -> Vec<String> {
        // Only several failures in a row show the order of evaluation.
        let term = if self.chance(self.mistakes / 2.0) { Self::failure } else { Self::term };
        types.iter().map(|ty| term(self, ty, size.saturating_sub(1) / types.len())).collect()
    }

    /// `(let pattern term)... term`
    pub(super) fn body(&mut self, ty: &Type, size: usize) -> String {
        self.scoped(|this| match size > 3 && this.chance(0.3) {
            true => format!("{} {}", this.binding(size / 2), this.body(ty, size / 2)),
            false => this.term(ty, size),
        })
    }

    fn reference(&mut self, ty: &Type) -> Option<String> {
        self.variable(|other| other == ty).filter(|_| self.chance(0.85)).map(|it| it.name)
    }

    /// A term whose outermost form makes a value of the type.
    fn introduction(&mut self, ty: &Type, size: usize) -> String {
        match ty {
            Type::Data(data) => {
                let member = self.member_of(*data, size);
                self.construct(&member, size)
            }
            Type::Function(signature) => self.function_value(signature, size),
            Type::Boolean if self.chance(0.2) => {
                call("eq?", &[self.term(&Type::Integer, size), self.literal(&Type::Integer)])
            }
            _ => match self.primitive(|_, result| size > 1 && result == ty) {
                Some((name, operands)) => call(name, &self.terms(operands, size)),
                None => self.literal(ty),
            },
        }
    }

    pub(super) fn construct(&mut self, member: &Member, size: usize) -> String {
        match member {
            Member::Base(base) => self.term(base, size),
            Member::Record(name, fields) => record(name, &self.terms(fields, size)),
        }
    }

    fn primitive(
        &mut self,
        fits: impl Fn(&[Type], &Type) -> bool,
    ) -> Option<(&'static str, &'static [Type])> {
        let usable = PRIMITIVES.iter().filter(|it| fits(it.1, &it.2) && !self.scope.binds(it.0));
        self.rng.choice(usable.map(|it| (it.0, it.1)).collect::<Vec<_>>())
    }

    fn function_value(&mut self, signature: &Signature, size: usize) -> String {
        let Signature { parameters, result, atomic, .. } = signature;
        match self.primitive(|operands, gives| operands == parameters && gives == result) {
            Some((name, _)) if *atomic && self.chance(0.4) => name.to_owned(),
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
        format!("run-{}-{}", signature.result.name(), signature.parameters.len())
    }

    fn call_of_variable(&mut self, ty: &Type, size: usize) -> Option<String> {
        let operator = self.variable(|it| matches!(it, Type::Function(f) if f.result == *ty))?;
        let Type::Function(signature) = operator.ty else { return None };
        Some(call(&operator.name, &self.terms(&signature.parameters, size)))
    }

    /// Calls a function of any type, and goes on with its result in scope.
    fn after_call(&mut self, ty: &Type, size: usize) -> Option<String> {
        let operator = self.variable(|it| matches!(it, Type::Function(_)))?;
        let Type::Function(signature) = operator.ty else { return None };
        let bound = call(&operator.name, &self.terms(&signature.parameters, size / 3));
        Some(self.scoped(|this| {
            let name = this.bind(&signature.result, &mut Vec::new());
            format!("(let {name} {bound} {})", this.term(ty, size - 1))
        }))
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

    /// An error behind a test, so that the code after it stays live.
    fn failure(&mut self, ty: &Type, size: usize) -> String {
        let error = format!("(error \"{}\")", self.unique(&["failure "]));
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
