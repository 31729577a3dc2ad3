//! Checks a trace. These are its invariants:
//!
//! - Each variable is defined once, before its uses, and has the representation that they need.
//! - An instruction has a result if its operation gives one, and an exit if it can fail.
//! - A jump or a call has one operand for each parameter of its target.
//! - A reference is given up only if it is held. At each exit the trace holds just what the snapshot
//!   owns, and at any other end it holds nothing.
//! - Once something has been released, only releases follow, so nothing that is borrowed can dangle.

use semt_core::collections::{Map, Set};
use semt_core::ir::Id;

use super::*;
use crate::cache::Cache;
use crate::state::types::Type;
use crate::state::{Step, Value};

type Verdict = Result<(), String>;

#[derive(Clone, Default)]
struct Ledger {
    /// How many references the trace holds to each word. Those that are no blocks do not matter.
    held: Map<Operand, i32>,
    /// The variables that a guard has found to be constants.
    aliases: Map<Operand, Operand>,
    immediates: Set<Operand>,
}

#[derive(Default)]
struct Verifier {
    reprs: Map<Variable, Repr>,
    ledger: Ledger,
    has_released: bool,
}

impl Trace {
    pub(crate) fn verify(&self, cache: &Cache, start: &State) -> Verdict {
        let mut verifier = Verifier::default();
        for &(variable, ty) in &start.variables {
            verifier.define(variable, ty.repr())?;
            verifier.ledger.learn(variable, ty);
        }
        start.owned.iter().for_each(|&value| verifier.ledger.add(operand_of(value), 1));
        let mut received = if let Step::Receive(it) = start.step { Some(it) } else { None };
        for (position, instruction) in self.instructions.iter().enumerate() {
            let at = |cause| format!("instruction {position}: {cause}");
            verifier.instruction(instruction).map_err(at)?;
            // The result of a call is the trace's once it has guarded the status.
            if let Some([_, result]) = received.take_if(|_| instruction.exit.is_some()) {
                verifier.ledger.add(Operand::Variable(result), 1);
            }
        }
        verifier.terminator(cache, &self.terminator).map_err(|cause| format!("at its end: {cause}"))
    }
}

fn operand_of(value: Value) -> Operand {
    match value {
        Value::Constant(word) => word.into(),
        Value::Variable(variable) => Operand::Variable(variable),
        Value::Object(_) => unreachable!("a virtual object has no count"),
    }
}

impl Ledger {
    fn learn(&mut self, variable: Variable, ty: Type) {
        self.immediates
            .extend((ty.is_block() == Some(false)).then_some(Operand::Variable(variable)));
    }

    fn assume(&mut self, condition: Condition, truth: bool) {
        match (condition, truth) {
            (
                Condition::Same(variable @ Operand::Variable(_), constant @ Operand::Constant(_)),
                true,
            ) => {
                let held = self.held.remove(&variable).unwrap_or(0);
                self.aliases.insert(variable, constant);
                self.add(constant, held);
            }
            (Condition::Is(class, Operand::Variable(variable)), true) => {
                self.learn(variable, Type::of(class))
            }
            _ => {}
        }
    }

    fn add(&mut self, word: Operand, references: i32) {
        *self.held.entry(*self.aliases.get(&word).unwrap_or(&word)).or_default() += references;
    }

    fn balance(&self) -> Verdict {
        let is_counted = |word: &Operand| match *word {
            Operand::Constant(bits) => Raw(bits).is_block(),
            variable => !self.immediates.contains(&variable),
        };
        match self.held.iter().find(|(word, count)| **count != 0 && is_counted(word)) {
            Some((word, count)) => Err(format!("the references to {word:?} are off by {count}")),
            None => Ok(()),
        }
    }
}

impl Verifier {
    fn define(&mut self, variable: Variable, repr: Repr) -> Verdict {
        match self.reprs.insert(variable, repr) {
            None => Ok(()),
            Some(_) => Err(format!("v{} is defined twice", variable.index())),
        }
    }

    fn require(&self, operand: Operand, wanted: Repr) -> Verdict {
        match operand {
            Operand::Variable(variable) if self.reprs.get(&variable) != Some(&wanted) => {
                Err(format!("v{} is not defined as {wanted:?}", variable.index()))
            }
            _ => Ok(()),
        }
    }

    fn exit(&self, mut ledger: Ledger, exit: &Exit) -> Verdict {
        for &(variable, ty) in &exit.state.variables {
            self.require(Operand::Variable(variable), ty.repr())?;
        }
        exit.state.owned.iter().for_each(|&value| ledger.add(operand_of(value), -1));
        ledger.balance()
    }

    fn instruction(&mut self, Instruction { operation, result, exit }: &Instruction) -> Verdict {
        let mut verdict = Ok(());
        operation
            .for_each_operand(|it, repr| verdict = verdict.clone().and(self.require(it, repr)));
        verdict?;
        let can_fail = matches!(
            operation,
            Operation::Guard(..)
                | Operation::Apply { .. }
                | Operation::Pure(Expression::Binary(
                    Domain::Small,
                    Binary::Add | Binary::Subtract | Binary::Multiply,
                    ..
                ))
        );
        if can_fail != exit.is_some() || operation.gives().is_some() != result.is_some() {
            return Err("it has the wrong parts".into());
        }
        if self.has_released && !matches!(operation, Operation::Release { .. }) {
            return Err("it follows a release".into());
        }
        if let Some(exit) = exit {
            let mut ledger = self.ledger.clone();
            if let Operation::Guard(condition, truth) = *operation
                && exit.assumes_failure
            {
                ledger.assume(condition, !truth);
            }
            self.exit(ledger, exit)?;
        }
        match *operation {
            Operation::Guard(condition, truth) => self.ledger.assume(condition, truth),
            Operation::Store { value, old, .. } => {
                self.ledger.add(value, -1);
                old.into_iter().for_each(|old| self.ledger.add(old, 1));
            }
            Operation::New { ref words, .. } => {
                words.iter().for_each(|&word| self.ledger.add(word, -1))
            }
            Operation::Retain { word, .. } => self.ledger.add(word, 1),
            Operation::Release { word, .. } => {
                self.ledger.add(word, -1);
                self.has_released = true;
            }
            _ => {}
        }
        let Some((result, repr)) = result.zip(operation.gives()) else { return Ok(()) };
        match *operation {
            Operation::Apply { primitive, .. } => {
                self.ledger.learn(result, crate::specialise::result_type(primitive));
                self.ledger.add(Operand::Variable(result), 1);
            }
            Operation::New { .. } | Operation::Box(..) | Operation::Result(_) => {
                self.ledger.add(Operand::Variable(result), 1)
            }
            Operation::Pure(Expression::Field(..)) | Operation::Load(_) => {}
            _ => self.ledger.learn(result, Type::SMALL),
        }
        self.define(result, repr)
    }

    fn terminator(&mut self, cache: &Cache, terminator: &Terminator) -> Verdict {
        let operands = terminator.operands();
        let wanted: Vec<Repr> = match *terminator {
            Terminator::Jump(version, _)
            | Terminator::Call { target: Target::Version(version), .. } => {
                cache.version(version).state.variables.iter().map(|(_, ty)| ty.repr()).collect()
            }
            _ => vec![Repr::Word; operands.len()],
        };
        if wanted.len() != operands.len() {
            return Err("it has the wrong number of operands".into());
        }
        for (&operand, repr) in operands.iter().zip(wanted) {
            self.require(operand, repr)?;
            if repr == Repr::Word {
                self.ledger.add(operand, -1);
            }
        }
        if let Terminator::Call { then, .. } = terminator {
            let Step::Receive(results) = then.state.step else {
                return Err("nothing receives".into());
            };
            results.into_iter().try_for_each(|result| self.define(result, Repr::Word))?;
        }
        match terminator.exit() {
            Some(exit) => self.exit(self.ledger.clone(), exit),
            None => self.ledger.balance(),
        }
    }
}
