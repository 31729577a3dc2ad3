//! Blocks, where paths meet, and the order in which they are specialised.
//!
//! A block is specialised for its entry, which covers the state of each edge into it. When an entry
//! widens, the block's code is erased and made again. One edge owns each block, and erasing the
//! edge erases that block's code too, so all code can be reached.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use semt_core::collections::Map;
use semt_core::ir::{Table, ids};
use semt_core::source::limits::Budget;

use super::contexts::ContextId;
use super::knowledge::Knowledge;
use super::pieces::*;
use super::places::{Place, PlaceId};
use super::shape::{Mark, Shape};
use super::specialiser::{Next, Path, Specialiser};

/// How many blocks may be erased at once, for each key. Past that, widened blocks wait until all
/// others are done and are erased together, which keeps the work near linear.
const ERASURES_PER_KEY: usize = 3;
/// A jump keeps a state and mostly makes a block, so this bounds the memory of an attempt too.
const WORK_PER_JUMP: usize = 40;

ids! {
    pub(super) struct BlockId;
    pub(super) struct EdgeId;
}

/// Paths with the same key meet.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub(super) place: PlaceId,
    pub(super) context: ContextId,
    pub(super) mark: Mark,
    /// Whether the context is one for every match on a variant at this place.
    pub(super) is_shared: bool,
}

#[derive(Clone)]
pub(super) struct State {
    /// Those of the live variables, and then the value that the place takes.
    pub(super) values: Vec<Shape>,
    pub(super) stack: Shape,
    pub(super) knowledge: Knowledge,
}

impl State {
    pub(super) fn empty() -> Self {
        Self { values: Vec::new(), stack: Shape::BOTTOM, knowledge: Knowledge::default() }
    }

    pub(super) fn roots(&self) -> impl Iterator<Item = Shape> {
        self.values.iter().copied().chain([self.stack])
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Waiting,
    /// Its code was begun when there were this many blocks.
    Done(usize),
    /// Its entry has widened since.
    Stale,
    /// No edge leads here, but how it had to widen is worth remembering.
    Dormant,
}

pub(super) struct Block {
    pub(super) key: Key,
    pub(super) entry: State,
    /// Counts the changes of its entry.
    pub(super) revision: usize,
    /// No parameter of it is older than this.
    pub(super) first_parameter: Option<Shape>,
    pub(super) status: Status,
    /// Counts the erasures of its code.
    pub(super) erasures: usize,
    has_been_stale: bool,
    pub(super) piece: PieceId,
    pub(super) owner: Option<EdgeId>,
    pub(super) incoming: Vec<EdgeId>,
    pub(super) outgoing: Vec<EdgeId>,
}

/// A path that has stopped at a key.
pub(super) struct Edge {
    pub(super) source: BlockId,
    /// The piece that ends with it.
    pub(super) piece: PieceId,
    pub(super) key: Key,
    /// `None` once it has been erased.
    pub(super) state: Option<State>,
    /// The block, and the revision that the jump was written for.
    pub(super) target: Option<(BlockId, usize)>,
}

#[derive(Default)]
pub(super) struct Memo {
    pub(super) blocks: Table<BlockId, Block>,
    pub(super) edges: Table<EdgeId, Edge>,
    pub(super) versions: Map<Key, Vec<BlockId>>,
    unlinked: Vec<EdgeId>,
    /// Deep stacks go first, so that a join waits for its paths. Others take turns, so that no path
    /// gets far past a join before the rest come there.
    waiting: BinaryHeap<(u32, Reverse<usize>, BlockId)>,
    urgent: Vec<BlockId>,
    stale: Vec<BlockId>,
    erasures: Budget,
}

impl Memo {
    /// The block in which specialising starts. No edge leads there.
    pub(super) fn first_block(
        &mut self,
        place: PlaceId,
        context: ContextId,
        piece: PieceId,
    ) -> BlockId {
        self.block(
            Key { place, context, mark: Mark::NONE, is_shared: false },
            State::empty(),
            piece,
        )
    }

    pub(super) fn block(&mut self, key: Key, entry: State, piece: PieceId) -> BlockId {
        self.blocks.push(Block {
            key,
            entry,
            revision: 0,
            first_parameter: None,
            status: Status::Dormant,
            erasures: 0,
            has_been_stale: false,
            piece,
            owner: None,
            incoming: Vec::new(),
            outgoing: Vec::new(),
        })
    }

    pub(super) fn edge(
        &mut self,
        source: BlockId,
        piece: PieceId,
        key: Key,
        state: State,
    ) -> EdgeId {
        let edge = self.edges.push(Edge { source, piece, key, state: Some(state), target: None });
        self.blocks[source].outgoing.push(edge);
        self.unlinked.push(edge);
        edge
    }

    pub(super) fn versions_of(&mut self, key: Key) -> &mut Vec<BlockId> {
        self.versions.entry(key).or_insert_with(|| {
            self.erasures.0 += ERASURES_PER_KEY;
            Vec::new()
        })
    }

    /// Notes that a block's entry has changed.
    pub(super) fn revise(&mut self, id: BlockId) {
        let (now, block) = (self.blocks.len(), &mut self.blocks[id]);
        block.revision += 1;
        if let Status::Done(begun) = block.status {
            (block.status, block.has_been_stale) = (Status::Stale, true);
            if self.erasures.spend(now - begun) { &mut self.urgent } else { &mut self.stale }
                .push(id);
        }
    }
}

impl<'p> Specialiser<'p> {
    /// Ends this path at a place, where it meets those with the same syntax and `mark`.
    pub(super) fn jump(&mut self, place: Place<'p>, mark: Mark) -> Next<'p> {
        let (key, state) = self.pause(place, mark);
        self.work += WORK_PER_JUMP;
        self.memo.edge(self.here.block, self.here.piece, key, state);
        Next::Stop
    }

    pub(super) fn pause(&mut self, place: Place<'p>, mark: Mark) -> (Key, State) {
        let id = self.places.id(place);
        let (mut values, syntax) = self.live_at(id);
        values.extend(place.takes_value().then_some(self.here.value));
        self.limit_unmade(place, &values);
        self.here.knowledge.forget_oldest();
        let key =
            Key { place: id, context: self.here.context, mark: syntax.and(mark), is_shared: false };
        (key, State { values, stack: self.here.stack, knowledge: self.here.knowledge.clone() })
    }

    /// Does the most pressing thing, if anything is left to do.
    pub(super) fn attend_to_blocks(&mut self) -> bool {
        self.work += 1;
        if !self.memo.urgent.is_empty() {
            let urgent = std::mem::take(&mut self.memo.urgent);
            self.erase(urgent);
        } else if let Some(edge) = self.memo.unlinked.pop() {
            self.link(edge);
        } else if let Some((.., block)) = self.memo.waiting.pop() {
            self.begin(block);
        } else if !self.memo.stale.is_empty() {
            let stale = std::mem::take(&mut self.memo.stale);
            self.erase(stale);
        } else {
            return false;
        }
        true
    }

    pub(super) fn schedule(&mut self, id: BlockId) {
        let block = &mut self.memo.blocks[id];
        block.status = Status::Waiting;
        self.memo.waiting.push((self.shapes[block.entry.stack].height, Reverse(self.work), id));
    }

    fn begin(&mut self, id: BlockId) {
        let Memo { blocks, edges, unlinked, .. } = &mut self.memo;
        let (now, block) = (blocks.len(), &mut blocks[id]);
        if block.status != Status::Waiting {
            return;
        }
        block.incoming.retain(|&edge| edges[edge].state.is_some());
        self.work += block.incoming.len();
        unlinked.extend(
            block.incoming.iter().filter(|&&it| edges[it].target != Some((id, block.revision))),
        );
        if !unlinked.is_empty() {
            return self.schedule(id);
        }
        block.status = Status::Done(now);
        let (Block { key, piece, .. }, State { values, stack, knowledge }) =
            (&*block, block.entry.clone());
        let (place, live) = (self.places.place(key.place), self.places.live(key.place));
        let path = Path {
            bindings: live.iter().copied().zip(values.iter().copied()).collect(),
            value: values.get(live.len()).copied().unwrap_or(Shape::BOTTOM),
            stack,
            knowledge,
            is_shared: key.is_shared,
            ..Path::new(id, *piece, key.context, self.shapes.next())
        };
        let (key, piece) = (*key, *piece);
        for &(var, shape) in path.bindings.iter().filter(|it| self.shapes[it.1].is_hole()) {
            self.hints.entry(shape).or_insert(var);
        }
        self.pieces[piece] = Piece { title: Some(self.title(key)), ..Piece::default() };
        self.paths.push((path, Next::At(place)));
    }

    fn title(&self, key: Key) -> Title {
        let context = &self.contexts[key.context];
        let function = context.function.unwrap_or(self.evaluator.main().label);
        let start = Place::Run(self.evaluator.habits[&function].function.body.code());
        let purpose = match self.places.place(key.place) {
            Place::Close(_) | Place::Pack(_) => Purpose::Make,
            Place::Ask(..) => Purpose::Inspect,
            place
                if key.is_shared
                    || matches!(place, Place::Run(_)) && place.label() == start.label() =>
            {
                Purpose::Begin
            }
            _ => Purpose::Resume,
        };
        Title { function, subject: context.subject, purpose }
    }

    /// Erases the code of those that are stale, and of all that their edges own.
    fn erase(&mut self, mut erased: Vec<BlockId>) {
        let Memo { blocks, edges, .. } = &mut self.memo;
        erased.retain(|&id| blocks[id].status == Status::Stale);
        let mut next = 0;
        while let Some(&id) = erased.get(next) {
            blocks[id].erasures += 1;
            for edge in std::mem::take(&mut blocks[id].outgoing) {
                let Edge { state, target, piece, .. } = &mut edges[edge];
                if state.take().is_some() {
                    self.pieces[*piece] = Piece::default();
                    erased.extend(target.and_then(|(it, _)| {
                        blocks[it].owner.take_if(|it| *it == edge).and(Some(it))
                    }));
                }
            }
            next += 1;
        }
        self.work += erased.len();
        erased.into_iter().for_each(|id| self.settle(id));
    }

    /// Finds an erased block another owner, or else lets it go.
    fn settle(&mut self, id: BlockId) {
        let Memo { blocks, edges, versions, .. } = &mut self.memo;
        let block = &mut blocks[id];
        block.incoming.retain(|&edge| edges[edge].state.is_some());
        block.owner = block.owner.or(block.incoming.first().copied());
        block.status = Status::Dormant;
        if block.owner.is_some() {
            self.schedule(id);
        } else if !block.has_been_stale {
            block.entry = State::empty();
            versions.get_mut(&block.key).into_iter().for_each(|all| all.retain(|&it| it != id));
        }
    }
}
