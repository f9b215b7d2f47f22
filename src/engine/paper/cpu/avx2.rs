//! [`RowOps`] in AVX2. `docs/design.md` gives the gain over the portable form.
//!
//! SAFETY, for every block here: an `Avx2` exists only where the processor has these instructions.

use super::row_ops::{Advert, Lowest, PARENT_TAG_BITS, PARENT_TAG_MASK, RowOps, level_in};
use crate::machine::Avx2;
use crate::protocol::{ABSENT, NodeId};
use std::arch::x86_64::*;

#[inline(always)]
fn vector<const WIDTH: usize>(row: &[u32; WIDTH], index: usize) -> __m256i {
    bytemuck::cast(row.as_chunks::<8>().0[index])
}

/// Evaluates a comparison for each vector `$vector` of `$row`, and joins the results into one mask.
macro_rules! mask {
    ($row:expr, |$vector:ident| $comparison:expr) => {{
        let mut mask = 0;
        for index in 0..WIDTH / 8 {
            let $vector = vector($row, index);
            mask |= (_mm256_movemask_ps(_mm256_castsi256_ps($comparison)) as u32) << (8 * index);
        }
        mask
    }};
}

#[derive(Debug, Clone, Copy)]
pub struct Vectors<const PREFETCHES: bool>(pub Avx2);

impl<const PREFETCHES: bool> RowOps for Vectors<PREFETCHES> {
    const PREFETCHES: bool = PREFETCHES;
    const CAN_LOG: bool = false;

    #[inline(always)]
    fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.run(work)
    }

    #[inline(always)]
    fn empty_columns<const WIDTH: usize>(self, row: &[u32; WIDTH]) -> u32 {
        // SAFETY: see the top of the file.
        unsafe { mask!(row, |entries| _mm256_cmpeq_epi32(entries, _mm256_setzero_si256())) }
    }

    #[inline(always)]
    fn adverts<const WIDTH: usize>(self, row: &[u32; WIDTH], all: &[Advert]) -> [Advert; WIDTH] {
        // SAFETY: see the top of the file.
        let inside = unsafe {
            let last = _mm256_set1_epi32((all.len() * WIDTH).checked_sub(1).expect("slot 0 always exists") as i32);
            let mut highest = last;
            for index in 0..WIDTH / 8 {
                highest = _mm256_max_epu32(highest, vector(row, index));
            }
            _mm256_movemask_epi8(_mm256_cmpeq_epi32(highest, last)) == -1
        };
        assert!(inside, "a link leads outside the network");
        // These masks say which of eight words a blend takes from its second vector.
        const ODD_WORDS: i32 = 0b1010_1010;
        const ODD_PAIRS: i32 = 0b1100_1100;
        const UPPER_HALF: i32 = 0b1111_0000;
        let mut adverts = [0; WIDTH];
        for (entries, eight) in row.as_chunks::<8>().0.iter().zip(adverts.as_chunks_mut::<8>().0) {
            // Single loads are faster than the gather instruction, and `volatile` keeps the compiler from merging them
            // into one.
            // SAFETY: every entry was just found to name a node within `all`.
            *eight = bytemuck::cast(unsafe {
                macro_rules! pair {
                    ($first:literal) => {{
                        let load = |entry: &u32| {
                            all.as_ptr().add(std::ptr::read_volatile(entry) as usize / WIDTH).read_volatile() as i32
                        };
                        _mm256_blend_epi32::<ODD_WORDS>(
                            _mm256_set1_epi32(load(&entries[$first])),
                            _mm256_set1_epi32(load(&entries[$first + 1])),
                        )
                    }};
                }
                _mm256_blend_epi32::<UPPER_HALF>(
                    _mm256_blend_epi32::<ODD_PAIRS>(pair!(0), pair!(2)),
                    _mm256_blend_epi32::<ODD_PAIRS>(pair!(4), pair!(6)),
                )
            });
        }
        adverts
    }

    #[inline(always)]
    fn lowest<const WIDTH: usize>(self, adverts: &[Advert; WIDTH]) -> Lowest {
        // SAFETY: see the top of the file.
        unsafe {
            let mut best = vector(adverts, 0);
            for index in 1..WIDTH / 8 {
                best = _mm256_max_epu32(best, vector(adverts, index));
            }
            best = _mm256_max_epu32(best, _mm256_permute2x128_si256::<1>(best, best));
            best = _mm256_max_epu32(best, _mm256_shuffle_epi32::<0b01_00_11_10>(best));
            best = _mm256_max_epu32(best, _mm256_shuffle_epi32::<0b10_11_00_01>(best));
            let inverted_level = _mm256_srli_epi32::<{ PARENT_TAG_BITS as i32 }>(best);
            let columns = mask!(adverts, |adverts| _mm256_cmpeq_epi32(
                _mm256_srli_epi32::<{ PARENT_TAG_BITS as i32 }>(adverts),
                inverted_level
            ));
            Lowest { level: level_in(_mm256_cvtsi256_si32(best) as u32), columns }
        }
    }

    #[inline(always)]
    fn tagged<const WIDTH: usize>(self, adverts: &[Advert; WIDTH], node: NodeId) -> u32 {
        // SAFETY: see the top of the file.
        let columns = unsafe {
            let (bits, tag) =
                (_mm256_set1_epi32(PARENT_TAG_MASK as i32), _mm256_set1_epi32((node & PARENT_TAG_MASK) as i32));
            mask!(adverts, |adverts| _mm256_cmpeq_epi32(_mm256_and_si256(adverts, bits), tag))
        };
        columns & !self.empty_columns(adverts)
    }

    #[inline(always)]
    fn above<const WIDTH: usize>(self, adverts: &[Advert; WIDTH], level: u32) -> u32 {
        // SAFETY: see the top of the file.
        let columns = unsafe {
            let inverted_level = _mm256_set1_epi32((ABSENT - level) as i32);
            mask!(adverts, |adverts| _mm256_cmpgt_epi32(
                inverted_level,
                _mm256_srli_epi32::<{ PARENT_TAG_BITS as i32 }>(adverts)
            ))
        };
        columns & !self.empty_columns(adverts)
    }

    #[inline(always)]
    fn nth_column(self, mask: u32, rank: u32) -> u32 {
        // SAFETY: see the top of the file.
        unsafe { _pdep_u32(1 << rank, mask) }.trailing_zeros()
    }
}
