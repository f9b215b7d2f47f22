//! What the machinery asks of a model: its kernels, and the host's side of each replica.

use super::gpu::{Failure, Gpu};
use super::layout::Words;
use super::submission::Submission;
use super::width::Tuner;
use crate::churn::Chunk;
use crate::error::Result;
use crate::scenario::Job;
use crate::statistics::Tally;
use bytemuck::Pod;
use std::ops::Range;

/// What a user may override. No result depends on it.
#[derive(Debug, Clone, Copy, Default)]
pub struct Choices {
    /// The lanes per replica.
    pub lanes: Option<u32>,
    /// The bytes that batches may take on each device.
    pub memory: Option<u64>,
}

/// How the kernels of a batch are specialised.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    /// See [`Model::kind`].
    pub kind: &'static str,
    /// Lanes that share a replica. No result depends on this or the next.
    pub lanes: u32,
    /// Whether a replica has asked for the variant that reads long rows.
    pub hubs: bool,
}

/// What one replica does in one submission, as its kernels read it. It has [`TASK_BYTES`](super::layout::TASK_BYTES).
pub trait Task: Pod + Send + Sync {
    /// Its index in its bank.
    fn seat(&self) -> usize;
    /// Where its words begin among the results.
    fn results_at(&self) -> usize;
    /// The words to copy from the feed into the graph before any kernel runs: from where, to where, and how many.
    fn copy(&self) -> Option<[u32; 3]> {
        None
    }
}

pub trait Model: Sync + Sized {
    type Task: Task;
    /// What the kernels report of a replica.
    type Status: Pod;
    /// A kernel.
    type Stage: Copy + PartialEq + std::fmt::Debug;
    type Seat<'a>: Seat<Self>;
    /// What a replica leaves, with enough detail to check a device by.
    type Outcome: Clone + Default + Into<Tally>;

    fn choices(&self) -> Choices;
    /// Only replicas of one kind can share a batch.
    fn kind(&self, job: &Job<'_>) -> &'static str;
    /// Constants for the kernels. There must be one at least.
    fn table(&self) -> &[u32];
    /// Places one more replica after `words`, and returns a task that says where.
    fn allot(&self, job: &Job<'_>, words: &mut Words) -> Result<Self::Task>;
    /// About the bytes that the host holds for a replica of a batch.
    fn seat_bytes(&self, job: &Job<'_>) -> Result<u64>;
    fn seat<'a>(&self, job: Job<'a>, regions: Self::Task) -> Result<Self::Seat<'a>>;
    /// For a batch whose largest network has so many `nodes`.
    fn tuner(&self, gpu: &Gpu, nodes: u64) -> Tuner;

    /// The kernels of a submission, in their order.
    fn stages(submission: &Submission<Self>) -> Vec<Self::Stage>;
    fn works_in_rounds(stage: Self::Stage) -> bool;
    /// The most rounds that one dispatch of `task` has on so many `lanes`.
    fn most_rounds(task: &Self::Task, lanes: u32) -> u32;
    /// The work of `stage` for `task`, in items of a few trips to memory each. Rounds are throttled by time.
    fn items(stage: Self::Stage, task: &Self::Task) -> u64;
    /// The workgroups that `stage` needs for each of `tasks`.
    fn workgroups(stage: Self::Stage, tasks: &[Self::Task]) -> u32;
    /// The part of `shape` that `stage` uses, so that it is compiled no more often than needed.
    fn relevant(stage: Self::Stage, shape: Shape) -> Shape;
    fn source(&self, stage: Self::Stage, shape: Shape) -> Result<String>;
    /// Checks the variant that `job` is to run on, unless this device has passed with it before.
    fn vouch(
        &self,
        gpu: &Gpu,
        pool: &rayon::ThreadPool,
        shape: Shape,
        job: &Job<'_>,
    ) -> std::result::Result<(), Failure>;
}

/// The words of an epoch that begins.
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
pub trait Seat<M: Model>: Send {
    fn job(&self) -> &Job<'_>;
    fn needs_epoch(&self) -> bool;
    /// Whether it has drawn a starting network that has not been sent yet.
    fn holds_its_start(&self) -> bool;
    fn is_running(&self) -> bool;
    /// Draws the next epoch. Returns its node-lifetimes.
    fn draw_ahead(&mut self, scratch: &mut Chunk) -> Result<f64>;
    /// The task for the next submission. A new epoch takes its words from the start of `feed`, or waits.
    fn task(&mut self, feed: &mut Range<u32>) -> Option<M::Task>;
    /// If that task begins an epoch.
    fn upload(&self) -> Option<Upload<'_>>;
    fn rounds_needed(&self) -> Option<f64>;
    /// Checks and takes in a submission's result.
    fn absorb(&mut self, gpu: &Gpu, asked: &Submission<M>, status: &M::Status, results: &[u32]) -> Result<Progress>;
    /// The outcome, if nothing is left to run.
    fn finish(&mut self) -> Option<M::Outcome>;
}
