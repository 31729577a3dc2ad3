//! Which parts of the language a program uses, and which of their names it takes for itself.
//!
//! Each program does without some parts, since semt treats one that has no exceptions, no mutable
//! values or no additions at all in a way of its own.

use fastrand::Rng;

use super::{Generator, call};

const FORMS: &[&str] = &["cond", "else", "match*", "letrec", "raise", "try"];
/// Nothing that the generator must be able to write needs these.
const DISPENSABLE: &[&str] =
    &["sqrt", "length", "reverse", "vector-length", "hash-remove!", "take", "abs"];
const FOR_LISTS: &[&str] = &["list", "cons", "append"];
const FOR_STATE: &[&str] = &["box", "unbox", "set-box!", "make-vector", "make-hash", "void"];

#[derive(Default)]
pub struct Dialect {
    /// Statements, guards, `cond`, `match*`, `letrec`, `or` patterns and the new uses of strings.
    pub sugar: bool,
    pub floats: bool,
    pub lists: bool,
    pub state: bool,
    pub exceptions: bool,
    /// The primitives for whole languages, as far as the other parts allow them.
    pub practical: bool,
    pub host: bool,
    pub chooses: bool,
    pub shifts: bool,
    /// Predefined names that its locals may have.
    pub local_names: Vec<&'static str>,
    /// Those that its definitions have, as far as there are enough definitions.
    pub definition_names: Vec<&'static str>,
    /// What its three data types are called.
    pub type_names: [&'static str; 3],
}

impl Dialect {
    pub fn new(rng: &mut Rng, seed: u64) -> Self {
        let share = [0.0, 0.5, 0.7, 0.7, 0.9, 0.9, 1.0][rng.usize(..7)];
        let [sugar, floats, lists, state, exceptions, practical] =
            [(); 6].map(|()| rng.f64() < share);
        let hides = rng.u8(..3) == 0;
        let mut some = |pools: &[&[&'static str]]| {
            let count = if hides { rng.usize(..=3) } else { 0 };
            rng.choose_multiple(pools.concat(), count)
        };
        let unless = |is_used, names| if is_used { &[][..] } else { names };
        let local_names = some(&[FORMS, FORMS, DISPENSABLE, FOR_LISTS, FOR_LISTS, FOR_STATE]);
        let definition_names =
            some(&[FORMS, DISPENSABLE, unless(lists, FOR_LISTS), unless(state, FOR_STATE)]);
        let type_names =
            [["Chain", "List", "Bytes"], ["Tree", "Float", "Vector"], ["Object", "Box", "Hash"]]
                .map(|names| names[if hides { rng.usize(..3) } else { 0 }]);
        let host = rng.bool();
        Self {
            sugar,
            floats,
            lists,
            state,
            exceptions,
            practical,
            host,
            chooses: seed % 4 == 3,
            shifts: seed % 4 == 3 && seed % 16 != 3,
            local_names,
            definition_names,
            type_names,
        }
    }

    pub fn hides_type(&self, name: &str) -> bool {
        self.type_names.contains(&name)
    }
}

impl Generator {
    /// Whether a predefined name has its own meaning here.
    pub(super) fn is_free(&self, name: &str) -> bool {
        !self.scope.binds(name) && !self.dialect.definition_names.contains(&name)
    }

    pub(super) fn has_sugar(&self, word: &str) -> bool {
        self.dialect.sugar && self.is_free(word)
    }

    /// Calls a primitive, through a definition if a local hides it.
    pub(super) fn predefined(&mut self, name: &str, operands: &[String]) -> String {
        if self.is_free(name) {
            return call(name, operands);
        }
        let wrapper = self.unique(&["wrapper"]);
        let parameters: Vec<String> = (0..operands.len()).map(|at| format!("x{at}")).collect();
        let (parameters, body) = (parameters.join(" "), call(name, &parameters));
        self.wrappers.push(format!("(def {wrapper} #:atomic ({parameters}) {body})"));
        call(&wrapper, operands)
    }
}
