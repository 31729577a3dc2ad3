//! Syntax to ANF: names each intermediate result, in the order of evaluation.
//!
//! The paper passes a continuation that builds the rest of the body. Here that continuation is
//! the list of `let`s so far, which keeps a long body off the native stack.

use crate::ir::anf::{Body, Command, Kind};
use crate::ir::syntax::{self, Term};
use crate::ir::*;

/// The program in A-normal form.
pub fn normalize(program: &Program<Term>) -> Program<Body> {
    let mut normalizer = Normalizer { program, symbols: program.symbols.clone() };
    let functions = program
        .definitions
        .values()
        .map(|definition| normalizer.function(&definition.function))
        .collect();
    program.with_functions(normalizer.symbols, functions)
}

struct Normalizer<'p> {
    program: &'p Program<Term>,
    symbols: Symbols,
}

impl<'p> Normalizer<'p> {
    fn function(&mut self, function: &Function<Term>) -> Function<Body> {
        function.with_body(self.body(&function.body))
    }

    fn body(&mut self, term: &Term) -> Body {
        let mut lets = Vec::new();
        let result = self.command(term, &mut lets);
        Body { lets, result }
    }

    fn command(&mut self, term: &Term, lets: &mut Vec<Let<Command>>) -> Command {
        let kind = match &term.kind {
            syntax::Kind::Atom(atom) => Kind::Atom(atom.clone()),
            syntax::Kind::Error(text) => Kind::Error(text.clone()),
            syntax::Kind::Reset(body) => Kind::Reset(Box::new(self.body(body))),
            syntax::Kind::Shift(var, body) => Kind::Shift(*var, Box::new(self.body(body))),
            syntax::Kind::Fun(function) => {
                let function = self.function(function);
                Kind::lambda(&self.symbols, function)
            }
            syntax::Kind::Record(record, fields) => {
                let declared = &self.program.symbols.records[*record].fields;
                let field = |(position, term)| {
                    let name =
                        declared.get(position).and_then(|field: &Field| field.name.as_deref());
                    self.atom(term, name.or(side(position, fields.len())), lets)
                };
                Kind::Record(*record, fields.iter().enumerate().map(field).collect())
            }
            syntax::Kind::Call(operator, operands) => {
                let (label, is_computed) =
                    (operator.label, !matches!(operator.kind, syntax::Kind::Atom(_)));
                let mut operator = self.atom(operator, Some("fn"), lets);
                if is_computed && self.program.needs_variable(&operator, operands.len()) {
                    operator = name_operator(&mut self.symbols, label, operator, lets);
                }
                let operand = |(position, term)| {
                    self.atom(term, self.parameter_name(&operator, position), lets)
                };
                let operands = operands.iter().enumerate().map(operand).collect();
                Kind::Call(operator, operands)
            }
            syntax::Kind::Match(cases) if cases.spelling == Spelling::Try => {
                Kind::Try(cases.map(Box::new(self.body(&cases.subject)), |body| self.body(body)))
            }
            syntax::Kind::Match(cases) => {
                let subject = match cases.spelling {
                    Spelling::Several => {
                        let columns =
                            cases.subject.columns().iter().map(|it| self.atom(it, None, lets));
                        Atom::Several(cases.subject.label, columns.collect())
                    }
                    _ => self.atom(&cases.subject, None, lets),
                };
                Kind::Match(cases.map(subject, |body| self.body(body)))
            }
            syntax::Kind::Block(bindings, result) => {
                for binding in bindings {
                    let bound = self.command(&binding.bound, lets);
                    lets.push(binding.with_bound(bound));
                }
                return self.command(result, lets);
            }
        };
        Command { label: term.label, kind }
    }

    /// A result is named after its use, since it may become a field of a frame.
    fn atom(&mut self, term: &Term, use_name: Option<&str>, lets: &mut Vec<Let<Command>>) -> Atom {
        match self.command(term, lets) {
            Command { kind: Kind::Atom(atom), .. } => atom,
            bound => {
                let is_variable =
                    |name: &&str| *name != "_" && !semt_runtime::internal::starts_upper_case(name);
                let var = self
                    .symbols
                    .generate(use_name.filter(is_variable).unwrap_or("val"), VarRole::Temporary);
                lets.push(Let::new(self.symbols.label_like(term.label), Pattern::Var(var), bound));
                Atom::Var(var)
            }
        }
    }

    fn parameter_name(&self, operator: &Atom, position: usize) -> Option<&'p str> {
        match *operator {
            Atom::Global(Global::Definition(id)) => {
                let parameter = self.program.definitions[id].function.parameters.get(position)?;
                Some(&self.program.symbols.vars[parameter.var].name)
            }
            Atom::Global(Global::Primitive(primitive)) => {
                match compatibility::version_of(primitive) > 1 {
                    true => None,
                    false => side(position, primitive.arity()),
                }
            }
            _ => None,
        }
    }
}

/// Puts an operator in a variable.
pub(super) fn name_operator(
    symbols: &mut Symbols,
    origin: Label,
    operator: Atom,
    lets: &mut Vec<Let<Command>>,
) -> Atom {
    let var = symbols.generate("fn", VarRole::Temporary);
    let bound = Command { label: symbols.label_like(origin), kind: Kind::Atom(operator) };
    lets.push(Let::new(symbols.label_like(origin), Pattern::Var(var), bound));
    Atom::Var(var)
}

fn side(position: usize, count: usize) -> Option<&'static str> {
    ["left", "right"].get(position).copied().filter(|_| count == 2)
}
