//! Twin of `measure.wgsl`.

use super::state::LogEntry;
use crate::engine::paper::gpu::error_bins::bin_of;
use crate::engine::paper::gpu::layout::{ERROR_ONE, NEVER, SegmentIntegrals, Task, WHOLE_GAP, error_bins};
use crate::engine::paper::gpu::schedule::{Step, churn, ticks_before, wait_before};

/// What the kernel leaves among the results.
pub struct Measured {
    pub integrals: SegmentIntegrals,
    /// The time in each bin of the error.
    pub bins: Vec<u32>,
    pub timed_log: Vec<u32>,
}

/// Notes the extremes of an interval of this `length`.
fn extend_extremes(sums: &mut SegmentIntegrals, length: u64, [count, size]: [u64; 2], is_within: bool) {
    if count * sums.peak_size > sums.peak_count * size || sums.peak_size == 0 {
        (sums.peak_count, sums.peak_size) = (count, size);
    }
    let distance = count.abs_diff(size);
    if distance * sums.worst_size > sums.worst_distance * size || sums.worst_size == 0 {
        (sums.worst_distance, sums.worst_size) = (distance, size);
    }
    if is_within && sums.first_miss == u64::from(NEVER) {
        sums.first_miss = sums.last_miss;
    }
    sums.last_miss = if is_within { 0 } else { sums.last_miss + length };
    sums.longest_miss = sums.longest_miss.max(sums.last_miss);
}

pub fn integrate(task: &Task, words: &[u32], log: &[LogEntry], last_count: u32) -> Measured {
    let (mut timed_log, mut bins) = (vec![last_count], vec![0; error_bins(task.size_bits)]);
    let (mut sums, mut now) = (SegmentIntegrals { first_miss: NEVER.into(), ..SegmentIntegrals::default() }, 0u32);
    let mut advance = |until: u32, count: u32, size: u32| {
        let length = u64::from(until.max(task.measured_from) - now.max(task.measured_from));
        now = until;
        let error = u64::from(count.abs_diff(size).min(size)) * u64::from(ERROR_ONE) / u64::from(size);
        sums.time += length;
        sums.count += length * u64::from(count);
        sums.size += length * u64::from(size);
        sums.error += length * error;
        let is_within = error <= task.tolerance.into();
        sums.within += length * u64::from(is_within);
        if length > 1 {
            extend_extremes(&mut sums, length, [count.into(), size.into()], is_within);
            bins[bin_of(count.abs_diff(size), size, task.size_bits)] += length as u32;
        }
    };
    let (mut log, mut size, mut began, mut first_tick) = (log.iter().peekable(), task.first_size, 0, 0);
    for (event, step) in (0..).zip(churn(task, words).map(Some).chain([None])) {
        let (wait, ticks) = (wait_before(task, words, event), ticks_before(task, words, event));
        while let Some(&LogEntry { place, count_before }) = log.next_if(|entry| entry.place < first_tick + ticks) {
            // The kernel has only 32 bits for its products, so it keeps both numbers within 16.
            let shift = (ticks + 1).ilog2().saturating_sub(15);
            let [passed, parts] = [place - first_tick + 1, ticks + 1].map(|number| u64::from(number >> shift));
            advance(began + (u64::from(wait) * passed / parts) as u32, count_before, size);
            timed_log.extend([event, (u64::from(WHOLE_GAP) * passed / parts) as u32, count_before]);
        }
        began += wait;
        first_tick += ticks + 1;
        advance(began, log.peek().map_or(last_count, |entry| entry.count_before), size);
        size = if matches!(step, Some(Step::Join(_))) { size + 1 } else { size - 1 };
    }
    Measured { integrals: sums, bins, timed_log }
}
