//! The register model as a [`Model`] that `engine::device` can run.

use super::layout::{
    DRAW_LINKS, GROUP, MAX_ROUNDS, MEASURE, MOST_WORKGROUPS, NEW_SEGMENT, REBUILD, RESULT_WORDS, SAMPLE,
    SAMPLE_SLOTS_PER_LANE, Status, Task, WIDE_FROM_LANES, error_bins,
};
use super::options::KernelOptions;
use super::outcome::Outcome;
use super::random::POISSON_TABLE;
use super::replica::Replica;
use super::segment_sizes::SegmentSizes;
use super::stages::Stage;
use crate::churn::{Event, churn_bytes};
use crate::engine::device::gpu::{Failure, Gpu, SOFTWARE_LANES};
use crate::engine::device::{
    self, DeviceOptions, FeedCopy, KernelKind, KernelVariant, Model, Submission, lane_tuner::LaneTuner,
    layout::BufferSizes,
};
use crate::error::Result;
use crate::scenario::{Job, Network, Point, Rebuild};

/// The number of lanes to begin with. Conflicts end a window after about the square root of N events, so far more
/// lanes would idle.
fn first_guess(is_hardware: bool, nodes: u64) -> u32 {
    match nodes {
        _ if !is_hardware => SOFTWARE_LANES,
        0..5_000 => 32,
        5_000..50_000 => 64,
        _ => 128,
    }
}

/// Estimates the bytes that the host holds for each replica of a batch: its churn, and its next segment.
pub fn host_bytes(kernels: KernelOptions, network: &Network, point: &Point) -> u64 {
    let capacity = SegmentSizes::new(network, point, kernels).capacity;
    let rebuilt_rows = if kernels.rebuild == Rebuild::Host { 12 * capacity.slots + 24 * capacity.links } else { 0 };
    // A replica that is recorded keeps the changes of its running segment and of the next one.
    let kinds_of_changes = if point.against.is_live() { u64::from(!point.shock.is_none()) } else { 2 };
    let recorded_churn = 2 * kinds_of_changes * size_of::<Event>() as u64 * capacity.events;
    let tails = (size_of::<f64>() * error_bins(capacity.size_bits())) as u64;
    let (slots, packed_segment, fixed) = (16 * capacity.slots, 6 * capacity.steady_feed, 16_384 + tails);
    slots + packed_segment + rebuilt_rows + recorded_churn + churn_bytes(network, point) + fixed
}

impl device::Task for Task {
    fn index(&self) -> usize {
        self.index as usize
    }

    fn results_at(&self) -> usize {
        self.results_at as usize
    }

    /// Rows that the host has built are copied into the graph buffer.
    fn copy(&self) -> Option<FeedCopy> {
        let has_rows = self.actions & (NEW_SEGMENT | REBUILD) == NEW_SEGMENT;
        has_rows.then(|| FeedCopy {
            from: self.feed_links_at,
            to: self.row_starts_at,
            words: self.slots + 1 + 2 * self.listed_links,
        })
    }
}

impl Model for KernelOptions {
    type Task = Task;
    type Status = Status;
    type Stage = Stage;
    type Replica<'a> = Replica<'a>;
    type Outcome = Outcome;

    fn options(&self) -> DeviceOptions {
        self.device
    }

    fn kind(&self, _: &Job<'_>) -> KernelKind {
        KernelKind::ANY
    }

    fn constants(&self) -> &[u32] {
        &POISSON_TABLE
    }

    fn reserve(&self, job: &Job<'_>, sizes: &mut BufferSizes) -> Result<Task> {
        Ok(SegmentSizes::new(job.network, job.point, *self).capacity.reserve(sizes, job.is_recorded()))
    }

    fn host_bytes(&self, job: &Job<'_>) -> Result<u64> {
        Ok(host_bytes(*self, job.network, job.point))
    }

    fn new_replica<'a>(&self, job: Job<'a>, task_template: Task) -> Result<Replica<'a>> {
        Ok(Replica::new(job, *self, task_template))
    }

    fn tuner(&self, gpu: &Gpu, nodes: u64) -> LaneTuner {
        let is_hardware = gpu.description.is_hardware();
        let guess = first_guess(is_hardware, nodes).min(gpu.most_lanes);
        if is_hardware {
            LaneTuner::starting_at(guess, WIDE_FROM_LANES..=gpu.most_lanes)
        } else {
            LaneTuner::fixed(guess)
        }
    }

    fn stages(submission: &Submission<Task>) -> Vec<Stage> {
        let any = |action: u32| submission.all_tasks().any(|task| task.actions & action != 0);
        let kernel = if submission.all_tasks().any(|task| task.is_sweep()) { Stage::Sweep } else { Stage::Exact };
        let repeated = [
            (Stage::Open, 1),
            (Stage::Reset, 1),
            (Stage::Schedule, any(NEW_SEGMENT).into()),
            (Stage::Places, any(NEW_SEGMENT).into()),
            (Stage::Compact, any(REBUILD).into()),
            (Stage::Attach, (any(REBUILD) && any(DRAW_LINKS)).into()),
            (Stage::Rows, any(REBUILD).into()),
            (Stage::Fill, any(REBUILD).into()),
            (kernel, submission.dispatches as usize),
            (Stage::Sample, any(SAMPLE).into()),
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
            Stage::Open => (RESULT_WORDS + error_bins(task.size_bits)) as u64,
            Stage::Reset => task.slots.into(),
            Stage::Schedule => 4 * when(NEW_SEGMENT, task.churn_events),
            Stage::Places => when(NEW_SEGMENT, task.churn_events),
            Stage::Compact | Stage::Fill => 2 * when(REBUILD, task.link_capacity),
            Stage::Attach => when(DRAW_LINKS, task.link_capacity),
            Stage::Rows => when(REBUILD, task.slots),
            Stage::Exact | Stage::Sweep => 0,
            Stage::Sample => 2 * when(SAMPLE, task.slots),
            Stage::Measure => when(MEASURE, task.churn_events),
        }
    }

    fn workgroups(stage: Stage, tasks: &[Task]) -> u32 {
        let groups = |items: fn(&Task) -> u32, items_per_lane: u32| {
            tasks.iter().map(items).max().unwrap_or(0).div_ceil(GROUP * items_per_lane).clamp(1, MOST_WORKGROUPS)
        };
        match stage {
            Stage::Open | Stage::Places | Stage::Exact | Stage::Sweep | Stage::Measure => 1,
            Stage::Reset | Stage::Rows => groups(|task| task.slots, 32),
            Stage::Compact | Stage::Fill => groups(|task| task.link_capacity, 64),
            Stage::Schedule => groups(|task| task.churn_events + 1, 16),
            Stage::Attach => groups(|task| task.churn_events, 8),
            Stage::Sample => groups(|task| task.slots, SAMPLE_SLOTS_PER_LANE),
        }
    }

    fn used_part(stage: Stage, variant: KernelVariant) -> KernelVariant {
        match stage {
            Stage::Exact | Stage::Sweep => variant,
            Stage::Sample | Stage::Measure => KernelVariant { lanes: 0, ..variant },
            _ => KernelVariant { lanes: 0, hubs: false, ..variant },
        }
    }

    fn source(&self, stage: Stage, variant: KernelVariant) -> Result<String> {
        Ok(stage.source(variant))
    }

    fn check_variant(
        &self,
        gpu: &Gpu,
        threads: &rayon::ThreadPool,
        variant: KernelVariant,
        _: &Job<'_>,
    ) -> std::result::Result<(), Failure> {
        super::check::check_variant(gpu, threads, *self, variant)
    }
}
