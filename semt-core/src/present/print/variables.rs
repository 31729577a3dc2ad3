//! Chooses a name for each variable of a definition, so that none captures another.
//!
//! Every occurrence gets a position, and so every scope is an interval. A variable keeps its own
//! name unless that would hide something which is used inside its interval. Generated variables
//! give way to the user's.

use super::opening;
use crate::collections::Map;
use crate::ir::names::numbered;
use crate::ir::syntax::{Kind, Term};
use crate::ir::*;

struct Binder {
    var: Var,
    start: usize,
    end: usize,
    is_let: bool,
}

/// The name under which each variable of the function is printed.
pub fn variable_names(program: &Program<Term>, function: &Function<Term>) -> Map<Var, Name> {
    let mut survey = Survey {
        program,
        position: 0,
        binders: Vec::new(),
        uses: Map::default(),
        words: Map::default(),
    };
    survey.function(function);
    survey.choose()
}

struct Survey<'p> {
    program: &'p Program<Term>,
    position: usize,
    /// In the order in which their scopes start.
    binders: Vec<Binder>,
    uses: Map<Var, Vec<usize>>,
    /// Where globals and the words of special forms occur.
    words: Map<&'p str, Vec<usize>>,
}

fn any_within(positions: Option<&Vec<usize>>, start: usize, end: usize) -> bool {
    positions.is_some_and(|all| {
        all.get(all.partition_point(|&position| position < start))
            .is_some_and(|&position| position <= end)
    })
}

impl<'p> Survey<'p> {
    fn advance(&mut self) -> usize {
        self.position += 1;
        self.position
    }

    fn word(&mut self, word: &'p str) {
        let position = self.advance();
        self.words.entry(word).or_default().push(position);
    }

    /// Returns the binders to close.
    fn open(&mut self, vars: Vec<Var>, is_let: bool) -> std::ops::Range<usize> {
        let (first, start) = (self.binders.len(), self.advance());
        self.binders.extend(vars.into_iter().map(|var| Binder { var, start, end: start, is_let }));
        first..self.binders.len()
    }

    fn close(&mut self, binders: std::ops::Range<usize>) {
        self.binders[binders].iter_mut().for_each(|binder| binder.end = self.position);
    }

    fn open_pattern(&mut self, pattern: &Pattern, is_let: bool) -> std::ops::Range<usize> {
        self.open(pattern.vars(), is_let)
    }

    fn function(&mut self, function: &Function<Term>) {
        let binders =
            self.open(function.parameters.iter().map(|parameter| parameter.var).collect(), false);
        self.term(&function.body);
        self.close(binders);
    }

    fn term(&mut self, term: &Term) {
        match &term.kind {
            Kind::Atom(Atom::Var(var)) => {
                let position = self.advance();
                self.uses.entry(*var).or_default().push(position);
            }
            Kind::Atom(Atom::Global(global)) => self.word(self.program.name_of(*global)),
            Kind::Atom(Atom::Unit(RecordId::NIL)) => self.word("list"),
            Kind::Atom(Atom::Literal(Literal::Void)) => self.word("void"),
            Kind::Atom(_) => {}
            Kind::Error(_) => self.word("error"),
            Kind::Record(_, fields) => fields.iter().for_each(|field| self.term(field)),
            Kind::Call(operator, operands) => {
                [&**operator].into_iter().chain(operands).for_each(|term| self.term(term))
            }
            Kind::Reset(body) => {
                self.word("reset");
                self.term(body);
            }
            Kind::Shift(var, body) => {
                self.word("shift");
                let binders = self.open(vec![*var], false);
                self.term(body);
                self.close(binders);
            }
            Kind::Fun(function) => {
                self.word("fun");
                self.function(function);
            }
            Kind::Match(cases) => {
                self.word(opening(cases));
                match cases.spelling {
                    Spelling::Several => {
                        cases.subject.columns().iter().for_each(|it| self.term(it))
                    }
                    _ => self.term(&cases.subject),
                }
                if cases.spelling == Spelling::Cond && cases.branches.len() > 1 {
                    self.word("else");
                }
                for branch in &cases.branches {
                    let binders = self.open_pattern(&branch.pattern, false);
                    branch.parts().for_each(|part| self.term(part));
                    self.close(binders);
                }
            }
            Kind::Block(lets, result) => {
                let open = |binding: &Let<Term>| {
                    self.word("let");
                    self.term(&binding.bound);
                    self.open_pattern(&binding.pattern, true)
                };
                let scopes: Vec<_> = lets.iter().map(open).collect();
                self.term(result);
                scopes.into_iter().for_each(|binders| self.close(binders));
            }
        }
    }

    fn choose(&self) -> Map<Var, Name> {
        let vars = &self.program.symbols.vars;
        let mut source_binders = Map::<&str, Vec<usize>>::default();
        for binder in self.binders.iter().filter(|binder| vars[binder.var].role == VarRole::Source)
        {
            source_binders.entry(&vars[binder.var].name).or_default().push(binder.start);
        }
        let mut names = Map::default();
        let mut visible = Map::<Name, Vec<&Binder>>::default();
        // The numbers taken by variables still in scope, which a long body need not try again.
        let mut numbers = Map::<&str, Vec<(usize, usize)>>::default();
        for binder in &self.binders {
            let variable = &vars[binder.var];
            let last_use = self
                .uses
                .get(&binder.var)
                .and_then(|uses| uses.last().copied())
                .unwrap_or(binder.start);
            let mut fits = |name: &Name| {
                let is_own = variable.role == VarRole::Source && *name == variable.name;
                let outer = visible.entry(name.clone()).or_default();
                while outer.pop_if(|outer| outer.end < binder.start).is_some() {}
                let hides = outer.last().is_some_and(|outer| {
                    outer.start == binder.start
                        || (binder.is_let && !is_own)
                        || any_within(self.uses.get(&outer.var), binder.start, binder.end)
                });
                let is_wanted =
                    !is_own && any_within(source_binders.get(&**name), binder.start, last_use);
                &**name == "_"
                    || !(hides
                        || is_wanted
                        || any_within(self.words.get(&**name), binder.start, binder.end))
            };
            // A pass may hand on a parameter that the source ignores, and then it needs a name.
            let is_handed_on = &*variable.name == "_" && self.uses.contains_key(&binder.var);
            let wish = if is_handed_on { "unused" } else { &*variable.name };
            let mut name = Name::from(wish);
            if !fits(&name) {
                let taken = numbers.entry(wish).or_default();
                while taken.pop_if(|&mut (_, end)| end < binder.start).is_some() {}
                let first = taken.last().map_or(1, |&(number, _)| number + 1);
                let number = (first..)
                    .find(|&number| fits(&numbered(wish, number)))
                    .expect("names are finite");
                name = numbered(wish, number);
                taken.push((number, binder.end));
            }
            visible.entry(name.clone()).or_default().push(binder);
            names.insert(binder.var, name);
        }
        names
    }
}
