//! `include`, `extend-data` and `override`: how one file builds on others.
//!
//! The source has followed the `include`s already. Each `override` is a definition of its own. The
//! last one gets the name, and so every call, and `super` is a call of the one before.

use std::path::Path;

use semt_runtime::internal::is_name_character;

use super::types::is_type;
use super::{Checker, Declared, binders};
use crate::ir::syntax::Term;
use crate::ir::*;
use crate::read::forms::{Form, Kind};
use crate::source::{Diagnostic, Source};

impl<'a> Checker<'a> {
    pub(super) fn check_include(
        &mut self,
        source: &Source,
        form: &Form<'_>,
        rest: &[Form<'_>],
    ) -> Option<()> {
        match rest {
            [path] if source.has_followed(path.span) => return Some(()),
            [Form { kind: Kind::Literal(Literal::String(_)), span }] => {
                let problem = Diagnostic::error(
                    "this program was not read from a file, so it can include none",
                );
                self.report(problem.at(*span, ""));
            }
            _ => self.malformed(form, "`include` takes one path", "(include \"path\")"),
        }
        None
    }

    /// Enters the records of an `extend-data`.
    pub(super) fn declare_extension(&mut self, rest: &'a [Form<'a>]) -> Option<()> {
        for member in rest.get(1..)?.iter().filter(|member| !is_type(member)) {
            self.declare_record(member);
        }
        Some(())
    }

    pub(super) fn extend_data(&mut self, source: &Source, form: &'a Form<'a>) {
        let Some((_, [Form { kind: Kind::Upper(name), span }, members @ ..])) = form.head() else {
            let what = "`extend-data` needs the name of a data type";
            return self.malformed(form, what, "(extend-data Name member...)");
        };
        let members = self.members(members);
        let message = format!("no included file has a data type `{name}` to extend");
        match self.data.get(name) {
            Some(&(id, declared)) if source.builds_on(*span, declared) => {
                self.symbols.data[id].members.extend(members)
            }
            Some(&(_, declared)) => {
                let problem =
                    Diagnostic::error(message).at(*span, "").at(declared, "declared here");
                self.report(problem.help("put the members in its `def-data`"));
            }
            None => self.report(self.unknown(message, name, *span, self.data.keys().copied())),
        }
    }

    /// It gets its name only in [`Self::stack_overrides`], since its `def` may come later.
    pub(super) fn declare_override(
        &mut self,
        form: &Form<'a>,
        rest: &'a [Form<'a>],
    ) -> Option<Item> {
        if let Some(Form { kind: Kind::Lower(name), .. }) = rest.first() {
            return Some(Item::Definition(self.functions.push(name)));
        }
        self.malformed(
            form,
            "`override` needs the name of a function",
            "(override name (param...) body)",
        );
        None
    }

    pub(super) fn stack_overrides(&mut self, source: &Source, declared: &[(Item, &'a Form<'a>)]) {
        let originals = self.definitions.clone();
        for &(item, form) in declared {
            let (Item::Definition(id), Some(("override", rest))) = (item, form.head()) else {
                continue;
            };
            let (name, span) = (self.functions[id], rest[0].span);
            let message = format!("no included file has a function `{name}` to override");
            let Some(original) = originals.get(name) else {
                self.excused.extend([name, "super"]);
                self.report(self.unknown(message, name, span, originals.keys().copied()));
                continue;
            };
            let latest = self.definitions[name];
            if let Global::Extern(_) = original.global {
                let problem = Diagnostic::error(format!(
                    "`{name}` is a host function, and cannot be overridden"
                ));
                self.report(problem.at(span, "").at(original.span, "declared here"));
            } else if !source.builds_on(span, original.span) {
                let problem = Diagnostic::error(message).at(span, "");
                self.report(
                    problem.at(original.span, "defined here").help("change that definition"),
                );
            } else if source.included_file(span.start) == source.included_file(latest.span.start) {
                self.twice(
                    format!("function `{name}` is overridden twice in one file"),
                    span,
                    latest.span,
                );
            }
            let parameters = rest[1..].iter().find_map(binders::parameter_list);
            self.definitions[name] = Declared { global: Global::Definition(id), span, parameters };
            self.replaced.insert(id, latest);
        }
    }

    /// The function that a name stands for, which for `super` depends on where it stands.
    pub(super) fn declared(&self, name: &str) -> Option<Declared<'a>> {
        let replaced = || self.replaced.get(&DefinitionId::new(self.current));
        self.definitions.get(name).or_else(|| replaced().filter(|_| name == "super")).copied()
    }

    /// A function that has been replaced is named after its file, as in `eval-core`.
    pub(super) fn name_replaced(&self, source: &Source, program: &mut Program<Term>) {
        let mut names = program.function_names();
        for replacement in self.functions.ids() {
            let Some(&Declared { global: Global::Definition(id), span, .. }) =
                self.replaced.get(&replacement)
            else {
                continue;
            };
            let file = Path::new(source.included_file(span.start).unwrap_or("main"));
            let stem = file.file_stem().unwrap_or_default().to_string_lossy();
            let stem = stem.replace(|c| !is_name_character(c), "-");
            let definition = &mut program.definitions[id];
            definition.name = names.fresh(&format!("{}-{stem}", definition.name));
            // An override need not call it.
            program.symbols.unwritten.insert(definition.function.label);
        }
    }
}
