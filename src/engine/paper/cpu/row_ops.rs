//! Operations on a whole row of links at once, without a branch.
//!
//! A row has `WIDTH` columns. Each holds 0, or the index of the link's other end among the entries of all rows,
//! which names the neighbour too. A mask has a bit for each column.

use crate::protocol::{ABSENT, NodeId};

/// What neighbours read of a node: its level, inverted so that an empty slot is 0, above the low
/// bits of its parent.
pub type Advert = u32;

/// The low bits of the parent are its *tag*. Equal tags only show that a node may be the parent.
pub const PARENT_TAG_BITS: u32 = 8;
pub const PARENT_TAG_MASK: u32 = (1 << PARENT_TAG_BITS) - 1;

#[inline(always)]
pub fn advert(level: u32, parent: NodeId) -> Advert {
    (ABSENT - level) << PARENT_TAG_BITS | parent & PARENT_TAG_MASK
}

#[inline(always)]
pub fn level_in(advert: Advert) -> u32 {
    ABSENT - (advert >> PARENT_TAG_BITS)
}

/// The index of the entry in this `column` of the node's row, among the entries of all rows.
#[inline(always)]
pub fn end_of<const WIDTH: usize>(node: NodeId, column: usize) -> u32 {
    node * WIDTH as u32 + column as u32
}

/// The node in whose row the entry of this index lies.
#[inline(always)]
pub fn node_of<const WIDTH: usize>(end: u32) -> NodeId {
    end / WIDTH as u32
}

/// Clears the lowest bit that is set, if there is one.
#[inline(always)]
pub fn without_first(mask: u32) -> u32 {
    mask & mask.wrapping_sub(1)
}

fn mask<const WIDTH: usize>(row: &[u32; WIDTH], holds: impl Fn(u32) -> bool) -> u32 {
    (0..WIDTH).fold(0, |mask, column| mask | u32::from(holds(row[column])) << column)
}

/// The lowest `level` among the neighbours in a row, and the mask of the `columns` that have it.
pub struct Lowest {
    pub level: u32,
    pub columns: u32,
}

/// The default methods are the definition, which every implementation must equal.
pub trait RowOps: Copy {
    /// Whether the state is too large for the nearer caches, so that coming events are worth prefetching.
    const PREFETCHES: bool;
    /// Whether the main loop can log events. Only the portable one can, which spares the vector loops the checks.
    const CAN_LOG: bool;

    /// Runs `work` with this implementation's instructions enabled.
    #[inline(always)]
    fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    /// Prefetches memory that is needed soon. The address need not be valid.
    #[inline(always)]
    fn prefetch<T>(self, address: *const T) {
        if Self::PREFETCHES {
            crate::machine::cache::prefetch(address);
        }
    }

    #[inline(always)]
    fn empty_columns<const WIDTH: usize>(self, row: &[u32; WIDTH]) -> u32 {
        mask(row, |entry| entry == 0)
    }

    #[inline(always)]
    fn adverts<const WIDTH: usize>(self, row: &[u32; WIDTH], all: &[Advert]) -> [Advert; WIDTH] {
        row.map(|entry| all[entry as usize / WIDTH])
    }

    /// The lowest level, and the columns that have it.
    #[inline(always)]
    fn lowest<const WIDTH: usize>(self, adverts: &[Advert; WIDTH]) -> Lowest {
        let level = level_in(adverts.iter().copied().fold(0, u32::max));
        Lowest { level, columns: mask(adverts, |advert| level_in(advert) == level) }
    }

    /// The mask of the neighbours whose parent may be `node`.
    #[inline(always)]
    fn tagged<const WIDTH: usize>(self, adverts: &[Advert; WIDTH], node: NodeId) -> u32 {
        mask(adverts, |advert| advert != 0 && advert & PARENT_TAG_MASK == node & PARENT_TAG_MASK)
    }

    /// The mask of the neighbours above `level`.
    #[inline(always)]
    fn above<const WIDTH: usize>(self, adverts: &[Advert; WIDTH], level: u32) -> u32 {
        mask(adverts, |advert| advert != 0 && level_in(advert) > level)
    }

    /// The column of the set bit that has `rank` set bits below it.
    #[inline(always)]
    fn nth_column(self, mask: u32, rank: u32) -> u32 {
        (0..rank).fold(mask, |mask, _| without_first(mask)).trailing_zeros()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Portable<const PREFETCHES: bool>;

impl<const PREFETCHES: bool> RowOps for Portable<PREFETCHES> {
    const PREFETCHES: bool = PREFETCHES;
    const CAN_LOG: bool = true;
}
