//! The global store: a set at each address, which only grows, and who must hear when it does.
//!
//! Additions wait until the end of a round and are merged at once. All the branches of an
//! evaluator advance in step, so a set grows a few times and not once for each of its members.

use super::sets::{SetId, Sets};
use crate::collections::Set;
use crate::ir::{Table, ids};

ids! {
    pub(super) struct Address;
    /// Work that is redone when an address that it read has grown.
    pub(super) struct TaskId;
}

struct Cell {
    set: SetId,
    arriving: Vec<SetId>,
    successors: Vec<Address>,
    readers: Vec<TaskId>,
}

pub(super) struct Store {
    pub(super) sets: Sets,
    cells: Table<Address, Cell>,
    edges: Set<(Address, Address)>,
    reads: Set<(Address, TaskId)>,
    growing: Vec<Address>,
    /// A measure of the time that the analysis has taken.
    pub(super) work: usize,
}

impl Store {
    pub(super) fn new() -> Self {
        Self {
            sets: Sets::new(),
            cells: Table::default(),
            edges: Set::default(),
            reads: Set::default(),
            growing: Vec::new(),
            work: 0,
        }
    }

    pub(super) fn allocate(&mut self, set: SetId) -> Address {
        self.cells.push(Cell {
            set,
            arriving: Vec::new(),
            successors: Vec::new(),
            readers: Vec::new(),
        })
    }

    pub(super) fn get(&self, address: Address) -> SetId {
        self.cells[address].set
    }

    pub(super) fn read(&mut self, address: Address, reader: TaskId) -> SetId {
        if self.reads.insert((address, reader)) {
            self.cells[address].readers.push(reader);
        }
        self.get(address)
    }

    pub(super) fn add(&mut self, address: Address, set: SetId) {
        self.work += 1;
        let cell = &mut self.cells[address];
        if set != SetId::EMPTY && set != cell.set && cell.arriving.last() != Some(&set) {
            if cell.arriving.is_empty() {
                self.growing.push(address);
            }
            cell.arriving.push(set);
        }
    }

    /// From now on, whatever is at `from` is also at `to`.
    pub(super) fn flow(&mut self, from: Address, to: Address) {
        self.work += 1;
        if from != to && self.edges.insert((from, to)) {
            self.cells[from].successors.push(to);
            self.add(to, self.get(from));
        }
    }

    pub(super) fn is_settled(&self) -> bool {
        self.growing.is_empty()
    }

    /// Merges what has arrived, and returns the tasks that must run again.
    pub(super) fn end_round(&mut self) -> Vec<TaskId> {
        let mut grown = std::mem::take(&mut self.growing);
        grown.retain(|&address| {
            let cell = &mut self.cells[address];
            let mut parts = std::mem::take(&mut cell.arriving);
            parts.push(cell.set);
            let union = self.sets.union(parts);
            std::mem::replace(&mut cell.set, union) != union
        });
        let mut woken = Vec::new();
        for address in grown {
            for position in 0..self.cells[address].successors.len() {
                self.add(self.cells[address].successors[position], self.get(address));
            }
            woken.extend(&self.cells[address].readers);
        }
        woken.sort_unstable();
        woken.dedup();
        woken
    }
}
