//! Blocks that hold a Rust value instead of fields: large numbers, long strings, schemas, and
//! the host's own values.

use std::any::Any;
use std::cell::OnceCell;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use num_bigint::BigInt;

use super::block::{Block, Header};
use super::{Heap, Ref, Tag, Word, tag};
use crate::budget::BYTES_PER_STEP;
use crate::characters::{Characters, Index};
use crate::schema::Schema;

pub(crate) enum Payload {
    /// Never one that fits in a word.
    Integer(BigInt),
    /// Never one that fits in a word, or one that another block of this thread holds.
    String(Box<str>, OnceCell<Box<Index>>),
    /// Never one that fits in a word.
    Float(f64),
    /// With whether it counts among the host's handles on cycles.
    Schema(Arc<Schema>, bool),
    /// With the name of its Rust type.
    Opaque(Box<dyn Any>, &'static str),
}

#[repr(C)]
struct Boxed {
    header: Header,
    payload: Payload,
}

impl Payload {
    fn bytes(&self) -> usize {
        size_of::<Boxed>()
            + match self {
                Self::Integer(n) => n.bits().div_ceil(8) as usize,
                Self::String(text, index) => text.len() + index.get().map_or(0, |it| it.bytes()),
                Self::Float(_) | Self::Schema(..) => 0,
                Self::Opaque(value, _) => size_of_val(&**value),
            }
    }

    fn into_word(self, heap: &Heap, tag: Tag) -> Word {
        heap.ledger.charge(self.bytes());
        heap.unpooled_blocks.update(|blocks| blocks + 1);
        let boxed = Box::into_raw(Box::new(Boxed { header: Header::new(tag, 0), payload: self }));
        // SAFETY: the box starts with a header that counts one reference.
        unsafe { Block::at(boxed as usize as u64).into_word() }
    }
}

/// # Safety
/// The block has a payload, and stays alive for `'a`.
unsafe fn payload_of<'a>(block: Block) -> &'a Payload {
    // SAFETY: `Payload::into_word` makes every block that has a payload.
    unsafe { &(*block.memory().cast::<Boxed>()).payload }
}

/// # Safety
/// The block has a payload, and the caller gives up its last reference. It then lets the
/// heap settle.
#[cold]
pub(super) unsafe fn destroy(heap: &Heap, block: Block) {
    // SAFETY: the block is alive until the box is dropped below.
    let payload = unsafe { payload_of(block) };
    if let Payload::String(text, _) = payload {
        let Strings { all, seed } = &mut *heap.strings.borrow_mut();
        let _ = all
            .find_entry(seed.hash_one(&**text), |it| it.0.memory() == block.memory())
            .map(|it| it.remove());
    }
    heap.ledger.refund(payload.bytes());
    heap.unpooled_blocks.update(|blocks| blocks - 1);
    // SAFETY: `Payload::into_word` made this box, and nothing refers to it any more.
    let boxed = unsafe { Box::from_raw(block.memory().cast::<Boxed>()) };
    match boxed.payload {
        Payload::Opaque(value, _) => heap.departed.push(value),
        Payload::Schema(schema, is_handle) => {
            heap.cycles.drop_handle(is_handle);
            // A schema can own compiled code, which holds values of its own.
            Arc::into_inner(schema).into_iter().for_each(|it| heap.departed.push(Box::new(it)));
        }
        _ => {}
    }
}

/// The long strings that are alive. It holds no references: a string leaves it when it dies.
#[derive(Default)]
pub(super) struct Strings {
    all: HashTable<Interned>,
    /// It keeps data from choosing strings that collide.
    seed: RandomState,
}

impl Strings {
    pub(super) fn shrink(&mut self) {
        self.all.shrink_to_fit(|it| self.seed.hash_one(it.text()));
    }
}

struct Interned(Block);

impl Interned {
    fn text(&self) -> &str {
        // SAFETY: `destroy` removes the entry before it frees the block.
        match unsafe { payload_of(self.0) } {
            Payload::String(text, _) => text,
            _ => unreachable!("only strings are interned"),
        }
    }
}

/// Counts the steps of reading all of `n`, as comparing or hashing it does.
pub(crate) fn count_reading(n: &BigInt) -> &BigInt {
    const BITS_PER_STEP: u64 = 1024;
    if n.bits() >= BITS_PER_STEP {
        Heap::with(|heap| heap.meter.owe(n.bits() / BITS_PER_STEP));
    }
    n
}

/// `Console` for `my_crate::io::Console<u8>`.
pub(crate) fn short_name<T>() -> &'static str {
    let path = std::any::type_name::<T>().split('<').next().unwrap_or_default();
    path.rsplit("::").next().unwrap_or(path)
}

impl Word {
    /// An integer of any size.
    pub fn integer(n: BigInt) -> Self {
        match i64::try_from(&n).ok().and_then(Ref::try_integer) {
            Some(small) => small.own(),
            None => Heap::with(|heap| Payload::Integer(n).into_word(heap, tag::INTEGER)),
        }
    }

    /// An integer of up to 64 bits, which takes no memory unless it needs more than 62.
    #[inline(always)]
    pub fn natural(n: u64) -> Self {
        #[cold]
        #[inline(never)]
        extern "C" fn in_block(n: u64) -> Word {
            Word::integer(n.into())
        }
        i64::try_from(n).ok().and_then(Ref::try_integer).map_or_else(|| in_block(n), Ref::own)
    }

    /// A float of any size.
    #[inline(always)]
    pub fn float(x: f64) -> Self {
        #[cold]
        #[inline(never)]
        extern "C" fn in_block(x: f64) -> Word {
            Heap::with(|heap| Payload::Float(x).into_word(heap, tag::FLOAT))
        }
        match Ref::try_float(x) {
            Some(small) => small.own(),
            None => in_block(x),
        }
    }

    /// A string of any length.
    pub fn string(text: &str) -> Self {
        Self::intern(text)
    }

    /// An owned text keeps its memory.
    pub(crate) fn intern(text: impl AsRef<str> + Into<Box<str>>) -> Self {
        if let Some(short) = Ref::try_string(text.as_ref()) {
            return short.own();
        }
        Heap::with(|heap| {
            let Strings { all, seed } = &mut *heap.strings.borrow_mut();
            let hash = seed.hash_one(text.as_ref());
            if let Some(&Interned(block)) = all.find(hash, |it| it.text() == text.as_ref()) {
                block.retain();
                // SAFETY: an interned block is alive, and the reference was taken above.
                return unsafe { block.into_word() };
            }
            let word = Payload::String(text.into(), OnceCell::new()).into_word(heap, tag::STRING);
            if let Some(block) = word.view().block() {
                all.insert_unique(hash, Interned(block), |it| seed.hash_one(it.text()));
            }
            word
        })
    }

    pub(crate) fn opaque<T: Any>(value: T) -> Self {
        Heap::with(|heap| {
            Payload::Opaque(Box::new(value), short_name::<T>()).into_word(heap, tag::OPAQUE)
        })
    }

    pub(crate) fn schema(schema: Arc<Schema>) -> Self {
        Heap::with(|heap| {
            Payload::Schema(schema, heap.cycles.add_handle()).into_word(heap, tag::SCOPED)
        })
    }

    /// The text of a string.
    pub fn as_str(&self) -> Option<&str> {
        match self.view().payload() {
            Some(Payload::String(text, _)) => Some(text),
            _ => self.short_string(),
        }
    }

    /// The characters of a string. A long one is indexed the first time, which counts as work.
    pub(crate) fn characters(&self, heap: &Heap) -> Option<Characters<'_>> {
        match self.view().payload() {
            Some(Payload::String(text, index)) if text.len() >= Index::LEAST_BYTES => {
                let index = index.get_or_init(|| {
                    let index = Index::new(text);
                    heap.ledger.charge(index.bytes());
                    heap.meter.owe((text.len() / BYTES_PER_STEP) as u64);
                    Box::new(index)
                });
                Some(Characters { text, index: Some(index) })
            }
            _ => Some(Characters { text: self.as_str()?, index: None }),
        }
    }
}

impl<'a> Ref<'a> {
    /// The value of an integer that fits in 128 bits.
    #[inline]
    pub fn as_wide_integer(self) -> Option<i128> {
        match self.payload() {
            Some(Payload::Integer(n)) => n.try_into().ok(),
            _ => self.small().map(i128::from),
        }
    }

    /// The memory that a number or a string in a block takes.
    pub fn atom_bytes(self) -> Option<usize> {
        self.payload()
            .filter(|it| !matches!(it, Payload::Schema(..) | Payload::Opaque(..)))
            .map(Payload::bytes)
    }

    #[inline]
    pub(crate) fn payload(self) -> Option<&'a Payload> {
        let block = self.block().filter(|block| block.arity() == 0 && !block.is_mutable())?;
        // SAFETY: the block has a payload and is alive for `'a`.
        Some(unsafe { payload_of(block) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_long_strings_share_a_block_that_leaves_the_table_when_it_dies() {
        let interned = || Heap::with(|heap| heap.strings.borrow().all.len());
        let (first, second) = (Word::string("eight by"), Word::string("eight by"));
        assert!(first.view().is(second.view()));
        assert_eq!(interned(), 1);
        drop((first, second));
        assert_eq!(interned(), 0);
    }

    #[test]
    fn strings_that_collide_in_one_heap_are_spread_in_another() {
        let [first, second] = [Strings::default(), Strings::default()];
        let bucket = |strings: &Strings, text: &str| strings.seed.hash_one(text) % 256;
        let texts = (0..).map(|n| format!("a string that is numbered {n}"));
        let colliding = texts.filter(|text| bucket(&first, text) == 0).take(200);
        let buckets: std::collections::HashSet<u64> =
            colliding.map(|text| bucket(&second, &text)).collect();
        assert!(buckets.len() > 16, "{buckets:?}");
    }
}
