//! Runs one batch of replicas, of any points, to its end on one device.

use super::buffers::{Buffers, Submission};
use super::device::{Failure, Gpu};
use super::epochs::Epochs;
use super::kernels::{Shape, Stage};
use super::layout::{DRAW_LINKS, Dispatch, GROUP, MAX_ROUNDS, NEW_EPOCH, REBUILD, SAMPLE, SHORT_ROWS, Task, Words};
use super::seat::{Asked, Seat};
use super::work::GpuWork;
use super::{Method, Outcome};
use crate::churn::Chunk;
use crate::error::Result;
use crate::scenario::Job;
use cpu_time::ThreadTime;
use rayon::prelude::*;
use std::time::{Duration, Instant};

/// What a batch tells its caller. Replicas are named by their index in the batch.
pub enum Report {
    Advanced { lifetimes: f64 },
    Finished(Outcome),
}

/// Chooses the rounds of a submission: what the epochs need, within a time that no watchdog minds.
struct Throttle {
    allowed: u32,
    target: Duration,
}

impl Throttle {
    const FEWEST: u32 = 16;
    /// Stamps have 20 bits for the rounds of a submission.
    const MOST: u32 = 1 << 17;

    fn new(gpu: &Gpu) -> Self {
        // Software devices have no watchdog, and rebuilding alone can take them 50 ms.
        let (allowed, target) = if gpu.description.is_hardware() { (64, 50) } else { (1024, 1000) };
        Self { allowed, target: Duration::from_millis(target) }
    }

    /// The number of dispatches and the rounds in each.
    fn plan(&self, needed: f64) -> (u32, u32) {
        let rounds = ((1.08 * needed) as u32).saturating_add(Self::FEWEST).min(self.allowed);
        let dispatches = rounds.div_ceil(MAX_ROUNDS);
        (dispatches, rounds.div_ceil(dispatches))
    }

    fn observe(&mut self, rounds: u32, took: Duration) {
        let fitting = f64::from(rounds) * self.target.as_secs_f64() / took.as_secs_f64().max(1e-6);
        self.allowed = (fitting as u32).min(2 * self.allowed).clamp(Self::FEWEST, Self::MOST);
    }
}

/// Conflicts end a window after about the square root of N events, so wider ones would idle.
/// A software device gains nothing from more lanes than its vector registers have.
fn lanes_for(gpu: &Gpu, jobs: &[Job<'_>]) -> u32 {
    match jobs.iter().map(|job| job.point.nodes).max().unwrap_or(0) {
        _ if !gpu.description.is_hardware() => 8,
        0..5_000 => 32,
        5_000..50_000 => 64,
        _ => 128,
    }
}

fn stages(tasks: &[Task], method: Method, dispatches: u32) -> Vec<(Stage, u32)> {
    let any = |action: u32| tasks.iter().any(|task| task.actions & action != 0);
    let groups = |items: fn(&Task) -> u32, per_lane: u32| {
        tasks.iter().map(items).max().unwrap_or(0).div_ceil(GROUP * per_lane).clamp(1, 65_535)
    };
    let (by_slot, by_link) = (groups(|task| task.slots, 32), groups(|task| task.link_room, 64));
    let mut stages = vec![(Stage::Open, 1), (Stage::Reset, by_slot)];
    if any(NEW_EPOCH) {
        stages.extend([(Stage::Schedule, groups(|task| task.events + 1, 16)), (Stage::Places, 1)]);
        if any(REBUILD) {
            stages.push((Stage::Compact, by_link));
            stages.extend(any(DRAW_LINKS).then(|| (Stage::Attach, groups(|task| task.events, 8))));
            stages.extend([(Stage::Rows, by_slot), (Stage::Fill, by_link)]);
        }
    }
    let kernel = if method.sweep_fraction.is_some() { Stage::Sweep } else { Stage::Exact };
    stages.extend(std::iter::repeat_n((kernel, 1), dispatches as usize));
    // Two rows a lane, for the loop budget.
    stages.extend(any(SAMPLE).then(|| (Stage::Tally, groups(|task| task.slots, 2))));
    stages
}

/// Adds the processor time that this thread spends in `work` to `total`.
fn timed<T>(total: &mut f64, work: impl FnOnce() -> T) -> T {
    let began = ThreadTime::now();
    let value = work();
    *total += began.elapsed().as_secs_f64();
    value
}

/// Draws the next epochs on all threads of the current pool. Returns the processor time and the
/// node-lifetimes drawn.
fn draw_ahead(seats: &mut [Seat<'_>]) -> Result<(f64, f64)> {
    let share = seats.len().div_ceil(rayon::current_num_threads());
    let draw = |seats: &mut [Seat<'_>]| {
        let (mut seconds, mut scratch) = (0.0, Chunk::default());
        timed(&mut seconds, || seats.iter_mut().map(|seat| seat.draw_ahead(&mut scratch)).sum::<Result<f64>>())
            .map(|drawn| (seconds, drawn))
    };
    seats.par_chunks_mut(share).map(draw).try_reduce(|| (0.0, 0.0), |a, b| Ok((a.0 + b.0, a.1 + b.1)))
}

pub struct Batch<'a> {
    pub gpu: &'a Gpu,
    pub method: Method,
    pub pool: &'a rayon::ThreadPool,
}

impl Batch<'_> {
    fn seat<'j>(&self, jobs: &[Job<'j>], work: &mut GpuWork) -> (Vec<Seat<'j>>, Words) {
        let mut words = Words::default();
        let allot = |(seat, job): (u32, &Job<'_>)| Task {
            seat,
            ..words.allot(Epochs::new(job.network, job.point, self.method).capacity)
        };
        let regions: Vec<Task> = (0..).zip(jobs).map(allot).collect();
        let begin = |(&job, regions): (&Job<'j>, Task)| {
            let mut seconds = 0.0;
            (timed(&mut seconds, || Seat::new(job, self.method, regions)), seconds)
        };
        let (seats, seconds): (Vec<Seat<'j>>, Vec<f64>) =
            self.pool.install(|| jobs.par_iter().zip(regions).map(begin).unzip());
        work.start_seconds += seconds.iter().sum::<f64>();
        (seats, words)
    }

    pub fn run(
        &self,
        jobs: &[Job<'_>],
        work: &mut GpuWork,
        mut report: impl FnMut(usize, Report) -> Result<()>,
    ) -> std::result::Result<(), Failure> {
        let gpu = self.gpu;
        let (mut seats, words) = self.seat(jobs, work);
        let buffers = gpu.guarded(|| Some(Buffers::new(gpu, words, jobs.len() as u64)))?;
        let mut shape = Shape { lanes: self.method.lanes.unwrap_or_else(|| lanes_for(gpu, jobs)), hubs: false };
        let mut throttle = Throttle::new(gpu);
        work.start_seconds += self.pool.install(|| draw_ahead(&mut seats))?.0;

        for serial in (1..=u32::MAX).cycle() {
            let (mut feed_at, mut fed, mut upload_seconds) = (0, 0.0, 0.0);
            let (mut tasks, mut feeds, mut needed) = (Vec::new(), Vec::new(), 0.0);
            timed(&mut upload_seconds, || {
                for seat in &mut seats {
                    let Some(task) = seat.task(feed_at) else { continue };
                    tasks.push(task);
                    needed = seat.rounds_needed().max(needed);
                    if task.actions & NEW_EPOCH != 0 {
                        feed_at += seat.words.len() as u32;
                        fed += seat.running.map_or(0.0, |epoch| epoch.lifetimes) * seat.job.point.nodes as f64;
                        feeds.push(seat.words.as_slice());
                    }
                }
            });
            if tasks.is_empty() {
                break;
            }
            let (dispatches, rounds) = throttle.plan(needed);
            let stages = stages(&tasks, self.method, dispatches);
            // Compiling is not feeding, so it is kept out of the timings.
            gpu.guarded(|| {
                stages.iter().for_each(|&(stage, _)| drop(gpu.pipeline(stage, shape)));
                Some(())
            })?;
            let submission = Submission {
                dispatch: Dispatch { rounds, serial, sentinel: 2, padding: 0 },
                tasks: &tasks,
                feeds: &feeds,
                stages: &stages,
                shape,
                reads_tallies: tasks.iter().any(|task| task.actions & SAMPLE != 0),
            };
            let submitted = Instant::now();
            let receipt = timed(&mut upload_seconds, || gpu.guarded(|| buffers.submit(gpu, &submission)))?;
            let (draw_seconds, drawn) = self.pool.install(|| draw_ahead(&mut seats))?;
            work.draw_seconds += draw_seconds;
            work.drawn += drawn;
            // The first upload carries the starting networks.
            if serial == 1 {
                work.start_seconds += upload_seconds;
            } else {
                work.upload_seconds += upload_seconds;
                work.uploaded_bytes += receipt.uploaded_bytes;
                work.uploaded += fed;
            }

            let asked = Asked { serial, rounds: dispatches * rounds, shape };
            let mut ended = Vec::new();
            gpu.guarded(|| {
                buffers.read(gpu, receipt, |statuses, tallies| -> Result<()> {
                    let began = ThreadTime::now();
                    for index in tasks.iter().map(|task| task.seat as usize) {
                        let (status, seat) = (&statuses[index], &mut seats[index]);
                        let epoch = seat.absorb(gpu, asked, status, &tallies[index])?;
                        work.count(status, asked, seat.job.point, epoch.as_ref());
                        ended.extend(epoch.map(|epoch| (index, epoch.lifetimes)));
                        shape.hubs |= status.longest_row > SHORT_ROWS.longest;
                    }
                    work.readback_seconds += began.elapsed().as_secs_f64();
                    Ok(())
                })
            })??;
            work.submissions += 1;
            throttle.observe(asked.rounds, submitted.elapsed());
            for (index, lifetimes) in ended {
                report(index, Report::Advanced { lifetimes })?;
                if seats[index].is_finished() {
                    report(index, Report::Finished(std::mem::take(&mut seats[index].outcome)))?;
                }
            }
        }
        Ok(())
    }
}
