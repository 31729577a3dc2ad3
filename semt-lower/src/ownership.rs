//! Says how each operand is passed, and where each owned value is released.
//!
//! The last use of an owned value moves it. The fields of a record are borrowed from it for as
//! long as possible; when one must be owned and the record is dead, the record is taken apart,
//! and its memory goes to the next record of that size. rustc checks the result.

use std::collections::{BTreeMap, BTreeSet};

use semt_core::collections::{Map, Set};
use semt_core::ir::Wanted;

use super::low::*;

pub(super) fn insert(unit: &mut Unit) {
    unit.rewrite(|unit, id, body| {
        let result = if unit.functions[id].lender.is_some() { Mode::Borrowed } else { Mode::Owned };
        let mut pass = Pass { unit, result, joins: Map::default(), wanted_kept: Set::default() };
        body.walk(&mut |block| pass.survey(block));
        let mut state = State::default();
        state.introduce(pass.unit, &pass.unit.functions[id].parameters);
        *body = pass.block(body.take(), state);
    });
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
    /// For a local that borrows from an owned one, that owner.
    owners: BTreeMap<Local, Local>,
    /// For an owned record, the locals that borrow its fields.
    fields: Map<Local, Vec<Local>>,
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

    /// `record` and its chosen parts, if they have been read, each with its fields. Outer ones are first.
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
    /// What must be left untouched for the code after the join. Empty until the join is entered.
    held: BTreeSet<Local>,
}

struct Pass<'u> {
    unit: &'u mut Unit,
    /// How the function returns its result.
    result: Mode,
    joins: Map<JoinId, Join>,
    /// The locals that something wants the run to keep.
    wanted_kept: Set<Local>,
}

impl Pass<'_> {
    fn modes(&self, locals: &[Local]) -> Vec<Mode> {
        locals.iter().map(|&local| self.unit.locals[local].mode).collect()
    }

    fn step_modes(&self, step: &Step) -> Vec<Mode> {
        match step {
            Step::Let(_, Operation::Record { fields, .. }) => vec![Mode::Owned; fields.len()],
            Step::Let(_, Operation::Call(callee, _)) => {
                self.modes(&self.unit.functions[*callee].parameters)
            }
            Step::Let(_, Operation::Primitive(primitive, ..)) if primitive.stores() => {
                let mode = |wanted: &Wanted| {
                    if *wanted == Wanted::Stored { Mode::Owned } else { Mode::Borrowed }
                };
                [Mode::Borrowed].into_iter().chain(primitive.operands().iter().map(mode)).collect()
            }
            Step::Push(frame, _) => self.unit.frames[*frame].modes.clone(),
            _ => vec![Mode::Borrowed; step.operands().len()],
        }
    }

    fn exit_modes(&self, exit: &Exit) -> Vec<Mode> {
        match exit {
            Exit::Return(_) => vec![self.result],
            Exit::Jump(target, _) => self.modes(&self.unit.functions[*target].parameters),
            Exit::Break(id, _) => self.modes(&self.joins[id].results),
            _ => vec![Mode::Borrowed; exit.operands().len()],
        }
    }

    fn survey(&mut self, block: &Block) {
        for step in &block.steps {
            if let Step::Join { id, results, .. } = step {
                self.joins.insert(*id, Join { results: results.clone(), held: BTreeSet::new() });
            }
        }
        let steps =
            block.steps.iter().flat_map(|step| step.operands().iter().zip(self.step_modes(step)));
        let uses = steps.chain(block.exit.operands().iter().zip(self.exit_modes(&block.exit)));
        let kept: Vec<Local> = uses
            .filter(|(_, mode)| *mode == Mode::Kept)
            .filter_map(|(operand, _)| operand.local())
            .collect();
        self.wanted_kept.extend(kept);
    }

    /// The needs before the block. `after_step` sees those after each step, the last first.
    fn needs(&self, block: &Block, mut after_step: impl FnMut(&Needs)) -> Needs {
        let mut needs = Needs::default();
        for inner in block.exit.blocks().into_iter().map(|inner| self.needs_before(inner)) {
            needs.locals.extend(inner.locals);
            needs.arities.extend(inner.arities);
        }
        needs.locals.extend(block.exit.operands().iter().filter_map(Operand::local));
        if let Exit::Break(id, _) = &block.exit {
            needs.locals.extend(&self.joins[id].held);
        }
        for step in block.steps.iter().rev() {
            after_step(&needs);
            for result in step.results() {
                needs.locals.remove(result);
            }
            needs.locals.extend(step.operands().iter().filter_map(Operand::local));
            match step {
                Step::Join { block, .. } => needs.locals.extend(self.needs_before(block).locals),
                Step::Let(_, Operation::Record { fields, .. }) => {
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
        let mut steps = Vec::new();
        if block.exit.is_failure() {
            // Not worth the code that taking records apart needs.
            state.fields.clear();
        }
        self.release_dead(&before, &mut state, &mut steps);
        for (step, after) in block.steps.into_iter().zip(afterwards.into_iter().rev()) {
            let step = self.step(step, after.clone(), &mut state, &mut steps);
            steps.push(step);
            self.release_dead(&after, &mut state, &mut steps);
        }
        let exit = self.exit(block.exit, state, &mut steps);
        Block { steps, exit }
    }

    fn step(
        &mut self,
        mut step: Step,
        mut after: Needs,
        state: &mut State,
        steps: &mut Vec<Step>,
    ) -> Step {
        if let Step::Let(_, Operation::Record { fields, .. }) = &step {
            after.arities.insert(fields.len());
        }
        let mut modes = self.step_modes(&step);
        if let Step::Let(_, Operation::Primitive(primitive, operands, _)) = &step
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
        self.pass(step.operands_mut(), &modes, &after, state, steps);
        match &mut step {
            Step::Let(local, operation) if operation.is_test() => state.kept.extend([*local]),
            Step::Let(local, Operation::Call(callee, operands))
                if let Some(position) = self.unit.functions[*callee].lender =>
            {
                state.lend(operands[position].local(), &[*local])
            }
            Step::Let(local, operation) => {
                if let Operation::Record { fields, spare, .. } = operation {
                    let fitting = state.spares.iter().rposition(|spare| spare.1 == fields.len());
                    *spare = fitting.map(|position| state.spares.remove(position).0);
                }
                state.owned.insert(*local);
            }
            Step::Load { record, fields, .. } => state.load(record.local(), fields),
            Step::Join { id, results, block } => {
                self.spare_early(block, &after, state, steps);
                let mut held = after.locals;
                held.retain(|local| !results.contains(local));
                held.extend(state.owners_of(&held));
                self.joins.insert(*id, Join { results: results.clone(), held: held.clone() });
                *block = self.block(block.take(), State { spares: Vec::new(), ..state.clone() });
                state.owned.retain(|local| held.contains(local));
                state.introduce(self.unit, results);
            }
            Step::Push(..) | Step::Release(_) | Step::Take { .. } => {}
        }
        step
    }

    /// Spare memory cannot leave a join, so a record whose memory is wanted after one is taken
    /// apart before it.
    fn spare_early(
        &mut self,
        join: &Block,
        after: &Needs,
        state: &mut State,
        steps: &mut Vec<Step>,
    ) {
        let mut needed = after.clone();
        needed.locals.extend(self.needs_before(join).locals);
        let is_wanted = |record: &Local| {
            state.fields.get(record).is_some_and(|fields| after.arities.contains(&fields.len()))
        };
        let dead: Vec<Local> =
            state.owned.difference(&needed.locals).copied().filter(is_wanted).collect();
        dead.into_iter().for_each(|record| self.take_apart(record, &needed, state, steps));
    }

    fn exit(&mut self, mut exit: Exit, mut state: State, steps: &mut Vec<Step>) -> Exit {
        let mut after = Needs::default();
        if let Exit::Break(id, _) = &exit {
            after.locals.clone_from(&self.joins[id].held);
        }
        let modes = self.exit_modes(&exit);
        self.pass(exit.operands_mut(), &modes, &after, &mut state, steps);
        match &mut exit {
            Exit::Switch { .. } => exit
                .blocks_mut()
                .into_iter()
                .for_each(|block| *block = self.block(block.take(), state.clone())),
            Exit::Pop(resumptions) => {
                for Resumption { fields, block, .. } in resumptions {
                    let mut state = state.clone();
                    state.introduce(self.unit, fields);
                    *block = self.block(block.take(), state);
                }
            }
            // Rust drops what a failure leaves behind.
            Exit::Fault(..) | Exit::Error(..) | Exit::Unreachable => {}
            _ => {
                let mut releases = Vec::new();
                self.release_dead(&after, &mut state, &mut releases);
                for operand in exit.operands_mut().iter_mut().filter(|_| !releases.is_empty()) {
                    if let Operand::Local(local, Passing::Own | Passing::Keep) = *operand {
                        let copy = self.unit.copy_of(local);
                        steps.push(Step::Let(
                            copy,
                            Operation::Operand(std::mem::replace(operand, copy.into())),
                        ));
                    }
                }
                steps.extend(releases);
            }
        }
        exit
    }

    /// Decides how each operand gets to be in the mode that its user wants.
    fn pass(
        &mut self,
        operands: &mut [Operand],
        modes: &[Mode],
        after: &Needs,
        state: &mut State,
        steps: &mut Vec<Step>,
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
                self.take_apart(owner, &needed, state, steps);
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

    /// Frees whatever is needed from depending on `record`, and gives that up. So it does with the
    /// dead records inside that have been read.
    fn take_apart(
        &mut self,
        record: Local,
        needed: &Needs,
        state: &mut State,
        steps: &mut Vec<Step>,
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
                steps.push(Step::Let(local, Operation::Operand(Operand::Local(local, passing))));
            }
            if passing == Passing::Keep {
                state.kept.insert(local)
            } else {
                state.owned.insert(local)
            };
        }
        state.owned.remove(&record);
        if records.is_empty() {
            steps.push(Step::Release(record));
        }
        for (record, fields) in records {
            let spare = needed.arities.contains(&fields.len()).then(|| self.unit.local("spare"));
            state.spares.extend(spare.map(|spare| (spare, fields.len())));
            let fields = fields.iter().map(|field| taken.get(field).copied()).collect();
            steps.push(Step::Take { record, fields, spare });
        }
    }

    /// Releases the owned values that nothing needs any more. Where the fields of one are known, no
    /// call has to find them.
    fn release_dead(&mut self, needs: &Needs, state: &mut State, steps: &mut Vec<Step>) {
        let alive = state.owners_of(&needs.locals);
        let dead: Vec<Local> = state.owned.difference(&alive).copied().collect();
        dead.into_iter().for_each(|local| self.take_apart(local, needs, state, steps));
        state.owners.retain(|local, _| needs.locals.contains(local));
    }
}
