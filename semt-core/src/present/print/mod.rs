//! Syntax to text that reads back as the same program, and that the authors' Racket library
//! accepts: `let` is a statement wherever that library knows the form around it.

mod branches;
mod layout;
mod variables;

use pretty::Arena;
use semt_runtime::internal::Quoted;

pub use branches::branches;
pub use variables::variable_names;

use crate::collections::Map;
use crate::ir::syntax::{Kind, Term};
use crate::ir::*;
use layout::{Doc, Layout};

const WIDTH: usize = 80;

/// The program as IDL text.
pub fn program(program: &Program<Term>) -> String {
    annotated(program, &|_| None)
}

/// With a note after each call, match and function for whose label `note` has one.
pub fn annotated(program: &Program<Term>, note: &dyn Fn(Label) -> Option<String>) -> String {
    let print = |&item: &Item| {
        let arena = Arena::new();
        let names = match item {
            Item::Definition(id) => variable_names(program, &program.definitions[id].function),
            _ => Map::default(),
        };
        let printer = Printer { program, names: &names, note };
        format!("{}\n", printer.item(item, Layout::new(&arena)).pretty(WIDTH))
    };
    program.items.iter().map(print).collect::<Vec<_>>().join("\n")
}

/// A match that can be written as `(word subject rest...)`.
struct Sugar<'t> {
    word: &'static str,
    rest: Vec<&'t Term>,
}

fn sugar(cases: &Match<Term, Term>) -> Option<Sugar<'_>> {
    let [Branch { body: yes, .. }, Branch { body: no, .. }] = &cases.branches[..] else {
        return None;
    };
    let is = |term: &Term, truth| matches!(term.kind, Kind::Atom(Atom::Literal(Literal::Boolean(found))) if found == truth);
    let (word, rest) = match cases.spelling {
        _ if [yes, no].iter().any(|body| matches!(body.kind, Kind::Block(..))) => return None,
        Spelling::If => ("if", vec![yes, no]),
        Spelling::And if is(no, false) => ("and", vec![yes]),
        Spelling::Or if is(yes, true) => ("or", vec![no]),
        _ => return None,
    };
    Some(Sugar { word, rest })
}

/// The word that a match starts with.
fn opening(cases: &Match<Term, Term>) -> &'static str {
    match cases.spelling {
        Spelling::Cond => "cond",
        Spelling::Several => "match*",
        Spelling::Try => "try",
        Spelling::Choose => "choose",
        _ => sugar(cases).map_or("match", |sugar| sugar.word),
    }
}

#[derive(Clone, Copy)]
struct Printer<'p> {
    program: &'p Program<Term>,
    names: &'p Map<Var, Name>,
    note: &'p dyn Fn(Label) -> Option<String>,
}

impl<'a> Printer<'a> {
    fn item(self, item: Item, at: Layout<'a>) -> Doc<'a> {
        let symbols = &self.program.symbols;
        match item {
            Item::Struct(record) if symbols.is_opaque(Type::Record(record)) => {
                at.text(format!("(def-opaque {})", symbols.records[record].name))
            }
            Item::Extern(id) => {
                let Extern { name, parameters, result, .. } = &symbols.externs[id];
                let parameters = self
                    .row(parameters.iter().map(|&ty| at.text(symbols.type_name(ty))), at.inside());
                at.form(
                    at.text(format!("def-extern {name}")),
                    vec![parameters, at.text(symbols.type_name(*result))],
                )
            }
            Item::Struct(record) => {
                at.form(at.text("def-struct"), vec![self.declaration(record, at.inside())])
            }
            Item::Data(data) => {
                let member = |member: &Member| match *member {
                    Member::Type(ty) => at.text(symbols.type_name(ty)),
                    Member::Record(record) => self.declaration(record, at.inside()),
                };
                let Data { name, members, .. } = &symbols.data[data];
                at.tall_form(
                    at.text(format!("def-data {name}")),
                    members.iter().map(member).collect(),
                )
            }
            Item::Definition(id) => {
                let Definition { name, function } = &self.program.definitions[id];
                self.function(format!("def {name}"), function, at)
            }
        }
    }

    fn declaration(self, record: RecordId, at: Layout<'a>) -> Doc<'a> {
        let Record { name, fields, .. } = &self.program.symbols.records[record];
        let field = |field: &'a Field| self.typed(field.ty, field.name.as_deref(), at);
        at.filled("{", at.text(&**name), fields.iter().map(field).collect(), "}")
    }

    fn typed(self, ty: Option<Type>, name: Option<&'a str>, at: Layout<'a>) -> Doc<'a> {
        match (ty.map(|ty| self.program.symbols.type_name(ty)), name) {
            (Some(ty), Some(name)) => at.text(format!("[{ty} {name}]")),
            (ty, name) => at.text(ty.or(name).unwrap_or("Any")),
        }
    }

    fn function(self, opening: String, function: &'a Function<Term>, at: Layout<'a>) -> Doc<'a> {
        let Annotations { atomic, no_defun, name, apply } = &function.annotations;
        let annotations = [
            atomic.then(|| "#:atomic".to_owned()),
            no_defun.then(|| "#:no-defun".to_owned()),
            name.as_ref().map(|name| format!("#:name {name}")),
            apply.as_ref().map(|(name, _)| format!("#:apply {name}")),
        ];
        let parameters = function
            .parameters
            .iter()
            .map(|parameter| self.typed(parameter.ty, Some(&self.names[&parameter.var]), at));
        let parameters = self.row(parameters, at.inside().inside());
        let heading =
            annotations.into_iter().flatten().map(|text| at.text(text)).chain([parameters]);
        let heading =
            at.heading(self.noted(at.text(opening), function.label, at), heading.collect());
        self.with_body(heading, &function.body, at)
    }

    /// `(heading (let pattern term)... term)`
    fn with_body(self, heading: Doc<'a>, body: &'a Term, at: Layout<'a>) -> Doc<'a> {
        let (lets, result) = body.split();
        self.with_statements(heading, lets, result, at)
    }

    fn with_statements(
        self,
        heading: Doc<'a>,
        lets: &'a [Let<Term>],
        result: &'a Term,
        at: Layout<'a>,
    ) -> Doc<'a> {
        let inside = at.inside();
        let binding = |binding: &'a Let<Term>| {
            if binding.is_statement {
                return self.term(&binding.bound, inside);
            }
            let heading = at.text("let ").append(self.pattern(&binding.pattern, inside.inside()));
            inside.form(heading, vec![self.term(&binding.bound, inside.inside())])
        };
        let parts = lets.iter().map(binding).chain([self.term(result, inside)]).collect();
        if lets.is_empty() { at.form(heading, parts) } else { at.tall_form(heading, parts) }
    }

    fn noted(self, doc: Doc<'a>, label: Label, at: Layout<'a>) -> Doc<'a> {
        doc.append((self.note)(label).map(|note| at.text(format!(" #|{note}|#"))))
    }

    fn term(self, term: &'a Term, at: Layout<'a>) -> Doc<'a> {
        let inside = at.inside();
        let operands = |open, head, terms: &'a [Term], close| {
            let is_atom = |term: &&Term| matches!(term.kind, Kind::Atom(_));
            let mut leading: Vec<_> = terms.iter().map(|term| self.term(term, inside)).collect();
            let atoms = terms.iter().take_while(is_atom).count();
            let rest =
                leading.split_off(if atoms + 1 == terms.len() { terms.len() } else { atoms });
            at.filled_then_stacked(open, head, leading, rest, close)
        };
        match &term.kind {
            _ if let Some(count) = term.choice() => {
                let positions = (0..count).map(|position| at.text(position.to_string()));
                at.filled("(", at.text("choose"), positions.collect(), ")")
            }
            Kind::Reset(body) => self.with_body(at.text("reset"), body, at),
            Kind::Shift(var, body) => {
                self.with_body(at.text(format!("shift {}", self.names[var])), body, at)
            }
            Kind::Atom(Atom::Var(var)) => at.text(&*self.names[var]),
            Kind::Atom(Atom::Global(global)) => at.text(self.program.name_of(*global)),
            Kind::Atom(Atom::Literal(literal)) => at.text(literal.to_string()),
            Kind::Atom(Atom::Unit(RecordId::NIL)) => at.text("(list)"),
            Kind::Atom(Atom::Several(..)) => unreachable!("only ANF has these"),
            Kind::Atom(Atom::Unit(record)) => {
                at.text(format!("{{{}}}", self.program.symbols.records[*record].name))
            }
            Kind::Record(record, fields) => {
                operands("{", at.text(&*self.program.symbols.records[*record].name), fields, "}")
            }
            Kind::Call(operator, terms) => {
                operands("(", self.noted(self.term(operator, inside), term.label, at), terms, ")")
            }
            Kind::Fun(function) => self.function("fun".to_owned(), function, at),
            Kind::Match(cases) => self.cases(term.label, cases, at),
            Kind::Error(text) => at.form(at.text("error"), vec![at.text(Quoted(text).to_string())]),
            // Only a guard, the subject of a `try` or a term of a `choose` has a `let` in this place.
            Kind::Block(lets, result) => {
                let (first, others) = lets.split_first().expect("a block has a `let`");
                let parts = vec![
                    self.pattern(&first.pattern, inside.inside()),
                    self.term(&first.bound, inside.inside()),
                ];
                self.with_statements(at.heading(at.text("let"), parts), others, result, at)
            }
        }
    }

    /// The clauses of a `cond`, and of those that stand for its `else`.
    fn clauses(self, first: &'a Match<Term, Term>, at: Layout<'a>) -> Vec<Doc<'a>> {
        let (mut clauses, mut cases) = (Vec::new(), first);
        loop {
            clauses.push(self.with_body(
                self.term(&cases.subject, at.inside()),
                &cases.branches[0].body,
                at,
            ));
            match cases.branches.get(1).map(|branch| &branch.body) {
                Some(Term { kind: Kind::Match(next), .. }) if next.spelling == Spelling::Cond => {
                    cases = next
                }
                last => {
                    let is_hidden = || !self.program.function_names().is_free("else");
                    let word = || {
                        if self.program.uses(Feature::Else) || !is_hidden() { "else" } else { "#t" }
                    };
                    clauses.extend(last.map(|body| self.with_body(at.text(word()), body, at)));
                    return clauses;
                }
            }
        }
    }

    /// `(part...)`
    fn row(self, parts: impl IntoIterator<Item = Doc<'a>>, at: Layout<'a>) -> Doc<'a> {
        let mut parts = parts.into_iter();
        at.filled("(", parts.next().unwrap_or_else(|| at.text("")), parts.collect(), ")")
    }

    fn cases(self, label: Label, cases: &'a Match<Term, Term>, at: Layout<'a>) -> Doc<'a> {
        let inside = at.inside();
        let (word, deeper) = (self.noted(at.text(opening(cases)), label, at), inside.inside());
        let subject = match cases.spelling {
            Spelling::Cond => return at.tall_form(word, self.clauses(cases, inside)),
            Spelling::Choose => {
                let terms = cases.branches.iter().map(|branch| self.term(&branch.body, inside));
                return at.form(word, terms.collect());
            }
            Spelling::Several => self.row(
                cases.subject.columns().iter().map(|it| self.term(it, deeper.inside())),
                deeper,
            ),
            _ => self.term(&cases.subject, deeper),
        };
        let heading = at.heading(word, vec![subject]);
        if let Some(Sugar { rest, .. }) = sugar(cases) {
            return at
                .form(heading, rest.into_iter().map(|term| self.term(term, inside)).collect());
        }
        let branch = |Branch { pattern, guard, body, .. }: &'a Branch<Term>| {
            let pattern = self.branch_pattern(cases.spelling, pattern, deeper);
            let guard = guard
                .iter()
                .map(|guard| at.text("#:when ").append(self.term(guard, deeper.inside())));
            self.with_body(inside.heading(pattern, guard.collect()), body, inside)
        };
        at.tall_form(heading, cases.branches.iter().map(branch).collect())
    }

    fn branch_pattern(self, spelling: Spelling, pattern: &'a Pattern, at: Layout<'a>) -> Doc<'a> {
        match spelling {
            Spelling::Several => {
                self.row(pattern.columns().into_iter().map(|it| self.pattern(it, at.inside())), at)
            }
            _ => self.pattern(pattern, at),
        }
    }

    fn pattern(self, pattern: &'a Pattern, at: Layout<'a>) -> Doc<'a> {
        let form = |word: &'static str, parts: Vec<&'a Pattern>| {
            at.filled(
                "(",
                at.text(word),
                parts.into_iter().map(|it| self.pattern(it, at.inside())).collect(),
                ")",
            )
        };
        match pattern {
            _ if let Some((items, None)) = pattern.as_list() => form("list", items),
            Pattern::Record(RecordId::CONS, parts) => form("cons", parts.iter().collect()),
            Pattern::Or(sides) => form("or", sides.iter().collect()),
            Pattern::Wildcard => at.text("_"),
            Pattern::Var(var) => at.text(&*self.names[var]),
            Pattern::Literal(literal) => at.text(literal.to_string()),
            Pattern::Typed(head, var) => {
                self.typed(Some((*head).into()), Some(&self.names[var]), at)
            }
            Pattern::Record(record, fields) => {
                let fields = fields.iter().map(|field| self.pattern(field, at.inside())).collect();
                at.filled("{", at.text(&*self.program.symbols.records[*record].name), fields, "}")
            }
        }
    }
}
