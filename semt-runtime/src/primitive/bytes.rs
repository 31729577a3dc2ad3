//! The primitives on bytes. Each checks all its operands before it writes.

use std::cell::Cell;

use super::Verdict;
use crate::budget::BYTES_PER_STEP;
use crate::raw::{Ref, Stop, Word, copy_cells};
use crate::run::{Outcome, Run, State};

type Cells<'a> = &'a [Cell<u8>];

impl Run<'_> {
    /// `make-bytes`
    pub extern "C" fn make_bytes(self, site: u32, size: Ref<'_>, fill: Ref<'_>) -> Outcome {
        let length = self.state.size(site, "make-bytes", size)?;
        let fill = self.state.unsigned(site, "make-bytes", 8, fill)?;
        let bytes = self.heap.new_bytes(length, fill as u8)?;
        self.state.spend((length / BYTES_PER_STEP) as u64).map(|()| bytes)
    }

    /// `bytes-length`
    #[inline]
    pub fn bytes_length(self, site: u32, bytes: Ref<'_>) -> Outcome {
        Ok(Ref::integer(self.state.cells(site, "bytes-length", bytes)?.len() as i64).own())
    }

    /// `bytes-ref`
    #[inline]
    pub fn bytes_ref(self, site: u32, bytes: Ref<'_>, at: Ref<'_>) -> Outcome {
        let [cell] = self.state.window(site, "bytes-ref", bytes, at)?;
        Ok(Ref::integer(cell.get().into()).own())
    }

    /// `bytes-set!`
    #[inline]
    pub fn bytes_set(self, site: u32, bytes: Ref<'_>, at: Ref<'_>, n: Ref<'_>) -> Verdict {
        self.store::<1>(site, "bytes-set!", [bytes, at, n])
    }

    /// `bytes-load`
    #[inline]
    pub fn bytes_load(self, site: u32, bytes: Ref<'_>, at: Ref<'_>, size: Ref<'_>) -> Outcome {
        match size.small() {
            Some(1) => self.load::<1>(site, bytes, at),
            Some(2) => self.load::<2>(site, bytes, at),
            Some(4) => self.load::<4>(site, bytes, at),
            Some(8) => self.load::<8>(site, bytes, at),
            _ => Err(self.state.wrong_operand(site, "bytes-load", SIZES, size)),
        }
    }

    /// `bytes-store!`
    #[inline]
    pub fn bytes_store(
        self,
        site: u32,
        bytes: Ref<'_>,
        at: Ref<'_>,
        size: Ref<'_>,
        n: Ref<'_>,
    ) -> Verdict {
        let (name, operands) = ("bytes-store!", [bytes, at, n]);
        match size.small() {
            Some(1) => self.store::<1>(site, name, operands),
            Some(2) => self.store::<2>(site, name, operands),
            Some(4) => self.store::<4>(site, name, operands),
            Some(8) => self.store::<8>(site, name, operands),
            _ => Err(self.state.wrong_operand(site, name, SIZES, size)),
        }
    }

    /// `bytes-copy!`
    pub extern "C" fn bytes_copy(
        self,
        site: u32,
        to: Ref<'_>,
        at: Ref<'_>,
        from: Ref<'_>,
        start: Ref<'_>,
        end: Ref<'_>,
    ) -> Verdict {
        let (state, name) = (self.state, "bytes-copy!");
        let (to, from) = (state.cells(site, name, to)?, state.cells(site, name, from)?);
        let [target, source] =
            state.ranges(site, name, [to.len(), from.len()], [at, start, end])?;
        state.spend((source.len() / BYTES_PER_STEP) as u64)?;
        copy_cells(&to[target], &from[source]);
        self.void(site)
    }

    #[inline(always)]
    fn load<const SIZE: usize>(self, site: u32, bytes: Ref<'_>, at: Ref<'_>) -> Outcome {
        let (cells, mut all) = (self.state.window::<SIZE>(site, "bytes-load", bytes, at)?, [0; 8]);
        all.iter_mut().zip(cells).for_each(|(byte, cell)| *byte = cell.get());
        Ok(Word::natural(u64::from_le_bytes(all)))
    }

    #[inline(always)]
    fn store<const SIZE: usize>(
        self,
        site: u32,
        primitive: &str,
        [bytes, at, n]: [Ref<'_>; 3],
    ) -> Verdict {
        let cells = self.state.window::<SIZE>(site, primitive, bytes, at)?;
        let n = self.state.unsigned(site, primitive, 8 * SIZE as u32, n)?;
        cells.iter().zip(n.to_le_bytes()).for_each(|(cell, byte)| cell.set(byte));
        self.void(site)
    }
}

const SIZES: &str = "a size of 1, 2, 4 or 8";

impl State<'_> {
    #[inline(always)]
    fn cells<'a>(&self, site: u32, primitive: &str, bytes: Ref<'a>) -> Result<Cells<'a>, Stop> {
        bytes.as_bytes().ok_or_else(|| self.wrong_operand(site, primitive, "bytes", bytes))
    }

    #[inline(always)]
    fn window<'a, const SIZE: usize>(
        &self,
        site: u32,
        primitive: &str,
        bytes: Ref<'a>,
        at: Ref<'_>,
    ) -> Result<&'a [Cell<u8>; SIZE], Stop> {
        let cells = self.cells(site, primitive, bytes)?;
        let window = at.as_index().and_then(|at| cells.get(at..)?.first_chunk());
        window.ok_or_else(|| self.wrong_index(site, primitive, cells.len(), at))
    }
}
