//! Twin of `shaders/paper/shared/random.wgsl`.

use super::layout::{FRACTION_BITS, IS_EXACT_COUNT, POISSON_BLOCK, POISSON_ROW, Task};
use crate::protocol::{NOBODY, NodeId};
use statrs::distribution::{Discrete, Poisson};
use std::sync::LazyLock;

/// Cumulative Poisson probabilities in units of 2^-32. There are rows for the means 0 to 31, and then for 32 times each
/// of them.
pub static POISSON_TABLE: LazyLock<Vec<u32>> = LazyLock::new(|| {
    let row = |mean: u32| {
        let poisson = Poisson::new(f64::from(mean)).ok();
        (first_count(mean)..).take(POISSON_ROW as usize).scan(0.0, move |below: &mut f64, count| {
            *below += poisson.map_or(1.0, |poisson| poisson.pmf(u64::from(count)));
            Some((*below * 2f64.powi(32)).round() as u32)
        })
    };
    (0..POISSON_BLOCK).chain((0..POISSON_BLOCK).map(|block| POISSON_BLOCK * block)).flat_map(row).collect()
});

fn first_count(mean: u32) -> u32 {
    mean.saturating_sub(POISSON_ROW / 2)
}

/// Threefry-4x32 with 13 rounds (Salmon, Moraes, Dror and Shaw, 2011).
#[inline]
fn threefry(counter: [u32; 4], key: [u32; 4]) -> [u32; 4] {
    const ROTATIONS: [[u32; 2]; 8] = [[10, 26], [11, 21], [13, 27], [23, 5], [6, 20], [17, 11], [25, 10], [18, 20]];
    let keys = [key[0], key[1], key[2], key[3], 0x1BD1_1BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]];
    let inject = |x: [u32; 4], step: usize| {
        let word = |index: usize| x[index].wrapping_add(keys[(step + index) % 5]);
        [word(0), word(1), word(2), word(3).wrapping_add(step as u32)]
    };
    let mix = |x: [u32; 4], round: usize| {
        let (a, b) = (x[0].wrapping_add(x[1]), x[2].wrapping_add(x[3]));
        let [by_a, by_b] = ROTATIONS[round % 8];
        [a, x[3].rotate_left(by_b) ^ b, b, x[1].rotate_left(by_a) ^ a]
    };
    let four = |x: [u32; 4], step: usize| {
        mix(mix(mix(mix(inject(x, step), 4 * step), 4 * step + 1), 4 * step + 2), 4 * step + 3)
    };
    let x = mix(inject(four(four(four(counter, 0), 1), 2), 3), 12);
    [x[0], x[3], x[2], x[1]]
}

#[inline]
pub fn random(task: &Task, purpose: u32, index: u32, detail: u32) -> [u32; 4] {
    threefry([index, task.segment, purpose, detail], task.key)
}

pub fn pick_slot(task: &Task, word: u32) -> NodeId {
    let product = u64::from(word) * u64::from(task.slots);
    if (product as u32) < task.reject_below { NOBODY } else { (product >> 32) as NodeId }
}

pub fn scramble(word: u32) -> u32 {
    let x = (word ^ (word >> 16)).wrapping_mul(0x85EB_CA6B);
    let x = (x ^ (x >> 13)).wrapping_mul(0xC2B2_AE35);
    x ^ (x >> 16)
}

/// Of the neighbours with the lowest level, the one with the least rank becomes the parent.
pub fn tie_rank(node: NodeId, [first_salt, second_salt, ..]: [u32; 4]) -> u32 {
    scramble(scramble(node ^ first_salt).wrapping_add(second_salt))
}

fn look_up_poisson(row: u32, mean: u32, word: u32) -> u32 {
    let thresholds = &POISSON_TABLE[(row * POISSON_ROW) as usize..][..POISSON_ROW as usize - 1];
    first_count(mean) + thresholds.partition_point(|&threshold| threshold <= word.min(u32::MAX - 1)) as u32
}

pub fn draw_count(task: &Task, count_or_mean: u32, purpose: u32, index: u32) -> u32 {
    if count_or_mean & IS_EXACT_COUNT != 0 {
        return count_or_mean ^ IS_EXACT_COUNT;
    }
    let [for_ones, for_blocks, for_fraction, _] = random(task, purpose, index, 0);
    let (whole, fraction) = (count_or_mean >> FRACTION_BITS, count_or_mean % (1 << FRACTION_BITS));
    let (ones, blocks) = (whole % POISSON_BLOCK, whole / POISSON_BLOCK);
    // The fractional part of the mean is drawn by thinning a Poisson count of mean 1.
    let trials = 1..=look_up_poisson(1, 1, for_fraction);
    let thinned =
        trials.filter(|&trial| random(task, purpose, index, trial)[0] >> (u32::BITS - FRACTION_BITS) < fraction);
    look_up_poisson(ones, ones, for_ones)
        + look_up_poisson(POISSON_BLOCK + blocks, POISSON_BLOCK * blocks, for_blocks)
        + thinned.count() as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::paper::gpu::layout::{FIXED_ONE, FOR_GAPS, FOR_TIES};
    use crate::testing::{assert_poisson, poisson_misfit};

    /// The answers are from `tests/kat_vectors` of Random123 (D. E. Shaw Research), lines `threefry4x32 13`.
    #[test]
    fn threefry_gives_the_published_answers() {
        assert_eq!(threefry([0; 4], [0; 4]), [0x531c7e4f, 0x39491ee5, 0x2c855a92, 0x3d6abf9a]);
        assert_eq!(threefry([u32::MAX; 4], [u32::MAX; 4]), [0xc4189358, 0x1c9cc83a, 0xd5881c67, 0x6a0a89e0]);
        assert_eq!(
            threefry(
                [0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344],
                [0xa4093822, 0x299f31d0, 0x082efa98, 0xec4e6c89]
            ),
            [0x4aa71d8f, 0x734738c2, 0x431fc6a8, 0xae6debf1]
        );
    }

    #[test]
    fn counts_are_poisson() {
        let task = Task { key: [1, 2, 3, 4], ..Task::default() };
        for mean in [0.25, 1.0, 7.75, 32.0, 100.5, 1023.5] {
            let counts: Vec<u64> = (0..200_000)
                .map(|index| draw_count(&task, (mean * FIXED_ONE) as u32, FOR_GAPS, index).into())
                .collect();
            assert_poisson(&counts, mean);
            assert!(poisson_misfit(&counts, mean + 0.05 * mean.sqrt()) > 1.0, "a shifted mean must fail");
        }
    }

    #[test]
    fn ties_break_evenly_even_among_adjacent_slots() {
        let task = Task { key: [5, 6, 7, 8], ..Task::default() };
        let (slots, draws) = ([2, 3, 4, 5, 66, 1026], 600_000);
        let mut wins = [0.0; 6];
        for draw in 0..draws {
            let salt = random(&task, FOR_TIES, draw, 0);
            wins[(0..6).min_by_key(|&i| tie_rank(slots[i], salt)).unwrap()] += 1.0;
        }
        let error = (f64::from(draws) * 5.0 / 36.0).sqrt();
        assert!(wins.iter().all(|wins: &f64| (wins - f64::from(draws) / 6.0).abs() < 4.5 * error), "{wins:?}");
    }
}
