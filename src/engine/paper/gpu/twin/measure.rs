//! Twin of `measure.wgsl`.

use super::state::LogEntry;
use crate::engine::paper::gpu::layout::{ERROR_ONE, SegmentIntegrals, Task, WHOLE_GAP};
use crate::engine::paper::gpu::schedule::{Step, churn, ticks_before, wait_before};

/// Returns the segment's integrals, and its timed log.
pub fn integrate(task: &Task, words: &[u32], log: &[LogEntry], last_count: u32) -> (SegmentIntegrals, Vec<u32>) {
    let mut timed_log = vec![last_count];
    let (mut sums, mut now) = (SegmentIntegrals::default(), 0u32);
    let mut advance = |until: u32, count: u32, size: u32| {
        let length = u64::from(until.max(task.measured_from) - now.max(task.measured_from));
        now = until;
        let error = u64::from(count.abs_diff(size).min(size)) * u64::from(ERROR_ONE) / u64::from(size);
        sums.time += length;
        sums.count += length * u64::from(count);
        sums.size += length * u64::from(size);
        sums.error += length * error;
        sums.within += length * u64::from(error <= task.tolerance.into());
        let is_higher = u64::from(count) * sums.peak_size > sums.peak_count * u64::from(size);
        if length > 1 && (is_higher || sums.peak_size == 0) {
            (sums.peak_count, sums.peak_size) = (count.into(), size.into());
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
    (sums, timed_log)
}
