//! Forms to syntax: checks the grammar, the names and the counts, and reports every mistake.
//!
//! This file handles the top level. After a mistake the checker goes on with a stand-in, which
//! no later pass sees.

mod arms;
mod binders;
mod constants;
mod extension;
mod generated;
mod letrec;
mod loops;
mod patterns;
mod properties;
pub(crate) mod racketisms;
mod terms;
mod types;

use std::hash::Hasher;

use semt_runtime::internal::{Lexer, Token};

pub use properties::DISCARDED;
pub(super) use properties::each_as_entry_point;

use crate::collections::{Map, OrderedMap, Set};
use crate::ir::{syntax::Term, *};
use crate::read::forms::{DEFINING_WORDS, Form, Kind};
use crate::source::limits::MAX_NESTING;
use crate::source::{Diagnostic, Diagnostics, Source, Span};

/// The words that start a special form unless a local variable has the name.
pub const KEYWORDS: [&str; 4] = ["fun", "let", "match", "error"];

/// The words that start one unless the program has the name, as a variable or as a function.
pub const HIDABLE: [&str; 10] =
    ["if", "cond", "match*", "letrec", "list", "raise", "try", "reset", "shift", "choose"];

/// What a direct call of a top-level function is checked against.
#[derive(Clone, Copy)]
struct Declared<'a> {
    global: Global,
    span: Span,
    parameters: Option<&'a [Form<'a>]>,
}

#[derive(Default)]
struct Checker<'a> {
    /// The text that the forms were read from.
    text: &'a str,
    /// The functions that have been overridden, by the function that replaces each.
    replaced: Map<DefinitionId, Declared<'a>>,
    constants: OrderedMap<&'a str, constants::Constant<'a>>,
    /// Whether the innermost function is atomic.
    is_atomic: bool,
    is_in_property: bool,
    /// The property that is to be the entry point, in place of `main`.
    tested_property: Option<&'a str>,
    /// The built-in names that generated code uses, with a place that needs each.
    needed_words: OrderedMap<&'static str, Span>,
    symbols: Symbols,
    problems: Diagnostics,
    records: OrderedMap<&'a str, (RecordId, Span)>,
    data: OrderedMap<&'a str, (DataId, Span)>,
    definitions: OrderedMap<&'a str, Declared<'a>>,
    /// `(List T)` for each `T`.
    lists: Map<Type, DataId>,
    /// The names given by `#:name`.
    function_records: Map<&'a str, Span>,
    scope: binders::Scope<'a>,
    /// The names that refused definitions would have bound. To use one is no second mistake.
    excused: Set<&'a str>,
    /// The names of the `def`s, in order.
    functions: Table<DefinitionId, &'a str>,
    /// The position of the definition being checked.
    current: usize,
    /// The functions that `letrec`s, loops and constants have become. They follow the `def`s.
    generated: Vec<Definition<Term>>,
    /// How much deeper than its brackets the term being checked will nest.
    hidden_depth: usize,
}

pub(crate) fn check(source: &Source, forms: &[Form<'_>]) -> Result<Program<Term>, Diagnostics> {
    let (program, problems) = check_all(source, forms, None);
    problems.or(program)
}

/// As much of a program as the forms make, which is enough to name its items.
pub(super) fn tolerate(source: &Source, forms: &[Form<'_>]) -> Program<Term> {
    check_all(source, forms, None).0
}

fn check_all(
    source: &Source,
    forms: &[Form<'_>],
    tested_property: Option<&str>,
) -> (Program<Term>, Diagnostics) {
    let mut checker = Checker { text: source.text(), tested_property, ..Checker::default() };
    let mut fingerprint = fnv::FnvHasher::default();
    source.parts().for_each(|idl| fingerprint.write(source.slice(idl).trim().as_bytes()));
    checker.symbols.fingerprint = fingerprint.finish();
    checker.symbols.reserved = surrounding_names(source);

    let declared: Vec<(Item, &Form<'_>)> =
        forms.iter().filter_map(|form| Some((checker.declare(source, form)?, form))).collect();
    checker.stack_overrides(source, &declared);
    for &(item, form) in &declared {
        checker.define_type(item, form);
    }
    starting_with("extend-data", forms).for_each(|form| checker.extend_data(source, form));
    checker.define_constants();
    let functions = declared.iter().filter(|(item, _)| matches!(item, Item::Definition(_)));
    let mut definitions: Table<DefinitionId, _> =
        functions.map(|(_, form)| checker.define_function(form)).collect();
    let tested = checker.check_properties(starting_with("def-property", forms));
    let generated = Vec::from_iter(checker.generated.drain(..).map(|it| definitions.push(it)));
    let main = checker.main().unwrap_or_else(|| definitions.push(checker.stand_in_main()));
    let is_property = |form: &Form<'_>| form.head().is_some_and(|it| it.0 == "def-property");
    let main = match declared.iter().find(|(_, form)| is_property(form)) {
        Some(&(Item::Definition(property), _)) => property,
        _ => main,
    };
    checker.symbols.written_names = definitions.values().map(|it| it.name.clone()).collect();
    checker.refuse_hidden_types();
    let items = declared.into_iter().map(|(item, _)| item).collect();
    let symbols = std::mem::take(&mut checker.symbols);
    let mut program = Program { symbols, definitions, items, main };
    properties::excuse_tested(&mut program, tested);
    checker.name_replaced(source, &mut program);
    checker.free_needed_words(&mut program);
    generated::place(&mut program, &generated);
    (program, checker.problems)
}

fn starting_with<'a>(word: &str, forms: &'a [Form<'a>]) -> impl Iterator<Item = &'a Form<'a>> {
    forms.iter().filter(move |form| form.head().is_some_and(|head| head.0 == word))
}

fn surrounding_names(source: &Source) -> Vec<Name> {
    let (text, idl) = (source.main_text(), source.idl());
    let tokens =
        Lexer::new(&text[..idl.start as usize], 0).chain(Lexer::new(text, idl.end as usize));
    let name =
        |(token, _)| if let Ok(Token::Name(name)) = token { Some(Name::from(name)) } else { None };
    tokens.filter_map(name).collect()
}

impl<'a> Checker<'a> {
    fn report(&mut self, problem: Diagnostic) {
        self.problems.push(problem);
    }

    fn expected(&mut self, wanted: &str, found: &Form<'_>) {
        self.report(
            Diagnostic::error(format!("expected {wanted}, found {}", found.describe()))
                .at(found.span, ""),
        );
    }

    fn malformed(&mut self, form: &Form<'_>, what: &str, usage: &str) {
        self.report(Diagnostic::error(what).at(form.span, "").help(format!("write `{usage}`")));
    }

    fn twice(&mut self, message: String, again: Span, first: Span) {
        self.report(Diagnostic::error(message).at(again, "again here").at(first, "first here"));
    }

    fn label(&mut self, span: Span) -> Label {
        self.symbols.labels.push(Origin { span, definition: DefinitionId::new(self.current) })
    }

    /// Checks something that will nest `depth` levels deeper than it is written.
    fn deeper<T>(
        &mut self,
        depth: usize,
        form: &Form<'_>,
        check: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.hidden_depth + depth > MAX_NESTING.get() / 2 {
            let message = format!(
                "this has too many parts: they would take over half of the limit on nesting, {MAX_NESTING}"
            );
            self.report(Diagnostic::error(message).at(form.span, ""));
            return None;
        }
        self.hidden_depth += depth;
        let checked = check(self);
        self.hidden_depth -= depth;
        Some(checked)
    }

    /// Notes the use of something that format version 1 lacks.
    fn uses(&mut self, feature: Feature) {
        self.symbols.features.insert(feature);
    }

    /// Enters an item's names, so that definitions can come in any order.
    fn declare(&mut self, source: &Source, form: &'a Form<'a>) -> Option<Item> {
        match form.head() {
            Some(("def", rest)) => self.declare_function(form, rest),
            Some(("override", rest)) => self.declare_override(form, rest),
            Some(("def-const", rest)) => self.declare_constant(form, rest).and(None),
            Some(("include", rest)) => self.check_include(source, form, rest).and(None),
            Some(("extend-data", rest)) => self.declare_extension(rest).and(None),
            Some(("def-property", rest)) => self.declare_property(rest),
            Some(("def-extern", rest)) => self.declare_extern(form, rest),
            Some(("def-opaque", rest)) => self.declare_opaque(form, rest),
            Some(("def-data", rest)) => self.declare_data(form, rest),
            Some(("def-struct", [record])) => self.declare_record(record).map(Item::Struct),
            Some(("def-struct", _)) => {
                self.malformed(
                    form,
                    "`def-struct` declares one record",
                    "(def-struct {Name field...})",
                );
                None
            }
            head => {
                let message = format!(
                    "expected a definition, such as `def` or `def-data`, found {}",
                    form.describe()
                );
                let problem = Diagnostic::error(message).at(form.span, "");
                let problem = match head {
                    Some((word, rest)) if let Some(help) = racketisms::at_top_level(word) => {
                        self.excuse(rest);
                        problem.help(help)
                    }
                    Some((word, _)) => problem.suggest(word, DEFINING_WORDS.into_iter()),
                    None => problem,
                };
                self.report(problem);
                None
            }
        }
    }

    fn declare_function(&mut self, form: &Form<'a>, rest: &'a [Form<'a>]) -> Option<Item> {
        let Some((&Form { kind: Kind::Lower(name), span }, rest)) = rest.split_first() else {
            let what = match rest.first().and_then(arms::clause) {
                Some(_) => "the name of a function goes before the brackets of its parameters",
                None => "`def` needs a function name that does not start with a capital",
            };
            self.malformed(form, what, "(def name (param...) body)");
            self.excuse(rest);
            return None;
        };
        let parameters = rest.iter().find_map(binders::parameter_list);
        let global = Global::Definition(DefinitionId::new(self.functions.len()));
        self.claim_function_name(name, Declared { global, span, parameters })?;
        Some(Item::Definition(self.functions.push(name)))
    }

    fn declare_extern(&mut self, form: &Form<'a>, rest: &'a [Form<'a>]) -> Option<Item> {
        if let [Form { kind: Kind::Lower(name), span }, parameters, _] = rest
            && let parameters @ Some(_) = binders::parameter_list(parameters)
        {
            let global = Global::Extern(ExternId::new(self.symbols.externs.len()));
            self.claim_function_name(name, Declared { global, span: *span, parameters })?;
            let declaration = Extern {
                name: (*name).into(),
                span: *span,
                parameters: Vec::new(),
                result: Type::Any,
            };
            return Some(Item::Extern(self.symbols.externs.push(declaration)));
        }
        self.malformed(
            form,
            "`def-extern` needs a name, the types of the operands and the type of the result",
            "(def-extern name (Type...) Type)",
        );
        None
    }

    fn claim_function_name(&mut self, name: &'a str, declared: Declared<'a>) -> Option<()> {
        self.refuse_taken_name(name, declared.span)?;
        self.definitions.insert(name, declared);
        Some(())
    }

    /// Functions and constants share their names.
    fn refuse_taken_name(&mut self, name: &str, span: Span) -> Option<()> {
        if let Some(first) = self.definitions.get(name) {
            self.twice(format!("function `{name}` is defined twice"), span, first.span);
            return None;
        }
        if let Some(first) = self.constants.get(name) {
            self.twice(format!("constant `{name}` is defined twice"), span, first.span);
            return None;
        }
        if KEYWORDS.contains(&name) || name == "_" {
            self.report(
                Diagnostic::error(format!(
                    "`{name}` is part of IDL's syntax and cannot name a function"
                ))
                .at(span, ""),
            );
            return None;
        }
        Some(())
    }

    fn define_function(&mut self, form: &'a Form<'a>) -> Definition<Term> {
        let name = self.functions[DefinitionId::new(self.current)];
        let (word, rest) = form.head().expect("it has been declared");
        let (label, usage) = (self.label(rest[0].span), format!("({word} name (param...) body)"));
        self.is_in_property = word == "def-property";
        let function = self.function(label, form, &rest[1..], &usage);
        self.current += 1;
        Definition { name: name.into(), function }
    }

    fn main(&mut self) -> Option<DefinitionId> {
        let Some(&Declared { global: Global::Definition(id), parameters, .. }) =
            self.definitions.get("main")
        else {
            if self.excused.contains("main") {
                return None;
            }
            let problem = Diagnostic::error("the program has no `main` function");
            self.report(
                problem.help("add its entry point, as in `(def main ([Term term]) (eval term))`"),
            );
            return None;
        };
        self.require_types(parameters.unwrap_or_default(), "`main`", "the analysis starts");
        Some(id)
    }

    /// The parameters of `owner` are given from outside, so each needs a type. `user` needs them.
    fn require_types(&mut self, parameters: &[Form<'_>], owner: &str, user: &str) {
        for form in parameters {
            if let Kind::List(_, items) = &form.kind {
                items.first().into_iter().for_each(|ty| self.refuse_mutable(ty, owner));
            }
            if let Kind::Lower(name) = form.kind {
                let problem =
                    Diagnostic::error(format!("parameter `{name}` of {owner} has no type"));
                let help =
                    format!("{user} from these types; write `[Any {name}]` or a narrower one");
                self.report(problem.at(form.span, "").help(help));
            }
        }
    }

    fn stand_in_main(&mut self) -> Definition<Term> {
        let label = self.label(Span::default());
        let parameter = self.symbols.generate("input", VarRole::Source);
        let body = Term { label, kind: syntax::Kind::Error("".into()) };
        Definition {
            name: "main".into(),
            function: Function::generated(label, FunctionRole::Source, [parameter], body),
        }
    }
}
