//! Twin of `schedule.wgsl` and `places.wgsl`.

use super::layout::{COUNTED, FOR_GAPS, JOIN, Task};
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
    let codes = words.iter().step_by(2).take(task.events as usize);
    codes.map(|&code| if code & JOIN == 0 { Step::Fail(code) } else { Step::Join(code ^ JOIN) })
}

pub fn ticks_before(task: &Task, words: &[u32], event: u32) -> u32 {
    draw_count(task, words[2 * event as usize + 1], FOR_GAPS, event)
}

pub fn wait_before(task: &Task, words: &[u32], event: u32) -> u32 {
    let wait = match words[2 * event as usize + 1] {
        _ if task.fraction != 0 => words[(2 * (task.events + 1) + event) as usize],
        ticks if ticks & COUNTED != 0 => (u64::from(ticks ^ COUNTED) << 16 >> task.time_shift) as u32,
        mean => mean >> task.time_shift,
    };
    wait + u32::from(event == task.events)
}

/// The segment's whole sequence.
pub fn steps(task: &Task, words: &[u32]) -> impl Iterator<Item = Step> {
    (0..).zip(churn(task, words).map(Some).chain([None])).flat_map(|(event, change)| {
        let ticks = ticks_before(task, words, event);
        std::iter::repeat_n(Step::Tick, ticks as usize).chain(change)
    })
}
