//! The names of the machine, as someone deriving it by hand would choose them.

use heck::ToUpperCamelCase;
use semt_runtime::internal::starts_upper_case;

use crate::collections::{Map, OrderedMap, Set};
use crate::ir::anf::{Body, Kind, Lambda};
use crate::ir::names::Namespace;
use crate::ir::*;

/// A function that is to become a record.
pub(super) struct Candidate<'p> {
    pub(super) callable: Callable,
    pub(super) lambda: Option<&'p Lambda>,
    /// What it is named after, unless `#:name` says otherwise.
    base: Name,
    /// Where it comes in the order of evaluation.
    rank: u32,
}

/// The functions that the program uses as values, in the order of evaluation.
pub(super) fn candidates(program: &Program<Body>) -> Vec<Candidate<'_>> {
    let mut survey = Survey { program, candidates: OrderedMap::default(), results: Set::default() };
    for definition in program.definitions.values() {
        let name = match definition.function.role {
            FunctionRole::Maker => &definition.name[MAKER_PREFIX.len()..],
            _ => &definition.name,
        };
        survey.body(
            &definition.function.body,
            Context { function: &capitalised(name), pattern: None },
        );
    }
    let mut candidates: Vec<_> = survey.candidates.into_values().collect();
    candidates.sort_by_key(|candidate| candidate.rank);
    candidates
}

/// `read-back` gives `ReadBack`.
fn capitalised(name: &str) -> Name {
    Some(name.to_upper_camel_case())
        .filter(|name| starts_upper_case(name))
        .map_or("Fun".into(), Name::from)
}

/// The record that a branch is about: the first that its pattern names, looking into lists.
fn subject_of<'s>(symbols: &'s Symbols, pattern: &Pattern) -> Option<&'s Name> {
    match pattern {
        Pattern::Record(RecordId::NIL | RecordId::CONS, parts) | Pattern::Or(parts) => {
            parts.iter().find_map(|part| subject_of(symbols, part))
        }
        Pattern::Record(record, _) if symbols.records[*record].role == RecordRole::Raised => None,
        Pattern::Record(record, _) => Some(&symbols.records[*record].name),
        _ => None,
    }
}

#[derive(Clone, Copy)]
struct Context<'a> {
    function: &'a Name,
    /// The record of the innermost branch that matches one.
    pattern: Option<&'a Name>,
}

struct Survey<'p> {
    program: &'p Program<Body>,
    candidates: OrderedMap<Callable, Candidate<'p>>,
    /// Variables that hold something computed. Matching one does not change the subject of a branch.
    results: Set<Var>,
}

impl<'p> Survey<'p> {
    fn body(&mut self, body: &'p Body, context: Context<'_>) {
        let symbols = &self.program.symbols;
        let passed: Set<Var> = match &body.result.kind {
            Kind::Call(Atom::Global(_), operands) => {
                operands.iter().filter_map(Atom::var).collect()
            }
            _ => Set::default(),
        };
        for binding in &body.lets {
            binding.pattern.for_each_var(&mut |var| self.results.extend([var]));
        }
        let is_passed =
            |position: usize| match body.lets.get(position).map(|binding| &binding.pattern) {
                Some(Pattern::Var(var)) => {
                    passed.contains(var) && symbols.vars[*var].role != VarRole::Source
                }
                _ => false,
            };
        for (position, command) in body.code().commands().enumerate() {
            command.function_values().for_each(|callable| self.global(callable));
            match &command.kind {
                Kind::Fun(lambda) => {
                    self.lambda(lambda, is_passed(position), context);
                    self.results
                        .extend(lambda.function.parameters.iter().map(|parameter| parameter.var));
                    self.body(&lambda.function.body, context);
                }
                Kind::Match(cases) => {
                    let is_result = command
                        .atoms()
                        .filter_map(Atom::var)
                        .any(|var| self.results.contains(&var));
                    for branch in &cases.branches {
                        let pattern = match subject_of(symbols, &branch.pattern) {
                            _ if is_result && context.pattern.is_some() => context.pattern,
                            record => record.or(context.pattern),
                        };
                        branch
                            .parts()
                            .for_each(|part| self.body(part, Context { pattern, ..context }));
                    }
                }
                _ => {}
            }
        }
    }

    fn global(&mut self, callable: Callable) {
        let (base, rank) = match callable {
            Callable::Global(Global::Primitive(primitive)) => (primitive.record_name().into(), 0),
            Callable::Global(Global::Definition(id)) => {
                let definition = &self.program.definitions[id];
                match definition.function.role {
                    FunctionRole::EmptyContext => ("Empty".into(), 0),
                    _ => (
                        capitalised(&definition.name),
                        self.program.symbols.span(definition.function.label).start,
                    ),
                }
            }
            Callable::Global(Global::Extern(id)) => {
                (capitalised(&self.program.symbols.externs[id].name), 0)
            }
            Callable::Lambda(_) | Callable::Continuation(_) => return,
        };
        self.candidates.insert(callable, Candidate { callable, lambda: None, base, rank });
    }

    /// A `fun` written as an operand of a tail call by name is likely a continuation, and is named
    /// like one. Any other under a record pattern is the meaning of that syntax.
    fn lambda(&mut self, lambda: &'p Lambda, is_passed: bool, context: Context<'_>) {
        let span = self.program.symbols.span(lambda.function.label);
        let place = context.pattern.unwrap_or(context.function).clone();
        let (base, rank) = match lambda.function.role {
            FunctionRole::Halt => ("Halt".into(), 0),
            FunctionRole::Frame | FunctionRole::Context => (place, span.end),
            FunctionRole::Captured => ("Captured".into(), span.start),
            _ if context.pattern.is_some() && !is_passed => ("Closure".into(), span.start),
            _ => (place, span.start),
        };
        let callable = Callable::Lambda(lambda.function.label);
        self.candidates.insert(callable, Candidate { callable, lambda: Some(lambda), base, rank });
    }
}

/// Hands out names that clash with nothing in the program or around it.
pub(super) struct Names<'p> {
    program: &'p Program<Body>,
    types: Namespace,
    functions: Namespace,
    /// How many candidates are named after each thing.
    demand: Map<Name, usize>,
    /// The names from `#:name`.
    given: Set<Name>,
    /// The names from `#:apply` that are still unused.
    promised: Set<Name>,
}

impl<'p> Names<'p> {
    pub(super) fn new(program: &'p Program<Body>, candidates: &[Candidate<'p>]) -> Self {
        let symbols = &program.symbols;
        let annotations =
            || candidates.iter().filter_map(|candidate| candidate.annotations(program));
        let given: Set<Name> =
            annotations().filter_map(|annotations| annotations.name.clone()).collect();
        let additions = || symbols.features.words();
        let built_in = compatibility::ORIGINAL_BASES
            .map(Base::name)
            .into_iter()
            .chain(["Any"])
            .chain(additions())
            .map(Name::from);
        let types = (symbols.records.values().map(|record| &record.name))
            .chain(symbols.data.values().map(|data| &data.name))
            .chain(&given)
            .chain(&symbols.reserved);

        let promised: Set<Name> = annotations()
            .filter_map(|annotations| Some(annotations.apply.as_ref()?.0.clone()))
            .collect();
        let mut primitives: Set<Name> = additions().map(Name::from).collect();
        program.walk(|command| {
            primitives.extend(
                command
                    .atoms()
                    .filter_map(Atom::global)
                    .map(|global| Name::from(program.name_of(global))),
            )
        });
        let functions = (program.definitions.values().map(|definition| &definition.name))
            .chain(
                symbols
                    .vars
                    .values()
                    .filter(|var| var.role == VarRole::Source)
                    .map(|var| &var.name),
            )
            .chain(symbols.externs.values().map(|declared| &declared.name))
            .chain(&promised)
            .chain(&symbols.reserved);

        let mut demand = Map::default();
        for candidate in
            candidates.iter().filter(|candidate| candidate.given_name(program).is_none())
        {
            *demand.entry(candidate.base.clone()).or_default() += 1;
        }
        let (types, functions) = (
            types.cloned().chain(built_in).collect(),
            functions.cloned().chain(additions().map(Name::from)).collect(),
        );
        // A promise to shadow a primitive or a form that the program uses cannot be kept.
        let promised = promised
            .into_iter()
            .filter(|name| !primitives.contains(name) && !matches!(&**name, "and" | "or"))
            .collect();
        Self { program, types, functions, demand, given, promised }
    }

    pub(super) fn record(&mut self, candidate: &Candidate<'p>) -> Name {
        let is_halt =
            candidate.lambda.is_some_and(|lambda| lambda.function.role == FunctionRole::Halt);
        match candidate.given_name(self.program) {
            Some(name) => name.clone(),
            None if is_halt || self.demand[&candidate.base] == 1 => {
                self.types.fresh(&candidate.base)
            }
            None => self.types.fresh_numbered(&candidate.base),
        }
    }

    /// The data type of a space whose calls have this operator.
    pub(super) fn data(&mut self, operator: &str) -> Name {
        let name = if operator == "fn" { "Function".into() } else { capitalised(operator) };
        // A number would make it look like one of the frames that are named after a record.
        let is_record = self.program.symbols.records.values().any(|record| record.name == name)
            || self.given.contains(&name);
        self.types.fresh(&if is_record { format!("{name}Type") } else { name.to_string() })
    }

    pub(super) fn given_apply(&mut self, name: &Name) -> Name {
        self.promised.take(name).unwrap_or_else(|| self.functions.fresh(name))
    }

    /// `apply`, or `apply-env` to tell several apart.
    pub(super) fn apply(&mut self, operator: &str, is_alone: bool) -> Name {
        let is_plain = (is_alone || operator == "fn") && self.functions.is_free("apply");
        self.functions.fresh(&if is_plain {
            "apply".to_owned()
        } else {
            format!("apply-{operator}")
        })
    }

    pub(super) fn plug(&mut self) -> Name {
        self.functions.fresh("plug")
    }

    pub(super) fn resume(&mut self) -> Name {
        self.functions.fresh("continue")
    }
}

impl<'p> Candidate<'p> {
    /// `None` for a primitive.
    pub(super) fn function(&self, program: &'p Program<Body>) -> Option<&'p Function<Body>> {
        match self.callable {
            Callable::Global(Global::Definition(id)) => Some(&program.definitions[id].function),
            _ => self.lambda.map(|lambda| &lambda.function),
        }
    }

    pub(super) fn annotations(&self, program: &'p Program<Body>) -> Option<&'p Annotations> {
        Some(&self.function(program)?.annotations)
    }

    fn given_name(&self, program: &'p Program<Body>) -> Option<&'p Name> {
        self.annotations(program)?.name.as_ref()
    }
}
