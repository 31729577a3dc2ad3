//! Which values are syntax: the object program, and the terms that the evaluator builds from it.
//!
//! Calls are told apart by the addresses of their syntax. A term that is built again, as by a macro,
//! must therefore be the same block again, so such terms are hash-consed. Records have no identity,
//! so no program can tell.

use fixedbitset::FixedBitSet;
use hashbrown::HashTable;
use semt_core::collections::Map;
use semt_core::ir::{Symbols, Type};
use semt_runtime::internal::{Outcome, Run, Tag, Word, tag};

use crate::bytecode::tags_within;
use crate::key::Key;
use crate::policy::{Mechanisms, Policy, spend};
use crate::word::Raw;

/// A string or a number that has more bytes than this is too large to keep for good.
const LARGEST_ATOM: usize = 1024;

/// A term takes about this much, with its entries in the tables.
const NODE_BYTES: usize = 80;

pub(crate) struct Syntax {
    /// The tags that the types of the fixed arguments allow.
    tags: FixedBitSet,
    interned: HashTable<Word>,
    /// How many rewritings each interned term is from the program's text.
    generations: Map<Raw, u8>,
    /// The terms that runs have been given.
    taken: Vec<Word>,
    taken_nodes: usize,
    /// Terms are interned until there are too many.
    pub(crate) takes_rewrites: bool,
}

/// Whether it is a value without parts that cannot change and is small.
pub(crate) fn is_atom(word: Raw) -> bool {
    !word.is_block() || word.view().atom_bytes().is_some_and(|bytes| bytes <= LARGEST_ATOM)
}

/// Whether it is a string or a number so large that work on it costs steps. Code never assumes one.
pub(crate) fn is_bulky(word: Raw) -> bool {
    word.view().atom_bytes().is_some_and(|bytes| bytes > LARGEST_ATOM)
}

/// How many nodes some terms have together, or else a number above `most`.
pub(crate) fn weight(terms: impl Iterator<Item = Raw>, most: usize) -> usize {
    let (mut pending, mut weight) = (Vec::from_iter(terms), 0);
    while let Some(term) = pending.pop().filter(|_| weight <= most) {
        if term.is_syntax() {
            weight += 1;
            pending.extend(term.fields());
        }
    }
    weight
}

fn hash(tag: Tag, fields: &[Raw]) -> u64 {
    fields.iter().fold(Key::START.with(tag), |key, field| key.with(field.0)).0
}

impl Syntax {
    pub(crate) fn new(
        policy: &Policy,
        symbols: &Symbols,
        types: impl Iterator<Item = Type>,
    ) -> Self {
        let tags = tags_within(symbols, types).0.into_iter().map(usize::from).collect();
        let takes_rewrites = policy.uses(Mechanisms::INTERNING);
        Self {
            tags,
            interned: HashTable::new(),
            generations: Map::default(),
            taken: Vec::new(),
            taken_nodes: 0,
            takes_rewrites,
        }
    }

    #[inline]
    pub(crate) fn has_tag(&self, tag: Tag) -> bool {
        self.tags.contains(tag.into())
    }

    /// Whether a word is a term without fields, such as an instruction without operands.
    pub(crate) fn has_unit(&self, word: Raw) -> bool {
        !word.is_block() && word.tag() >= tag::FIRST_SHAPE && self.has_tag(word.tag())
    }

    /// About how much it keeps alive, besides the fixed arguments.
    pub(crate) fn bytes(&self) -> usize {
        (self.interned.len() + self.taken_nodes) * NODE_BYTES
    }

    /// Makes syntax of an argument as it is. Equal parts stay apart, so each is hot by itself.
    /// Gives the number of its new nodes.
    pub(crate) fn mark(&mut self, argument: Raw, is_opaque: impl Fn(Tag) -> bool) -> usize {
        let (mut pending, mut nodes) = (vec![argument], 0);
        while let Some(term) = pending.pop() {
            if !term.fields().is_empty() && !term.is_syntax() && !is_opaque(term.tag()) {
                term.view().set_noted(true);
                self.tags.grow_and_insert(term.tag().into());
                pending.extend(term.fields());
                nodes += 1;
            }
        }
        nodes
    }

    /// The same for an argument that is not fixed, if it is a record of the fixed ones' types. It is
    /// kept, since keys are made of its addresses.
    pub(crate) fn take_if_term(&mut self, argument: Raw) {
        if argument.tag() != tag::CONS
            && self.has_tag(argument.tag())
            && !argument.is_syntax()
            && self.takes_rewrites
        {
            self.taken_nodes += self.mark(argument, |_| false);
            self.taken.push(argument.view().own());
        }
    }

    /// The one block that has this tag and these fields.
    pub(crate) fn intern(&mut self, run: Run<'_>, tag: Tag, fields: &[Raw]) -> Outcome {
        let is_it = |it: &Word| it.view().tag() == tag && Raw::of(it.view()).fields() == fields;
        if let Some(known) = self.interned.find(hash(tag, fields), is_it) {
            return Ok(known.own());
        }
        let term = run.record_from(tag, fields.iter().map(|field| field.view().own()).collect())?;
        term.view().set_noted(true);
        let generation = fields.iter().filter_map(|it| self.generations.get(it)).max();
        self.generations
            .insert(Raw::of(term.view()), generation.map_or(1, |it| it.saturating_add(1)));
        let rehash = |it: &Word| hash(it.view().tag(), Raw::of(it.view()).fields());
        self.interned.insert_unique(hash(tag, fields), term.own(), rehash);
        Ok(term)
    }

    /// The syntax that equals a record, if that is made of nothing but syntax and atoms.
    pub(crate) fn adopt(&mut self, run: Run<'_>, policy: &Policy, record: Raw) -> Option<Word> {
        self.takes_rewrites &= self.interned.len() < policy.most_rewrites;
        let mut room = policy.largest_rewrite;
        if !self.takes_rewrites || !self.is_term(record, policy.generations, &mut room) {
            return None;
        }
        // Want of memory is left for the run's next allocation to find.
        self.copy(run, record).ok()
    }

    fn is_term(&self, part: Raw, generations: u8, room: &mut usize) -> bool {
        if part.is_syntax() {
            return self.generations.get(&part).is_none_or(|&own| own < generations);
        }
        is_atom(part)
            || self.has_tag(part.tag())
                && spend(room)
                && part.fields().iter().all(|&field| self.is_term(field, generations, room))
    }

    fn copy(&mut self, run: Run<'_>, part: Raw) -> Outcome {
        if part.is_syntax() || part.fields().is_empty() {
            return Ok(part.view().own());
        }
        let fields = part.fields().iter().map(|&field| self.copy(run, field));
        let fields = fields.collect::<Result<smallvec::SmallVec<[Word; 4]>, _>>()?;
        self.intern(run, part.tag(), Raw::all_of(&fields))
    }

    /// Lets go of the interned terms. Those that are still in use stay syntax.
    pub(crate) fn forget(&mut self) {
        (self.interned, self.generations, self.taken, self.taken_nodes) = Default::default();
    }
}
