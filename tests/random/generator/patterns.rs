//! Patterns, and the forms that use them.

use super::scope::Variable;
use super::types::{Holder, Member, Type};
use super::{Generator, call, record};

impl Generator {
    /// A few branches that may fall through, and then some that cover the rest.
    pub(super) fn match_term(&mut self, ty: &Type, size: usize) -> String {
        if self.has_sugar("match*") && self.chance(0.25) {
            return self.match_several(ty, size);
        }
        let (subject, subject_type) = self.subject(size / 3);
        let (mut parts, members) = (vec![subject], self.members(&subject_type));
        let subject_type = [subject_type];
        parts.extend(self.particular_branches(&subject_type, ty, size / 3));
        match members {
            Some(members) if self.chance(0.5) => {
                for member in members {
                    let pattern = |this: &mut Self| this.member_pattern(&member, 0, &mut vec![]);
                    parts.push(self.branch(pattern, false, ty, size / 4));
                }
            }
            _ => parts.push(self.last_branch(&subject_type, ty, size / 2)),
        }
        if parts.len() > 2 && self.chance(self.mistakes * 4.0) {
            parts.pop();
        }
        call("match", &parts)
    }

    fn match_several(&mut self, ty: &Type, size: usize) -> String {
        let count = self.pick(&[0, 2, 2, 2, 2, 3]);
        let subjects = self.several(count..=count, |this| this.subject(size / 4));
        let (subjects, types): (Vec<String>, Vec<Type>) = subjects.into_iter().unzip();
        let mut parts = vec![format!("({})", subjects.join(" "))];
        parts.extend(self.particular_branches(&types, ty, size / 3));
        if !self.chance(self.mistakes * 4.0) {
            parts.push(self.last_branch(&types, ty, size / 3));
        }
        call("match*", &parts)
    }

    fn subject(&mut self, size: usize) -> (String, Type) {
        match self.variable(|ty| matches!(ty, Type::Data(_) | Type::Holder(..))) {
            Some(variable) if self.chance(0.5) => (variable.name, variable.ty),
            _ => {
                let ty = self.any_type();
                (self.term(&ty, size), ty)
            }
        }
    }

    /// Branches that only some values take. There is one subject unless they are for a `match*`.
    pub(super) fn particular_branches(
        &mut self,
        subjects: &[Type],
        result: &Type,
        size: usize,
    ) -> Vec<String> {
        self.several(0..=2, |this| {
            let is_guarded = this.dialect.sugar && this.chance(0.4);
            let least = if is_guarded || subjects.len() > 1 { 0 } else { 2 };
            this.branch(|this| this.row(subjects, least..=2), is_guarded, result, size)
        })
    }

    /// A branch that all values take.
    pub(super) fn last_branch(&mut self, subjects: &[Type], result: &Type, size: usize) -> String {
        self.branch(|this| this.row(subjects, 0..=0), false, result, size)
    }

    fn row(&mut self, subjects: &[Type], depths: std::ops::RangeInclusive<usize>) -> String {
        let mut names = Vec::new();
        let column = |ty| {
            let depth = self.rng.usize(depths.clone());
            self.pattern(ty, depth, &mut names)
        };
        let columns = subjects.iter().map(column).collect::<Vec<_>>().join(" ");
        if subjects.len() == 1 { columns } else { format!("({columns})") }
    }

    fn branch(
        &mut self,
        pattern: impl FnOnce(&mut Self) -> String,
        is_guarded: bool,
        ty: &Type,
        size: usize,
    ) -> String {
        self.scoped(|this| {
            let pattern = pattern(this);
            let guard =
                if is_guarded { format!(" #:when {}", this.guard(size)) } else { String::new() };
            format!("({pattern}{guard} {})", this.body(ty, size))
        })
    }

    /// One that needs a continuation or can raise is rewritten, and any other stays.
    fn guard(&mut self, size: usize) -> String {
        let size = size.min(4);
        let special = match self.rng.u8(..6) {
            0 | 1 => self.after_call(&Type::Boolean, size + 1),
            2 => self.raise(&Type::Boolean, size),
            _ => None,
        };
        special.unwrap_or_else(|| self.term(&Type::Boolean, size + 1))
    }

    /// `(let pattern term)`, whose variables stay in scope.
    pub(super) fn binding(&mut self, size: usize) -> String {
        let ty = self.any_type();
        let (bound, pattern) = match self.members(&ty) {
            Some(members) if self.chance(0.4) => {
                let member = self.member_of(&members, 1);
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
        match (ty, self.members(ty)) {
            _ if depth > 0 && self.dialect.sugar && self.chance(0.25) => {
                self.alternatives(ty, names)
            }
            _ if depth > 0 && self.chance(0.05) => {
                let other = self.any_type();
                self.pattern(&other, 1, names)
            }
            (Type::Holder(Holder::List, item), _) if depth > 0 && self.chance(0.5) => {
                call("list", &self.several(1..=3, |this| this.part(item, depth, names)))
            }
            (_, Some(members)) if depth > 0 => {
                let member = self.pick(&members);
                self.member_pattern(&member, depth, names)
            }
            _ if depth > 0 && ty.has_literals() => self.literal(ty),
            _ if self.is_testable(ty) && self.chance(if depth > 0 { 0.8 } else { 0.15 }) => {
                format!("[{} {}]", self.type_name(ty), self.bind(ty, names))
            }
            _ if self.chance(0.1) => "_".to_owned(),
            _ => self.bind(ty, names),
        }
    }

    fn part(&mut self, ty: &Type, depth: usize, names: &mut Vec<String>) -> String {
        let depth = self.rng.usize(..depth.max(1));
        self.pattern(ty, depth, names)
    }

    /// At depth 0 it matches every value of the member.
    fn member_pattern(&mut self, member: &Member, depth: usize, names: &mut Vec<String>) -> String {
        match member {
            Member::Base(base) if depth > 0 && base.has_literals() => self.literal(base),
            Member::Base(base) => format!("[{} {}]", self.type_name(base), self.bind(base, names)),
            Member::Record(name, fields) => {
                let fields = fields.iter().map(|ty| self.part(ty, depth, names));
                record(name, &fields.collect::<Vec<_>>())
            }
        }
    }

    /// An `or`, whose sides bind the same variables in different places.
    fn alternatives(&mut self, ty: &Type, names: &mut Vec<String>) -> String {
        let Some(members) = self.members(ty) else {
            return call("or", &self.several(1..=3, |this| this.closed_pattern(ty)));
        };
        let first = self.pick(&members);
        let mut variables = Vec::new();
        for ty in first.parts() {
            if self.chance(0.5) {
                variables.push(Variable { name: self.bind(ty, names), ty: ty.clone() });
            }
        }
        let mut candidates = self.several(1..=4, |this| this.pick(&members));
        candidates.push(first);
        let mut sides: Vec<_> =
            candidates.iter().filter_map(|it| self.side(it, &variables)).collect();
        if let [only] = &variables[..]
            && only.ty == *ty
        {
            sides.push(only.name.clone());
        }
        call("or", &sides)
    }

    /// `None` if the member has no place for one of the variables.
    fn side(&mut self, member: &Member, variables: &[Variable]) -> Option<String> {
        let types = member.parts();
        let mut parts = vec![None; types.len()];
        for Variable { name, ty } in variables {
            let places = (0..types.len()).filter(|&at| types[at] == *ty && parts[at].is_none());
            let place = self.rng.choice(places.collect::<Vec<_>>())?;
            parts[place] = Some(name.clone());
        }
        Some(match member {
            Member::Base(base) => {
                format!("[{} {}]", self.type_name(base), parts[0].as_deref().unwrap_or("_"))
            }
            Member::Record(name, _) => {
                let part = |(part, ty): (Option<String>, _)| match part {
                    None if self.chance(0.4) => self.closed_pattern(ty),
                    _ => part.unwrap_or("_".to_owned()),
                };
                record(name, &parts.into_iter().zip(types).map(part).collect::<Vec<_>>())
            }
        })
    }

    /// One that binds nothing.
    fn closed_pattern(&mut self, ty: &Type) -> String {
        match self.members(ty) {
            Some(members) => {
                let member = self.pick(&members);
                self.side(&member, &[]).expect("it needs no places")
            }
            None if ty.has_literals() => self.literal(ty),
            None if self.is_testable(ty) => format!("[{} _]", self.type_name(ty)),
            None => "_".to_owned(),
        }
    }
}
