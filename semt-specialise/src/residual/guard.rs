//! A guard against escaping constructors, which the flow analysis often cannot rule out although no
//! run returns one. A program that has no effect on its host looks through its result, and runs the
//! evaluator itself if it finds one.
//!
//! ```text
//! (def main (input...)
//!   (let result (compiled input...))
//!   (if (< (scan result 1000000) 0) (interpreted input...) result))
//!
//! (def scan (value fuel)
//!   (match value
//!     ({Escaping _...} -1)
//!     ({Holder a b} (if (< fuel 0) fuel (scan b (scan a (- fuel 1)))))
//!     (_ fuel)))
//! ```

use semt_core::ir::anf::{Body, Command, Kind};
use semt_core::ir::*;

use super::escapes::Escapes;
use super::writer::Writer;

fn integer(n: i64) -> Atom {
    Atom::Literal(Literal::Integer(n.into()))
}

fn call(callee: Global, operands: impl IntoIterator<Item = Atom>) -> Kind {
    Kind::Call(Atom::Global(callee), operands.into_iter().collect())
}

impl Writer<'_> {
    /// Adds `scan`, and gives the new `main`.
    pub(crate) fn guard(
        &mut self,
        escapes: &Escapes,
        compiled: DefinitionId,
        interpreted: DefinitionId,
    ) -> DefinitionId {
        let scan = self.scan(escapes);
        let types =
            Vec::from_iter(self.definitions[compiled].function.parameters.iter().map(|it| it.ty));
        let inputs =
            Vec::from_iter(types.iter().map(|_| self.symbols.generate("input", VarRole::Source)));
        let run = |id| call(Global::Definition(id), inputs.iter().copied().map(Atom::Var));
        let mut lets = Vec::new();
        let result = self.bind("result", run(compiled), &mut lets);
        let fuel = self.bind(
            "fuel",
            call(
                Global::Definition(scan),
                [result.clone(), integer(self.job.policy.guarded_parts)],
            ),
            &mut lets,
        );
        let [again, done] =
            [run(interpreted), Kind::Atom(result)].map(|kind| self.command(kind).into());
        let body = self.if_negative(fuel, [again, done], lets);
        let mut function = Function::generated(self.label(), FunctionRole::Source, inputs, body);
        function.parameters.iter_mut().zip(types).for_each(|(parameter, ty)| parameter.ty = ty);
        self.define("main", function)
    }

    fn scan(&mut self, escapes: &Escapes) -> DefinitionId {
        let itself = Global::Definition(DefinitionId::new(self.definitions.len()));
        let [value, fuel] =
            ["value", "fuel"].map(|name| self.symbols.generate(name, VarRole::Source));
        let constructors = escapes.constructors.iter().map(|&record| {
            Pattern::Record(
                record,
                vec![Pattern::Wildcard; self.symbols.records[record].fields.len()],
            )
        });
        let mut found = Vec::from_iter(constructors);
        for &kind in &escapes.mutables {
            found.push(Pattern::Typed(
                Head::Base(kind),
                self.symbols.generate("state", VarRole::Source),
            ));
        }
        let mut branches =
            Vec::from_iter(found.into_iter().map(|pattern| self.giving(pattern, integer(-1))));
        branches
            .extend(escapes.holders.iter().map(|&record| self.scan_fields(record, itself, fuel)));
        branches.push(self.giving(Pattern::Wildcard, Atom::Var(fuel)));
        let cases = Match { spelling: Spelling::Match, subject: Atom::Var(value), branches };
        let body = self.command(Kind::Match(cases)).into();
        let mut function =
            Function::generated(self.label(), FunctionRole::Source, [value, fuel], body);
        function.annotations.atomic = true;
        self.define("scan", function)
    }

    fn scan_fields(&mut self, record: RecordId, scan: Global, fuel: Var) -> Branch<Body> {
        let count = self.symbols.records[record].fields.len();
        let parts =
            Vec::from_iter((0..count).map(|_| self.symbols.generate("part", VarRole::Source)));
        let (mut lets, mut last) =
            (Vec::new(), call(Global::Primitive(Primitive::Minus), [Atom::Var(fuel), integer(1)]));
        for &part in &parts {
            last = call(scan, [Atom::Var(part), self.bind("fuel", last, &mut lets)]);
        }
        let arms = [
            self.command(Kind::Atom(Atom::Var(fuel))).into(),
            Body { lets, result: self.command(last) },
        ];
        let pattern = Pattern::Record(record, parts.into_iter().map(Pattern::Var).collect());
        Branch::new(self.label(), pattern, self.if_negative(Atom::Var(fuel), arms, Vec::new()))
    }

    fn if_negative(&mut self, number: Atom, arms: [Body; 2], mut lets: Vec<Let<Command>>) -> Body {
        let subject = self.bind(
            "test",
            call(Global::Primitive(Primitive::Less), [number, integer(0)]),
            &mut lets,
        );
        let branch = |(truth, body)| {
            Branch::new(self.label(), Pattern::Literal(Literal::Boolean(truth)), body)
        };
        let branches = [true, false].into_iter().zip(arms).map(branch).collect();
        Body {
            lets,
            result: self.command(Kind::Match(Match { spelling: Spelling::If, subject, branches })),
        }
    }

    fn giving(&mut self, pattern: Pattern, result: Atom) -> Branch<Body> {
        Branch::new(self.label(), pattern, self.command(Kind::Atom(result)).into())
    }

    fn bind(&mut self, name: &str, kind: Kind, lets: &mut Vec<Let<Command>>) -> Atom {
        let var = self.symbols.generate(name, VarRole::Temporary);
        lets.push(Let::new(self.label(), Pattern::Var(var), self.command(kind)));
        Atom::Var(var)
    }

    fn command(&mut self, kind: Kind) -> Command {
        Command { label: self.label(), kind }
    }

    fn label(&mut self) -> Label {
        self.symbols.label_like(self.job.evaluator.main().label)
    }
}
