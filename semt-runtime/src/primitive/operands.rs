//! The checks of sizes, positions and fixed widths that several kinds of primitive share.

use std::ops::Range;

use num_bigint::Sign;

use crate::raw::{Payload, Ref, Stop};
use crate::run::State;

impl State<'_> {
    /// A size that no memory could hold is given as the largest, which no budget affords.
    pub(super) fn size(&self, site: u32, primitive: &str, size: Ref<'_>) -> Result<usize, Stop> {
        if self.integer(site, primitive, size)?.sign() == Sign::Minus {
            return Err(self.fault(site, format!("`{primitive}` got a negative size"), size));
        }
        Ok(size.as_index().unwrap_or(usize::MAX))
    }

    /// A natural number of at most `width` bits, where that is from 1 to 64.
    #[inline(always)]
    pub(super) fn unsigned(
        &self,
        site: u32,
        primitive: &str,
        width: u32,
        value: Ref<'_>,
    ) -> Result<u64, Stop> {
        let most = u64::MAX >> (u64::BITS - width);
        match value.small() {
            Some(n @ 0..) if n as u64 <= most => Ok(n as u64),
            _ => self.large_unsigned(site, primitive, most, value),
        }
    }

    #[cold]
    #[inline(never)]
    extern "C" fn large_unsigned(
        &self,
        site: u32,
        primitive: &str,
        most: u64,
        value: Ref<'_>,
    ) -> Result<u64, Stop> {
        match value.payload() {
            Some(Payload::Integer(n)) if let Some(n) = n.try_into().ok().filter(|&n| n <= most) => {
                Ok(n)
            }
            _ => {
                let wanted = format!("an integer from 0 to {most}");
                Err(self.wrong_operand(site, primitive, &wanted, value))
            }
        }
    }

    /// Where a copy writes and where it reads, in a target and a source of these lengths.
    pub(super) fn ranges(
        &self,
        site: u32,
        primitive: &str,
        [target, source]: [usize; 2],
        [at, start, end]: [Ref<'_>; 3],
    ) -> Result<[Range<usize>; 2], Stop> {
        let within = |length: usize, index: Ref<'_>| {
            let position = index.as_index().filter(|&position| position <= length);
            position.ok_or_else(|| self.wrong_index(site, primitive, length, index))
        };
        let (first, read) = (within(target, at)?, within(source, start)?..within(source, end)?);
        if read.end < read.start {
            return Err(self.fault(site, format!("`{primitive}` ends before it starts, at"), end));
        }
        if read.len() > target - first {
            let count = read.len();
            let cause = format!("`{primitive}` has no room for {count} in length {target}, at");
            return Err(self.fault(site, cause, at));
        }
        Ok([first..first + read.len(), read])
    }
}
