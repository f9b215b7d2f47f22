//! What the machinery asks of a model: its kernels, and the host's side of each replica.

use super::gpu::{Failure, Gpu};
use super::layout::BufferSizes;
use super::submission::Submission;
use super::variant::KernelVariant;
use super::width::WidthTuner;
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

/// So many `words` are copied from a place in the feed to one in the graph buffer.
#[derive(Debug, Clone, Copy)]
pub struct FeedCopy {
    pub from: u32,
    pub to: u32,
    pub words: u32,
}

/// What one replica does in one submission, as its kernels read it. It has [`TASK_BYTES`](super::layout::TASK_BYTES).
pub trait Task: Pod + Send + Sync {
    /// Its index in its bank.
    fn index(&self) -> usize;
    /// Where its words begin among the results.
    fn results_at(&self) -> usize;
    /// The words to copy from the feed into the graph before any kernel runs: from where, to where, and how many.
    fn copy(&self) -> Option<FeedCopy> {
        None
    }
}

pub trait Model: Sync + Sized {
    type Task: Task;
    /// What the kernels report of a replica.
    type Status: Pod;
    /// A kernel.
    type Stage: Copy + PartialEq + std::fmt::Debug;
    type Replica<'a>: DeviceReplica<Task = Self::Task, Status = Self::Status, Outcome = Self::Outcome>;
    /// What a replica leaves, with enough detail to check a device by.
    type Outcome: Clone + Default + Into<Tally>;

    fn options(&self) -> DeviceOptions;
    /// Only replicas of one kind can share a batch.
    fn kind(&self, job: &Job<'_>) -> &'static str;
    /// Constants for the kernels. There must be one at least.
    fn table(&self) -> &[u32];
    /// Places one more replica after `words`, and returns a task that says where.
    fn reserve(&self, job: &Job<'_>, sizes: &mut BufferSizes) -> Result<Self::Task>;
    /// About the bytes that the host holds for a replica of a batch.
    fn host_bytes(&self, job: &Job<'_>) -> Result<u64>;
    fn new_replica<'a>(&self, job: Job<'a>, regions: Self::Task) -> Result<Self::Replica<'a>>;
    /// For a batch whose largest network has so many `nodes`.
    fn tuner(&self, gpu: &Gpu, nodes: u64) -> WidthTuner;

    /// The kernels of a submission, in their order.
    fn stages(submission: &Submission<Self::Task>) -> Vec<Self::Stage>;
    fn works_in_rounds(stage: Self::Stage) -> bool;
    /// The most rounds that one dispatch of `task` has on so many `lanes`.
    fn most_rounds(task: &Self::Task, lanes: u32) -> u32;
    /// The work of `stage` for `task`, in items of a few trips to memory each. Rounds are throttled by time.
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

/// The words of a segment that begins.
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
    /// The rounds in which it had work, and the events that lanes finished in them.
    pub busy_rounds: u32,
    pub commits: u32,
    pub words_touched: u64,
    pub needs_hubs: bool,
}

/// One replica's place in a batch.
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
    /// The task for the next submission. A new segment takes its words from the start of `feed`, or waits.
    fn task(&mut self, feed: &mut Range<u32>) -> Option<Self::Task>;
    /// If that task begins a segment.
    fn upload(&self) -> Option<Upload<'_>>;
    fn rounds_needed(&self) -> Option<f64>;
    /// Checks and takes in a submission's result.
    fn take_result(
        &mut self,
        gpu: &Gpu,
        submission: &Submission<Self::Task>,
        status: &Self::Status,
        results: &[u32],
    ) -> Result<Progress>;
    /// The outcome, if nothing is left to run.
    fn finish(&mut self) -> Option<Self::Outcome>;
}
