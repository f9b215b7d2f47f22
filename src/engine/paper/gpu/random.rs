//! Twin of `shaders/paper/shared/random.wgsl`.

use super::layout::{FRACTION_BITS, IS_EXACT_COUNT, POISSON_BLOCK, POISSON_ROW, Task};
use crate::engine::device::threefry::{scramble, threefry};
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

#[inline]
pub fn random(task: &Task, purpose: u32, index: u32, detail: u32) -> [u32; 4] {
    threefry([index, task.segment, purpose, detail], task.key)
}

pub fn pick_slot(task: &Task, word: u32) -> NodeId {
    let product = u64::from(word) * u64::from(task.slots);
    if (product as u32) < task.reject_below { NOBODY } else { (product >> 32) as NodeId }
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
