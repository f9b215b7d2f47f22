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
use crate::engine::device::{self, DeviceOptions, FeedCopy, KernelVariant, Model, Submission};
use crate::error::Result;
use crate::scenario::Job;
use crate::statistics::ErrorTimes;

const MOST_ROUNDS: u32 = 256;

impl device::Task for Task {
    fn index(&self) -> usize {
        self.index as usize
    }

    fn results_at(&self) -> usize {
        self.results_at as usize
    }

    /// The readings are copied, since they are still needed when later segments have overwritten the feed.
    fn copy(&self) -> Option<FeedCopy> {
        let before = self.targets
            + JOIN_WORDS as u32 * self.joins
            + FAILURE_TIME_WORDS as u32 * self.failure_times
            + self.releases;
        let words = READING_WORDS as u32 * self.readings;
        (self.actions & NEW_SEGMENT != 0 && words > 0).then_some(FeedCopy {
            from: self.feed_at + before,
            to: self.readings_at,
            words,
        })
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

    fn kind(&self, job: &Job<'_>) -> &'static str {
        job.messaging().name()
    }

    /// These kernels look nothing up.
    fn constants(&self) -> &[u32] {
        &[0]
    }

    fn reserve(&self, job: &Job<'_>, sizes: &mut BufferSizes) -> Result<Task> {
        let capacity = self.setup(job.network, job.point)?.capacity;
        Ok(Task { actions: ONE_BY_ONE * u32::from(self.one_by_one), ..capacity.reserve(sizes) })
    }

    /// The host holds the slots, the source of churn, and a segment's events both as they are drawn and as they are
    /// packed.
    fn host_bytes(&self, job: &Job<'_>) -> Result<u64> {
        let capacity = self.setup(job.network, job.point)?.capacity;
        let fixed = 16_384 + 2 * ErrorTimes::BYTES as u64;
        Ok(40 * capacity.slots + 24 * capacity.usual_feed + churn_bytes(job.network, job.point) + fixed)
    }

    fn new_replica<'a>(&self, job: Job<'a>, task_template: Task) -> Result<Replica<'a>> {
        Ok(Replica::new(job, self.setup(job.network, job.point)?, task_template))
    }

    /// Up to these numbers of lanes, most have work. Trying others would cost a compilation each.
    fn tuner(&self, gpu: &Gpu, nodes: u64) -> LaneTuner {
        let lanes = match nodes {
            _ if !gpu.description.is_hardware() => SOFTWARE_LANES,
            0..500 => 32,
            500..5_000 => 64,
            5_000..20_000 => 128,
            _ => 256,
        };
        LaneTuner::fixed(gpu.most_lanes.min(lanes))
    }

    fn stages(submission: &Submission<Task>) -> Vec<Stage> {
        // The first step also clears the counters of a submission, so it always runs.
        let is_needed = |&step: &OpeningStep| {
            step == OpeningStep::CountNewLinks || submission.all_tasks().any(|task| step.items(task) > 0)
        };
        let openings = OpeningStep::ALL.into_iter().filter(is_needed).map(Stage::Open);
        openings.chain(std::iter::repeat_n(Stage::Rounds, submission.dispatches as usize)).collect()
    }

    fn works_in_rounds(stage: Stage) -> bool {
        stage == Stage::Rounds
    }

    fn most_rounds(task: &Task, lanes: u32) -> u32 {
        (LANE_PASSES / task.usual_passes.saturating_mul(LEAST_EVENTS_PER_ROUND.div_ceil(lanes))).clamp(2, MOST_ROUNDS)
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
        if stage == Stage::Rounds { variant } else { KernelVariant { kind: "", lanes: 0, hubs: false } }
    }

    fn source(&self, stage: Stage, variant: KernelVariant) -> Result<String> {
        match stage {
            Stage::Open(step) => Ok(Program::opening(step as u32)),
            Stage::Rounds => self.program(variant.kind)?.kernel(variant.lanes),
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
