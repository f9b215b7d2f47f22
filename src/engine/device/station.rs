//! One device's part in a fleet: its memory budget, its tuned widths, and what becomes of it when it fails.

use super::gpu::{Failure, Gpu};
use super::memory::HOST_SHARE;
use super::model::{Choices, Model};
use super::seating::Seating;
use super::width::Tuner;
use crate::error::Error;
use crate::machine;
use crate::scenario::Job;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Fewer replicas than this leave most of a hardware GPU idle.
pub const REPLICAS_TO_FILL: usize = 256;

/// A device that is lost more often than this in a row is given up.
const MOST_LOSSES: u32 = 3;

/// What a batch holds of a station.
#[derive(Debug, Clone, Copy, Default)]
pub struct Lease {
    pub seats: usize,
    device_bytes: u64,
    host_bytes: u64,
}

type Seated<M> = (Arc<Gpu>, Seating<M>, Lease);

pub struct State {
    pub gpu: Arc<Gpu>,
    /// Why the device takes no more work.
    pub loss: Option<Error>,
    /// It halves whenever the device fails.
    most_seats: usize,
    /// Since a batch last ended well.
    losses: u32,
    /// By the batches that run.
    held: Lease,
    /// The most that they have held since this was last taken.
    pub peak: Lease,
    /// By the size and the ratio of a batch's largest point.
    widths: HashMap<(u64, u64), u32>,
}

pub struct Station {
    state: Mutex<State>,
    device_budget: u64,
    host_budget: u64,
}

impl Lease {
    pub fn bytes(self) -> u64 {
        self.device_bytes
    }
}

fn width_key(jobs: &[Job<'_>]) -> (u64, u64) {
    jobs.iter().map(|job| (job.point.nodes, job.point.ratio.to_bits())).max().unwrap_or_default()
}

impl Station {
    /// `stations` share the host's memory.
    pub fn new(gpu: Gpu, choices: Choices, stations: usize) -> Self {
        let host_budget = (HOST_SHARE * machine::available_bytes() as f64) as u64 / stations as u64;
        let (most_seats, usual_budget) = match gpu.description.is_hardware() {
            true => (8192, gpu.adapter.budget.unwrap_or(host_budget)),
            false => (1024, host_budget.min(512 << 20)),
        };
        let (held, peak, widths) = Default::default();
        let state = State { gpu: Arc::new(gpu), loss: None, most_seats, losses: 0, held, peak, widths };
        Self { state: Mutex::new(state), device_budget: choices.memory.unwrap_or(usual_budget), host_budget }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The replicas that a batch asks for, of the `share` that falls to this device. Enough for two
    /// full batches are split, so that one runs while the other is read back.
    pub fn batch_size(&self, share: usize, threads: usize) -> usize {
        let state = self.state();
        let filling = if state.gpu.description.is_hardware() { REPLICAS_TO_FILL } else { 4 * threads };
        (if share >= 2 * filling { share.div_ceil(2) } else { share }).min(state.most_seats)
    }

    /// Seats the first of `jobs`. None means that this worker should leave the device to the other,
    /// since a few replicas in what memory is left would only hold the other's batch up.
    pub fn seat<M: Model>(&self, jobs: &[Job<'_>], model: &M) -> Result<Option<Seated<M>>, Failure> {
        let mut state = self.state();
        let (gpu, is_alone) = (Arc::clone(&state.gpu), state.held.seats == 0);
        let (mut host_bytes, mut sum) = (Vec::with_capacity(jobs.len()), 0);
        for job in jobs {
            sum += model.seat_bytes(job)?;
            host_bytes.push(sum);
        }
        let fitting =
            host_bytes.partition_point(|&sum| state.held.host_bytes + sum <= self.host_budget).max(is_alone.into());
        let room = self.device_budget.saturating_sub(state.held.device_bytes);
        let mut seating = match Seating::take(&gpu, &jobs[..fitting], model, room) {
            Err(Failure::Full(_)) if !is_alone => return Ok(None),
            seating => seating?,
        };
        if is_alone && seating.seats() == 0 {
            seating = Seating::take(&gpu, &jobs[..1], model, u64::MAX)?;
        }
        let seats = seating.seats();
        if !is_alone && seats < jobs.len().min(REPLICAS_TO_FILL) {
            return Ok(None);
        } else if seats == 0 {
            state.most_seats = 1;
            return Err(gpu.out_of_memory());
        }
        let lease = Lease { seats, device_bytes: seating.bytes(), host_bytes: host_bytes[seats - 1] };
        let held = state.held;
        state.held = Lease {
            seats: held.seats + seats,
            device_bytes: held.device_bytes + lease.device_bytes,
            host_bytes: held.host_bytes + lease.host_bytes,
        };
        state.peak = std::cmp::max_by_key(state.peak, state.held, |lease| lease.seats);
        Ok(Some((gpu, seating, lease)))
    }

    /// `tuned` is the width that the batch of `jobs` settled on.
    pub fn release(&self, lease: Lease, jobs: &[Job<'_>], tuned: Option<u32>) {
        let mut state = self.state();
        state.held.seats -= lease.seats;
        state.held.device_bytes -= lease.device_bytes;
        state.held.host_bytes -= lease.host_bytes;
        state.widths.extend(tuned.map(|lanes| (width_key(jobs), lanes)));
    }

    pub fn tuner(&self, jobs: &[Job<'_>], model: &impl Model) -> Tuner {
        let state = self.state();
        let known = model.choices().lanes.or(state.widths.get(&width_key(jobs)).copied());
        known.map_or_else(|| model.tuner(&state.gpu, width_key(jobs).0), Tuner::fixed)
    }

    pub fn note_success(&self) {
        self.state().losses = 0;
    }

    /// After `gpu` has failed under a batch of `seats`, opens it anew for less at a time, unless there is
    /// no hope in that. Returns whether this is news.
    pub fn try_with_less(&self, gpu: &Arc<Gpu>, seats: usize, failure: Failure) -> Result<bool, Error> {
        let mut state = self.state();
        if !Arc::ptr_eq(gpu, &state.gpu) {
            return Ok(false);
        }
        let is_lost = matches!(failure, Failure::Lost(_));
        state.losses += u32::from(is_lost);
        let has_hope = if is_lost { state.losses <= MOST_LOSSES } else { state.most_seats > 1 };
        let reopened = (has_hope && state.loss.is_none()).then(|| gpu.reopened().ok()).flatten();
        state.gpu = Arc::new(reopened.ok_or(failure)?);
        state.most_seats = (seats.min(state.most_seats) / 2).max(1);
        Ok(true)
    }
}
