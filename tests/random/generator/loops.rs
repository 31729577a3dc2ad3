//! `map` and its kin.

use super::types::{Holder, Type};
use super::{Generator, call};

impl Generator {
    /// Goes over a list, and goes on with the result in scope.
    pub(super) fn after_loop(&mut self, ty: &Type, size: usize) -> Option<String> {
        let lists = self.holders.iter().filter(|it| matches!(it, Type::Holder(Holder::List, _)));
        let list = self.rng.choice(Vec::from_iter(lists.cloned()))?;
        let Type::Holder(_, item) = &list else { unreachable!("it is a list") };
        let item = Type::clone(item);
        let word = self.pick(&["map", "for-each", "filter", "foldl", "andmap", "ormap"]);
        let (parameters, gives, result) = match word {
            "map" => (vec![item.clone()], item, list.clone()),
            "for-each" => (vec![item], ty.clone(), Type::Void),
            "filter" => (vec![item], Type::Boolean, list.clone()),
            "foldl" => (vec![item, ty.clone()], ty.clone(), ty.clone()),
            _ => (vec![item], Type::Boolean, Type::Boolean),
        };
        let function = Type::Function(self.signature(parameters, gives));
        let initial = (word == "foldl").then(|| ty.clone());
        let types = Vec::from_iter([function].into_iter().chain(initial).chain([list]));
        let bound = call(word, &self.terms(&types, size));
        Some(if result == *ty { bound } else { self.go_on(&bound, &result, ty, size / 2) })
    }
}
