//! The message model, as `engine::device` sees it.

use super::layout::*;
use super::outcome::Outcome;
use super::program::Program;
use super::replica::Replica;
use super::setups::MessageModel;
use super::stages::{OpeningStep, Stage};
use crate::churn::churn_bytes;
use crate::engine::device::gpu::{Failure, Gpu, SOFTWARE_LANES};
use crate::engine::device::lane_tuner::LaneTuner;
use crate::engine::device::layout::BufferSizes;
use crate::engine::device::{self, DeviceOptions, FeedCopy, KernelKind, KernelVariant, Model, Submission};
use crate::error::Result;
use crate::scenario::Job;
use crate::statistics::ErrorTimes;

const MOST_ROUNDS: u32 = 512;
/// A round in which a lane has this many passes of loops takes about as long as one of the register model.
const PASSES_OF_USUAL_ROUND: f64 = 16.0;
/// The busiest lane of a dispatch may have this many times the passes that are expected of a mean one.
const BUSIEST_LANE: f64 = 1.25;

/// How many replicas like `job` each thread of a software device runs in a batch.
fn software_replicas_per_thread(job: &Job<'_>, is_first_batch: bool) -> u64 {
    // A replica's dispatch takes about a millisecond, in which an idle core may not even wake up. So a thread needs
    // many replicas, though large ones would take too much of the host's memory.
    const NODES_PER_THREAD: u64 = 32_000;
    // A thread has about this many cycles in the first batch, so that a long run soon shows an interval.
    const CYCLES_OF_FIRST_BATCH: f64 = 6e6;
    let usual = (NODES_PER_THREAD / job.point.nodes).clamp(1, 256);
    if !is_first_batch {
        return usual;
    }
    let cycles_of_replica = job.point.node_lifetimes() * job.point.ratio;
    let soon_finished = (CYCLES_OF_FIRST_BATCH / cycles_of_replica) as u64;
    soon_finished.max(2).min(usual)
}

/// Up to these numbers of lanes, most have work. Trying others would cost a compilation each.
pub fn lanes_on_hardware(nodes: u64) -> u32 {
    match nodes {
        0..500 => 32,
        500..5_000 => 64,
        5_000..20_000 => 128,
        _ => 256,
    }
}

impl device::Task for Task {
    fn index(&self) -> usize {
        self.index as usize
    }

    fn results_at(&self) -> usize {
        self.results_at as usize
    }

    /// The readings, the cuts and the values are copied, since they are still needed when later segments have overwritten the feed.
    fn copy(&self) -> Option<FeedCopy> {
        let copy = FeedCopy {
            from: self.feed_at + self.opening_words() as u32,
            to: 2 * self.readings_at,
            words: 2 * self.lasting_pairs() as u32,
        };
        (self.actions & NEW_SEGMENT != 0 && copy.words > 0).then_some(copy)
    }
}

impl Model for MessageModel {
    type Task = Task;
    type Status = Status;
    type Stage = Stage;
    type Replica<'a> = Replica<'a>;
    type Outcome = Outcome;

    fn options(&self) -> DeviceOptions {
        self.options
    }

    fn kind(&self, job: &Job<'_>) -> KernelKind {
        KernelKind { protocol: job.messaging().name(), features: self.features(job) }
    }

    /// These kernels look nothing up.
    fn constants(&self) -> &[u32] {
        &[0]
    }

    fn reserve(&self, job: &Job<'_>, sizes: &mut BufferSizes) -> Result<Task> {
        let setup = self.setup(job.network, job.point)?;
        let task = setup.capacity(job).reserve(sizes);
        let actions = (ONE_BY_ONE * u32::from(self.one_by_one))
            | (DEFERS_CHANGES * u32::from(setup.protocol.defers_changes(setup.messaging)))
            | (CUTS_LINKS * u32::from(job.network.has_cuts(job.point)));
        // Narrower windows give the turns another order than they have side by side.
        let one_by_one = Task { lookahead: 0, window_shift: task.window_shift.saturating_sub(2), ..task };
        Ok(Task { actions, ..if self.one_by_one { one_by_one } else { task } })
    }

    /// The host holds the slots, the source of churn, and a segment's events both as they are drawn and as they are
    /// packed.
    fn host_bytes(&self, job: &Job<'_>) -> Result<u64> {
        let capacity = self.setup(job.network, job.point)?.capacity(job);
        let fixed = 16_384 + 2 * ErrorTimes::BYTES as u64;
        let of_cuts = if job.network.has_cuts(job.point) { 64 * capacity.links } else { 0 };
        let of_values = 100 * capacity.value_pairs;
        Ok(40 * capacity.slots
            + 24 * capacity.usual_feed
            + of_cuts
            + of_values
            + churn_bytes(job.network, job.point)
            + fixed)
    }

    fn new_replica<'a>(&self, job: Job<'a>, task_template: Task) -> Result<Replica<'a>> {
        Ok(Replica::new(job, self.setup(job.network, job.point)?, task_template))
    }

    fn software_batch(&self, job: &Job<'_>, threads: usize, is_first_batch: bool) -> Option<usize> {
        Some(threads * software_replicas_per_thread(job, is_first_batch) as usize)
    }

    fn tuner(&self, gpu: &Gpu, nodes: u64) -> LaneTuner {
        let lanes = if gpu.description.is_hardware() { lanes_on_hardware(nodes) } else { SOFTWARE_LANES };
        LaneTuner::fixed(gpu.most_lanes.min(lanes))
    }

    fn stages(submission: &Submission<Task>) -> Vec<Stage> {
        let is_needed =
            |&step: &OpeningStep| step.is_first() || submission.all_tasks().any(|task| step.items(task) > 0);
        let openings = OpeningStep::ALL.into_iter().filter(is_needed).map(Stage::Open);
        openings.chain(std::iter::repeat_n(Stage::Rounds, submission.dispatches as usize)).collect()
    }

    fn works_in_rounds(stage: Stage) -> bool {
        stage == Stage::Rounds
    }

    fn most_rounds(task: &Task, _: u32) -> u32 {
        ((f64::from(LANE_PASSES) / BUSIEST_LANE) as u32 / task.usual_passes).clamp(1, MOST_ROUNDS)
    }

    fn round_cost(task: &Task) -> f64 {
        f64::from(task.usual_passes) / PASSES_OF_USUAL_ROUND
    }

    fn most_passes(cost: f64) -> u32 {
        ((BUSIEST_LANE * PASSES_OF_USUAL_ROUND * cost) as u32).min(LANE_PASSES)
    }

    /// Each item of a step passes over a row.
    fn items(stage: Stage, task: &Task) -> u64 {
        let Stage::Open(step) = stage else { return 0 };
        1 + u64::from(step.items(task)) * u64::from(task.link_capacity) * 2 / u64::from(task.slots.max(1))
    }

    fn workgroups(stage: Stage, tasks: &[Task]) -> u32 {
        let Stage::Open(step) = stage else { return 1 };
        let most = tasks.iter().map(|task| step.items(task)).max();
        most.unwrap_or(0).div_ceil(4 * GROUP).clamp(1, u16::MAX.into())
    }

    fn used_part(stage: Stage, variant: KernelVariant) -> KernelVariant {
        let kind = KernelKind { features: variant.kind.features & COUNTS_ACCESSES, ..KernelKind::ANY };
        if stage == Stage::Rounds { variant } else { KernelVariant { kind, lanes: 0, hubs: false } }
    }

    fn source(&self, stage: Stage, variant: KernelVariant) -> Result<String> {
        match stage {
            Stage::Open(step) => Ok(Program::opening(step, variant.kind.features)),
            Stage::Rounds => self.program(variant.kind.protocol)?.kernel(variant.lanes, variant.kind.features),
        }
    }

    fn check_variant(
        &self,
        gpu: &Gpu,
        threads: &rayon::ThreadPool,
        variant: KernelVariant,
        job: &Job<'_>,
    ) -> std::result::Result<(), Failure> {
        super::check::check_variant(self, gpu, threads, variant, job.messaging())
    }
}
