//! Runs one batch of replicas, of any points, to its end on one device.

use super::gpu::{Failure, Gpu};
use super::model::{Model, Seat, Shape, Task, Upload};
use super::pipelines::Compiled;
use super::roster::Roster;
use super::seating::Seating;
use super::submission::{Receipt, Submission};
use super::throttle::Throttle;
use super::width::Tuner;
use super::work::{GpuWork, timed};
use crate::error::Result;
use crate::scenario::Job;
use std::time::Duration;

/// What a batch tells its caller. Replicas are named by their index in the batch.
pub enum Report<O> {
    Advanced {
        replica: usize,
        lifetimes: f64,
    },
    Finished {
        replica: usize,
        outcome: Box<O>,
    },
    /// Compiling and checking kernels begins or ends.
    Preparing(bool),
    /// All of one submission has been told.
    Pause,
}

pub struct Batch<'a, M: Model> {
    model: &'a M,
    kind: &'static str,
    gpu: &'a Gpu,
    pool: &'a rayon::ThreadPool,
    seating: Seating<M>,
    roster: Roster<'a, M>,
    throttle: Throttle,
    pub tuner: Tuner,
    /// Whether rows need the variant for hubs.
    pub hubs: bool,
    pub work: GpuWork,
}

impl<'a, M: Model> Batch<'a, M> {
    /// For as many of `jobs` as `seating` has seats.
    pub fn new(
        gpu: &'a Gpu,
        pool: &'a rayon::ThreadPool,
        model: &'a M,
        seating: Seating<M>,
        jobs: &[Job<'a>],
        tuner: Tuner,
    ) -> Self {
        let roster = Roster::new(jobs, seating.banks.iter().flat_map(|bank| bank.regions.iter().copied()), model);
        let throttle = Throttle::new(gpu.portions.time);
        Self {
            model,
            kind: model.kind(&jobs[0]),
            gpu,
            pool,
            seating,
            roster,
            throttle,
            tuner,
            hubs: false,
            work: GpuWork::default(),
        }
    }

    /// `vouch` is asked before each submission whether its variant of the kernels can be trusted.
    pub fn run(
        &mut self,
        vouch: impl Fn(Shape) -> std::result::Result<(), Failure>,
        mut report: impl FnMut(Report<M::Outcome>) -> Result<()>,
    ) -> std::result::Result<(), Failure> {
        self.pool.install(|| self.roster.draw(&mut self.work))?;
        for serial in (1..=u32::MAX).cycle() {
            let (Some(submission), planning) = timed(|| self.plan(serial)) else { break };
            report(Report::Preparing(true))?;
            let prepared = vouch(submission.shape)
                .and_then(|()| self.gpu.compile(self.model, &M::stages(&submission), submission.shape));
            report(Report::Preparing(false))?;

            let receipt = self.submit(&submission, &prepared?, planning)?;
            let in_rounds = self.draw_while_waiting(receipt)?;
            let advances = self.read_back(&submission)?;
            self.tell(&advances, &mut report)?;
            if submission.total_rounds() > 0 {
                self.adapt(&submission, &advances, in_rounds);
                report(Report::Pause)?;
            }
        }
        Ok(())
    }

    /// The next submission, unless every replica has ended. No rounds run until all have begun,
    /// since those of a few replicas take as long as those of all.
    fn plan(&mut self, serial: u32) -> Option<Submission<M>> {
        let has_rounds = self.roster.is_complete();
        let (mut seats, mut tasks) = (self.roster.seats.iter_mut(), Vec::<Vec<M::Task>>::new());
        for bank in &self.seating.banks {
            let mut feed = 0..bank.words.feed() as u32;
            let own = seats.by_ref().take(bank.regions.len()).filter(|seat| has_rounds || !seat.is_running());
            tasks.push(own.filter_map(|seat| seat.task(&mut feed)).collect());
        }
        let needed = self.roster.seats.iter().filter_map(Seat::rounds_needed).reduce(f64::max)?;
        let most = tasks.iter().flatten().map(|task| M::most_rounds(task, self.tuner.lanes)).min().unwrap_or(1);
        let (dispatches, rounds) = if has_rounds { self.throttle.plan(needed, most) } else { (0, 0) };
        let shape = Shape { kind: self.kind, lanes: self.tuner.lanes, hubs: self.hubs };
        Some(Submission { serial, shape, dispatches, rounds, tasks })
    }

    fn submit(
        &mut self,
        submission: &Submission<M>,
        compiled: &[Compiled<M::Stage>],
        planning_seconds: f64,
    ) -> std::result::Result<Receipt, Failure> {
        let (mut seats, mut feeds) = (self.roster.seats.as_slice(), Vec::new());
        let (mut fed, mut is_start) = (0.0, false);
        for (bank, tasks) in self.seating.banks.iter().zip(&submission.tasks) {
            let own = seats.split_off(..bank.regions.len().min(seats.len())).unwrap_or_default();
            let uploads: Vec<Upload<'_>> = tasks.iter().filter_map(|task| own[task.seat()].upload()).collect();
            fed += uploads.iter().map(|upload| upload.node_lifetimes).sum::<f64>();
            is_start |= uploads.iter().any(|upload| upload.is_start);
            feeds.push(uploads.iter().map(|upload| upload.words).collect());
        }
        let (receipt, seconds) =
            timed(|| self.gpu.guarded(|| submission.submit(self.gpu, compiled, &self.seating, &feeds)));
        let receipt = receipt?;
        self.work.count_upload(submission.shape, is_start, planning_seconds + seconds, receipt.uploaded_bytes, fed);
        Ok(receipt)
    }

    /// This thread only waits, so that the host's work is not taken for the device's. Returns the rounds' time.
    fn draw_while_waiting(&mut self, receipt: Receipt) -> std::result::Result<Duration, Failure> {
        let (gpu, mut drawn) = (self.gpu, Ok(()));
        let in_rounds = self.pool.in_place_scope(|scope| {
            scope.spawn(|_| drawn = self.roster.draw(&mut self.work));
            gpu.guarded(|| receipt.wait(gpu))
        });
        drawn?;
        in_rounds
    }

    /// Checks and takes in what the device did. Returns each replica that ran, with its lifetimes gained.
    fn read_back(&mut self, submission: &Submission<M>) -> std::result::Result<Vec<(usize, f64)>, Failure> {
        let (gpu, mut advances, mut first) = (self.gpu, Vec::new(), 0);
        for (bank, tasks) in self.seating.banks.iter().zip(&submission.tasks) {
            let absorb = |statuses: &[M::Status], results: &[u32]| -> Result<()> {
                for task in tasks {
                    let (index, status) = (first + task.seat(), &statuses[task.seat()]);
                    let seat = &mut self.roster.seats[index];
                    let progress = seat.absorb(gpu, submission, status, &results[task.results_at()..])?;
                    self.work.count_progress(progress, submission.shape, seat.job().point);
                    self.hubs |= progress.needs_hubs;
                    advances.push((index, progress.lifetimes));
                }
                Ok(())
            };
            let (absorbed, seconds) = timed(|| gpu.guarded(|| bank.read(absorb)));
            absorbed??;
            self.work.count_readback(seconds);
            first += bank.regions.len();
        }
        Ok(advances)
    }

    /// Fits the next submission's rounds and width to how this one went.
    fn adapt(&mut self, submission: &Submission<M>, advances: &[(usize, f64)], took: Duration) {
        let node_lifetimes =
            advances.iter().map(|&(index, lifetimes)| lifetimes * self.roster.seats[index].job().point.nodes as f64);
        self.throttle.observe(submission.total_rounds(), took);
        self.tuner.observe(node_lifetimes.sum(), took.as_secs_f64());
        if self.tuner.lanes > submission.shape.lanes {
            self.throttle.back_off();
        }
    }

    fn tell(
        &mut self,
        advances: &[(usize, f64)],
        report: &mut impl FnMut(Report<M::Outcome>) -> Result<()>,
    ) -> Result<()> {
        for &(replica, lifetimes) in advances {
            report(Report::Advanced { replica, lifetimes })?;
            if let Some(outcome) = self.roster.seats[replica].finish() {
                report(Report::Finished { replica, outcome: Box::new(outcome) })?;
            }
        }
        Ok(())
    }
}
