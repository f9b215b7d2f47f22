//! The paper's model, as the machinery of a device sees it.

use super::epochs::Epochs;
use super::kernels::Stage;
use super::layout::{DRAW_LINKS, GROUP, MAX_ROUNDS, MEASURE, NEW_EPOCH, REBUILD, RESULT_WORDS, SAMPLE, Status, Task};
use super::method::Method;
use super::outcome::Outcome;
use super::seat::Seat;
use super::twin::random::POISSON_TABLE;
use crate::engine::device::gpu::{Failure, Gpu};
use crate::engine::device::{self, Choices, Model, Shape, Submission, layout::Words, width::Tuner};
use crate::engine::memory::churn_bytes;
use crate::error::Result;
use crate::scenario::{Job, Network, Point, Rebuild};

/// Conflicts end a window after about the square root of N events, so much wider ones would idle.
/// A software device gains nothing from more lanes than its vector registers have.
fn first_guess(is_hardware: bool, nodes: u64) -> u32 {
    match nodes {
        _ if !is_hardware => 8,
        0..5_000 => 32,
        5_000..50_000 => 64,
        _ => 128,
    }
}

/// About the bytes that the host holds for each replica of a batch: its churn, and its next epoch.
pub fn seat_bytes(method: Method, network: &Network, point: &Point) -> u64 {
    let capacity = Epochs::new(network, point, method).capacity;
    let rows = if method.rebuild == Rebuild::Host { 12 * capacity.slots + 24 * capacity.links } else { 0 };
    let recorded = if point.shock.is_none() { 0 } else { 32 * capacity.events };
    recorded + 16 * capacity.slots + 6 * capacity.steady_feed + rows + churn_bytes(network, point) + 16_384
}

impl device::Task for Task {
    fn seat(&self) -> usize {
        self.seat as usize
    }

    fn results_at(&self) -> usize {
        self.results_at as usize
    }

    /// Rows that the host has built.
    fn copy(&self) -> Option<[u32; 3]> {
        let has_rows = self.actions & (NEW_EPOCH | REBUILD) == NEW_EPOCH;
        has_rows.then(|| [self.feed_links, self.row_starts, self.slots + 1 + 2 * self.listed_links])
    }
}

impl Model for Method {
    type Task = Task;
    type Status = Status;
    type Stage = Stage;
    type Seat<'a> = Seat<'a>;
    type Outcome = Outcome;

    fn choices(&self) -> Choices {
        self.choices
    }

    fn kind(&self, _: &Job<'_>) -> &'static str {
        ""
    }

    fn table(&self) -> &[u32] {
        &POISSON_TABLE
    }

    fn allot(&self, job: &Job<'_>, words: &mut Words) -> Result<Task> {
        Ok(Epochs::new(job.network, job.point, *self).capacity.allot(words, job.is_recorded()))
    }

    fn seat_bytes(&self, job: &Job<'_>) -> Result<u64> {
        Ok(seat_bytes(*self, job.network, job.point))
    }

    fn seat<'a>(&self, job: Job<'a>, regions: Task) -> Result<Seat<'a>> {
        Ok(Seat::new(job, *self, regions))
    }

    fn tuner(&self, gpu: &Gpu, nodes: u64) -> Tuner {
        let is_hardware = gpu.description.is_hardware();
        let guess = first_guess(is_hardware, nodes).min(gpu.most_lanes);
        if is_hardware { Tuner::starting_at(guess, 32..=gpu.most_lanes) } else { Tuner::fixed(guess) }
    }

    fn stages(submission: &Submission<Self>) -> Vec<Stage> {
        let any = |action: u32| submission.all_tasks().any(|task| task.actions & action != 0);
        let kernel = if submission.all_tasks().any(|task| task.fraction != 0) { Stage::Sweep } else { Stage::Exact };
        let repeated = [
            (Stage::Open, 1),
            (Stage::Reset, 1),
            (Stage::Schedule, any(NEW_EPOCH).into()),
            (Stage::Places, any(NEW_EPOCH).into()),
            (Stage::Compact, any(REBUILD).into()),
            (Stage::Attach, (any(REBUILD) && any(DRAW_LINKS)).into()),
            (Stage::Rows, any(REBUILD).into()),
            (Stage::Fill, any(REBUILD).into()),
            (kernel, submission.dispatches as usize),
            (Stage::Tally, any(SAMPLE).into()),
            (Stage::Measure, any(MEASURE).into()),
        ];
        repeated.into_iter().flat_map(|(stage, times)| std::iter::repeat_n(stage, times)).collect()
    }

    fn works_in_rounds(stage: Stage) -> bool {
        matches!(stage, Stage::Exact | Stage::Sweep)
    }

    fn most_rounds(_: &Task, _: u32) -> u32 {
        MAX_ROUNDS
    }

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

    fn workgroups(stage: Stage, tasks: &[Task]) -> u32 {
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

    fn relevant(stage: Stage, shape: Shape) -> Shape {
        match stage {
            Stage::Exact | Stage::Sweep => shape,
            Stage::Tally | Stage::Measure => Shape { lanes: 0, ..shape },
            _ => Shape { lanes: 0, hubs: false, ..shape },
        }
    }

    fn source(&self, stage: Stage, shape: Shape) -> Result<String> {
        Ok(stage.source(shape))
    }

    fn vouch(
        &self,
        gpu: &Gpu,
        pool: &rayon::ThreadPool,
        shape: Shape,
        _: &Job<'_>,
    ) -> std::result::Result<(), Failure> {
        super::check::vouch(gpu, pool, *self, shape)
    }
}
