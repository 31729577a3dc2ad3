//! Mutable values, statements and exceptions.

use super::types::{Holder, Member, OBJECT, Type};
use super::{Generator, call, record, spaced};

impl Generator {
    /// A new list, box, vector or table.
    pub(super) fn holder(&mut self, holder: Holder, item: &Type, size: usize) -> String {
        match holder {
            Holder::List => {
                let items = vec![item.clone(); self.rng.usize(..=size.min(3))];
                let items = self.terms(&items, size);
                self.predefined("list", &items)
            }
            Holder::Box => {
                let operands = self.terms(std::slice::from_ref(item), size);
                self.predefined("box", &operands)
            }
            Holder::Vector => {
                let operands = self.terms(&[Type::Size, item.clone()], size);
                let vector = self.predefined("make-vector", &operands);
                let may_stir = self.dialect.practical && self.is_free("vector-length");
                if may_stir { self.stirred(vector) } else { vector }
            }
            Holder::Hash if size == 0 => self.predefined("make-hash", &[]),
            Holder::Hash => {
                // A small table is searched in another way than a large one.
                let count = self.pick(&[1, 2, 7, 12]);
                let [table, first, second] = [(); 3].map(|()| self.unique(&["v"]));
                let entries = self.several(count..=count, |this| {
                    let value = this.pick(&[&first, &second]).clone();
                    format!("(hash-set! {table} {} {value})", this.literal(&Type::Key))
                });
                let (empty, a, b) =
                    (self.predefined("make-hash", &[]), self.term(item, 0), self.term(item, 0));
                format!(
                    "(let {table} {empty} (let {first} {a}) (let {second} {b}){} {table})",
                    spaced(&entries)
                )
            }
        }
    }

    /// What a mutable value holds, since a run's description cannot look inside.
    pub(super) fn content(&mut self, holder: Holder, place: &str) -> String {
        let place = place.to_owned();
        match holder {
            Holder::List => place,
            Holder::Box => self.predefined("unbox", &[place]),
            Holder::Vector => call("vector-ref", &[place, self.literal(&Type::Index)]),
            Holder::Hash => {
                let table = self.unique(&["v"]);
                let entry =
                    |this: &mut Self| format!("(hash-ref {table} {} #f)", this.literal(&Type::Key));
                let mut entries = self.several(3..=3, entry);
                if self.dialect.practical {
                    entries[0] = format!("(hash-keys (hash-copy {table}))");
                }
                let entries = spaced(&entries);
                format!("(let {table} {place} {{Entries (hash-count {table}){entries}}})")
            }
        }
    }

    /// A term that runs for its effect, as part of a body.
    pub(super) fn statement(&mut self, size: usize) -> String {
        let has_effect =
            |name: &str| name.ends_with('!') || ["tick", "note", "echo"].contains(&name);
        let term = match self.rng.u8(..8) {
            0 => None,
            1..3 => self.knot(),
            _ => self.operation(|it| has_effect(it.name)).map(|it| self.perform(&it, size.max(4))),
        };
        let term = term.unwrap_or_else(|| {
            let ty = self.any_type();
            self.term(&ty, size)
        });
        if self.dialect.sugar { term } else { format!("(let _ {term})") }
    }

    /// Stores in a mutable value something that holds it: a record, or a function.
    fn knot(&mut self) -> Option<String> {
        let can_hold_itself = |ty: &Type| match ty {
            Type::Holder(holder, item) => {
                *holder != Holder::List && matches!(**item, OBJECT | Type::Function(_))
            }
            _ => false,
        };
        let ty = self
            .rng
            .choice(Vec::from_iter(self.holders.iter().filter(|it| can_hold_itself(it))))?
            .clone();
        let Type::Holder(holder, item) = &ty else { return None };
        let (place, name) = (self.term(&ty, 1), self.unique(&["v"]));
        let stored = match &**item {
            Type::Function(signature) => self.scoped(|this| {
                let annotations = this.annotations(signature);
                let parameters = this.bind_all(&signature.parameters).join(" ");
                let (read, result) =
                    (this.content(*holder, &name), this.term(&signature.result, 3));
                format!("(fun{annotations} ({parameters}) {read} {result})")
            }),
            _ => self.members(&OBJECT)?.iter().find_map(|member| match member {
                Member::Record(link, fields) if *fields == [ty.clone()] => {
                    Some(record(link, std::slice::from_ref(&name)))
                }
                _ => None,
            })?,
        };
        let store = match holder {
            Holder::Vector => {
                call("vector-set!", &[name.clone(), self.literal(&Type::Index), stored])
            }
            Holder::Hash => call("hash-set!", &[name.clone(), self.literal(&Type::Key), stored]),
            _ => self.predefined("set-box!", &[name.clone(), stored]),
        };
        Some(format!("(let {name} {place} {store})"))
    }

    pub(super) fn can_use(&self, exception_form: &str) -> bool {
        self.dialect.exceptions && self.is_free(exception_form)
    }

    /// Mostly behind a test, so that the code after it stays live.
    pub(super) fn raise(&mut self, ty: &Type, size: usize) -> Option<String> {
        self.can_use("raise").then(|| {
            let raise = call("raise", &[self.term(&self.raised_type(), size / 3)]);
            match self.chance(0.15) {
                true => raise,
                false => self.conditional(size, |this| [raise, this.term(ty, size / 2)]),
            }
        })
    }

    pub(super) fn attempt(&mut self, ty: &Type, size: usize) -> Option<String> {
        self.can_use("try").then(|| {
            let raising = if self.chance(0.4) { self.raise(ty, size / 2) } else { None };
            let body = raising.unwrap_or_else(|| self.term(ty, size * 2 / 3));
            self.handled(body, ty, size / 2)
        })
    }

    /// A `try` around `body`, which may let some values pass.
    pub(super) fn handled(&mut self, body: String, ty: &Type, size: usize) -> String {
        let raised = [self.raised_type()];
        let mut parts = vec![body];
        parts.extend(self.particular_branches(&raised, ty, size / 2));
        if self.chance(0.6) {
            parts.push(self.last_branch(&raised, ty, size / 2));
        }
        call("try", &parts)
    }

    fn raised_type(&self) -> Type {
        self.raised.clone().expect("it is declared with the types")
    }
}
