//! The devices of a run, and the workers that bring them batches.

use super::adapters::Adapter;
use super::batch::{Batch, Report};
use super::device_state::{DeviceState, Reserved};
use super::gpu::{Failure, Gpu, limits_for};
use super::model::Model;
use super::queue::{Assignment, Queue};
use super::work::{GpuRates, GpuWork};
use crate::engine::observer::Observer;
use crate::engine::threads::{no_threads, on_threads};
use crate::error::{Error, Result};
use crate::scenario::Job;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Each device has two workers, so that one's batch runs while the other's is read back.
const WORKERS: usize = 2;

pub struct DevicePool<M> {
    pub devices: Vec<DeviceState>,
    pub model: M,
    pub threads: rayon::ThreadPool,
    work: Mutex<GpuWork>,
    /// Overrides the most replicas in a batch.
    pub batch_size: Option<usize>,
}

/// What the workers of one call share.
struct SharedRun<'a> {
    jobs: &'a [Job<'a>],
    observer: &'a dyn Observer,
    queue: Queue,
    fatal: OnceLock<Error>,
}

enum BatchEnd {
    Finished,
    /// The device's other worker holds nearly all its memory, or the device should run one small batch at a time.
    LeftToOtherWorker,
}

impl<M: Model> DevicePool<M> {
    pub fn open(adapters: &[Adapter], model: M, threads: usize) -> Result<Self> {
        let gpus = adapters.iter().map(|adapter| Gpu::open(adapter, limits_for(adapter)));
        Self::of(gpus.collect::<Result<_>>()?, model, threads)
    }

    pub fn of(gpus: Vec<Gpu>, model: M, threads: usize) -> Result<Self> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(no_threads)?;
        let count = gpus.len();
        let devices = gpus.into_iter().map(|gpu| DeviceState::new(gpu, model.options(), count)).collect();
        Ok(Self { devices, model, threads, work: Mutex::default(), batch_size: None })
    }

    pub fn first_gpu(&self) -> Arc<Gpu> {
        Arc::clone(&self.devices[0].usage().gpu)
    }

    pub fn run(&self, jobs: &[Job<'_>], observer: &dyn Observer) -> Result<()> {
        let mut order: Vec<usize> = (0..jobs.len()).collect();
        order.sort_by_key(|&index| self.model.kind(&jobs[index]));
        let run = SharedRun { jobs, observer, queue: Queue::new(order), fatal: OnceLock::new() };
        on_threads(WORKERS * self.devices.len(), |worker| {
            self.run_worker(&self.devices[worker % self.devices.len()], &run, worker < self.devices.len())
        })?;
        let given_up_because = self
            .devices
            .iter()
            .find_map(|device| device.usage().given_up_because.clone())
            .filter(|_| !run.queue.is_empty());
        run.fatal.into_inner().or(given_up_because).map_or(Ok(()), Err)
    }

    /// Runs batches on `device` until no job is left, or the device cannot go on.
    fn run_worker(&self, device: &DeviceState, run: &SharedRun<'_>, is_first_worker: bool) {
        let jobs_per_device = run.jobs.len().div_ceil(self.devices.len());
        let size = || {
            self.batch_size.unwrap_or_else(|| device.batch_size(jobs_per_device, self.threads.current_num_threads()))
        };
        let mut is_first_batch = true;
        while let Some(mut assignment) = run.queue.take(size) {
            let gpu = Arc::clone(&device.usage().gpu);
            if device.usage().given_up_because.is_some() || run.fatal.get().is_some() {
                return;
            }
            let end = self.run_batch(device, run, &mut assignment, is_first_worker, is_first_batch);
            is_first_batch = false;
            let failure = match end {
                Ok(BatchEnd::Finished) => continue,
                Ok(BatchEnd::LeftToOtherWorker) => return,
                Err(Failure::Fatal(error)) => return drop(run.fatal.set(error)),
                Err(failure) => failure,
            };
            let trouble = if matches!(failure, Failure::Full(_)) { "ran out of memory" } else { "was lost" };
            let failure = match device.reopen_for_smaller_batches(&gpu, assignment.unfinished.len(), failure) {
                Ok(is_first_to_know) => {
                    if is_first_to_know {
                        run.observer.notice(&format!("{} {trouble}; smaller batches follow", gpu.description.name()));
                    }
                    continue;
                }
                Err(error) => error,
            };
            let is_first_to_know = device.usage().given_up_because.replace(failure).is_none();
            if is_first_to_know && self.devices.iter().any(|other| other.usage().given_up_because.is_none()) {
                run.observer.notice(&format!("{} {trouble}; the other devices take its work", gpu.description.name()));
            }
            return;
        }
    }

    /// Runs as much of `assignment` as the device holds.
    fn run_batch(
        &self,
        device: &DeviceState,
        run: &SharedRun<'_>,
        assignment: &mut Assignment<'_>,
        is_first_worker: bool,
        is_first_batch: bool,
    ) -> std::result::Result<BatchEnd, Failure> {
        let jobs: Vec<Job<'_>> = assignment.unfinished.iter().flatten().map(|&index| run.jobs[index]).collect();
        let alike = jobs.iter().take_while(|job| self.model.kind(job) == self.model.kind(&jobs[0])).count();
        let is_software = !device.usage().gpu.description.is_hardware();
        let small_batch = self.model.software_batch(&jobs[0], self.threads.current_num_threads(), is_first_batch);
        let small_batch = small_batch.filter(|_| is_software && self.batch_size.is_none());
        if small_batch.is_some() && !is_first_worker {
            return Ok(BatchEnd::LeftToOtherWorker);
        }
        let jobs = &jobs[..alike.min(small_batch.unwrap_or(alike))];
        let Some(Reserved { gpu, buffers, reservation }) = device.reserve(jobs, &self.model)? else {
            return Ok(BatchEnd::LeftToOtherWorker);
        };
        assignment.keep(reservation.replicas);
        let jobs = &jobs[..reservation.replicas];
        let report = |report: Report<M::Outcome>| match report {
            Report::Advanced { replica, lifetimes } => {
                run.observer.advanced(&jobs[replica], lifetimes);
                Ok(())
            }
            Report::Finished { replica, outcome } => {
                assignment.unfinished[replica] = None;
                run.observer.finished(&jobs[replica], (*outcome).into())
            }
            Report::Preparing(is_preparing) => {
                run.observer.preparing(is_preparing);
                Ok(())
            }
            Report::RoundsDone => run.fatal.get().cloned().map_or_else(|| run.observer.may_continue(), Err),
        };
        let mut batch = Batch::new(&gpu, &self.threads, &self.model, buffers, jobs, device.tuner(jobs, &self.model));
        let outcome = batch.run(|variant| self.model.check_variant(&gpu, &self.threads, variant, &jobs[0]), report);
        self.work.lock().unwrap_or_else(PoisonError::into_inner).add(&batch.work);
        let tuned = batch.tuner.is_settled.then_some(batch.tuner.lanes);
        drop(batch);
        gpu.free_dropped_buffers();
        device.release(reservation, jobs, tuned);
        outcome?;
        device.note_success();
        Ok(BatchEnd::Finished)
    }

    /// Says where the effort went since the last call.
    pub fn take_rates(&self) -> Option<GpuRates> {
        let peaks = self.devices.iter().map(|device| std::mem::take(&mut device.usage().peak));
        let (at_once, device_bytes) =
            peaks.fold((0, 0), |(replicas, bytes), peak| (replicas + peak.replicas, bytes + peak.bytes()));
        std::mem::take(&mut *self.work.lock().unwrap_or_else(PoisonError::into_inner)).rates(at_once, device_bytes)
    }
}
