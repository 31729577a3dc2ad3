//! Lets a path that has just built a record go straight to the arm that takes it apart.
//!
//! Where a join is followed by a switch on its result, each arm to which some path brings a known
//! record becomes a join of its own, whose results are that record's fields.

use semt_core::collections::Map;
use semt_runtime::internal::Tag;

use super::low::*;

pub(super) fn thread_joins(unit: &mut Unit) {
    unit.rewrite(|unit, _, body| {
        let mut threader = Threader { unit, records: Map::default() };
        body.walk(&mut |block| block.steps.iter().for_each(|step| threader.note(step)));
        body.walk_mut(&mut |block| threader.block(block));
    });
}

struct Threader<'u> {
    unit: &'u mut Unit,
    records: Map<Local, (Tag, Vec<Operand>)>,
}

/// A join whose only result is switched on at once.
#[derive(Clone, Copy)]
struct Inspected {
    id: JoinId,
    result: Local,
}

impl Threader<'_> {
    fn note(&mut self, step: &Step) {
        if let Step::Let(local, Operation::Record { tag, fields, .. }) = step {
            self.records.insert(*local, (*tag, fields.clone()));
        }
    }

    /// The tag and the fields of what the block brings to the join, if it ends there and they are known.
    fn brought(&self, block: &Block, id: JoinId) -> Option<Option<(Tag, &[Operand])>> {
        let Exit::Break(target, operands) = &block.exit else { return None };
        (*target == id).then(|| match operands[0] {
            Operand::Constant(constant, _) => Some((constant.tag(), &[][..])),
            Operand::Local(local, _) => self.records.get(&local).map(|it| (it.0, &it.1[..])),
        })
    }

    fn block(&mut self, block: &mut Block) {
        let (Some(Step::Join { id, results, .. }), Exit::Switch { subject, arms, .. }) =
            (block.steps.last(), &block.exit)
        else {
            return;
        };
        let &[result] = &results[..] else { return };
        if *subject != result.into() {
            return;
        }
        let (join, arms) = (Inspected { id: *id, result }, arms.len());
        let mut inner = Block { steps: Vec::from_iter(block.steps.pop()), exit: block.take_exit() };
        let threaded: Vec<_> =
            (0..arms).filter_map(|arm| self.arm(&mut inner, join, arm)).collect();
        block.continue_with(threaded.into_iter().fold(inner, |inner, (id, results, mut arm)| {
            arm.steps.insert(0, Step::Join { id, results, block: inner });
            arm
        }));
    }

    /// Takes an arm out of the switch, and leaves breaks to a new join, which it is to follow.
    fn arm(
        &mut self,
        block: &mut Block,
        Inspected { id, result }: Inspected,
        position: usize,
    ) -> Option<(JoinId, Vec<Local>, Block)> {
        let (Step::Join { block: paths, .. }, Exit::Switch { arms, .. }) =
            (&mut block.steps[0], &mut block.exit)
        else {
            return None;
        };
        let (Test::Tag { tag, arity: arity @ 1.. }, arm) = &mut arms[position] else { return None };
        let brings = |wanted: Option<Tag>| {
            paths.any(|path| self.brought(path, id).is_some_and(|it| it.map(|it| it.0) == wanted))
        };
        // A record that exists already would be built a second time.
        if !brings(Some(*tag)) || (brings(None) && !arm.only_reads(result)) {
            return None;
        }
        let direct = self.unit.joins.push(());
        paths.walk_mut(&mut |path| {
            if let Some((_, fields)) = self.brought(path, id).flatten().filter(|it| it.0 == *tag) {
                path.exit = Exit::Break(direct, fields.to_vec());
            }
        });
        let mut fresh = || Vec::from_iter((0..*arity).map(|_| self.unit.local("field")));
        let (read, fields, rebuilt) = (fresh(), fresh(), self.unit.copy_of(result));
        let exit = Exit::Break(direct, operands_of(&read));
        let load = Step::Load { record: result.into(), tag: *tag, fields: read };
        let mut arm = std::mem::replace(arm, Block { steps: vec![load], exit });
        arm.replace(result, rebuilt);
        let record = Operation::Record { tag: *tag, fields: operands_of(&fields), spare: None };
        arm.steps.insert(0, Step::Let(rebuilt, record));
        Some((direct, fields, arm))
    }
}

impl Block {
    pub(super) fn take_exit(&mut self) -> Exit {
        std::mem::replace(&mut self.exit, Exit::Unreachable)
    }

    /// Whether nothing here needs more of a record than its fields.
    fn only_reads(&self, record: Local) -> bool {
        let is_load = |step: &&Step| matches!(step, Step::Load { .. });
        !self.any(|block| {
            let steps = block.steps.iter().filter(|step| !is_load(step));
            steps
                .flat_map(Step::operands)
                .chain(block.exit.operands())
                .any(|it| *it == record.into())
        })
    }
}
