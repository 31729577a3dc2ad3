//! `shift`, `reset` and `choose`. A continuation's result is only ever the `shift`'s own, so these
//! terms have their types under any `reset`.

use super::types::{Signature, Type};
use super::{Generator, call};

impl Generator {
    pub(super) fn control(&mut self, ty: &Type, size: usize) -> String {
        let part = |this: &mut Self| this.term(ty, size / 2);
        let (k, alias) = (self.unique(&["k"]), self.unique(&["k"]));
        let resume = |this: &mut Self| call(&k, &[part(this)]);
        let body = match self.rng.u8(..12) {
            0..2 if self.dialect.lists => {
                let items = self.several(1..=3, part);
                return call("choose-from", &[self.predefined("list", &items)]);
            }
            0..4 => return call("choose", &self.several(2..=3, part)),
            _ if !self.dialect.shifts => return part(self),
            4..6 => return call("reset", &[self.body(ty, size - 1)]),
            6 => {
                let abort = call("shift _", &[part(self)]);
                return call("reset", &[self.conditional(size, |this| [abort, part(this)])]);
            }
            7 => format!("(let _ {}) {}", resume(self), resume(self)),
            8 => format!("(let {alias} {k}) ({alias} {})", part(self)),
            9 if self.can_use("try") => format!("(try {} (_ {}))", resume(self), resume(self)),
            _ => resume(self),
        };
        format!("(shift {k} {body})")
    }

    /// A continuation that outlives its `reset`.
    pub(super) fn continuation(&mut self, signature: &Signature, size: usize) -> Option<String> {
        let [parameter] = &signature.parameters[..] else { return None };
        let fits = self.dialect.shifts && !signature.atomic && !signature.no_defun;
        (fits && self.chance(0.3)).then(|| {
            call("reset", &[self.go_on("(shift k k)", parameter, &signature.result, size)])
        })
    }
}
