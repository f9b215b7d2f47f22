//! Twin of `schedule.wgsl` and `places.wgsl`.

use super::layout::{EVENT_WORDS, FOR_GAPS, FRACTION_BITS, IS_EXACT_COUNT, JOIN, Task};
use super::random::draw_count;
use crate::protocol::NodeId;

#[derive(Debug, Clone, Copy)]
pub enum Step {
    Join(NodeId),
    Fail(NodeId),
    /// A cycle of a random slot, or a sweep.
    Tick,
}

/// The segment's churn events.
pub fn churn(task: &Task, words: &[u32]) -> impl Iterator<Item = Step> {
    let codes = words.iter().step_by(EVENT_WORDS).take(task.churn_events as usize);
    codes.map(|&code| if code & JOIN == 0 { Step::Fail(code) } else { Step::Join(code ^ JOIN) })
}

/// The ticks before a churn event, in the form that [`draw_count`] takes.
fn packed_ticks(words: &[u32], event: u32) -> u32 {
    let [_, ticks] = words.as_chunks::<EVENT_WORDS>().0[event as usize];
    ticks
}

pub fn ticks_before(task: &Task, words: &[u32], event: u32) -> u32 {
    draw_count(task, packed_ticks(words, event), FOR_GAPS, event)
}

pub fn wait_before(task: &Task, words: &[u32], event: u32) -> u32 {
    let wait = match packed_ticks(words, event) {
        _ if task.is_sweep() => words[EVENT_WORDS * (task.churn_events as usize + 1) + event as usize],
        ticks if ticks & IS_EXACT_COUNT != 0 => {
            (u64::from(ticks ^ IS_EXACT_COUNT) << FRACTION_BITS >> task.time_shift) as u32
        }
        mean => mean >> task.time_shift,
    };
    wait + u32::from(event == task.churn_events)
}

/// The segment's whole sequence.
pub fn steps(task: &Task, words: &[u32]) -> impl Iterator<Item = Step> {
    (0..).zip(churn(task, words).map(Some).chain([None])).flat_map(|(event, change)| {
        let ticks = ticks_before(task, words, event);
        std::iter::repeat_n(Step::Tick, ticks as usize).chain(change)
    })
}
