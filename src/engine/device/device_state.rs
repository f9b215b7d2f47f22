//! The state of one device of a pool: its memory budget, its tuned numbers of lanes, and its failures.

use super::batch_buffers::BatchBuffers;
use super::gpu::{Failure, Gpu};
use super::lane_tuner::LaneTuner;
use super::memory::HOST_SHARE;
use super::model::{DeviceOptions, Model};
use crate::error::Error;
use crate::machine;
use crate::scenario::Job;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Fewer replicas than this leave most of a hardware GPU idle.
pub const REPLICAS_TO_FILL: usize = 256;

const LARGEST_BATCH_ON_HARDWARE: usize = 8192;
const LARGEST_BATCH_IN_SOFTWARE: usize = 1024;
const SOFTWARE_BUDGET_BYTES: u64 = 512 << 20;

/// A device that is lost more often than this in a row is given up.
const MOST_LOSSES: u32 = 3;

/// The replicas and the memory that batches hold on a device.
#[derive(Debug, Clone, Copy, Default)]
pub struct Reservation {
    pub replicas: usize,
    device_bytes: u64,
    host_bytes: u64,
}

pub struct Reserved<M: Model> {
    pub gpu: Arc<Gpu>,
    pub buffers: BatchBuffers<M>,
    pub reservation: Reservation,
}

pub struct DeviceUsage {
    pub gpu: Arc<Gpu>,
    /// If this is set, the device takes no more work, and this says why.
    pub given_up_because: Option<Error>,
    /// The most replicas in a batch. This halves whenever the device fails.
    most_replicas: usize,
    /// How often the device has been lost since a batch last ended well.
    losses_in_a_row: u32,
    /// What the running batches hold together.
    held: Reservation,
    /// The most that they have held since this was last read.
    pub peak: Reservation,
    /// The lanes that earlier batches have settled on.
    tuned_lanes: HashMap<TuningKey, u32>,
}

pub struct DeviceState {
    usage: Mutex<DeviceUsage>,
    device_budget: u64,
    host_budget: u64,
}

impl Reservation {
    pub fn bytes(self) -> u64 {
        self.device_bytes
    }
}

/// A tuned number of lanes is remembered by the size and the ratio of its batch's largest point.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct TuningKey {
    nodes: u64,
    ratio_bits: u64,
}

fn tuning_key(jobs: &[Job<'_>]) -> TuningKey {
    let keys = jobs.iter().map(|job| TuningKey { nodes: job.point.nodes, ratio_bits: job.point.ratio.to_bits() });
    keys.max().unwrap_or_default()
}

/// For each of `jobs`, the bytes that the host needs for it and all before it.
fn cumulative_host_bytes(jobs: &[Job<'_>], model: &impl Model) -> Result<Vec<u64>, Error> {
    let mut sum = 0;
    let add = |job: &Job<'_>| {
        sum += model.host_bytes(job)?;
        Ok(sum)
    };
    jobs.iter().map(add).collect()
}

impl DeviceUsage {
    fn hold(&mut self, reservation: Reservation) {
        self.held.replicas += reservation.replicas;
        self.held.device_bytes += reservation.device_bytes;
        self.held.host_bytes += reservation.host_bytes;
        self.peak = std::cmp::max_by_key(self.peak, self.held, |reservation| reservation.replicas);
    }
}

impl DeviceState {
    /// The given number of `devices` share the host's memory.
    pub fn new(gpu: Gpu, options: DeviceOptions, devices: usize) -> Self {
        let host_budget = (HOST_SHARE * machine::available_bytes() as f64) as u64 / devices as u64;
        let (most_replicas, usual_budget) = match gpu.description.is_hardware() {
            true => (LARGEST_BATCH_ON_HARDWARE, gpu.adapter.budget.unwrap_or(host_budget)),
            false => (LARGEST_BATCH_IN_SOFTWARE, host_budget.min(SOFTWARE_BUDGET_BYTES)),
        };
        let (held, peak, tuned_lanes) = Default::default();
        let usage = DeviceUsage {
            gpu: Arc::new(gpu),
            given_up_because: None,
            most_replicas,
            losses_in_a_row: 0,
            held,
            peak,
            tuned_lanes,
        };
        Self { usage: Mutex::new(usage), device_budget: options.memory.unwrap_or(usual_budget), host_budget }
    }

    pub fn usage(&self) -> MutexGuard<'_, DeviceUsage> {
        self.usage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// How many replicas a batch asks for, of the `jobs_per_device`. If they would fill the device twice, they are
    /// split in two, so that one batch runs while the other is read back.
    pub fn batch_size(&self, jobs_per_device: usize, threads: usize) -> usize {
        let usage = self.usage();
        let filling = if usage.gpu.description.is_hardware() { REPLICAS_TO_FILL } else { 4 * threads };
        (if jobs_per_device >= 2 * filling { jobs_per_device.div_ceil(2) } else { jobs_per_device })
            .min(usage.most_replicas)
    }

    /// Reserves memory for as many of the first `jobs` as fit. Returns `None` if this worker should leave the device to
    /// the other one, since a few replicas in the memory that is left would only hold the other's batch up.
    pub fn reserve<M: Model>(&self, jobs: &[Job<'_>], model: &M) -> Result<Option<Reserved<M>>, Failure> {
        let mut usage = self.usage();
        let (gpu, is_alone) = (Arc::clone(&usage.gpu), usage.held.replicas == 0);
        let host_bytes = cumulative_host_bytes(jobs, model)?;
        let fitting = host_bytes.partition_point(|&sum| usage.held.host_bytes + sum <= self.host_budget);
        // A batch that is alone takes one replica even beyond the budgets.
        let fitting = if is_alone { fitting.max(1) } else { fitting };
        let free_bytes = self.device_budget.saturating_sub(usage.held.device_bytes);
        let mut buffers = match BatchBuffers::allocate(&gpu, &jobs[..fitting], model, free_bytes) {
            Err(Failure::Full(_)) if !is_alone => return Ok(None),
            buffers => buffers?,
        };
        if is_alone && buffers.replicas() == 0 {
            buffers = BatchBuffers::allocate(&gpu, &jobs[..1], model, u64::MAX)?;
        }
        let replicas = buffers.replicas();
        if !is_alone && replicas < jobs.len().min(REPLICAS_TO_FILL) {
            return Ok(None);
        } else if replicas == 0 {
            // Not even one replica fits, and this keeps `reopen_for_smaller_batches` from trying again.
            usage.most_replicas = 1;
            return Err(gpu.out_of_memory());
        }
        let reservation = Reservation { replicas, device_bytes: buffers.bytes(), host_bytes: host_bytes[replicas - 1] };
        usage.hold(reservation);
        Ok(Some(Reserved { gpu, buffers, reservation }))
    }

    /// `tuned` is the number of lanes that the batch of `jobs` settled on.
    pub fn release(&self, reservation: Reservation, jobs: &[Job<'_>], tuned: Option<u32>) {
        let mut usage = self.usage();
        usage.held.replicas -= reservation.replicas;
        usage.held.device_bytes -= reservation.device_bytes;
        usage.held.host_bytes -= reservation.host_bytes;
        usage.tuned_lanes.extend(tuned.map(|lanes| (tuning_key(jobs), lanes)));
    }

    pub fn tuner(&self, jobs: &[Job<'_>], model: &impl Model) -> LaneTuner {
        let usage = self.usage();
        let known = model.options().lanes.or(usage.tuned_lanes.get(&tuning_key(jobs)).copied());
        known.map_or_else(|| model.tuner(&usage.gpu, tuning_key(jobs).nodes), LaneTuner::fixed)
    }

    pub fn note_success(&self) {
        self.usage().losses_in_a_row = 0;
    }

    /// After `gpu` has failed under a batch of `replicas` replicas, this opens it again for smaller batches, unless it
    /// has failed too often. Returns false if the other worker has done that already.
    pub fn reopen_for_smaller_batches(&self, gpu: &Arc<Gpu>, replicas: usize, failure: Failure) -> Result<bool, Error> {
        let mut usage = self.usage();
        if !Arc::ptr_eq(gpu, &usage.gpu) {
            return Ok(false);
        }
        let is_lost = matches!(failure, Failure::Lost(_));
        usage.losses_in_a_row += u32::from(is_lost);
        let may_recover = if is_lost { usage.losses_in_a_row <= MOST_LOSSES } else { usage.most_replicas > 1 };
        let reopened = (may_recover && usage.given_up_because.is_none()).then(|| gpu.reopened().ok()).flatten();
        usage.gpu = Arc::new(reopened.ok_or(failure)?);
        usage.most_replicas = (replicas.min(usage.most_replicas) / 2).max(1);
        Ok(true)
    }
}
