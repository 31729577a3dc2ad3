//! Terms and patterns in the notation of a paper: `eval⟨App(f, a), env, cont⟩`.

use semt_runtime::internal::Quoted;

use super::flatten::Path;
use crate::ir::names::with_number;
use crate::ir::syntax::{Kind, Term};
use crate::ir::*;
use crate::{Map, OrderedSet, Set};

/// What a word is, which decides how it is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// A local variable.
    Variable,
    /// The name of a record.
    Record,
    /// The name of a type.
    Type,
    /// The name of a function or a mode.
    Function,
    /// Such as `if` and `where`.
    Keyword,
    /// A constant.
    Literal,
    /// Brackets and operators.
    Symbol,
    /// A place where a line may break.
    Space,
}

/// A piece of a rule.
#[derive(Clone, Debug)]
pub struct Word {
    /// How it is set.
    pub style: Style,
    /// Its text, not yet quoted for any format.
    pub text: String,
}

/// Words side by side.
pub type Phrase = Vec<Word>;

impl Word {
    pub(super) fn phrase(style: Style, text: &str) -> Phrase {
        vec![Self { style, text: text.to_owned() }]
    }
}

#[derive(Clone, Copy)]
pub(super) enum Condition<'p> {
    Test(&'p Term, bool),
    Equation(&'p Pattern, &'p Term),
    /// A bare term of a body.
    Effect(&'p Term),
    /// An earlier rule overlaps this one, and wins.
    Otherwise,
}

/// Writes the parts of one rule, so that a variable has one name in all of them.
pub(super) struct Writer<'a, 'p> {
    program: &'p Program<Term>,
    modes: &'a OrderedSet<DefinitionId>,
    path: Option<&'a Path<'p>>,
    names: Map<Var, String>,
    taken: Set<String>,
    /// A wildcard that is repeated on the right needs a name, which is found by its address.
    wildcards: Map<*const Pattern, String>,
    typed: Vec<(Var, Head)>,
    runs: Vec<DefinitionId>,
    words: Phrase,
}

impl<'a, 'p> Writer<'a, 'p> {
    pub(super) fn new(program: &'p Program<Term>, modes: &'a OrderedSet<DefinitionId>) -> Self {
        let (names, taken, wildcards, typed, runs, words) = Default::default();
        Self { program, modes, path: None, names, taken, wildcards, typed, runs, words }
    }

    /// The left side, the right side, the conditions, and the modes at which they start runs.
    pub(super) fn rule(
        mut self,
        function: DefinitionId,
        path: &'a Path<'p>,
        result: &'p Term,
        is_transition: bool,
    ) -> (Phrase, Phrase, Vec<Phrase>, Vec<DefinitionId>) {
        self.path = Some(path);
        // The first round only finds out which wildcards need names.
        self.term(result, false);
        path.conditions.iter().for_each(|&condition| drop(self.condition(condition)));
        let wildcards =
            self.wildcards.into_keys().map(|wildcard| (wildcard, String::new())).collect();
        self = Self { path: Some(path), wildcards, ..Self::new(self.program, self.modes) };

        let left = self.left_side(function);
        let mut conditions = self.type_conditions();
        for &condition in &path.conditions {
            conditions.push(self.condition(condition));
            conditions.extend(self.type_conditions());
        }
        match &result.kind {
            Kind::Call(operator, operands) if is_transition => {
                self.term(operator, false);
                self.list("⟨", operands, "⟩", |this, operand| this.term(operand, false));
            }
            _ => self.term(result, false),
        }
        (left, self.words, conditions, self.runs)
    }

    fn word(&mut self, style: Style, text: &str) {
        self.words.push(Word { style, text: text.to_owned() });
    }

    /// Symbols, keywords and spaces.
    fn fixed(&mut self, text: &str) {
        for (position, part) in text.split(' ').enumerate() {
            if position > 0 {
                self.word(Style::Space, " ");
            }
            if !part.is_empty() {
                self.word(
                    if part.is_ascii() && part.starts_with(char::is_alphabetic) {
                        Style::Keyword
                    } else {
                        Style::Symbol
                    },
                    part,
                );
            }
        }
    }

    fn list<T: 'p>(
        &mut self,
        open: &str,
        items: impl IntoIterator<Item = &'p T>,
        close: &str,
        mut write: impl FnMut(&mut Self, &'p T),
    ) {
        self.fixed(open);
        for (position, item) in items.into_iter().enumerate() {
            self.fixed(if position > 0 { ", " } else { "" });
            write(self, item);
        }
        self.fixed(close);
    }

    fn record<T>(
        &mut self,
        record: RecordId,
        fields: &'p [T],
        write: impl FnMut(&mut Self, &'p T),
    ) {
        if record == RecordId::NIL {
            return self.fixed("[]");
        }
        self.word(Style::Record, &self.program.symbols.records[record].name);
        if !fields.is_empty() {
            self.list("(", fields, ")", write);
        }
    }

    pub(super) fn member(mut self, member: Member) -> Phrase {
        let symbols = &self.program.symbols;
        match member {
            Member::Type(ty) => self.word(Style::Type, symbols.type_name(ty)),
            Member::Record(record) => {
                self.record(record, &symbols.records[record].fields, |this, field| match field.ty {
                    Some(ty) => this.word(Style::Type, symbols.type_name(ty)),
                    None => this.word(Style::Variable, field.name.as_deref().unwrap_or("_")),
                })
            }
        }
        self.words
    }

    pub(super) fn left_side(&mut self, id: DefinitionId) -> Phrase {
        let Definition { name, function } = &self.program.definitions[id];
        let (open, close) = if self.modes.contains(&id) { ("⟨", "⟩") } else { ("(", ")") };
        self.word(Style::Function, name);
        self.list(open, &function.parameters, close, |this, parameter| {
            this.var(parameter.var, true)
        });
        std::mem::take(&mut self.words)
    }

    fn type_conditions(&mut self) -> Vec<Phrase> {
        let typed = std::mem::take(&mut self.typed);
        let condition = |(var, head): (Var, Head)| {
            self.fixed("if ");
            self.var(var, false);
            self.fixed(" ∈ ");
            self.word(Style::Type, self.program.symbols.type_name(head.into()));
            std::mem::take(&mut self.words)
        };
        typed.into_iter().map(condition).collect()
    }

    fn condition(&mut self, condition: Condition<'p>) -> Phrase {
        match condition {
            Condition::Otherwise => self.fixed("otherwise"),
            Condition::Test(test, truth) => {
                self.fixed(if truth { "if " } else { "unless " });
                self.term(test, false);
            }
            Condition::Effect(term) => {
                self.fixed("do ");
                self.term(term, false);
            }
            Condition::Equation(pattern, term) => {
                self.fixed("where ");
                self.pattern(pattern, true);
                self.fixed(" = ");
                self.term(term, false);
            }
        }
        std::mem::take(&mut self.words)
    }

    /// A second variable of the same name gets a prime.
    fn fresh(&mut self, hint: &str) -> String {
        let primed = (0..).map(|count| {
            if count < 4 {
                format!("{hint}{}", "′".repeat(count))
            } else {
                with_number(hint, count)
            }
        });
        primed.into_iter().find(|name| self.taken.insert(name.clone())).expect("names are finite")
    }

    fn var(&mut self, var: Var, binds: bool) {
        if let Some(term) = self.path.and_then(|path| path.replaced.get(&var)) {
            return self.term(term, false);
        }
        if let Some(pattern) = self.path.and_then(|path| path.refined.get(&var)) {
            return self.pattern(pattern, binds);
        }
        if !self.names.contains_key(&var) {
            let hint = &*self.program.symbols.vars[var].name;
            let name = if hint == "_" { self.fresh("x") } else { self.fresh(hint) };
            self.names.insert(var, name);
        }
        self.word(Style::Variable, &self.names[&var].clone());
    }

    /// A pattern where it `binds` its variables, or else as the value that it has matched.
    fn pattern(&mut self, pattern: &'p Pattern, binds: bool) {
        match pattern {
            _ if let Some((items, None)) = pattern.as_list() => {
                self.list("[", items, "]", |this, item| this.pattern(item, binds))
            }
            Pattern::Record(RecordId::CONS, parts) => {
                self.fixed("(");
                self.pattern(&parts[0], binds);
                self.fixed(" :: ");
                self.pattern(&parts[1], binds);
                self.fixed(")");
            }
            Pattern::Or(sides) => {
                for (position, side) in sides.iter().enumerate() {
                    self.fixed(if position == 0 { "(" } else { " or " });
                    self.inner_pattern(side);
                }
                self.fixed(")");
            }
            Pattern::Wildcard
                if binds && !self.wildcards.contains_key(&std::ptr::from_ref(pattern)) =>
            {
                self.fixed("_")
            }
            Pattern::Wildcard => {
                let known = self
                    .wildcards
                    .get(&std::ptr::from_ref(pattern))
                    .filter(|name| !name.is_empty())
                    .cloned();
                let name = known.unwrap_or_else(|| self.fresh("x"));
                self.word(Style::Variable, &name);
                self.wildcards.insert(pattern, name);
            }
            Pattern::Var(var) => self.var(*var, binds),
            Pattern::Typed(head, var) => {
                self.typed.extend(binds.then_some((*var, *head)));
                self.var(*var, binds);
            }
            Pattern::Literal(literal) => self.word(Style::Literal, &literal.to_string()),
            Pattern::Record(record, fields) => {
                self.record(*record, fields, |this, field| this.pattern(field, binds))
            }
        }
    }

    /// A pattern inside a term, where no condition can follow it.
    fn inner_pattern(&mut self, pattern: &'p Pattern) {
        let outer = std::mem::take(&mut self.typed);
        self.pattern(pattern, true);
        let written = std::mem::take(&mut self.words);
        let conditions = self.type_conditions();
        (self.words, self.typed) = (written, outer);
        for condition in conditions {
            self.fixed(" ");
            self.words.extend(condition);
        }
    }

    fn term(&mut self, term: &'p Term, is_operand: bool) {
        let infix = match &term.kind {
            Kind::Call(operator, operands)
                if let (Kind::Atom(Atom::Global(Global::Primitive(primitive))), [a, b]) =
                    (&operator.kind, &operands[..]) =>
            {
                primitive.symbol().map(|symbol| (a, symbol, b))
            }
            _ => None,
        };
        let is_bracketed = is_operand
            && (infix.is_some()
                || matches!(term.kind, Kind::Fun(_) | Kind::Match(_) | Kind::Block(..)));
        self.fixed(if is_bracketed { "(" } else { "" });
        match infix {
            Some((a, symbol, b)) => {
                self.term(a, true);
                self.fixed(&format!(" {symbol} "));
                self.term(b, true);
            }
            None => self.prefix(term),
        }
        self.fixed(if is_bracketed { ")" } else { "" });
    }

    fn prefix(&mut self, term: &'p Term) {
        match &term.kind {
            _ if let Some((Primitive::List, items)) = term.primitive() => {
                self.list("[", items, "]", |this, item| this.term(item, false))
            }
            _ if let Some((Primitive::Error, [message])) = term.primitive() => {
                self.fixed("error ");
                self.term(message, true);
            }
            Kind::Atom(Atom::Several(..)) => unreachable!("only ANF has these"),
            Kind::Atom(Atom::Var(var)) => self.var(*var, false),
            Kind::Atom(Atom::Global(global)) => {
                self.word(Style::Function, self.program.name_of(*global))
            }
            Kind::Atom(Atom::Literal(literal)) => self.word(Style::Literal, &literal.to_string()),
            Kind::Atom(Atom::Unit(record)) => self.record::<Term>(*record, &[], |_, _| {}),
            Kind::Record(record, fields) => {
                self.record(*record, fields, |this, field| this.term(field, false))
            }
            Kind::Call(operator, operands) => {
                let run = match operator.kind {
                    Kind::Atom(Atom::Global(Global::Definition(callee)))
                        if self.program.is_serious(callee) =>
                    {
                        Some(callee)
                    }
                    _ => None,
                };
                let (before, open, close) =
                    if run.is_some() { ("run ", "⟨", "⟩") } else { ("", "(", ")") };
                self.runs.extend(run);
                self.fixed(before);
                self.term(operator, true);
                self.list(open, operands, close, |this, operand| this.term(operand, false));
            }
            Kind::Error(text) => {
                self.fixed("error ");
                self.word(Style::Literal, &Quoted(text).to_string());
            }
            Kind::Fun(function) => {
                self.list("λ(", &function.parameters, "). ", |this, parameter| {
                    this.var(parameter.var, true)
                });
                self.term(&function.body, false);
            }
            Kind::Match(cases) => self.cases(cases),
            Kind::Block(lets, result) => {
                for binding in lets {
                    self.fixed("let ");
                    self.inner_pattern(&binding.pattern);
                    self.fixed(" = ");
                    self.term(&binding.bound, true);
                    self.fixed(" in ");
                }
                self.term(result, false);
            }
        }
    }

    fn cases(&mut self, cases: &'p Match<Term, Term>) {
        if let (Spelling::If | Spelling::And | Spelling::Or | Spelling::Cond, [yes, no]) =
            (cases.spelling, &cases.branches[..])
        {
            for (keyword, part) in
                [("if ", &cases.subject), (" then ", &yes.body), (" else ", &no.body)]
            {
                self.fixed(keyword);
                self.term(part, matches!(part.kind, Kind::Match(_)));
            }
            return;
        }
        self.fixed("case ");
        self.term(&cases.subject, false);
        self.list(" of [", &cases.branches, "]", |this, branch| {
            this.inner_pattern(&branch.pattern);
            if let Some(guard) = &branch.guard {
                this.fixed(" if ");
                this.term(guard, true);
            }
            this.fixed(" ↦ ");
            this.term(&branch.body, false);
        });
    }
}
