//! Patterns, and the forms that use them.

use super::types::{Member, Type};
use super::{Generator, call, record};

impl Generator {
    /// A few branches that may fall through, and then some that cover the rest.
    pub(super) fn match_term(&mut self, ty: &Type, size: usize) -> String {
        let is_data = |ty: &Type| matches!(ty, Type::Data(_));
        let (subject, subject_type) = match self.variable(is_data) {
            Some(variable) if self.chance(0.5) => (variable.name, variable.ty),
            _ => {
                let ty = self.any_type();
                (self.term(&ty, size / 3), ty)
            }
        };
        let mut parts = vec![subject];
        parts.extend(self.particular_branches(&subject_type, ty, size / 3));
        match subject_type {
            Type::Data(data) if self.chance(0.5) => {
                for member in self.data[data].clone() {
                    let pattern = |this: &mut Self| this.member_pattern(&member, 0, &mut vec![]);
                    parts.push(self.branch(pattern, ty, size / 4));
                }
            }
            _ => {
                let pattern = |this: &mut Self| this.pattern(&subject_type, 0, &mut vec![]);
                parts.push(self.branch(pattern, ty, size / 2));
            }
        }
        if parts.len() > 2 && self.chance(self.mistakes * 4.0) {
            parts.pop();
        }
        call("match", &parts)
    }

    /// Branches that only some values of the type take.
    pub(super) fn particular_branches(
        &mut self,
        subject: &Type,
        result: &Type,
        size: usize,
    ) -> Vec<String> {
        let pattern = |this: &mut Self| this.pattern(subject, 2, &mut Vec::new());
        self.several(0..=2, |this| this.branch(pattern, result, size))
    }

    fn branch(
        &mut self,
        pattern: impl FnOnce(&mut Self) -> String,
        ty: &Type,
        size: usize,
    ) -> String {
        self.scoped(|this| format!("({} {})", pattern(this), this.body(ty, size)))
    }

    /// `(let pattern term)`, whose variables stay in scope.
    pub(super) fn binding(&mut self, size: usize) -> String {
        let ty = self.any_type();
        let (bound, pattern) = match ty {
            Type::Data(data) if self.chance(0.4) => {
                let member = self.member_of(data, 1);
                let bound = match self.chance(self.mistakes * 4.0) {
                    true => self.term(&ty, size),
                    false => self.construct(&member, size),
                };
                (bound, self.member_pattern(&member, 0, &mut Vec::new()))
            }
            _ => (self.term(&ty, size), self.pattern(&ty, 0, &mut Vec::new())),
        };
        format!("(let {pattern} {bound})")
    }

    /// At depth 0 it matches every value of the type.
    fn pattern(&mut self, ty: &Type, depth: usize, names: &mut Vec<String>) -> String {
        match ty {
            Type::Data(data) if depth > 0 => {
                let member = self.pick(&self.data[*data].clone());
                self.member_pattern(&member, depth, names)
            }
            Type::Integer | Type::String | Type::Boolean if depth > 0 => self.literal(ty),
            Type::Integer | Type::String | Type::Boolean if self.chance(0.15) => {
                format!("[{} {}]", ty.name(), self.bind(ty, names))
            }
            _ if self.chance(0.1) => "_".to_owned(),
            _ => self.bind(ty, names),
        }
    }

    /// At depth 0 it matches every value of the member.
    fn member_pattern(&mut self, member: &Member, depth: usize, names: &mut Vec<String>) -> String {
        match member {
            Member::Base(base) if depth > 0 => self.literal(base),
            Member::Base(base) => format!("[{} {}]", base.name(), self.bind(base, names)),
            Member::Record(name, fields) => {
                let field = |ty| {
                    let depth = self.rng.usize(..depth.max(1));
                    self.pattern(ty, depth, names)
                };
                record(name, &fields.iter().map(field).collect::<Vec<_>>())
            }
        }
    }
}
