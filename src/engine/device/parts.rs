//! Cuts a submission's stages into command buffers, since a watchdog times each of those.

use super::model::Model;
use std::ops::Range;

/// One dispatch: a stage, for some of the tasks of one bank.
#[derive(Debug, Clone)]
pub struct Step<S> {
    /// The stage's place in the submission.
    pub turn: usize,
    pub stage: S,
    pub bank: usize,
    pub tasks: Range<usize>,
}

/// One command buffer.
pub struct Part<S> {
    pub steps: Vec<Step<S>>,
    pub items: u64,
    /// Rounds have a part of their own, so that they can be timed.
    pub has_rounds: bool,
}

/// `stages` for the tasks of `banks`, in parts of `most_items`. Only one stage of one task can exceed that.
pub fn split<M: Model>(stages: &[M::Stage], banks: &[Vec<M::Task>], most_items: u64) -> Vec<Part<M::Stage>> {
    let empty = |has_rounds: bool| Part { steps: Vec::new(), items: 0, has_rounds };
    let (mut parts, mut part) = (Vec::new(), empty(false));
    for (turn, &stage) in stages.iter().enumerate() {
        if part.has_rounds != M::works_in_rounds(stage) {
            parts.push(std::mem::replace(&mut part, empty(M::works_in_rounds(stage))));
        }
        for (bank, tasks) in banks.iter().enumerate().filter(|(_, tasks)| !tasks.is_empty()) {
            let step = |tasks: Range<usize>| Step { turn, stage, bank, tasks };
            let mut first = 0;
            for (index, task) in tasks.iter().enumerate().filter(|_| !M::works_in_rounds(stage)) {
                if part.items > 0 && part.items + M::items(stage, task) > most_items {
                    part.steps.extend((first < index).then(|| step(first..index)));
                    parts.push(std::mem::replace(&mut part, empty(M::works_in_rounds(stage))));
                    first = index;
                }
                part.items += M::items(stage, task);
            }
            part.steps.push(step(first..tasks.len()));
        }
    }
    parts.push(part);
    parts
}
