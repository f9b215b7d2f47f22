//! Runs one batch of replicas, of any points, to its end on one device.

use super::device::{Failure, Gpu};
use super::kernels::Shape;
use super::layout::{NEW_EPOCH, RESULT_WORDS, SHORT_ROWS, Status, Task};
use super::method::Method;
use super::outcome::Outcome;
use super::seat::Seat;
use super::seating::Seating;
use super::submission::{Receipt, Submission};
use super::throttle::Throttle;
use super::width::Tuner;
use super::work::{GpuWork, timed};
use crate::churn::Chunk;
use crate::error::Result;
use crate::scenario::Job;
use rayon::prelude::*;
use std::time::Instant;

/// What a batch tells its caller. Replicas are named by their index in the batch.
pub enum Report {
    Advanced {
        replica: usize,
        lifetimes: f64,
    },
    Finished {
        replica: usize,
        outcome: Box<Outcome>,
    },
    /// All of one submission has been told.
    Pause,
}

pub struct Batch<'a> {
    gpu: &'a Gpu,
    pool: &'a rayon::ThreadPool,
    seating: Seating,
    /// Bank after bank.
    seats: Vec<Seat<'a>>,
    throttle: Throttle,
    pub tuner: Tuner,
    /// Whether rows need the variant for hubs.
    pub hubs: bool,
    pub work: GpuWork,
}

impl<'a> Batch<'a> {
    /// Draws the starting networks of as many of `jobs` as `seating` has seats.
    pub fn new(
        gpu: &'a Gpu,
        pool: &'a rayon::ThreadPool,
        method: Method,
        seating: Seating,
        jobs: &[Job<'a>],
        tuner: Tuner,
    ) -> Self {
        let regions: Vec<Task> = seating.banks.iter().flat_map(|bank| bank.regions.iter().copied()).collect();
        let throttle = Throttle::new(gpu.description.is_hardware());
        let begin = |(&job, regions): (&Job<'a>, Task)| timed(|| Seat::new(job, method, regions));
        let (seats, seconds): (Vec<Seat<'a>>, Vec<f64>) =
            pool.install(|| jobs.par_iter().zip(regions).map(begin).unzip());
        let mut work = GpuWork::default();
        work.count_start(seconds.iter().sum());
        Self { gpu, pool, seating, seats, throttle, tuner, hubs: false, work }
    }

    /// `vouch` is asked before each submission whether its variant of the kernels can be trusted.
    pub fn run(
        &mut self,
        vouch: impl Fn(Shape) -> std::result::Result<(), Failure>,
        mut report: impl FnMut(Report) -> Result<()>,
    ) -> std::result::Result<(), Failure> {
        let (seconds, _) = self.draw_ahead()?;
        self.work.count_start(seconds);
        for serial in (1..=u32::MAX).cycle() {
            let (Some(submission), planning) = timed(|| self.plan(serial)) else { break };
            vouch(submission.shape)?;
            self.gpu.compile(&submission.stages(), submission.shape)?;

            let submitted = Instant::now();
            let receipt = self.submit(&submission, planning)?;
            let drawn = self.draw_ahead()?;
            self.work.count_draw(drawn);
            let advances = self.read_back(&submission, receipt)?;
            self.adapt(&submission, &advances, submitted);
            self.tell(&advances, &mut report)?;
        }
        Ok(())
    }

    /// Draws the next epochs on all threads. Returns the processor time and the node-lifetimes drawn.
    fn draw_ahead(&mut self) -> Result<(f64, f64)> {
        let mut waiting: Vec<&mut Seat<'a>> = self.seats.iter_mut().filter(|seat| seat.needs_epoch()).collect();
        if waiting.is_empty() {
            return Ok((0.0, 0.0));
        }
        let share = waiting.len().div_ceil(self.pool.current_num_threads());
        let draw = |seats: &mut [&mut Seat<'a>]| {
            let mut scratch = Chunk::default();
            let (drawn, seconds) =
                timed(|| seats.iter_mut().map(|seat| seat.draw_ahead(&mut scratch)).sum::<Result<f64>>());
            drawn.map(|drawn| (seconds, drawn))
        };
        self.pool.install(|| {
            waiting.par_chunks_mut(share).map(draw).try_reduce(|| (0.0, 0.0), |a, b| Ok((a.0 + b.0, a.1 + b.1)))
        })
    }

    /// The next submission, unless every replica has ended.
    fn plan(&mut self, serial: u32) -> Option<Submission> {
        let (mut seats, mut tasks) = (self.seats.iter_mut(), Vec::new());
        for bank in &self.seating.banks {
            let mut feed = 0..bank.words.feed() as u32;
            tasks.push(seats.by_ref().take(bank.regions.len()).filter_map(|seat| seat.task(&mut feed)).collect());
        }
        let needed = self.seats.iter().filter_map(Seat::rounds_needed).reduce(f64::max)?;
        let (dispatches, rounds) = self.throttle.plan(needed);
        Some(Submission {
            serial,
            shape: Shape { lanes: self.tuner.lanes, hubs: self.hubs },
            dispatches,
            rounds,
            tasks,
        })
    }

    fn submit(&mut self, submission: &Submission, planning_seconds: f64) -> std::result::Result<Receipt, Failure> {
        let (mut seats, mut feeds, mut fed) = (self.seats.as_slice(), Vec::new(), 0.0);
        for (bank, tasks) in self.seating.banks.iter().zip(&submission.tasks) {
            let own = seats.split_off(..bank.regions.len()).unwrap_or_default();
            let new = tasks.iter().filter(|task| task.actions & NEW_EPOCH != 0).map(|task| &own[task.seat as usize]);
            fed += new.clone().map(Seat::node_lifetimes_running).sum::<f64>();
            feeds.push(new.map(|seat| seat.words.as_slice()).collect());
        }
        let (receipt, seconds) = timed(|| self.gpu.guarded(|| submission.submit(self.gpu, &self.seating, &feeds)));
        let receipt = receipt?;
        self.work.count_upload(submission, planning_seconds + seconds, receipt.uploaded_bytes, fed);
        Ok(receipt)
    }

    /// Checks and takes in what the device did. Returns each replica that ran, with its lifetimes gained.
    fn read_back(
        &mut self,
        submission: &Submission,
        receipt: Receipt,
    ) -> std::result::Result<Vec<(usize, f64)>, Failure> {
        let (gpu, mut advances, mut first) = (self.gpu, Vec::new(), 0);
        gpu.guarded(|| receipt.wait(gpu))?;
        for (bank, tasks) in self.seating.banks.iter().zip(&submission.tasks) {
            let absorb = |statuses: &[Status], results: &[[u32; RESULT_WORDS]]| -> Result<()> {
                for task in tasks {
                    let (index, status) = (first + task.seat as usize, &statuses[task.seat as usize]);
                    let lifetimes = self.seats[index].absorb(gpu, submission, status, &results[task.seat as usize])?;
                    self.work.count_status(status, submission.shape, self.seats[index].job.point, lifetimes);
                    self.hubs |= status.longest_row > SHORT_ROWS.longest;
                    advances.push((index, lifetimes));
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
    fn adapt(&mut self, submission: &Submission, advances: &[(usize, f64)], submitted: Instant) {
        let took = submitted.elapsed();
        let node_lifetimes =
            advances.iter().map(|&(index, lifetimes)| lifetimes * self.seats[index].job.point.nodes as f64);
        self.throttle.observe(submission.total_rounds(), took);
        self.tuner.observe(node_lifetimes.sum(), took.as_secs_f64());
        if self.tuner.lanes > submission.shape.lanes {
            self.throttle.back_off();
        }
    }

    fn tell(&mut self, advances: &[(usize, f64)], report: &mut impl FnMut(Report) -> Result<()>) -> Result<()> {
        for &(replica, lifetimes) in advances {
            report(Report::Advanced { replica, lifetimes })?;
            if let Some(outcome) = self.seats[replica].finish() {
                report(Report::Finished { replica, outcome: Box::new(outcome) })?;
            }
        }
        report(Report::Pause)
    }
}
