//! Jump threading: a path that has just built a record goes straight to the arm that takes it
//! apart.
//!
//! Where a join is followed by a switch on its result, each arm to which some path brings a known
//! record becomes a join of its own, whose results are that record's fields. `simplify` then drops
//! the record.
//!
//! ```text
//! join j0(r)                    join j1(field)
//!   ...                           join j0(r)
//!     let ok = new Ok(n)    =>      ...
//!     break j0(ok)                    break j1(n)
//! switch r                        switch r ...
//!   case Ok(_)                  A
//!     A
//! ```

use semt_core::collections::Map;
use semt_runtime::internal::Tag;

use crate::ir::*;

pub(crate) fn run(unit: &mut Unit) {
    unit.rewrite(|unit, _, body| {
        let mut threader = Threader { unit, records: Map::default() };
        body.walk(&mut |block| {
            block.instructions.iter().for_each(|instruction| threader.note(instruction))
        });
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
    fn note(&mut self, instruction: &Instruction) {
        if let Instruction::Let(local, Operation::Record { tag, fields, .. }) = instruction {
            self.records.insert(*local, (*tag, fields.clone()));
        }
    }

    /// Gives `None` unless the block breaks to the join, and then the tag and the fields of what it
    /// brings, if those are known.
    fn brought(&self, block: &Block, id: JoinId) -> Option<Option<(Tag, &[Operand])>> {
        let Terminator::Break(target, operands) = &block.terminator else { return None };
        (*target == id).then(|| match operands[0] {
            Operand::Constant(constant, _) => Some((constant.tag(), &[][..])),
            Operand::Local(local, _) => self.records.get(&local).map(|it| (it.0, &it.1[..])),
        })
    }

    fn block(&mut self, block: &mut Block) {
        let (Some(Instruction::Join { id, results, .. }), Terminator::Switch { subject, arms, .. }) =
            (block.instructions.last(), &block.terminator)
        else {
            return;
        };
        let &[result] = &results[..] else { return };
        if *subject != result.into() {
            return;
        }
        let (join, arms) = (Inspected { id: *id, result }, arms.len());
        let mut inner = Block {
            instructions: Vec::from_iter(block.instructions.pop()),
            terminator: block.take_terminator(),
        };
        let threaded: Vec<_> =
            (0..arms).filter_map(|arm| self.arm(&mut inner, join, arm)).collect();
        block.continue_with(threaded.into_iter().fold(inner, |inner, (id, results, mut arm)| {
            arm.instructions.insert(0, Instruction::Join { id, results, block: inner });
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
        let (Instruction::Join { block: paths, .. }, Terminator::Switch { arms, .. }) =
            (&mut block.instructions[0], &mut block.terminator)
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
                path.terminator = Terminator::Break(direct, fields.to_vec());
            }
        });
        let mut fresh = || Vec::from_iter((0..*arity).map(|_| self.unit.local("field")));
        let (read, fields, rebuilt) = (fresh(), fresh(), self.unit.copy_of(result));
        let terminator = Terminator::Break(direct, operands_of(&read));
        let load = Instruction::Load { record: result.into(), tag: *tag, fields: read };
        let mut arm = std::mem::replace(arm, Block { instructions: vec![load], terminator });
        arm.replace(result, rebuilt);
        let record = Operation::Record { tag: *tag, fields: operands_of(&fields), spare: None };
        arm.instructions.insert(0, Instruction::Let(rebuilt, record));
        Some((direct, fields, arm))
    }
}

impl Block {
    /// Whether nothing here needs more of a record than its fields.
    fn only_reads(&self, record: Local) -> bool {
        let is_load = |instruction: &&Instruction| matches!(instruction, Instruction::Load { .. });
        !self.any(|block| {
            let instructions =
                block.instructions.iter().filter(|instruction| !is_load(instruction));
            instructions
                .flat_map(Instruction::operands)
                .chain(block.terminator.operands())
                .any(|it| *it == record.into())
        })
    }
}
