//! Checks the counts of references, by abstract interpretation of each path. It shares only the
//! calling conventions with the pass that places them.

use std::collections::BTreeMap;

use semt_core::collections::Map;

use super::{Checked, ensure};
use crate::ir::*;

/// One counted reference or reuse token. A local that is defined again holds another.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Reference(usize);

/// What keeps the value of a local alive.
#[derive(Clone, Copy, PartialEq)]
enum Support {
    /// The local holds this reference.
    Owns(Reference),
    /// The local borrows from the holder of this reference.
    Borrows(Reference),
    /// The caller keeps this parameter alive, of which the value is a part.
    Caller(Local),
    Run,
    /// The local is no value, but a reuse token for a record of this size.
    Token(Reference, usize),
}

/// What is known at one point of one path.
#[derive(Clone, Default)]
struct Path<'u> {
    supports: Map<Local, Support>,
    /// The references that must still be given up, each with its holder.
    owned: BTreeMap<Reference, Local>,
    /// The tokens that have not been used. Unlike references, they may be dropped.
    tokens: Vec<Reference>,
    /// The locals into which each record's fields were loaded.
    loads: Map<Local, &'u [Local]>,
}

struct OpenJoin<'u> {
    results: &'u [Local],
    /// References from this one on were taken inside the join.
    first_inner: Reference,
    /// What is owned at the breaks that have been seen, and the tokens that all of them have left.
    arrival: Option<(BTreeMap<Reference, Local>, Vec<Reference>)>,
}

struct Checker<'u> {
    unit: &'u Unit,
    function: &'u Function,
    joins: Map<JoinId, OpenJoin<'u>>,
    references: usize,
}

pub(super) fn check(unit: &Unit, id: FunctionId) -> Checked {
    let (function, mut path) = (&unit.functions[id], Path::default());
    let mut checker = Checker { unit, function, joins: Map::default(), references: 0 };
    checker.receive(&function.parameters, &mut path);
    checker.block(&function.body, path)
}

impl<'u> Checker<'u> {
    fn fresh(&mut self) -> Reference {
        self.references += 1;
        Reference(self.references - 1)
    }

    fn own(&mut self, local: Local, path: &mut Path<'u>) {
        let reference = self.fresh();
        path.owned.insert(reference, local);
        path.supports.insert(local, Support::Owns(reference));
    }

    fn receive(&mut self, locals: &[Local], path: &mut Path<'u>) {
        for &local in locals {
            match self.unit.locals[local].mode {
                Mode::Owned => self.own(local, path),
                Mode::Borrowed => _ = path.supports.insert(local, Support::Caller(local)),
                Mode::Kept => _ = path.supports.insert(local, Support::Run),
            }
        }
    }

    /// Does as `receive` does, for the fields of a frame or the results of a join.
    fn receive_stored(&mut self, locals: &[Local], path: &mut Path<'u>) -> Checked {
        let is_lasting = !self.unit.modes(locals).contains(&Mode::Borrowed);
        ensure!(is_lasting, "a frame or a join holds a borrowed value");
        self.receive(locals, path);
        Ok(())
    }

    /// Checks that a local can be used, and says what keeps its value alive.
    fn support(&self, local: Local, path: &Path<'u>) -> Checked<Support> {
        let (support, name) = (path.supports[&local], self.unit.name_of(local));
        match support {
            Support::Owns(it) => {
                ensure!(path.owned.contains_key(&it), "`{name}` is used after it was given up")
            }
            Support::Borrows(it) => ensure!(
                path.owned.contains_key(&it),
                "`{name}` is used after its owner was given up"
            ),
            Support::Token(..) => return Err(format!("the token `{name}` is used as a value")),
            Support::Caller(_) | Support::Run => {}
        }
        Ok(support)
    }

    /// Says what keeps the parts of an operand alive.
    fn loan(&self, operand: Operand, path: &Path<'u>) -> Checked<Support> {
        Ok(match operand.local().map(|local| self.support(local, path)).transpose()? {
            Some(Support::Owns(reference)) => Support::Borrows(reference),
            support => support.unwrap_or(Support::Run),
        })
    }

    fn give_up(&self, local: Local, path: &mut Path<'u>) -> Checked {
        let Support::Owns(reference) = self.support(local, path)? else {
            return Err(format!("`{}` is given up, but is not owned", self.unit.name_of(local)));
        };
        path.owned.remove(&reference);
        Ok(())
    }

    /// The owned operands are evaluated in order, and the others are needed until after those.
    fn pass(&self, operands: &[Operand], modes: &[Mode], path: &mut Path<'u>) -> Checked {
        let mut uses = Vec::from_iter(operands.iter().zip(modes));
        uses.sort_by_key(|it| *it.1 != Mode::Owned);
        for (&operand, &mode) in uses {
            let (support, passing) = match operand {
                Operand::Local(local, Passing::AsIs) if mode == Mode::Owned => {
                    self.give_up(local, path)?;
                    continue;
                }
                Operand::Local(local, passing) => (self.support(local, path)?, passing),
                Operand::Constant(_, passing) => (Support::Run, passing),
            };
            let is_owner = matches!(support, Support::Owns(_));
            let fits = match passing {
                Passing::Own => mode == Mode::Owned,
                Passing::Keep => mode == Mode::Kept,
                Passing::View => mode == Mode::Borrowed && is_owner,
                Passing::AsIs if mode == Mode::Borrowed => !is_owner,
                Passing::AsIs => mode == Mode::Kept && support == Support::Run,
            };
            let name = operand.local().map(|it| format!("`{}`", self.unit.name_of(it)));
            let name = name.as_deref().unwrap_or("a constant");
            ensure!(fits, "{name} is passed as {passing:?} where the mode is {mode:?}");
        }
        Ok(())
    }

    fn block(&mut self, block: &'u Block, mut path: Path<'u>) -> Checked {
        for instruction in &block.instructions {
            self.pass(instruction.operands(), &self.modes(instruction, &path), &mut path)?;
            if !self.instruction(instruction, &mut path)? {
                return Ok(());
            }
        }
        self.terminator(&block.terminator, path)
    }

    /// Adds to the calling convention the two cases in which the operands choose their modes.
    fn modes(&self, instruction: &Instruction, path: &Path<'u>) -> Vec<Mode> {
        match instruction {
            Instruction::Let(_, Operation::Operand(Operand::Local(_, Passing::Keep))) => {
                vec![Mode::Kept]
            }
            Instruction::Let(_, Operation::Primitive(primitive, operands, _))
                if primitive.is_numeric() =>
            {
                let mode = |(position, operand): (usize, &Operand)| match operand {
                    Operand::Local(local, Passing::AsIs)
                        if position > 0 && matches!(path.supports[local], Support::Owns(_)) =>
                    {
                        Mode::Owned
                    }
                    _ => Mode::Borrowed,
                };
                operands.iter().enumerate().map(mode).collect()
            }
            _ => self.unit.operand_modes(instruction),
        }
    }

    /// Follows an instruction whose operands have been passed. Says whether any path goes on after
    /// it.
    fn instruction(&mut self, instruction: &'u Instruction, path: &mut Path<'u>) -> Checked<bool> {
        match instruction {
            Instruction::Let(local, operation) => match self.result(operation, path)? {
                Some(support) => _ = path.supports.insert(*local, support),
                None => self.own(*local, path),
            },
            Instruction::Load { record, fields, .. } => {
                let loan = self.loan(*record, path)?;
                path.supports.extend(fields.iter().map(|&field| (field, loan)));
                path.loads.extend(record.local().map(|record| (record, &fields[..])));
            }
            Instruction::Join { id, results, block } => {
                let first_inner = Reference(self.references);
                self.joins.insert(*id, OpenJoin { results, first_inner, arrival: None });
                self.block(block, path.clone())?;
                let Some(arrival) = self.joins.remove(id).and_then(|it| it.arrival) else {
                    return Ok(false);
                };
                (path.owned, path.tokens) = arrival;
                self.receive_stored(results, path)?;
            }
            Instruction::Release(local) => self.give_up(*local, path)?,
            Instruction::Take { record, fields, spare } => {
                let are_these = |loaded: &&[Local]| {
                    loaded.len() == fields.len()
                        && loaded
                            .iter()
                            .zip(fields)
                            .all(|(&old, new)| new.is_none_or(|it| it == old))
                };
                let name = self.unit.name_of(*record);
                ensure!(
                    path.loads.get(record).is_some_and(are_these),
                    "`{name}` is taken apart unlike it was loaded"
                );
                self.give_up(*record, path)?;
                fields.iter().flatten().for_each(|&field| self.own(field, path));
                if let Some(spare) = spare {
                    let token = self.fresh();
                    path.tokens.push(token);
                    path.supports.insert(*spare, Support::Token(token, fields.len()));
                }
            }
            Instruction::Push(..) => {}
        }
        Ok(true)
    }

    /// Says what keeps the result of an operation alive, or gives `None` if the result is owned.
    fn result(&self, operation: &Operation, path: &mut Path<'u>) -> Checked<Option<Support>> {
        Ok(match operation {
            _ if operation.is_uncounted() => Some(Support::Run),
            Operation::Operand(Operand::Local(_, Passing::Keep)) => Some(Support::Run),
            Operation::Call(callee, operands) => {
                let lender = self.unit.functions[*callee].lender;
                lender.map(|position| self.loan(operands[position], path)).transpose()?
            }
            Operation::Record { fields, spare: Some(spare), .. } => {
                let name = self.unit.name_of(*spare);
                let Support::Token(token, size) = path.supports[spare] else {
                    return Err(format!("`{name}` is no token"));
                };
                ensure!(size == fields.len(), "the token `{name}` is for a record of another size");
                ensure!(path.tokens.contains(&token), "the token `{name}` is used twice");
                path.tokens.retain(|&it| it != token);
                None
            }
            _ => None,
        })
    }

    fn terminator(&mut self, terminator: &'u Terminator, mut path: Path<'u>) -> Checked {
        let (unit, operands) = (self.unit, terminator.operands());
        let modes = match terminator {
            Terminator::Return(_) => vec![self.function.result_mode()],
            Terminator::Jump(target, _) => unit.modes(&unit.functions[*target].parameters),
            Terminator::Break(id, _) => unit.modes(self.joins[id].results),
            _ => vec![Mode::Borrowed; operands.len()],
        };
        self.pass(operands, &modes, &mut path)?;
        match terminator {
            Terminator::Return(value) => self.leave(Some(*value), &path),
            Terminator::Jump(target, _) => {
                self.leave(unit.functions[*target].lender.map(|it| operands[it]), &path)
            }
            Terminator::Break(id, _) => self.arrive(*id, path),
            Terminator::Switch { .. } => {
                terminator.blocks().into_iter().try_for_each(|arm| self.block(arm, path.clone()))
            }
            Terminator::Pop(resumptions) => resumptions.iter().try_for_each(|resumption| {
                let (Resumption { frame, fields, block }, mut path) = (resumption, path.clone());
                if let Some(Frame { name, modes }) = frame.map(|it| &unit.frames[it]) {
                    ensure!(
                        unit.modes(fields) == *modes,
                        "the frame `{name}` is popped in other modes than its own"
                    );
                }
                self.receive_stored(fields, &mut path)?;
                self.block(block, path)
            }),
            Terminator::Fault(..) | Terminator::Error(..) | Terminator::Unreachable => Ok(()),
        }
    }

    /// Checks the end of a path that leaves the function. A lent result will be a part of `lent`.
    fn leave(&self, lent: Option<Operand>, path: &Path<'u>) -> Checked {
        if let Some(&leaked) = path.owned.values().next() {
            return Err(format!("`{}` is never given up", self.unit.name_of(leaked)));
        }
        if let (Some(position), Some(lent)) = (self.function.lender, lent) {
            let lender = self.function.parameters[position];
            let is_part = [Support::Caller(lender), Support::Run].contains(&self.loan(lent, path)?);
            ensure!(is_part, "the result is no part of `{}`", self.unit.name_of(lender));
        }
        Ok(())
    }

    fn arrive(&mut self, id: JoinId, Path { owned, tokens, .. }: Path<'u>) -> Checked {
        let (unit, join) =
            (self.unit, self.joins.get_mut(&id).expect("the break is inside its join"));
        if let Some((_, &leaked)) = owned.range(join.first_inner..).next() {
            return Err(format!(
                "`{}` is not given up before its scope ends",
                unit.name_of(leaked)
            ));
        }
        let (earlier, left) = join.arrival.get_or_insert_with(|| (owned.clone(), tokens.clone()));
        left.retain(|token| tokens.contains(token));
        let is_on_both = |it: &Reference| owned.contains_key(it) && earlier.contains_key(it);
        match owned.iter().chain(&*earlier).find(|it| !is_on_both(it.0)) {
            Some((_, &local)) => {
                Err(format!("`{}` is owned on only some paths to a join", unit.name_of(local)))
            }
            None => Ok(()),
        }
    }
}
