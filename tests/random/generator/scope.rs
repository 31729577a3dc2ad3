//! What a term can refer to.

use super::Generator;
use super::types::Type;

/// Few, so that they shadow each other. Some are names that the derivation makes, that Rust
/// reserves, or that IDL predefines.
const NAMES: &[&str] = &[
    "a", "b", "c", "x", "y", "x1", "x'", "env", "k", "val", "val1", "cont", "cont1", "fn", "left",
    "continue", "apply", "self", "if", "neg", "not",
];

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
}

/// Definitions and then locals, the innermost last.
#[derive(Default)]
pub struct Scope(Vec<Variable>);

impl Scope {
    pub fn add(&mut self, name: &str, ty: &Type) {
        self.0.push(Variable { name: name.to_owned(), ty: ty.clone() });
    }

    pub fn binds(&self, name: &str) -> bool {
        self.0.iter().any(|variable| variable.name == name)
    }

    /// The variables that no other hides, the innermost first.
    fn visible(&self) -> impl Iterator<Item = &Variable> {
        let is_hidden = |at: usize| self.0[at + 1..].iter().any(|it| it.name == self.0[at].name);
        (0..self.0.len()).rev().filter(move |&at| !is_hidden(at)).map(|at| &self.0[at])
    }
}

impl Generator {
    /// Forgets afterwards what `action` binds.
    pub(super) fn scoped<T>(&mut self, action: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.0.len();
        let result = action(self);
        self.scope.0.truncate(outer);
        result
    }

    /// Binds a name that is not among `siblings`, those of the same pattern or parameter list.
    pub(super) fn bind(&mut self, ty: &Type, siblings: &mut Vec<String>) -> String {
        let predefined = self.rng.choice(&self.dialect.local_names).copied();
        let name = predefined.filter(|_| self.chance(0.3)).unwrap_or(self.pick(NAMES)).to_owned();
        let name = if siblings.contains(&name) { self.unique(&["v"]) } else { name };
        self.scope.add(&name, ty);
        siblings.push(name.clone());
        name
    }

    /// Binds a name that nothing will hide.
    pub(super) fn bind_unique(&mut self, ty: &Type) -> String {
        let name = self.unique(&["v"]);
        self.scope.add(&name, ty);
        name
    }

    /// Prefers inner variables, so that what has just been computed bears on the result.
    pub(super) fn variable(&mut self, fits: impl Fn(&Type) -> bool) -> Option<Variable> {
        let fitting: Vec<&Variable> = self.scope.visible().filter(|it| fits(&it.ty)).collect();
        let furthest = self.rng.choice(0..fitting.len())?;
        Some(fitting[self.rng.usize(..=furthest)].clone())
    }
}
