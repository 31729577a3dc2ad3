//! The definitions that the checker adds to a program, for `letrec`s, loops and constants.

use super::Checker;
use crate::collections::Map;
use crate::ir::syntax::Term;
use crate::ir::*;
use crate::source::Diagnostic;

impl Checker<'_> {
    /// The id that the next generated definition will have.
    pub(super) fn next_generated(&self) -> DefinitionId {
        DefinitionId::new(self.functions.len() + self.generated.len())
    }

    /// Renames the program's own `cons` or `if` where generated code needs IDL's, so that every stage
    /// can be printed.
    pub(super) fn free_needed_words(&mut self, program: &mut Program<Term>) {
        for (word, span) in std::mem::take(&mut self.needed_words) {
            // A constant is the only generated definition that can have such a name.
            let constant = program.definitions.values_mut().skip(self.functions.len());
            constant.filter(|it| *it.name == *word).for_each(|it| it.name = "constant".into());
            let Some(&own) = self.definitions.get(word) else { continue };
            if let Global::Definition(id) = own.global {
                program.definitions[id].name = program.function_names().fresh_numbered(word);
            } else {
                let message = format!("this needs IDL's `{word}`, which a host function hides");
                self.report(Diagnostic::error(message).at(span, "").at(own.span, "declared here"));
            }
        }
    }
}

/// Gives each a name of its own, and a place after the definition that it comes from. A constant
/// comes from none, and goes before them all.
pub(super) fn place(program: &mut Program<Term>, generated: &[DefinitionId]) {
    let take = |&id: &DefinitionId| std::mem::take(&mut program.definitions[id].name);
    let wishes: Vec<Name> = generated.iter().map(take).collect();
    let (mut names, mut after) = (program.function_names(), Map::<_, Vec<Item>>::default());
    let mut constants = Vec::new();
    for (&id, wish) in generated.iter().zip(wishes) {
        let definition = &mut program.definitions[id];
        definition.name = names.fresh(&wish);
        let origin = program.symbols.labels[definition.function.label].definition;
        let home = if origin == id { &mut constants } else { after.entry(origin).or_default() };
        home.push(Item::Definition(id));
    }
    let with_generated = |item: Item| match item {
        Item::Definition(id) => {
            [std::mem::take(&mut constants), vec![item], after.remove(&id).unwrap_or_default()]
                .concat()
        }
        _ => vec![item],
    };
    program.items =
        std::mem::take(&mut program.items).into_iter().flat_map(with_generated).collect();
}
