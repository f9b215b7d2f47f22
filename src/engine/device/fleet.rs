//! The devices of a run, and the batches that they take from its queue.

use super::adapters::Adapter;
use super::batch::{Batch, Report};
use super::gpu::{Failure, Gpu, limits_for};
use super::model::Model;
use super::queue::{Loan, Queue};
use super::station::Station;
use super::work::{GpuRates, GpuWork};
use crate::engine::Observer;
use crate::engine::threads::{no_threads, on_threads};
use crate::error::{Error, Result};
use crate::scenario::Job;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Two batches alternate on each device, so that one runs while the other is read back.
const WORKERS: usize = 2;

pub struct Fleet<M> {
    pub stations: Vec<Station>,
    model: M,
    pool: rayon::ThreadPool,
    work: Mutex<GpuWork>,
    /// Overrides the most replicas in a batch.
    pub batch_size: Option<usize>,
}

/// What the workers of one call share.
struct Shift<'a> {
    jobs: &'a [Job<'a>],
    observer: &'a dyn Observer,
    queue: Queue,
    fatal: OnceLock<Error>,
}

impl<M: Model> Fleet<M> {
    pub fn open(adapters: &[Adapter], model: M, threads: usize) -> Result<Self> {
        let gpus = adapters.iter().map(|adapter| Gpu::open(adapter, limits_for(adapter)));
        Self::of(gpus.collect::<Result<_>>()?, model, threads)
    }

    pub fn of(gpus: Vec<Gpu>, model: M, threads: usize) -> Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(no_threads)?;
        let count = gpus.len();
        let stations = gpus.into_iter().map(|gpu| Station::new(gpu, model.choices(), count)).collect();
        Ok(Self { stations, model, pool, work: Mutex::default(), batch_size: None })
    }

    pub fn run(&self, jobs: &[Job<'_>], observer: &dyn Observer) -> Result<()> {
        let mut order: Vec<usize> = (0..jobs.len()).collect();
        order.sort_by_key(|&index| self.model.kind(&jobs[index]));
        let shift = Shift { jobs, observer, queue: Queue::new(order), fatal: OnceLock::new() };
        on_threads(WORKERS * self.stations.len(), |worker| {
            self.work_at(&self.stations[worker % self.stations.len()], &shift)
        })?;
        let loss =
            self.stations.iter().find_map(|station| station.state().loss.clone()).filter(|_| !shift.queue.is_empty());
        shift.fatal.into_inner().or(loss).map_or(Ok(()), Err)
    }

    /// Brings batches to `station` until none is left, or it cannot go on.
    fn work_at(&self, station: &Station, shift: &Shift<'_>) {
        let share = shift.jobs.len().div_ceil(self.stations.len());
        let size = || self.batch_size.unwrap_or_else(|| station.batch_size(share, self.pool.current_num_threads()));
        while let Some(mut loan) = shift.queue.take(size) {
            let gpu = Arc::clone(&station.state().gpu);
            if station.state().loss.is_some() || shift.fatal.get().is_some() {
                return;
            }
            let failure = match self.run_batch(station, shift, &mut loan) {
                Ok(true) => continue,
                Ok(false) => return,
                Err(Failure::Fatal(error)) => return drop(shift.fatal.set(error)),
                Err(failure) => failure,
            };
            let trouble = if matches!(failure, Failure::Full(_)) { "ran out of memory" } else { "was lost" };
            let failure = match station.try_with_less(&gpu, loan.unfinished.len(), failure) {
                Ok(is_news) => {
                    if is_news {
                        shift.observer.notice(&format!("{} {trouble}; smaller batches follow", gpu.description.name()));
                    }
                    continue;
                }
                Err(error) => error,
            };
            let is_news = station.state().loss.replace(failure).is_none();
            if is_news && self.stations.iter().any(|other| other.state().loss.is_none()) {
                shift
                    .observer
                    .notice(&format!("{} {trouble}; the other devices take its work", gpu.description.name()));
            }
            return;
        }
    }

    /// Runs as much of `loan` as the device holds. Returns false if it has no room for this worker.
    fn run_batch(
        &self,
        station: &Station,
        shift: &Shift<'_>,
        loan: &mut Loan<'_>,
    ) -> std::result::Result<bool, Failure> {
        let jobs: Vec<Job<'_>> = loan.unfinished.iter().flatten().map(|&index| shift.jobs[index]).collect();
        let alike = jobs.iter().take_while(|job| self.model.kind(job) == self.model.kind(&jobs[0])).count();
        let Some((gpu, seating, lease)) = station.seat(&jobs[..alike], &self.model)? else { return Ok(false) };
        loan.keep(lease.seats);
        let jobs = &jobs[..lease.seats];
        let report = |report: Report<M::Outcome>| match report {
            Report::Advanced { replica, lifetimes } => {
                shift.observer.advanced(&jobs[replica], lifetimes);
                Ok(())
            }
            Report::Finished { replica, outcome } => {
                loan.unfinished[replica] = None;
                shift.observer.finished(&jobs[replica], (*outcome).into())
            }
            Report::Preparing(is_preparing) => {
                shift.observer.preparing(is_preparing);
                Ok(())
            }
            Report::Pause => shift.fatal.get().cloned().map_or_else(|| shift.observer.may_continue(), Err),
        };
        let mut batch = Batch::new(&gpu, &self.pool, &self.model, seating, jobs, station.tuner(jobs, &self.model));
        let outcome = batch.run(|shape| self.model.vouch(&gpu, &self.pool, shape, &jobs[0]), report);
        self.work.lock().unwrap_or_else(PoisonError::into_inner).add(&batch.work);
        let tuned = batch.tuner.is_settled.then_some(batch.tuner.lanes);
        drop(batch);
        gpu.free_dropped_buffers();
        station.release(lease, jobs, tuned);
        outcome?;
        station.note_success();
        Ok(true)
    }

    /// Where the effort went since the last call.
    pub fn take_rates(&self) -> Option<GpuRates> {
        let peaks = self.stations.iter().map(|station| std::mem::take(&mut station.state().peak));
        let (at_once, device_bytes) =
            peaks.fold((0, 0), |(seats, bytes), peak| (seats + peak.seats, bytes + peak.bytes()));
        std::mem::take(&mut *self.work.lock().unwrap_or_else(PoisonError::into_inner)).rates(at_once, device_bytes)
    }
}
