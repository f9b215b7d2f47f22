//! Runs one batch of replicas to its end on one device. The replicas may belong to different points.

use super::batch_buffers::BatchBuffers;
use super::batch_replicas::BatchReplicas;
use super::encoding::{self, PendingSubmission};
use super::gpu::{Failure, Gpu};
use super::lane_tuner::LaneTuner;
use super::model::{DeviceReplica, Model, Task, Upload};
use super::pipelines::Compiled;
use super::submission::Submission;
use super::throttle::{Rounds, Throttle};
use super::variant::{KernelKind, KernelVariant};
use super::work::{GpuWork, Uploaded, timed};
use crate::error::Result;
use crate::scenario::Job;
use std::time::Duration;

/// What a batch reports to its caller. It names a replica by its index in the batch.
pub enum Report<O> {
    Advanced {
        replica: usize,
        lifetimes: f64,
    },
    Finished {
        replica: usize,
        outcome: Box<O>,
    },
    /// The batch begins or ends compiling and checking kernels.
    Preparing(bool),
    /// All results of a submission that had rounds have been reported.
    RoundsDone,
}

/// One replica has run for this many more lifetimes.
#[derive(Clone, Copy)]
struct Advance {
    replica: usize,
    lifetimes: f64,
}

pub struct Batch<'a, M: Model> {
    model: &'a M,
    kind: KernelKind,
    gpu: &'a Gpu,
    threads: &'a rayon::ThreadPool,
    buffers: BatchBuffers<M>,
    replicas: BatchReplicas<'a, M>,
    throttle: Throttle,
    pub tuner: LaneTuner,
    /// Whether a replica has a row so long that it needs the kernels' variant for hubs.
    pub hubs: bool,
    pub work: GpuWork,
}

impl<'a, M: Model> Batch<'a, M> {
    /// The batch takes as many of `jobs` as `buffers` holds.
    pub fn new(
        gpu: &'a Gpu,
        threads: &'a rayon::ThreadPool,
        model: &'a M,
        buffers: BatchBuffers<M>,
        jobs: &[Job<'a>],
        tuner: LaneTuner,
    ) -> Self {
        let replicas = BatchReplicas::new(
            jobs,
            buffers.buffer_sets.iter().flat_map(|buffer_set| buffer_set.task_templates.iter().copied()),
            model,
        );
        let throttle = Throttle::new(gpu.work_limits.time);
        Self {
            model,
            kind: model.kind(&jobs[0]),
            gpu,
            threads,
            buffers,
            replicas,
            throttle,
            tuner,
            hubs: false,
            work: GpuWork::default(),
        }
    }

    /// Before each submission, `check_variant` must confirm that its variant of the kernels computes correctly.
    pub fn run(
        &mut self,
        check_variant: impl Fn(KernelVariant) -> std::result::Result<(), Failure>,
        mut report: impl FnMut(Report<M::Outcome>) -> Result<()>,
    ) -> std::result::Result<(), Failure> {
        self.threads.install(|| self.replicas.draw(&mut self.work))?;
        for number in (1..=u32::MAX).cycle() {
            let (Some(submission), planning) = timed(|| self.plan(number)) else { break };
            report(Report::Preparing(true))?;
            let prepared =
                check_variant(submission.variant).and_then(|()| encoding::compile(self.gpu, self.model, &submission));
            report(Report::Preparing(false))?;

            let pending = self.submit(&submission, &prepared?, planning)?;
            let in_rounds = self.draw_while_waiting(pending)?;
            let advances = self.read_back(&submission)?;
            self.report_advances(&advances, &mut report)?;
            if submission.total_rounds() > 0 {
                self.adapt(&submission, &advances, in_rounds);
                report(Report::RoundsDone)?;
            }
        }
        Ok(())
    }

    /// Plans the next submission, unless every replica has ended. No rounds run until all replicas have begun, since
    /// the rounds of a few take as long as those of all.
    fn plan(&mut self, number: u32) -> Option<Submission<M::Task>> {
        let has_rounds = self.replicas.have_all_begun();
        let (mut replicas, mut tasks) = (self.replicas.begun.iter_mut(), Vec::<Vec<M::Task>>::new());
        for buffer_set in &self.buffers.buffer_sets {
            let mut feed = 0..buffer_set.sizes.feed() as u32;
            let of_set =
                replicas.by_ref().take(buffer_set.replicas()).filter(|replica| has_rounds || !replica.is_running());
            tasks.push(of_set.filter_map(|replica| replica.task(&mut feed)).collect());
        }
        let needed = self.replicas.begun.iter().filter_map(DeviceReplica::rounds_needed).reduce(f64::max)?;
        let most_in_a_dispatch =
            tasks.iter().flatten().map(|task| M::most_rounds(task, self.tuner.lanes)).min().unwrap_or(1);
        let round_cost = Self::round_cost(tasks.iter().flatten());
        let Rounds { dispatches, each, allowed_cost, parts } =
            if has_rounds { self.throttle.plan(needed, round_cost, most_in_a_dispatch) } else { Rounds::NONE };
        let variant = KernelVariant { kind: self.kind, lanes: self.tuner.lanes, hubs: self.hubs };
        Some(Submission {
            number,
            variant,
            dispatches,
            rounds: each,
            passes: M::most_passes(allowed_cost),
            parts,
            tasks,
        })
    }

    /// The replicas run side by side, so a round takes as long as the costliest of them.
    fn round_cost<'t>(tasks: impl Iterator<Item = &'t M::Task>) -> f64 {
        tasks.map(M::round_cost).reduce(f64::max).unwrap_or(1.0)
    }

    fn submit(
        &mut self,
        submission: &Submission<M::Task>,
        compiled: &[Compiled<M::Stage>],
        planning_seconds: f64,
    ) -> std::result::Result<PendingSubmission, Failure> {
        let (mut replicas, mut feeds) = (self.replicas.begun.as_slice(), Vec::new());
        let (mut node_lifetimes, mut is_start) = (0.0, false);
        for (buffer_set, tasks) in self.buffers.buffer_sets.iter().zip(&submission.tasks) {
            let of_set = replicas.split_off(..buffer_set.replicas().min(replicas.len())).unwrap_or_default();
            let uploads: Vec<Upload<'_>> = tasks.iter().filter_map(|task| of_set[task.index()].upload()).collect();
            node_lifetimes += uploads.iter().map(|upload| upload.node_lifetimes).sum::<f64>();
            is_start |= uploads.iter().any(|upload| upload.is_start);
            feeds.push(uploads.iter().map(|upload| upload.words).collect());
        }
        let (pending, seconds) =
            timed(|| self.gpu.guarded(|| encoding::submit(self.gpu, submission, compiled, &self.buffers, &feeds)));
        let pending = pending?;
        let seconds = planning_seconds + seconds;
        let uploaded = Uploaded { seconds, bytes: pending.uploaded_bytes, node_lifetimes, is_start };
        self.work.count_submission(submission.variant, uploaded);
        Ok(pending)
    }

    /// Other threads draw, and this one only waits, so that the host's work is not timed as the device's. Returns the
    /// time that the rounds took.
    fn draw_while_waiting(&mut self, pending: PendingSubmission) -> std::result::Result<Duration, Failure> {
        let (gpu, mut drawn) = (self.gpu, Ok(()));
        let in_rounds = self.threads.in_place_scope(|scope| {
            scope.spawn(|_| drawn = self.replicas.draw(&mut self.work));
            gpu.guarded(|| pending.wait(gpu))
        });
        drawn?;
        in_rounds
    }

    /// Checks and takes in what the device did. Returns how far each replica that ran has come.
    fn read_back(&mut self, submission: &Submission<M::Task>) -> std::result::Result<Vec<Advance>, Failure> {
        let (gpu, mut advances, mut first) = (self.gpu, Vec::new(), 0);
        for (buffer_set, tasks) in self.buffers.buffer_sets.iter().zip(&submission.tasks) {
            let take_result = |statuses: &[M::Status], results: &[u32]| -> std::result::Result<(), Failure> {
                for task in tasks {
                    let (index, status) = (first + task.index(), &statuses[task.index()]);
                    let replica = &mut self.replicas.begun[index];
                    let progress = replica.take_result(gpu, submission, status, &results[task.results_at()..])?;
                    self.work.count_progress(progress, submission.variant, replica.job().point);
                    self.hubs |= progress.needs_hubs;
                    advances.push(Advance { replica: index, lifetimes: progress.lifetimes });
                }
                Ok(())
            };
            let (taken, seconds) = timed(|| buffer_set.read(gpu, take_result));
            taken??;
            self.work.count_readback(seconds);
            first += buffer_set.replicas();
        }
        Ok(advances)
    }

    /// Fits the next submission's rounds and lanes to how this one went.
    fn adapt(&mut self, submission: &Submission<M::Task>, advances: &[Advance], took: Duration) {
        let node_lifetimes = advances
            .iter()
            .map(|advance| advance.lifetimes * self.replicas.begun[advance.replica].job().point.nodes as f64);
        self.throttle.observe(f64::from(submission.total_rounds()) * Self::round_cost(submission.all_tasks()), took);
        self.tuner.observe(node_lifetimes.sum(), took.as_secs_f64());
        if self.tuner.lanes > submission.variant.lanes {
            self.throttle.back_off();
        }
    }

    fn report_advances(
        &mut self,
        advances: &[Advance],
        report: &mut impl FnMut(Report<M::Outcome>) -> Result<()>,
    ) -> Result<()> {
        for &Advance { replica, lifetimes } in advances {
            report(Report::Advanced { replica, lifetimes })?;
            if let Some(outcome) = self.replicas.begun[replica].finish() {
                report(Report::Finished { replica, outcome: Box::new(outcome) })?;
            }
        }
        Ok(())
    }
}
