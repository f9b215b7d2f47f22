//! Cuts a submission's stages into command buffers, since a watchdog times each of those.

use super::model::Model;
use super::submission::Submission;
use std::ops::Range;

/// One dispatch, which runs a stage for some of the tasks of one buffer set.
#[derive(Debug, Clone)]
pub struct Dispatch<S> {
    /// The stage's index among those of the submission.
    pub stage_index: usize,
    pub stage: S,
    pub buffer_set: usize,
    pub tasks: Range<usize>,
}

pub struct CommandBuffer<S> {
    pub dispatches: Vec<Dispatch<S>>,
    pub items: u64,
    /// Rounds have a command buffer of their own, so that they can be timed.
    pub has_rounds: bool,
}

/// Splits the stages of a submission into command buffers of at most `most_items`. Only a single stage of a single task
/// can exceed that.
pub fn split<M: Model>(submission: &Submission<M::Task>, most_items: u64) -> Vec<CommandBuffer<M::Stage>> {
    // Rounds are limited by their time, and count only as far as that calls for several command buffers.
    let tasks_per_part = submission.all_tasks().count().div_ceil(submission.parts as usize).max(1);
    let items_of_rounds = if submission.parts > 1 { most_items / tasks_per_part as u64 } else { 0 };
    let items = |stage: M::Stage, task: &M::Task| {
        if M::works_in_rounds(stage) { items_of_rounds } else { M::items(stage, task) }
    };
    let empty = |has_rounds: bool| CommandBuffer { dispatches: Vec::new(), items: 0, has_rounds };
    let (mut finished, mut current) = (Vec::new(), empty(false));
    for (stage_index, stage) in M::stages(submission).into_iter().enumerate() {
        if current.has_rounds != M::works_in_rounds(stage) {
            finished.push(std::mem::replace(&mut current, empty(M::works_in_rounds(stage))));
        }
        for (buffer_set, tasks) in submission.tasks.iter().enumerate().filter(|(_, tasks)| !tasks.is_empty()) {
            let dispatch = |tasks: Range<usize>| Dispatch { stage_index, stage, buffer_set, tasks };
            let mut first = 0;
            for (index, task) in tasks.iter().enumerate() {
                if current.items > 0 && current.items + items(stage, task) > most_items {
                    current.dispatches.extend((first < index).then(|| dispatch(first..index)));
                    finished.push(std::mem::replace(&mut current, empty(M::works_in_rounds(stage))));
                    first = index;
                }
                current.items += items(stage, task);
            }
            current.dispatches.push(dispatch(first..tasks.len()));
        }
    }
    finished.push(current);
    finished
}
