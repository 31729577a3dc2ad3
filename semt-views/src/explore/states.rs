//! States as short strings of bytes, which are equal if the states have the same shape and sharing.
//!
//! A value with no mutable part is a *constant*: it is kept once, and goes by its number. The rest
//! is written out: the mutable values in the order in which they are met, and the records that hold them.

use std::cell::Cell;
use std::hash::{Hash, Hasher};

use semt_core::collections::{Map, OrderedSet};
use semt_core::ir::compatibility::Feature;
use semt_core::ir::{Id, Label, Primitive};
use semt_core::semantics::Interpreter;
use semt_runtime::internal::{Ref, Run, Stop, Tag, Word, tag};

/// What an entry of an ordered set takes besides itself, with room to grow.
const BYTES_FOR_AN_ENTRY: usize = 64;
/// What saving a state takes for a moment, at most, for each value in a vector or a table.
const BYTES_FOR_A_CONTENT: usize = 32 + BYTES_FOR_AN_ENTRY;
/// No fault can have this place.
const NO_SITE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct StateId(pub(super) usize);

#[derive(Default)]
pub(super) struct States {
    constants: OrderedSet<Constant>,
    /// The values of runs, without what printing does not show.
    appearances: OrderedSet<Constant>,
    all: OrderedSet<Box<[u8]>>,
    length: usize,
    /// Whether the program can tell in what order a table got its keys.
    pub(super) shows_order: bool,
}

/// Its fields are constants too, so it is compared one level deep.
struct Constant(Word);

impl PartialEq for Constant {
    fn eq(&self, other: &Self) -> bool {
        let (a, b) = (self.0.view(), other.0.view());
        let bits = |field: &Word| field.view().bits();
        match a.all_fields() {
            // A cast tells NaNs apart, although `eq?` does not.
            [] if let Some((x, y)) = a.as_float().zip(b.as_float()) => x.to_bits() == y.to_bits(),
            [] => a.equals_base(b),
            fields => {
                a.tag() == b.tag() && fields.iter().map(bits).eq(b.all_fields().iter().map(bits))
            }
        }
    }
}

impl Eq for Constant {}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self.0.view().all_fields() {
            [] if let Some(x) = self.0.view().as_float() => x.to_bits().hash(state),
            [] => self.0.view().hash_base(state),
            fields => {
                self.0.view().tag().hash(state);
                fields.iter().for_each(|field| field.view().bits().hash(state));
            }
        }
    }
}

/// A value, by its number among those of its kind.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Constant(usize),
    Mutable(usize),
    Record(usize),
}

impl States {
    pub(super) fn new(interpreter: &Interpreter) -> Self {
        let shows_order = interpreter.program().uses(Feature::Primitive(Primitive::HashKeys));
        Self { shows_order, ..Self::default() }
    }

    pub(super) fn size(&self, StateId(state): StateId) -> usize {
        self.all[state].len()
    }

    /// What it holds outside the runtime's heap.
    pub(super) fn bytes(&self) -> usize {
        self.length
            + BYTES_FOR_AN_ENTRY * (self.all.len() + self.constants.len() + self.appearances.len())
    }

    /// States are numbered in the order in which they are first seen.
    pub(super) fn freeze(
        &mut self,
        run: Run<'_>,
        site: Label,
        values: &[Word],
    ) -> Result<StateId, Stop> {
        let mut survey = Survey::new(run, &mut self.constants, &|_| None);
        let (roots, mut contents) = (survey.parts(values)?, Vec::new());
        while let Some(mutable) = survey.mutables.get(contents.len()).map(Word::own) {
            contents.push(survey.contents(mutable.view(), self.shows_order)?);
        }
        let mut text = Writer(Vec::new());
        text.number(site.index());
        text.number(contents.len());
        for (mutable, held) in survey.mutables.iter().zip(&contents) {
            text.number(mutable.view().tag().into());
            let cells = mutable.view().as_bytes();
            text.number(cells.map_or(held.len(), <[_]>::len));
            text.0.extend(cells.into_iter().flatten().map(Cell::get));
        }
        text.number(survey.records.len());
        for (tag, fields) in &survey.records {
            text.number((*tag).into());
            text.number(fields.len());
            text.parts(fields);
        }
        contents.iter().chain([&roots]).for_each(|parts| text.parts(parts));
        let Writer(text) = text;
        Ok(StateId(self.all.get_index_of(&text[..]).unwrap_or_else(|| {
            self.length += text.len();
            self.all.insert_full(text.into()).0
        })))
    }

    pub(super) fn site(&self, StateId(state): StateId) -> Label {
        Label::new(self.reader(state).number())
    }

    fn reader(&self, state: usize) -> Reader<'_> {
        let (mutables, records) = Default::default();
        Reader { text: self.all[state].iter(), constants: &self.constants, mutables, records }
    }

    /// The values of a state, with mutable parts of their own.
    pub(super) fn thaw(&self, run: Run<'_>, StateId(state): StateId) -> Result<Vec<Word>, Stop> {
        let (mut reader, mut lengths) = (self.reader(state), Vec::new());
        let (zero, _site) = (Ref::integer(0), reader.number());
        for _ in 0..reader.number() {
            let (tag, length) = (reader.number() as Tag, reader.number());
            lengths.push(if tag == tag::BYTES { 0 } else { length });
            let mutable = match tag {
                tag::BYTES => run.make_bytes(NO_SITE, Ref::integer(length as i64), zero),
                tag::BOX => run.make_box(NO_SITE, zero.own()),
                tag::VECTOR => run.make_vector(NO_SITE, Ref::integer(length as i64), zero),
                _ => run.make_hash(NO_SITE),
            }?;
            let cells = mutable.view().as_bytes().into_iter().flatten();
            cells.zip(&mut reader.text).for_each(|(cell, &byte)| cell.set(byte));
            reader.mutables.push(mutable);
        }
        for _ in 0..reader.number() {
            let (tag, arity) = (reader.number() as Tag, reader.number());
            let record = run.record_from(tag, (0..arity).map(|_| reader.value()).collect())?;
            reader.records.push(record);
        }
        for (position, length) in lengths.into_iter().enumerate() {
            let owner = reader.mutables[position].own();
            let mutable = owner.view();
            for index in 0..if mutable.tag() == tag::HASH { length / 2 } else { length } {
                let first = reader.value();
                match mutable.tag() {
                    tag::BOX => run.set_box(NO_SITE, mutable, first),
                    tag::VECTOR => {
                        run.vector_set(NO_SITE, mutable, Ref::integer(index as i64), first)
                    }
                    _ => run.hash_set(NO_SITE, mutable, first.view(), reader.value()),
                }?;
            }
        }
        Ok(std::iter::from_fn(|| (reader.text.len() > 0).then(|| reader.value())).collect())
    }

    /// A number that two values share if they print alike.
    pub(super) fn appearance(
        &mut self,
        run: Run<'_>,
        interpreter: &Interpreter,
        value: &Word,
    ) -> Result<usize, Stop> {
        let stand_in = |value: Ref<'_>| match value.tag() {
            _ if value.as_float().is_some_and(f64::is_nan) => Some(Word::float(f64::NAN)),
            tag if interpreter.callable(tag).is_some() => Some(Ref::unit(tag::ABSENT).own()),
            tag => tag::is_mutable(tag).then(|| Ref::unit(tag).own()),
        };
        match Survey::new(run, &mut self.appearances, &stand_in).part(value)? {
            Part::Constant(number) => Ok(number),
            _ => unreachable!("no mutable value is left"),
        }
    }
}

/// Numbers the parts of one state.
struct Survey<'a, 'r> {
    run: Run<'r>,
    constants: &'a mut OrderedSet<Constant>,
    /// For a value that is not to be looked into, a constant to take its place.
    stand_in: &'a dyn Fn(Ref<'_>) -> Option<Word>,
    /// By address, so that a shared part is visited once.
    seen: Map<u64, Part>,
    mutables: Vec<Word>,
    /// Equal records are one, since no program can tell them apart.
    records: OrderedSet<(Tag, Vec<Part>)>,
    /// What it holds outside the runtime's heap.
    bytes: usize,
}

impl<'a, 'r> Survey<'a, 'r> {
    fn new(
        run: Run<'r>,
        constants: &'a mut OrderedSet<Constant>,
        stand_in: &'a dyn Fn(Ref<'_>) -> Option<Word>,
    ) -> Self {
        let (seen, mutables, records) = Default::default();
        Self { run, constants, stand_in, seen, mutables, records, bytes: 0 }
    }

    fn constant(&mut self, word: Word) -> usize {
        self.constants.insert_full(Constant(word)).0
    }

    fn parts(&mut self, values: &[Word]) -> Result<Vec<Part>, Stop> {
        values.iter().map(|value| self.part(value)).collect()
    }

    /// Unless their order shows, a table's entries go in the order of their keys' numbers, after
    /// those with mutable keys.
    fn contents(&mut self, mutable: Ref<'_>, shows_order: bool) -> Result<Vec<Part>, Stop> {
        let length = match mutable.tag() {
            tag::VECTOR => self.run.vector_length(NO_SITE, mutable)?.view().small(),
            tag::HASH => self.run.hash_count(NO_SITE, mutable)?.view().small().map(|keys| 2 * keys),
            _ => None,
        };
        self.bytes += length.unwrap_or(1) as usize * BYTES_FOR_A_CONTENT;
        // The text grows by doubling, and is then copied.
        self.bytes += mutable.as_bytes().map_or(0, |cells| 3 * cells.len());
        self.run.afford(self.bytes)?;
        let mut contents = mutable.contents();
        if mutable.tag() == tag::HASH && !shows_order {
            contents.as_chunks_mut::<2>().0.sort_by_cached_key(|[key, _]| {
                (!tag::is_mutable(key.view().tag())).then(|| self.constant(key.own()))
            });
        }
        self.parts(&contents)
    }

    /// The part, if that is known without a visit to its fields.
    fn at_once(&mut self, value: Ref<'_>) -> Option<Part> {
        match value.all_fields() {
            _ if let Some(word) = (self.stand_in)(value) => {
                Some(Part::Constant(self.constant(word)))
            }
            _ if tag::is_mutable(value.tag()) => {
                Some(*self.seen.entry(value.bits()).or_insert_with(|| {
                    self.mutables.push(value.own());
                    Part::Mutable(self.mutables.len() - 1)
                }))
            }
            [] => Some(Part::Constant(self.constant(value.own()))),
            _ => (self.constants.get_index_of(&Constant(value.own())).map(Part::Constant))
                .or_else(|| self.seen.get(&value.bits()).copied()),
        }
    }

    fn part(&mut self, whole: &Word) -> Result<Part, Stop> {
        if let Some(part) = self.at_once(whole.view()) {
            return Ok(part);
        }
        let mut open = vec![(whole.view(), Vec::new())];
        loop {
            let (record, parts) = open.last_mut().expect("the whole is closed last");
            let part = match record.all_fields().get(parts.len()).map(Word::view) {
                Some(field) if let Some(part) = self.at_once(field) => part,
                Some(field) => {
                    open.push((field, Vec::new()));
                    continue;
                }
                None => {
                    let (record, parts) = open.pop().expect("it has just been seen");
                    let part = self.record(record.tag(), parts)?;
                    self.seen.insert(record.bits(), part);
                    part
                }
            };
            match open.last_mut() {
                Some((_, parts)) => parts.push(part),
                None => return Ok(part),
            }
        }
    }

    fn record(&mut self, tag: Tag, parts: Vec<Part>) -> Result<Part, Stop> {
        self.bytes += 2 * BYTES_FOR_AN_ENTRY + size_of_val(&parts[..]);
        self.run.afford(self.bytes)?;
        let field = |part: &Part| match *part {
            Part::Constant(number) => Some(self.constants[number].0.own()),
            _ => None,
        };
        Ok(match parts.iter().map(field).collect() {
            Some(fields) => Part::Constant(self.constant(self.run.record_from(tag, fields)?)),
            None => Part::Record(self.records.insert_full((tag, parts)).0),
        })
    }
}

/// Numbers take seven bits to a byte, the lowest first.
struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn parts(&mut self, parts: &[Part]) {
        for &part in parts {
            self.number(match part {
                Part::Constant(number) => 3 * number,
                Part::Mutable(number) => 3 * number + 1,
                Part::Record(number) => 3 * number + 2,
            });
        }
    }
}

struct Reader<'a> {
    text: std::slice::Iter<'a, u8>,
    constants: &'a OrderedSet<Constant>,
    mutables: Vec<Word>,
    records: Vec<Word>,
}

impl Reader<'_> {
    fn number(&mut self) -> usize {
        let mut number = 0;
        for (position, byte) in self.text.by_ref().enumerate() {
            number |= usize::from(byte & 0x7f) << (7 * position);
            if byte & 0x80 == 0 {
                break;
            }
        }
        number
    }

    fn value(&mut self) -> Word {
        let code = self.number();
        match code % 3 {
            0 => self.constants[code / 3].0.own(),
            1 => self.mutables[code / 3].own(),
            _ => self.records[code / 3].own(),
        }
    }
}
