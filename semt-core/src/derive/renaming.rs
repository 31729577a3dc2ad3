//! Names of the user's choice for what the derivation has declared.

use semt_runtime::internal::{Lexer, Token, starts_upper_case};

use crate::collections::{Map, OrderedSet};
use crate::ir::anf::Body;
use crate::ir::*;
use crate::read::{HIDABLE, KEYWORDS};
use crate::source::Diagnostic;

/// Gives each old name its new one, all at once. `source` is the program before the derivation.
pub(super) fn rename(
    machine: &mut Program<Body>,
    source: &Program<Body>,
    pairs: &[(String, String)],
) -> Result<(), Diagnostic> {
    let mut taken = Vec::from_iter(all_names(machine).map(|name| name.clone()));
    let own = OrderedSet::from_iter(all_names(&mut source.clone()).map(|name| name.clone()));
    let mut renamed = Map::<&str, &str>::default();
    for (old, new) in pairs {
        let derived = || taken.iter().filter(|name| !own.contains(*name)).map(|name| &**name);
        if !derived().any(|name| name == old) {
            let message = format!("the derivation declares nothing that is called `{old}`");
            let names = Vec::from_iter(derived()).join("`, `");
            return Err(Diagnostic::error(message).help(format!("it declares `{names}`")));
        }
        if renamed.insert(old, new).is_some() {
            return Err(Diagnostic::error(format!("`{old}` is renamed twice")));
        }
    }
    taken.retain(|name| !renamed.contains_key(&**name));
    for (old, new) in pairs {
        let problem =
            |cause| Diagnostic::error(format!("`{old}` cannot be called `{new}`: {cause}"));
        match Vec::from_iter(Lexer::new(new, 0).map(|it| it.0))[..] {
            [Ok(Token::Name(name))] if name == new && name != "_" => {}
            _ => return Err(problem("that is no name")),
        }
        if starts_upper_case(old) != starts_upper_case(new) {
            return Err(problem("records and types start with a capital, and functions do not"));
        }
        if taken.iter().any(|name| **name == **new) || is_built_in(machine, new) {
            return Err(problem("the name is taken"));
        }
        taken.push(new.as_str().into());
    }
    for name in all_names(machine) {
        *name = renamed.get(&**name).map_or(name.clone(), |&new| new.into());
    }
    Ok(())
}

fn all_names(program: &mut Program<Body>) -> impl Iterator<Item = &mut Name> {
    let Program { symbols: Symbols { records, data, externs, .. }, definitions, .. } = program;
    (records.values_mut().filter(|it| it.role != RecordRole::List).map(|it| &mut it.name))
        .chain(data.values_mut().map(|it| &mut it.name))
        .chain(externs.values_mut().map(|it| &mut it.name))
        .chain(definitions.values_mut().map(|it| &mut it.name))
}

/// Whether IDL, or the Racket around the program, has a meaning for it.
fn is_built_in(program: &Program<Body>, name: &str) -> bool {
    let features = &program.symbols.features;
    let types = features.reserved_bases().map(Base::name);
    let words = KEYWORDS.into_iter().chain(HIDABLE).chain(["else", "Any", "List"]);
    features.reserved_primitives().any(|it| Primitive::named(name) == Some(it))
        || types.chain(words).any(|it| it == name)
        || program.symbols.reserved.contains(&name.into())
}
