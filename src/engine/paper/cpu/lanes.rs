//! Operations on a whole row of links at once, without a branch.
//!
//! A row has `WIDTH` places. Each holds 0, or the index of the link's other end among all places,
//! which names the neighbour too. A mask has a bit for each place.

use crate::protocol::{ABSENT, NodeId};

/// What neighbours read of a node: its level, inverted so that an empty slot is 0, above the low
/// bits of its parent.
pub type Face = u32;

pub const TAG_BITS: u32 = 8;
pub const TAG: u32 = (1 << TAG_BITS) - 1;

#[inline(always)]
pub fn face(level: u32, parent: NodeId) -> Face {
    (ABSENT - level) << TAG_BITS | parent & TAG
}

#[inline(always)]
pub fn level_in(face: Face) -> u32 {
    ABSENT - (face >> TAG_BITS)
}

fn mask<const WIDTH: usize>(row: &[u32; WIDTH], holds: impl Fn(u32) -> bool) -> u32 {
    (0..WIDTH).fold(0, |mask, place| mask | u32::from(holds(row[place])) << place)
}

/// The default methods are the definition, which every implementation must equal.
pub trait Lanes: Copy {
    /// Whether the state outgrows the nearer caches, so that coming events are worth fetching.
    const LOOKS_AHEAD: bool;

    /// Runs `work` with this implementation's instructions enabled.
    #[inline(always)]
    fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    /// Asks for memory that is needed soon. The address need not be valid.
    #[inline(always)]
    fn prefetch<T>(self, address: *const T) {
        if Self::LOOKS_AHEAD {
            crate::machine::cache::prefetch(address);
        }
    }

    #[inline(always)]
    fn empty_places<const WIDTH: usize>(self, row: &[u32; WIDTH]) -> u32 {
        mask(row, |entry| entry == 0)
    }

    #[inline(always)]
    fn faces<const WIDTH: usize>(self, row: &[u32; WIDTH], all: &[Face]) -> [Face; WIDTH] {
        row.map(|entry| all[entry as usize / WIDTH])
    }

    /// The lowest level, and the places that have it.
    #[inline(always)]
    fn lowest<const WIDTH: usize>(self, faces: &[Face; WIDTH]) -> (u32, u32) {
        let level = level_in(faces.iter().copied().fold(0, u32::max));
        (level, mask(faces, |face| level_in(face) == level))
    }

    /// The neighbours whose parent may be `node`.
    #[inline(always)]
    fn tagged<const WIDTH: usize>(self, faces: &[Face; WIDTH], node: NodeId) -> u32 {
        mask(faces, |face| face != 0 && face & TAG == node & TAG)
    }

    /// The neighbours above `level`.
    #[inline(always)]
    fn above<const WIDTH: usize>(self, faces: &[Face; WIDTH], level: u32) -> u32 {
        mask(faces, |face| face != 0 && level_in(face) > level)
    }

    /// The place of the set bit that has `rank` set bits below it.
    #[inline(always)]
    fn nth_place(self, mask: u32, rank: u32) -> u32 {
        (0..rank).fold(mask, |mask, _| mask & (mask - 1)).trailing_zeros()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Portable<const LOOKS_AHEAD: bool>;

impl<const LOOKS_AHEAD: bool> Lanes for Portable<LOOKS_AHEAD> {
    const LOOKS_AHEAD: bool = LOOKS_AHEAD;
}
