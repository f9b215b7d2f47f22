//! Twin of `measure.wgsl`.

use super::schedule::{Step, churn, ticks_before, wait_before};
use crate::engine::paper::gpu::layout::{ERROR_ONE, Integrals, Task, WHOLE_GAP};

/// `log` holds each place at which the root's count changed, with the count up to there. Returns the trail too.
pub fn integrate(task: &Task, words: &[u32], log: &[(u32, u32)], last_count: u32) -> (Integrals, Vec<u32>) {
    let mut trail = vec![last_count];
    let (mut sums, mut now): (Integrals, u32) = ([0; 5], 0);
    let mut advance = |until: u32, count: u32, size: u32| {
        let length = until.max(task.measured_from) - std::mem::replace(&mut now, until).max(task.measured_from);
        let error = u64::from(count.abs_diff(size).min(size)) * u64::from(ERROR_ONE) / u64::from(size);
        let readings = [1, count.into(), size.into(), error, (error <= task.tolerance.into()).into()];
        sums.iter_mut().zip(readings).for_each(|(sum, reading)| *sum += u64::from(length) * reading);
    };
    let (mut log, mut size, mut began, mut first_tick) = (log.iter().peekable(), task.first_size, 0, 0);
    for (event, step) in (0..).zip(churn(task, words).map(Some).chain([None])) {
        let (wait, ticks) = (wait_before(task, words, event), ticks_before(task, words, event));
        while let Some(&(place, count)) = log.next_if(|&&(place, _)| place < first_tick + ticks) {
            let shift = (ticks + 1).ilog2().saturating_sub(15);
            let [passed, parts] = [place - first_tick + 1, ticks + 1].map(|number| u64::from(number >> shift));
            advance(began + (u64::from(wait) * passed / parts) as u32, count, size);
            trail.extend([event, (u64::from(WHOLE_GAP) * passed / parts) as u32, count]);
        }
        (began, first_tick) = (began + wait, first_tick + ticks + 1);
        advance(began, log.peek().map_or(last_count, |&&(_, count)| count), size);
        size = if matches!(step, Some(Step::Join(_))) { size + 1 } else { size - 1 };
    }
    (sums, trail)
}
