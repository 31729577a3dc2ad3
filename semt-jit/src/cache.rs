//! All the code that an engine has made. It only grows, and is discarded as a whole.

use std::cell::{Cell, RefCell};

use elsa::FrozenVec;
use semt_core::collections::{Map, Set};
use semt_core::ir::{Id, ids};
use semt_runtime::internal::{Run, Word};
use smallvec::SmallVec;

use crate::bytecode::{Bytecode, FunctionId};
use crate::ir::{Repr, Trace, Variable};
use crate::key::Key;
use crate::native::Executable;
use crate::policy::{Mechanisms, Policy, spend};
use crate::state::State;
use crate::state::types::{Skeletons, Type};
use crate::syntax::{is_atom, is_bulky};
use crate::watch::Watch;
use crate::word::Raw;

ids! {
    pub(crate) struct RegionId;
    pub(crate) struct VersionId;
    pub(crate) struct TraceId;
}

/// A record of more parts than this counts as data of the run.
const LARGEST_LASTING: usize = 16;
/// One that starts with this many plain ones is never a constant.
const LEAST_DATA: usize = 32;

pub(crate) struct Cache {
    regions: FrozenVec<Box<Region>>,
    versions: FrozenVec<Box<Version>>,
    traces: FrozenVec<Box<Trace>>,
    /// The doors of exits from native code.
    doors: FrozenVec<Box<Door>>,
    executables: RefCell<Vec<Executable>>,
    /// The regions, by the place at which each starts.
    roots: RefCell<Map<Key, RegionId>>,
    pub(crate) skeletons: Skeletons,
    pub(crate) lessons: RefCell<Lessons>,
    pub(crate) watch: RefCell<Watch>,
    /// Keeps alive every block that the code mentions, or a record that holds it.
    constants: RefCell<Map<Raw, Word>>,
    /// Whether values of one run may be constants. The code then ends with that run.
    pub(crate) promotes: bool,
    pub(crate) holds_values_of_run: Cell<bool>,
    pub(crate) bytes: Cell<usize>,
    pub(crate) instructions: Cell<u64>,
    pub(crate) guards: Cell<u64>,
}

/// What the specialiser has found out about keys.
#[derive(Default)]
pub(crate) struct Lessons {
    pub(crate) loops: Set<Key>,
    pub(crate) recursive: Set<Key>,
    /// The parameters that are explicit stacks of frames. Those are made wherever paths meet.
    pub(crate) stacks: Set<(FunctionId, usize)>,
    /// What all the code values that have been called with a key have in common.
    pub(crate) callees: Map<Key, Type>,
}

/// The code for one hot call or loop, which becomes one native function.
#[derive(Default)]
pub(crate) struct Region {
    /// What the report calls it.
    pub(crate) name: String,
    pub(crate) versions: RefCell<Map<Key, SmallVec<[VersionId; 2]>>>,
    /// The versions that other regions or tier 0 may call.
    pub(crate) callable: RefCell<Vec<VersionId>>,
    /// The versions whose doors lead to native code.
    pub(crate) native: RefCell<Vec<VersionId>>,
    /// The contexts in which each key has been unfolded.
    pub(crate) copies: RefCell<Map<Key, SmallVec<[Key; 2]>>>,
    /// How many instructions have been made for it.
    pub(crate) size: Cell<usize>,
    /// How many steps the specialiser has taken in it.
    pub(crate) steps: Cell<u64>,
    /// How many instructions tier 1 has run in it since it was last compiled.
    pub(crate) heat: Cell<u64>,
    /// The heat at which compiling is next considered.
    pub(crate) due: Cell<u64>,
    pub(crate) compilations: Cell<u32>,
    /// How often the fuel has run out in it.
    pub(crate) samples: Cell<u64>,
    /// Stands for the traces of its last compilation.
    pub(crate) fingerprint: Cell<Key>,
}

/// A place in the object program, for all the states that its entry covers.
pub(crate) struct Version {
    pub(crate) door: Door,
    pub(crate) state: State,
    pub(crate) region: RegionId,
    pub(crate) place: Key,
    /// It has none until it is first run.
    pub(crate) start: Cell<Option<TraceId>>,
    /// Whether a wider version has taken its place, so that it only jumps there.
    pub(crate) is_replaced: Cell<bool>,
    /// How often its code has been discarded.
    pub(crate) resets: Cell<u32>,
    pub(crate) widenings: u32,
}

/// Native code leaves by a tail call of what a door holds. That is native code too, or a stub that
/// hands the door to tier 1.
#[repr(C)]
pub(crate) struct Door {
    /// It is 0 until native code needs it.
    pub(crate) code: Cell<usize>,
    pub(crate) is_native: Cell<bool>,
    pub(crate) destination: Destination,
}

pub(crate) enum Destination {
    Version(VersionId),
    Resume(Resumption),
}

/// A place in a trace, and the variables that are passed to it.
pub(crate) struct Resumption {
    pub(crate) trace: TraceId,
    /// That of an instruction or of the terminator. One past that is the return from a call.
    pub(crate) position: usize,
    pub(crate) variables: Box<[(Variable, Repr)]>,
    /// How many times the region had been compiled, when the code that leaves here was new.
    pub(crate) compilation: u32,
    pub(crate) taken: Cell<u32>,
}

impl Door {
    pub(crate) fn to(destination: Destination) -> Self {
        Self { code: Cell::new(0), is_native: Cell::new(false), destination }
    }

    pub(crate) fn version(&self) -> Option<VersionId> {
        if let Destination::Version(version) = self.destination { Some(version) } else { None }
    }
}

impl Version {
    /// Makes it a jump to the wider version that has taken its place.
    pub(crate) fn replace(&self) {
        self.is_replaced.set(true);
        self.discard_trace();
    }

    fn discard_trace(&self) {
        self.start.set(None);
        self.resets.update(|resets| resets + 1);
    }
}

impl Cache {
    pub(crate) fn new(program: &Bytecode, policy: &Policy, promotes: bool) -> Self {
        let largest = if policy.uses(Mechanisms::SKELETONS) { policy.largest_skeleton } else { 0 };
        Self {
            regions: FrozenVec::new(),
            versions: FrozenVec::new(),
            traces: FrozenVec::new(),
            doors: FrozenVec::new(),
            executables: RefCell::default(),
            roots: RefCell::default(),
            skeletons: Skeletons::new(largest, program.prelude.segment),
            lessons: RefCell::default(),
            watch: RefCell::default(),
            constants: RefCell::default(),
            promotes,
            holds_values_of_run: Cell::new(false),
            bytes: Cell::new(0),
            instructions: Cell::new(0),
            guards: Cell::new(0),
        }
    }

    #[inline]
    pub(crate) fn region(&self, id: RegionId) -> &Region {
        &self.regions[id.index()]
    }

    #[inline]
    pub(crate) fn version(&self, id: VersionId) -> &Version {
        &self.versions[id.index()]
    }

    #[inline]
    pub(crate) fn trace(&self, id: TraceId) -> &Trace {
        &self.traces[id.index()]
    }

    #[inline]
    pub(crate) fn region_of(&self, version: VersionId) -> &Region {
        self.region(self.version(version).region)
    }

    pub(crate) fn regions(&self) -> impl Iterator<Item = &Region> {
        self.regions.iter()
    }

    pub(crate) fn traces(&self) -> impl Iterator<Item = &Trace> {
        self.traces.iter()
    }

    #[inline]
    pub(crate) fn find_region(&self, place: Key) -> Option<RegionId> {
        self.roots.borrow().get(&place).copied()
    }

    /// The region that starts at a place, which is made if there is none.
    pub(crate) fn region_at(&self, place: Key, name: impl FnOnce() -> String) -> RegionId {
        *self.roots.borrow_mut().entry(place).or_insert_with(|| {
            self.regions.push(Box::new(Region { name: name(), ..Region::default() }));
            self.charge(size_of::<Region>());
            RegionId::new(self.regions.len() - 1)
        })
    }

    pub(crate) fn add_version(
        &self,
        region: RegionId,
        place: Key,
        state: State,
        widenings: u32,
    ) -> VersionId {
        let id = VersionId::new(self.versions.len());
        self.charge(size_of::<Version>() + state.bytes());
        let (door, (start, is_replaced, resets)) =
            (Door::to(Destination::Version(id)), Default::default());
        self.versions.push(Box::new(Version {
            door,
            state,
            region,
            place,
            start,
            is_replaced,
            resets,
            widenings,
        }));
        id
    }

    pub(crate) fn add_trace(&self, trace: Trace) -> TraceId {
        let snapshots: usize = trace.exits().map(|exit| exit.state.bytes()).sum();
        self.charge(size_of::<Trace>() + size_of_val(&*trace.instructions) + snapshots);
        self.instructions.update(|count| count + trace.instructions.len() as u64);
        self.region_of(trace.version).size.update(|size| size + trace.instructions.len() + 1);
        self.traces.push(Box::new(trace));
        TraceId::new(self.traces.len() - 1)
    }

    pub(crate) fn add_door(&self, door: Door) -> &Door {
        self.charge(2 * size_of::<Door>());
        self.doors.push_get(Box::new(door))
    }

    /// Gives the address of the code, which stays for as long as the cache does.
    pub(crate) fn add_executable(&self, executable: Executable) -> usize {
        self.charge(executable.bytes());
        self.executables.borrow_mut().push_mut(executable).address()
    }

    fn charge(&self, bytes: usize) {
        self.bytes.update(|used| used + bytes);
    }

    /// Whether a word may be a constant of this code.
    pub(crate) fn may_keep(&self, word: Raw) -> bool {
        self.promotes && !is_bulky(word) && !is_large_data(word) || is_lasting(word)
    }

    /// Makes a word a constant.
    pub(crate) fn keep(&self, word: Raw) {
        if word.is_block() {
            self.constants.borrow_mut().entry(word).or_insert_with(|| {
                self.holds_values_of_run.update(|holds| holds || !is_lasting(word));
                self.charge(4 * size_of::<Word>());
                word.view().own()
            });
        }
    }

    /// How many bytes would be garbage without the constants. Running frames may need those even so.
    pub(crate) fn hoarded_bytes(&self, run: Run<'_>) -> usize {
        run.bytes_held_only_by(&Vec::from_iter(self.constants.borrow().values()))
    }

    /// Has a version specialised again when it next runs. Frames that are in it must be unwound, if
    /// its old code is no longer right.
    pub(crate) fn reset(&self, version: VersionId) {
        self.version(version).discard_trace();
        let region = self.region_of(version);
        for entry in region.native.take() {
            crate::native::close(&self.version(entry).door);
        }
        region.due.set(0);
        region.fingerprint.take();
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        self.watch.get_mut().clear();
    }
}

/// Whether a word starts with many records, and with no code or mutable value among them. To know
/// such a one saves nothing, and to keep it may keep much garbage alive.
fn is_large_data(word: Raw) -> bool {
    let mut pending = std::collections::VecDeque::from([word]);
    for _ in 0..LEAST_DATA {
        match pending.pop_front() {
            Some(part) if !part.is_syntax() && !part.is_mutable() => {
                pending.extend(part.fields().iter().filter(|it| it.is_block()))
            }
            _ => return false,
        }
    }
    true
}

/// Whether a word is so small and so inert that code may keep it from run to run.
pub(crate) fn is_lasting(word: Raw) -> bool {
    fn within(word: Raw, room: &mut usize) -> bool {
        is_atom(word)
            || word.is_syntax()
            || !word.fields().is_empty()
                && spend(room)
                && word.fields().iter().all(|&field| within(field, room))
    }
    within(word, &mut LARGEST_LASTING.clone())
}
