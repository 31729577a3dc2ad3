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
    /// The run takes the term of a `choose` at this position.
    Choice(usize),
    /// An earlier rule overlaps this one, and wins.
    Otherwise,
}

/// What a pattern asks for beyond what is written in its place.
enum Proviso<'p> {
    /// The variable has one of these types.
    Typed(Var, Vec<Head>),
    /// What was written is the name of a value that matches this `or`.
    Named(&'p Pattern),
}

/// Where a pattern stands, which decides whether it needs brackets.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Alone,
    /// After `::`, which groups to the right.
    Tail,
    Operand,
}

/// The variable and the types of a pattern that tests nothing but the type.
fn as_typed(pattern: &Pattern) -> Option<(Var, Vec<Head>)> {
    let typed = |side: &Pattern| match *side {
        Pattern::Typed(head, var) => Some((var, head)),
        _ => None,
    };
    let (vars, heads): (Vec<Var>, _) =
        pattern.sides().into_iter().map(typed).collect::<Option<_>>()?;
    Some((vars[0], heads))
}

/// Writes the parts of one rule, so that a variable has one name in all of them.
pub(super) struct Writer<'a, 'p> {
    program: &'p Program<Term>,
    modes: &'a OrderedSet<DefinitionId>,
    path: Option<&'a Path<'p>>,
    names: Map<Var, String>,
    taken: Set<String>,
    /// A wildcard or an `or` that is repeated on the right needs a name, which is found by its address.
    repeated: Map<*const Pattern, String>,
    provisos: Vec<Proviso<'p>>,
    /// A type that one side of an `or` tests is no condition of the whole rule.
    is_in_side: bool,
    runs: Vec<DefinitionId>,
    words: Phrase,
}

impl<'a, 'p> Writer<'a, 'p> {
    pub(super) fn new(program: &'p Program<Term>, modes: &'a OrderedSet<DefinitionId>) -> Self {
        let (names, taken, repeated, provisos, is_in_side, runs, words) = Default::default();
        Self {
            program,
            modes,
            path: None,
            names,
            taken,
            repeated,
            provisos,
            is_in_side,
            runs,
            words,
        }
    }

    /// The left side, the right side, the conditions, and the modes at which they start runs.
    /// A rule that is undecided has no `result`.
    pub(super) fn rule(
        mut self,
        function: DefinitionId,
        path: &'a Path<'p>,
        result: Option<&'p Term>,
        is_transition: bool,
    ) -> (Phrase, Phrase, Vec<Phrase>, Vec<DefinitionId>) {
        self.path = Some(path);
        // The first round only finds out which patterns need names, and which keywords occur.
        let mut draft: Phrase = path.conditions.iter().flat_map(|&it| self.condition(it)).collect();
        result.into_iter().for_each(|result| self.term(result, false));
        draft.append(&mut self.words);
        draft.retain(|word| word.style == Style::Keyword && !self.program.is_core());
        let taken = draft.into_iter().map(|word| word.text).collect();
        let repeated = self.repeated.into_keys().map(|pattern| (pattern, String::new())).collect();
        self = Self { path: Some(path), repeated, taken, ..Self::new(self.program, self.modes) };

        let left = self.left_side(function);
        let mut conditions = self.provisos();
        for &condition in &path.conditions {
            conditions.push(self.condition(condition));
            conditions.extend(self.provisos());
        }
        match result {
            Some(Term { kind: Kind::Call(operator, operands), .. }) if is_transition => {
                self.term(operator, false);
                self.list("⟨", operands, "⟩", |this, operand| this.term(operand, false));
            }
            Some(result) if !self.modes.contains(&function) => self.after_equals(result),
            Some(result) => self.term(result, false),
            None => self.fixed("…"),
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

    fn list<T>(
        &mut self,
        open: &str,
        items: impl IntoIterator<Item = T>,
        close: &str,
        mut write: impl FnMut(&mut Self, T),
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

    fn ty(&mut self, ty: Type) {
        match self.program.symbols.item_of(ty) {
            Some(item) => {
                self.word(Style::Type, "List");
                self.list("(", [item], ")", Self::ty);
            }
            None => self.word(Style::Type, self.program.symbols.type_name(ty)),
        }
    }

    pub(super) fn member(mut self, member: Member) -> Phrase {
        let symbols = &self.program.symbols;
        match member {
            Member::Type(ty) => self.ty(ty),
            Member::Record(record) => {
                self.record(record, &symbols.records[record].fields, |this, field| match field.ty {
                    Some(ty) => this.ty(ty),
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
            this.var(parameter.var, true, Place::Alone)
        });
        std::mem::take(&mut self.words)
    }

    fn provisos(&mut self) -> Vec<Phrase> {
        let provisos = std::mem::take(&mut self.provisos);
        let condition = |proviso| {
            self.fixed("if ");
            match proviso {
                Proviso::Typed(var, heads) => {
                    self.var(var, false, Place::Operand);
                    self.types(&heads);
                }
                Proviso::Named(pattern) => {
                    self.name(pattern, "x");
                    self.fixed(" is ");
                    self.sides(pattern);
                }
            }
            std::mem::take(&mut self.words)
        };
        provisos.into_iter().map(condition).collect()
    }

    fn types(&mut self, heads: &[Head]) {
        for (position, &head) in heads.iter().enumerate() {
            self.fixed(if position == 0 { " ∈ " } else { " ∪ " });
            self.word(Style::Type, self.program.symbols.type_name(head.into()));
        }
    }

    /// The literal or the `or` that a pattern comes to, which read better as a test than in `where`.
    fn as_test(&self, pattern: &'p Pattern) -> Option<&'p Pattern> {
        let is_test = match pattern {
            Pattern::Var(var) => return self.as_test(self.path?.refined.get(var)?),
            Pattern::Or(_) => as_typed(pattern).is_none() && !self.is_named(pattern, true),
            other => matches!(other, Pattern::Literal(_)) && !self.program.is_core(),
        };
        is_test.then_some(pattern)
    }

    fn condition(&mut self, condition: Condition<'p>) -> Phrase {
        match condition {
            Condition::Otherwise => self.fixed("otherwise"),
            Condition::Choice(position) => {
                self.fixed("by choice ");
                self.word(Style::Literal, &position.to_string());
            }
            Condition::Test(test, truth) => {
                self.fixed(if truth { "if " } else { "unless " });
                self.term(test, false);
            }
            Condition::Effect(term) => {
                self.fixed("do ");
                self.term(term, false);
            }
            Condition::Equation(pattern, term) if let Some(pattern) = self.as_test(pattern) => {
                if let Pattern::Literal(Literal::Boolean(truth)) = pattern {
                    return self.condition(Condition::Test(term, *truth));
                }
                self.fixed("if ");
                self.term(term, true);
                self.fixed(" is ");
                self.sides(pattern);
            }
            Condition::Equation(pattern, term) => {
                self.fixed("where ");
                self.pattern(pattern, true, Place::Tail);
                self.fixed(" = ");
                self.after_equals(term);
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

    fn var(&mut self, var: Var, binds: bool, place: Place) {
        if let Some(term) = self.path.and_then(|path| path.replaced.get(&var)) {
            return self.term(term, place == Place::Operand);
        }
        if let Some(pattern) = self.path.and_then(|path| path.refined.get(&var)) {
            return match pattern {
                Pattern::Or(_) if self.is_named(pattern, binds) => {
                    self.named(pattern, binds, &self.program.symbols.vars[var].name)
                }
                _ => self.pattern(pattern, binds, place),
            };
        }
        if !self.names.contains_key(&var) {
            let hint = &*self.program.symbols.vars[var].name;
            let name = if hint == "_" { self.fresh("x") } else { self.fresh(hint) };
            self.names.insert(var, name);
        }
        self.word(Style::Variable, &self.names[&var].clone());
    }

    /// Whether it is a wildcard or an `or` that is written as a name.
    fn is_named(&self, pattern: &Pattern, binds: bool) -> bool {
        matches!(pattern, Pattern::Wildcard | Pattern::Or(_))
            && as_typed(pattern).is_none()
            && (!binds || self.repeated.contains_key(&std::ptr::from_ref(pattern)))
    }

    fn named(&mut self, pattern: &'p Pattern, binds: bool, hint: &str) {
        if binds && matches!(pattern, Pattern::Or(_)) {
            self.provisos.push(Proviso::Named(pattern));
        }
        self.name(pattern, hint);
    }

    fn name(&mut self, pattern: &Pattern, hint: &str) {
        let known = self.repeated.get(&std::ptr::from_ref(pattern)).filter(|it| !it.is_empty());
        let name = known.cloned().unwrap_or_else(|| self.fresh(hint));
        self.word(Style::Variable, &name);
        self.repeated.insert(pattern, name);
    }

    fn bracketed(&mut self, is_bracketed: bool, write: impl FnOnce(&mut Self)) {
        self.fixed(if is_bracketed { "(" } else { "" });
        write(self);
        self.fixed(if is_bracketed { ")" } else { "" });
    }

    /// A pattern where it `binds` its variables, or else as the value that it has matched.
    fn pattern(&mut self, pattern: &'p Pattern, binds: bool, place: Place) {
        match pattern {
            _ if let Some((items, rest)) = pattern.as_list() => match rest {
                None => {
                    self.list("[", items, "]", |this, item| this.pattern(item, binds, Place::Alone))
                }
                Some(rest) => self.bracketed(place == Place::Operand, |this| {
                    for item in items {
                        this.pattern(item, binds, Place::Operand);
                        this.fixed(" :: ");
                    }
                    this.pattern(rest, binds, Place::Tail);
                }),
            },
            Pattern::Typed(..) | Pattern::Or(_) if let Some((var, heads)) = as_typed(pattern) => {
                if self.is_in_side {
                    return self.bracketed(place != Place::Alone, |this| {
                        match &*this.program.symbols.vars[var].name {
                            "_" => this.fixed("_"),
                            _ => this.var(var, binds, Place::Operand),
                        }
                        this.types(&heads);
                    });
                }
                self.provisos.extend(binds.then_some(Proviso::Typed(var, heads)));
                self.var(var, binds, place);
            }
            _ if self.is_named(pattern, binds) => self.named(pattern, binds, "x"),
            Pattern::Wildcard => self.fixed("_"),
            Pattern::Or(_) => self.bracketed(place != Place::Alone, |this| this.sides(pattern)),
            Pattern::Var(var) => self.var(*var, binds, place),
            Pattern::Typed(..) => unreachable!("it tests nothing but the type"),
            Pattern::Literal(literal) => self.literal(literal),
            Pattern::Record(record, fields) => {
                let mut declared = self.program.symbols.records[*record].fields.iter();
                self.record(*record, fields, |this, field| {
                    let hint = declared.next().and_then(|it| it.name.as_deref());
                    match hint.filter(|hint| *hint != "_" && !this.program.is_core()) {
                        Some(hint) if this.is_named(field, binds) => this.named(field, binds, hint),
                        _ => this.pattern(field, binds, Place::Alone),
                    }
                })
            }
        }
    }

    fn sides(&mut self, pattern: &'p Pattern) {
        let outer = std::mem::replace(&mut self.is_in_side, true);
        for (position, side) in pattern.sides().into_iter().enumerate() {
            self.fixed(if position == 0 { "" } else { " or " });
            self.pattern(side, true, Place::Operand);
        }
        self.is_in_side = outer;
    }

    fn literal(&mut self, literal: &Literal) {
        match literal {
            Literal::Void => self.word(Style::Literal, "void"),
            _ => self.word(Style::Literal, &literal.to_string()),
        }
    }

    /// A pattern inside a term, where no condition can follow it.
    fn inner_pattern(&mut self, write: impl FnOnce(&mut Self)) {
        let outer = std::mem::take(&mut self.provisos);
        write(self);
        let written = std::mem::take(&mut self.words);
        let conditions = self.provisos();
        (self.words, self.provisos) = (written, outer);
        for condition in conditions {
            self.fixed(" ");
            self.words.extend(condition);
        }
    }

    /// The operands and the symbol of a call that is written between them.
    fn infix(&self, term: &'p Term) -> Option<(&'p Term, &'static str, &'p Term)> {
        match term.primitive()? {
            // In the core, `=` and `eq?` agree on all that `=` takes.
            (Primitive::Eq, [a, b]) if !self.program.is_core() => Some((a, "≡", b)),
            (primitive, [a, b]) => Some((a, primitive.symbol()?, b)),
            _ => None,
        }
    }

    /// The right side of an equation, which is bracketed if it looks like one itself.
    fn after_equals(&mut self, term: &'p Term) {
        let is_equation = matches!(self.infix(term), Some((_, "=" | "≡", _)));
        self.term(term, is_equation && !self.program.is_core());
    }

    fn term(&mut self, term: &'p Term, is_operand: bool) {
        if let Kind::Atom(Atom::Var(var)) = term.kind {
            return self.var(var, false, if is_operand { Place::Operand } else { Place::Alone });
        }
        let infix = self.infix(term);
        let is_open =
            infix.is_some() || matches!(term.kind, Kind::Fun(_) | Kind::Match(_) | Kind::Block(..));
        self.bracketed(is_operand && is_open, |this| match infix {
            Some((a, symbol, b)) => {
                let is_cons = |term: &Term| matches!(term.primitive(), Some((Primitive::Cons, _)));
                let is_tail = is_cons(term) && (is_cons(b) || matches!(b.kind, Kind::Atom(_)));
                this.term(a, true);
                this.fixed(&format!(" {symbol} "));
                this.term(b, !is_tail);
            }
            None => this.prefix(term),
        });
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
            _ if let Some(count) = term.choice() => {
                self.list("choose (", 0..count, ")", |this, it| {
                    this.word(Style::Literal, &it.to_string())
                })
            }
            Kind::Reset(_) | Kind::Shift(..) => unreachable!("no machine has these"),
            Kind::Atom(Atom::Several(..)) => unreachable!("only ANF has these"),
            Kind::Atom(Atom::Var(var)) => self.var(*var, false, Place::Alone),
            Kind::Atom(Atom::Global(global)) => {
                self.word(Style::Function, self.program.name_of(*global))
            }
            Kind::Atom(Atom::Literal(literal)) => self.literal(literal),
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
                    this.var(parameter.var, true, Place::Alone)
                });
                self.term(&function.body, false);
            }
            Kind::Match(cases) => self.cases(cases),
            Kind::Block(lets, result) => {
                for binding in lets {
                    if binding.is_statement {
                        self.fixed("do ");
                        self.term(&binding.bound, true);
                        self.fixed("; ");
                        continue;
                    }
                    self.fixed("let ");
                    self.inner_pattern(|this| this.pattern(&binding.pattern, true, Place::Tail));
                    self.fixed(" = ");
                    self.term(&binding.bound, true);
                    self.fixed(" in ");
                }
                self.term(result, false);
            }
        }
    }

    fn cases(&mut self, cases: &'p Match<Term, Term>) {
        match (cases.spelling, &cases.branches[..]) {
            (Spelling::Uncaught, _) => {
                self.fixed("uncaught ");
                self.term(&cases.subject, true);
            }
            (Spelling::Choose, branches) => {
                self.list("choose (", branches, ")", |this, it| this.term(&it.body, false))
            }
            (Spelling::If | Spelling::And | Spelling::Or | Spelling::Cond, [yes, no @ ..]) => {
                for (keyword, part) in [("if ", &cases.subject), (" then ", &yes.body)] {
                    self.fixed(keyword);
                    self.term(part, matches!(part.kind, Kind::Match(_)));
                }
                let Some(Branch { body, .. }) = no.first() else { return };
                let is_bracketed = match &body.kind {
                    Kind::Match(next) => [cases.spelling, next.spelling] != [Spelling::Cond; 2],
                    _ => false,
                };
                self.fixed(" else ");
                self.term(body, is_bracketed);
            }
            _ => self.case_of(cases),
        }
    }

    /// The marker and the inner branches, if all that a branch does is to match a raised value.
    fn handler(&self, branch: &'p Branch<Term>) -> Option<(RecordId, &'p [Branch<Term>])> {
        match (&branch.pattern, &branch.body.kind) {
            (Pattern::Record(marker, fields), Kind::Match(inner))
                if self.program.symbols.records[*marker].role == RecordRole::Raised
                    && inner.spelling == Spelling::Match
                    && let Kind::Atom(Atom::Var(subject)) = inner.subject.kind
                    && fields[..] == [Pattern::Var(subject)] =>
            {
                Some((*marker, &inner.branches))
            }
            _ => None,
        }
    }

    fn case_of(&mut self, cases: &'p Match<Term, Term>) {
        let is_several = cases.spelling == Spelling::Several;
        self.fixed("case ");
        match is_several {
            true => self.list("(", cases.subject.columns(), ")", |this, it| this.term(it, false)),
            false => self.term(&cases.subject, false),
        }
        // The branches of a `try` are shown as patterns inside `Raised`.
        let branches = cases.branches.iter().flat_map(|outer| match self.handler(outer) {
            Some((marker, inner)) => inner.iter().map(|it| (Some(marker), it)).collect(),
            None => vec![(None, outer)],
        });
        self.list(" of [", Vec::from_iter(branches), "]", |this, (marker, branch)| {
            let write = |this: &mut Self, pattern| this.pattern(pattern, true, Place::Alone);
            this.inner_pattern(|this| match marker {
                Some(marker) => this.record(marker, std::slice::from_ref(&branch.pattern), write),
                None if is_several => this.list("(", branch.pattern.columns(), ")", write),
                None => write(this, &branch.pattern),
            });
            if let Some(guard) = &branch.guard {
                this.fixed(" if ");
                this.term(guard, true);
            }
            this.fixed(" ↦ ");
            this.term(&branch.body, false);
        });
    }
}
