//! Precise reference counting with reuse, after Reinking and others' "Perceus": says how each
//! operand is passed, and where each owned value is released.
//!
//! ```text
//! load Cons(x rest) = xs            load Cons(x rest) = [view xs]
//! let ys = new Cons(rest x)    =>   take (x rest) = xs sparing spare
//!                                   let ys = new Cons(rest x) in spare
//! ```
//!
//! The last use of an owned value moves it. The fields of a record are borrowed from it for as
//! long as possible; when one must be owned and the record is dead, the record is taken apart,
//! and its memory goes to the next record of that size.

use std::collections::{BTreeMap, BTreeSet};

use semt_core::collections::{Map, Set};

use crate::ir::*;

pub(crate) fn run(unit: &mut Unit) {
    unit.rewrite(|unit, id, body| {
        let result = unit.functions[id].result_mode();
        let mut counter =
            Counter { unit, result, joins: Map::default(), wanted_kept: Set::default() };
        body.walk(&mut |block| counter.survey(block));
        let mut state = State::default();
        state.introduce(counter.unit, &counter.unit.functions[id].parameters);
        *body = counter.block(body.take(), state);
    });
    unit.is_counted = true;
}

/// What the code after some point needs.
#[derive(Clone, Default)]
struct Needs {
    locals: BTreeSet<Local>,
    /// The sizes of the records that it builds.
    arities: BTreeSet<usize>,
}

#[derive(Clone, Default)]
struct State {
    owned: BTreeSet<Local>,
    kept: Set<Local>,
    /// Maps each local that borrows from an owned one to that owner.
    owners: BTreeMap<Local, Local>,
    /// Maps each owned record, or part of one, to the locals that borrow its fields.
    fields: Map<Local, Vec<Local>>,
    /// The reuse tokens that are at hand, each with the size of the record that it can hold.
    spares: Vec<(Local, usize)>,
}

impl State {
    fn introduce(&mut self, unit: &Unit, locals: &[Local]) {
        for &local in locals {
            match unit.locals[local].mode {
                Mode::Owned => self.owned.extend([local]),
                Mode::Kept => self.kept.extend([local]),
                Mode::Borrowed => {}
            }
        }
    }

    /// The owned local that keeps this one alive, which may be itself.
    fn owner(&self, local: Local) -> Option<Local> {
        self.owned.get(&local).or(self.owners.get(&local)).copied()
    }

    fn owners_of(&self, live: &BTreeSet<Local>) -> BTreeSet<Local> {
        live.iter().filter_map(|&local| self.owner(local)).collect()
    }

    /// Lists `record` and its chosen parts with their fields, outermost first, as far as they have
    /// been loaded.
    fn records_within(
        &self,
        record: Local,
        is_chosen: impl Fn(&Local) -> bool,
    ) -> Vec<(Local, Vec<Local>)> {
        let (mut records, mut waiting) = (Vec::new(), vec![record]);
        while let Some(record) = waiting.pop() {
            if let Some(fields) = self.fields.get(&record) {
                waiting.extend(fields.iter().copied().filter(&is_chosen));
                records.push((record, fields.clone()));
            }
        }
        records
    }

    /// Makes `parts` live as long as `whole`.
    fn lend(&mut self, whole: Option<Local>, parts: &[Local]) {
        let Some(whole) = whole else { return self.kept.extend(parts) };
        if let Some(owner) = self.owner(whole) {
            self.owners.extend(parts.iter().map(|&part| (part, owner)));
        } else if self.kept.contains(&whole) {
            self.kept.extend(parts);
        }
    }

    fn load(&mut self, record: Option<Local>, fields: &[Local]) {
        self.lend(record, fields);
        self.fields
            .extend(record.filter(|&it| self.owner(it).is_some()).map(|it| (it, fields.to_vec())));
    }
}

struct Join {
    results: Vec<Local>,
    /// The locals that must be left untouched for the code after the join. This is empty until the
    /// join is entered.
    held: BTreeSet<Local>,
}

struct Counter<'u> {
    unit: &'u mut Unit,
    /// How the function returns its result.
    result: Mode,
    joins: Map<JoinId, Join>,
    /// The locals that something wants the run to keep.
    wanted_kept: Set<Local>,
}

impl Counter<'_> {
    fn terminator_modes(&self, terminator: &Terminator) -> Vec<Mode> {
        match terminator {
            Terminator::Return(_) => vec![self.result],
            Terminator::Jump(target, _) => {
                self.unit.modes(&self.unit.functions[*target].parameters)
            }
            Terminator::Break(id, _) => self.unit.modes(&self.joins[id].results),
            _ => vec![Mode::Borrowed; terminator.operands().len()],
        }
    }

    fn survey(&mut self, block: &Block) {
        for instruction in &block.instructions {
            if let Instruction::Join { id, results, .. } = instruction {
                self.joins.insert(*id, Join { results: results.clone(), held: BTreeSet::new() });
            }
        }
        let instructions = block.instructions.iter().flat_map(|instruction| {
            instruction.operands().iter().zip(self.unit.operand_modes(instruction))
        });
        let uses = instructions.chain(
            block.terminator.operands().iter().zip(self.terminator_modes(&block.terminator)),
        );
        let kept: Vec<Local> = uses
            .filter(|(_, mode)| *mode == Mode::Kept)
            .filter_map(|(operand, _)| operand.local())
            .collect();
        self.wanted_kept.extend(kept);
    }

    /// Computes what is needed before the block. `after_each` sees what is needed after each
    /// instruction, from the last to the first.
    fn needs(&self, block: &Block, mut after_each: impl FnMut(&Needs)) -> Needs {
        let mut needs = Needs::default();
        for inner in block.terminator.blocks().into_iter().map(|inner| self.needs_before(inner)) {
            needs.locals.extend(inner.locals);
            needs.arities.extend(inner.arities);
        }
        needs.locals.extend(block.terminator.operands().iter().filter_map(Operand::local));
        if let Terminator::Break(id, _) = &block.terminator {
            needs.locals.extend(&self.joins[id].held);
        }
        for instruction in block.instructions.iter().rev() {
            after_each(&needs);
            for result in instruction.results() {
                needs.locals.remove(result);
            }
            needs.locals.extend(instruction.operands().iter().filter_map(Operand::local));
            match instruction {
                Instruction::Join { block, .. } => {
                    needs.locals.extend(self.needs_before(block).locals)
                }
                Instruction::Let(_, Operation::Record { fields, .. }) => {
                    needs.arities.extend([fields.len()])
                }
                _ => {}
            }
        }
        needs
    }

    fn needs_before(&self, block: &Block) -> Needs {
        self.needs(block, |_| {})
    }

    fn block(&mut self, block: Block, mut state: State) -> Block {
        let mut afterwards = Vec::new();
        let before = self.needs(&block, |needs| afterwards.push(needs.clone()));
        let mut instructions = Vec::new();
        if block.terminator.is_failure() {
            // A path that fails is not worth the code that takes records apart.
            state.fields.clear();
        }
        self.release_dead(&before, &mut state, &mut instructions);
        for (instruction, after) in block.instructions.into_iter().zip(afterwards.into_iter().rev())
        {
            let instruction =
                self.instruction(instruction, after.clone(), &mut state, &mut instructions);
            instructions.push(instruction);
            self.release_dead(&after, &mut state, &mut instructions);
        }
        let terminator = self.terminator(block.terminator, state, &mut instructions);
        Block { instructions, terminator }
    }

    fn instruction(
        &mut self,
        mut instruction: Instruction,
        mut after: Needs,
        state: &mut State,
        instructions: &mut Vec<Instruction>,
    ) -> Instruction {
        if let Instruction::Let(_, Operation::Record { fields, .. }) = &instruction {
            after.arities.insert(fields.len());
        }
        let mut modes = self.unit.operand_modes(&instruction);
        if let Instruction::Let(_, Operation::Primitive(primitive, operands, _)) = &instruction
            && primitive.is_numeric()
            && operands[1] != operands[2]
        {
            let is_last_use = |local: &Local| {
                state.owned.contains(local)
                    && !state.owners.values().any(|owner| owner == local)
                    && !after.locals.contains(local)
            };
            for (operand, mode) in operands.iter().zip(&mut modes).skip(1) {
                *mode = if operand.local().as_ref().is_some_and(is_last_use) {
                    Mode::Owned
                } else {
                    Mode::Borrowed
                };
            }
        }
        self.pass(instruction.operands_mut(), &modes, &after, state, instructions);
        match &mut instruction {
            Instruction::Let(local, operation) if operation.is_uncounted() => {
                state.kept.extend([*local])
            }
            Instruction::Let(local, Operation::Call(callee, operands))
                if let Some(position) = self.unit.functions[*callee].lender =>
            {
                state.lend(operands[position].local(), &[*local])
            }
            Instruction::Let(local, operation) => {
                if let Operation::Record { fields, spare, .. } = operation {
                    let fitting = state.spares.iter().rposition(|spare| spare.1 == fields.len());
                    *spare = fitting.map(|position| state.spares.remove(position).0);
                }
                state.owned.insert(*local);
            }
            Instruction::Load { record, fields, .. } => state.load(record.local(), fields),
            Instruction::Join { id, results, block } => {
                self.spare_early(block, &after, state, instructions);
                let mut held = after.locals;
                held.retain(|local| !results.contains(local));
                held.extend(state.owners_of(&held));
                self.joins.insert(*id, Join { results: results.clone(), held: held.clone() });
                *block = self.block(block.take(), State { spares: Vec::new(), ..state.clone() });
                state.owned.retain(|local| held.contains(local));
                state.introduce(self.unit, results);
            }
            Instruction::Push(..) | Instruction::Release(_) | Instruction::Take { .. } => {}
        }
        instruction
    }

    /// Spare memory cannot leave a join, so a record whose memory is wanted after one is taken
    /// apart before it.
    fn spare_early(
        &mut self,
        join: &Block,
        after: &Needs,
        state: &mut State,
        instructions: &mut Vec<Instruction>,
    ) {
        let mut needed = after.clone();
        needed.locals.extend(self.needs_before(join).locals);
        let is_wanted = |record: &Local| {
            state.fields.get(record).is_some_and(|fields| after.arities.contains(&fields.len()))
        };
        let dead: Vec<Local> =
            state.owned.difference(&needed.locals).copied().filter(is_wanted).collect();
        dead.into_iter().for_each(|record| self.take_apart(record, &needed, state, instructions));
    }

    fn terminator(
        &mut self,
        mut terminator: Terminator,
        mut state: State,
        instructions: &mut Vec<Instruction>,
    ) -> Terminator {
        let mut after = Needs::default();
        if let Terminator::Break(id, _) = &terminator {
            after.locals.clone_from(&self.joins[id].held);
        }
        let modes = self.terminator_modes(&terminator);
        self.pass(terminator.operands_mut(), &modes, &after, &mut state, instructions);
        match &mut terminator {
            Terminator::Switch { .. } => terminator
                .blocks_mut()
                .into_iter()
                .for_each(|block| *block = self.block(block.take(), state.clone())),
            Terminator::Pop(resumptions) => {
                for Resumption { fields, block, .. } in resumptions {
                    let mut state = state.clone();
                    state.introduce(self.unit, fields);
                    *block = self.block(block.take(), state);
                }
            }
            // The back end releases what a failure leaves behind.
            Terminator::Fault(..) | Terminator::Error(..) | Terminator::Unreachable => {}
            _ => {
                let mut releases = Vec::new();
                self.release_dead(&after, &mut state, &mut releases);
                for operand in terminator.operands_mut().iter_mut().filter(|_| !releases.is_empty())
                {
                    if let Operand::Local(local, Passing::Own | Passing::Keep) = *operand {
                        let copy = self.unit.copy_of(local);
                        instructions.push(Instruction::Let(
                            copy,
                            Operation::Operand(std::mem::replace(operand, copy.into())),
                        ));
                    }
                }
                instructions.extend(releases);
            }
        }
        terminator
    }

    /// Decides how each operand gets to be in the mode that its user wants.
    fn pass(
        &mut self,
        operands: &mut [Operand],
        modes: &[Mode],
        after: &Needs,
        state: &mut State,
        instructions: &mut Vec<Instruction>,
    ) {
        let uses: Vec<(Local, Mode)> = operands
            .iter()
            .zip(modes)
            .filter_map(|(operand, &mode)| Some((operand.local()?, mode)))
            .collect();
        let mut needed = after.clone();
        needed.locals.extend(uses.iter().map(|(local, _)| local));
        for (local, _) in uses.iter().filter(|(_, mode)| *mode == Mode::Owned) {
            if let Some(&owner) =
                state.owners.get(local).filter(|owner| !needed.locals.contains(owner))
            {
                self.take_apart(owner, &needed, state, instructions);
            }
        }
        // Owned operands are evaluated in order. A loan lasts until the operation is over, and
        // what the run keeps may be read last, as a frame's fields are.
        let mut in_use = state.owners_of(&after.locals);
        in_use.extend(
            uses.iter()
                .filter(|(_, mode)| *mode != Mode::Owned)
                .filter_map(|(local, _)| state.owner(*local)),
        );
        let mut moved = Vec::new();
        for (operand, &mode) in operands.iter_mut().zip(modes).rev() {
            match operand {
                Operand::Constant(_, passing) => {
                    *passing = if mode == Mode::Owned { Passing::Own } else { Passing::AsIs }
                }
                Operand::Local(local, passing) => {
                    let is_owned = state.owned.contains(local);
                    *passing = match mode {
                        Mode::Owned if is_owned && !in_use.contains(local) => {
                            moved.push(*local);
                            Passing::AsIs
                        }
                        Mode::Owned => Passing::Own,
                        Mode::Kept if !state.kept.contains(local) => Passing::Keep,
                        Mode::Borrowed if is_owned => Passing::View,
                        Mode::Kept | Mode::Borrowed => Passing::AsIs,
                    };
                    in_use.extend(state.owner(*local));
                }
            }
        }
        for local in &moved {
            state.owned.remove(local);
        }
    }

    /// Gives up `record`, after making owners of the needed locals that borrow from it. The dead
    /// records inside it whose fields have been loaded are taken apart too.
    fn take_apart(
        &mut self,
        record: Local,
        needed: &Needs,
        state: &mut State,
        instructions: &mut Vec<Instruction>,
    ) {
        let is_dead =
            |part: &Local| !needed.locals.contains(part) && !self.unit.locals[*part].is_input;
        let records = state.records_within(record, is_dead);
        let fields: Set<Local> = records.iter().flat_map(|it| &it.1).copied().collect();
        let mut taken: Set<Local> = records.iter().map(|it| it.0).collect();
        for (local, _) in state
            .owners
            .extract_if(.., |_, owner| *owner == record)
            .filter(|(local, _)| needed.locals.contains(local))
        {
            let passing = if self.unit.locals[local].is_input && self.wanted_kept.contains(&local) {
                Passing::Keep
            } else {
                Passing::Own
            };
            if passing == Passing::Own && fields.contains(&local) {
                taken.insert(local);
            } else {
                instructions.push(Instruction::Let(
                    local,
                    Operation::Operand(Operand::Local(local, passing)),
                ));
            }
            if passing == Passing::Keep {
                state.kept.insert(local)
            } else {
                state.owned.insert(local)
            };
        }
        state.owned.remove(&record);
        if records.is_empty() {
            instructions.push(Instruction::Release(record));
        }
        for (record, fields) in records {
            let spare = needed.arities.contains(&fields.len()).then(|| self.unit.local("spare"));
            state.spares.extend(spare.map(|spare| (spare, fields.len())));
            let fields = fields.iter().map(|field| taken.get(field).copied()).collect();
            instructions.push(Instruction::Take { record, fields, spare });
        }
    }

    /// Releases the owned values that nothing needs any more. Where the fields of one are known, no
    /// call has to find them.
    fn release_dead(
        &mut self,
        needs: &Needs,
        state: &mut State,
        instructions: &mut Vec<Instruction>,
    ) {
        let alive = state.owners_of(&needs.locals);
        let dead: Vec<Local> = state.owned.difference(&alive).copied().collect();
        dead.into_iter().for_each(|local| self.take_apart(local, needs, state, instructions));
        state.owners.retain(|local, _| needs.locals.contains(local));
    }
}
