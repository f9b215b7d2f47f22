//! The traits that a model implements to run on a device: one for its kernels, and one for the host's side of a
//! replica.

use super::gpu::{Failure, Gpu};
use super::lane_tuner::LaneTuner;
use super::layout::BufferSizes;
use super::submission::Submission;
use super::variant::{KernelKind, KernelVariant};
use crate::churn::Chunk;
use crate::error::Result;
use crate::scenario::Job;
use crate::statistics::Tally;
use bytemuck::Pod;
use std::ops::Range;

/// What a user may override. No result depends on it.
#[derive(Debug, Clone, Copy, Default)]
pub struct DeviceOptions {
    /// The lanes per replica.
    pub lanes: Option<u32>,
    /// The bytes that batches may take on each device.
    pub memory: Option<u64>,
}

/// An order to copy `words` words from the feed buffer into the graph buffer.
#[derive(Debug, Clone, Copy)]
pub struct FeedCopy {
    pub from: u32,
    pub to: u32,
    pub words: u32,
}

/// What one replica does in one submission, as its kernels read it. Its size is a multiple of
/// [`TASK_ALIGNMENT`](super::layout::TASK_ALIGNMENT).
pub trait Task: Pod + Send + Sync {
    /// The replica's index in its buffer set.
    fn index(&self) -> usize;
    /// Where the replica's words begin in the results buffer.
    fn results_at(&self) -> usize;
    /// The words to copy from the feed into the graph buffer before any kernel runs.
    fn copy(&self) -> Option<FeedCopy> {
        None
    }
}

pub trait Model: Sync + Sized {
    type Task: Task;
    /// What the kernels report of a replica.
    type Status: Pod;
    /// Names one of the model's kernels.
    type Stage: Copy + PartialEq + std::fmt::Debug;
    type Replica<'a>: DeviceReplica<Task = Self::Task, Status = Self::Status, Outcome = Self::Outcome>;
    /// The result of a replica, with enough detail to check a device by.
    type Outcome: Clone + Into<Tally>;

    fn options(&self) -> DeviceOptions;
    /// Only replicas of one kind can share a batch.
    fn kind(&self, job: &Job<'_>) -> KernelKind;
    /// Numbers that the kernels look up. wgpu binds no empty buffer, so there must be at least one.
    fn constants(&self) -> &[u32];
    /// Adds one more replica to the `sizes` of a buffer set. Returns a task that says where its data lie.
    fn reserve(&self, job: &Job<'_>, sizes: &mut BufferSizes) -> Result<Self::Task>;
    /// Estimates the bytes that the host holds for one replica of a batch.
    fn host_bytes(&self, job: &Job<'_>) -> Result<u64>;
    fn new_replica<'a>(&self, job: Job<'a>, task_template: Self::Task) -> Result<Self::Replica<'a>>;
    /// The most replicas like `job` that a software device should run at once, if it gains by running few.
    fn software_batch(&self, _job: &Job<'_>, _threads: usize, _is_first_batch: bool) -> Option<usize> {
        None
    }
    /// Returns what chooses the number of lanes for a batch whose largest network has `nodes` nodes.
    fn tuner(&self, gpu: &Gpu, nodes: u64) -> LaneTuner;

    /// The kernels of a submission, in their order.
    fn stages(submission: &Submission<Self::Task>) -> Vec<Self::Stage>;
    fn works_in_rounds(stage: Self::Stage) -> bool;
    /// The most rounds that one dispatch of `task` may run on `lanes` lanes.
    fn most_rounds(task: &Self::Task, lanes: u32) -> u32;
    /// How long a round of `task` is expected to take, as a multiple of a usual round.
    fn round_cost(_: &Self::Task) -> f64 {
        1.0
    }
    /// Where rounds differ widely in their work, a dispatch also ends after some passes of loops. This gives those for a
    /// dispatch that may `cost` as much as so many usual rounds.
    fn most_passes(_cost: f64) -> u32 {
        0
    }
    /// The work of `stage` for `task`, counted in items that each take a few accesses to memory. It limits the size of
    /// a submission. Rounds do not count here, since they are limited by their time.
    fn items(stage: Self::Stage, task: &Self::Task) -> u64;
    /// The workgroups that `stage` needs for each of `tasks`.
    fn workgroups(stage: Self::Stage, tasks: &[Self::Task]) -> u32;
    /// The part of `variant` that `stage` uses, so that it is compiled no more often than needed.
    fn used_part(stage: Self::Stage, variant: KernelVariant) -> KernelVariant;
    fn source(&self, stage: Self::Stage, variant: KernelVariant) -> Result<String>;
    /// Checks the variant that `job` is to run on, unless this device has passed with it before.
    fn check_variant(
        &self,
        gpu: &Gpu,
        threads: &rayon::ThreadPool,
        variant: KernelVariant,
        job: &Job<'_>,
    ) -> std::result::Result<(), Failure>;
}

/// The packed words of a segment that is about to begin.
pub struct Upload<'a> {
    pub words: &'a [u32],
    pub node_lifetimes: f64,
    /// Whether they hold the starting network.
    pub is_start: bool,
}

/// What a replica did in a submission.
#[derive(Debug, Clone, Copy, Default)]
pub struct Progress {
    pub lifetimes: f64,
    /// The rounds in which the replica had work. Each gives every lane the chance to run an event.
    pub busy_rounds: u32,
    /// The events that the lanes did finish.
    pub commits: u32,
    pub words_touched: u64,
    pub needs_hubs: bool,
}

/// The host's side of one replica that runs on a device.
pub trait DeviceReplica: Send {
    type Task;
    type Status;
    type Outcome;

    fn job(&self) -> &Job<'_>;
    fn needs_segment(&self) -> bool;
    /// Whether it has drawn a starting network that has not been sent yet.
    fn has_unsent_start(&self) -> bool;
    fn is_running(&self) -> bool;
    /// Draws the next segment. Returns its node-lifetimes.
    fn draw_ahead(&mut self, scratch: &mut Chunk) -> Result<f64>;
    /// Returns the task for the next submission. A new segment takes its words from the start of `feed`, which is the
    /// part of the feed buffer that is still free. If that is too small, the replica waits and has no task.
    fn task(&mut self, feed: &mut Range<u32>) -> Option<Self::Task>;
    /// The words to upload, if the task that was just returned begins a segment.
    fn upload(&self) -> Option<Upload<'_>>;
    fn rounds_needed(&self) -> Option<f64>;
    /// Checks a submission's result, and adds it to the replica's outcome.
    fn take_result(
        &mut self,
        gpu: &Gpu,
        submission: &Submission<Self::Task>,
        status: &Self::Status,
        results: &[u32],
    ) -> std::result::Result<Progress, Failure>;
    /// Returns the outcome once nothing is left to run. A replica that has outgrown its memory has none.
    fn finish(&mut self) -> Option<Self::Outcome>;
}
