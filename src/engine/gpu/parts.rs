//! Cuts a submission's stages into command buffers, since a watchdog times each of those.

use super::kernels::Stage;
use super::layout::{DRAW_LINKS, GROUP, MEASURE, NEW_EPOCH, REBUILD, RESULT_WORDS, SAMPLE, Task};
use std::ops::Range;

/// One dispatch: a stage, for some of the tasks of one bank.
#[derive(Debug, Clone)]
pub struct Step {
    /// The stage's place in the submission.
    pub turn: usize,
    pub stage: Stage,
    pub bank: usize,
    pub tasks: Range<usize>,
}

/// One command buffer.
#[derive(Debug, Default)]
pub struct Part {
    pub steps: Vec<Step>,
    pub items: u64,
}

impl Part {
    /// Rounds have a part of their own, so that they can be timed.
    pub fn has_rounds(&self) -> bool {
        self.steps.first().is_some_and(|step| step.stage.works_in_rounds())
    }
}

/// The work of `stage` for `task`, in items of a few trips to memory each. Rounds are throttled by time.
fn items(stage: Stage, task: &Task) -> u64 {
    let when = |action: u32, items: u32| if task.actions & action == 0 { 0 } else { u64::from(items) };
    match stage {
        Stage::Open => RESULT_WORDS as u64,
        Stage::Reset => task.slots.into(),
        Stage::Schedule => 4 * when(NEW_EPOCH, task.events),
        Stage::Places => when(NEW_EPOCH, task.events),
        Stage::Compact | Stage::Fill => 2 * when(REBUILD, task.link_room),
        Stage::Attach => when(DRAW_LINKS, task.link_room),
        Stage::Rows => when(REBUILD, task.slots),
        Stage::Exact | Stage::Sweep => 0,
        Stage::Tally => 2 * when(SAMPLE, task.slots),
        Stage::Measure => when(MEASURE, task.events),
    }
}

/// The workgroups that `stage` needs for each of `tasks`.
pub fn workgroups(stage: Stage, tasks: &[Task]) -> u32 {
    let groups = |items: fn(&Task) -> u32, per_lane: u32| {
        tasks.iter().map(items).max().unwrap_or(0).div_ceil(GROUP * per_lane).clamp(1, 65_535)
    };
    match stage {
        Stage::Open | Stage::Places | Stage::Exact | Stage::Sweep | Stage::Measure => 1,
        Stage::Reset | Stage::Rows => groups(|task| task.slots, 32),
        Stage::Compact | Stage::Fill => groups(|task| task.link_room, 64),
        Stage::Schedule => groups(|task| task.events + 1, 16),
        Stage::Attach => groups(|task| task.events, 8),
        // Two rows a lane, for the loop budget.
        Stage::Tally => groups(|task| task.slots, 2),
    }
}

/// `stages` for the tasks of `banks`, in parts of `most_items`. Only one stage of one task can exceed that.
pub fn split(stages: &[Stage], banks: &[Vec<Task>], most_items: u64) -> Vec<Part> {
    let (mut parts, mut part) = (Vec::new(), Part::default());
    for (turn, &stage) in stages.iter().enumerate() {
        if part.has_rounds() != stage.works_in_rounds() {
            parts.push(std::mem::take(&mut part));
        }
        for (bank, tasks) in banks.iter().enumerate().filter(|(_, tasks)| !tasks.is_empty()) {
            let step = |tasks: Range<usize>| Step { turn, stage, bank, tasks };
            let mut first = 0;
            for (index, task) in tasks.iter().enumerate().filter(|_| !stage.works_in_rounds()) {
                if part.items > 0 && part.items + items(stage, task) > most_items {
                    part.steps.extend((first < index).then(|| step(first..index)));
                    parts.push(std::mem::take(&mut part));
                    first = index;
                }
                part.items += items(stage, task);
            }
            part.steps.push(step(first..tasks.len()));
        }
    }
    parts.push(part);
    parts
}
