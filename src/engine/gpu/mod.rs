//! The GPU engines: `gpu`, which is exact, and `gpu-sweep`. `docs/design.md` gives the reasons.

pub mod adapters;
mod batch;
mod buffers;
mod device;
mod epochs;
mod feed;
mod kernels;
mod layout;
mod queue;
mod seat;
mod self_check;
#[cfg(test)]
pub mod tests;
mod twin;
mod work;

use super::Observer;
use crate::error::{Error, Result, refuse};
use crate::scenario::{Job, Network, Point, Rebuild, Stop};
use crate::statistics::{Sample, Tally};
use adapters::Adapter;
use batch::{Batch, Report};
use device::{Failure, Gpu};
use epochs::Epochs;
use layout::{GROUP, HUB_ROWS, Words};
use queue::Queue;
use std::sync::{Mutex, OnceLock, PoisonError};
pub use work::GpuRates;
use work::GpuWork;

/// Fewer replicas than this leave most of a hardware GPU idle.
pub const REPLICAS_TO_FILL: u64 = 256;
/// A row also lists the neighbours that come and go during its epoch, so half its room is kept free.
const HIGHEST_DEGREE: u32 = HUB_ROWS.longest / 2;
/// The tally kernel takes two slots a lane, in at most 65,535 workgroups.
const MOST_SLOTS: u64 = 2 * GROUP as u64 * 65_535;

/// Which kernels run. Only the sweep fraction affects results.
#[derive(Debug, Clone, Copy)]
pub struct Method {
    pub sweep_fraction: Option<f64>,
    pub rebuild: Rebuild,
    /// Overrides the lanes per replica.
    pub lanes: Option<u32>,
}

impl Method {
    /// The sweep fraction in 65,536ths, or 0 for the exact kernel.
    fn sweep_threshold(self) -> u32 {
        self.sweep_fraction.map_or(0, |fraction| (fraction * 65_536.0).round() as u32)
    }

    /// `ln(1 + p/r)` instead of `p/r` removes most of the bias of sweeps.
    fn sweep_spacing(self, ratio: f64) -> Option<f64> {
        self.sweep_fraction.map(|_| libm::log1p(f64::from(self.sweep_threshold()) / 65_536.0 / ratio))
    }
}

/// A replica's tally, and a digest of all its registers at every sample, to compare with the twin.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Outcome {
    tally: Tally,
    digest: u32,
}

impl Outcome {
    fn record(&mut self, job: &Job<'_>, stop: Stop, sample: &Sample, component: Option<u32>, digest: u32) {
        self.tally.record(job, stop, sample, component);
        self.digest = twin::random::scramble(self.digest).wrapping_add(digest);
    }
}

/// Refuses a point whose replicas `adapter` cannot hold.
pub fn check_fit(adapter: &Adapter, network: &Network, point: &Point, method: Method) -> Result<()> {
    let capacity = Epochs::new(network, point, method).capacity;
    let mut words = Words::default();
    words.allot(capacity);
    let limit = device::limits_for(adapter).max_storage_buffer_binding_size;
    if words.largest_bytes() > limit {
        refuse!(
            "one replica of {point} needs a buffer of {} MiB, but the limit of {} (max_storage_buffer_binding_size) is {} MiB: use --engine cpu",
            words.largest_bytes().div_ceil(1 << 20),
            adapter.device.name(),
            limit >> 20
        );
    }
    if capacity.slots > MOST_SLOTS {
        refuse!(
            "one replica of {point} needs more than the GPU engines' limit of {MOST_SLOTS} node slots: use --engine cpu"
        );
    }
    if let Some(topology) = network.topology().filter(|topology| topology.highest_degree > HIGHEST_DEGREE) {
        refuse!(
            "a node has {} links, and the GPU engines' limit is {HIGHEST_DEGREE}: use --engine cpu",
            topology.highest_degree
        );
    }
    Ok(())
}

/// Devices that have passed the start-up check.
pub struct Fleet {
    gpus: Vec<(Gpu, OnceLock<Error>)>,
    method: Method,
    pool: rayon::ThreadPool,
    work: Mutex<GpuWork>,
    /// Overrides the most replicas in a batch.
    pub batch_size: Option<usize>,
}

impl Fleet {
    pub fn open(adapters: &[Adapter], method: Method, threads: usize) -> Result<Self> {
        let gpus = adapters.iter().map(|adapter| Gpu::open(adapter, device::limits_for(adapter)));
        Self::of(gpus.collect::<Result<_>>()?, method, threads)
    }

    fn of(gpus: Vec<Gpu>, method: Method, threads: usize) -> Result<Self> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(super::no_threads)?;
        for gpu in &gpus {
            self_check::run(&Batch { gpu, method, pool: &pool })?;
        }
        Ok(Self {
            gpus: gpus.into_iter().map(|gpu| (gpu, OnceLock::new())).collect(),
            method,
            pool,
            work: Mutex::default(),
            batch_size: None,
        })
    }

    /// Two batches alternate on each device, so that one runs while the other is read back.
    pub fn run(&self, jobs: &[Job<'_>], observer: &dyn Observer) -> Result<()> {
        let queue = Queue::new(jobs.len());
        let fatal = OnceLock::new();
        super::on_threads(2 * self.gpus.len(), |worker| {
            let (gpu, loss) = &self.gpus[worker % self.gpus.len()];
            let mut work = GpuWork::default();
            while loss.get().is_none() && fatal.get().is_none() {
                let Some(mut loan) = queue.take(self.batch_filter(gpu, jobs)) else { break };
                let batch: Vec<Job<'_>> = loan.unfinished.iter().flatten().map(|&index| jobs[index]).collect();
                let outcome = Batch { gpu, method: self.method, pool: &self.pool }.run(
                    &batch,
                    &mut work,
                    |index, report| match (fatal.get(), report) {
                        (Some(error), _) => Err(Error::clone(error)),
                        (None, Report::Advanced { lifetimes }) => observer.advanced(&batch[index], lifetimes),
                        (None, Report::Finished(outcome)) => {
                            loan.unfinished[index] = None;
                            observer.finished(&batch[index], outcome.tally)
                        }
                    },
                );
                match outcome {
                    Ok(()) => {}
                    Err(Failure::Fatal(error)) => drop(fatal.set(error)),
                    Err(Failure::Lost(error)) => {
                        if loss.set(error).is_ok() && self.gpus.iter().any(|(_, loss)| loss.get().is_none()) {
                            observer.notice(&format!(
                                "{} was lost; the other devices take its work",
                                gpu.description.name()
                            ));
                        }
                    }
                }
            }
            self.work.lock().unwrap_or_else(PoisonError::into_inner).add(&work);
        })?;
        let loss = self.gpus.iter().find_map(|(_, loss)| loss.get()).filter(|_| !queue.is_empty());
        fatal.get().or(loss).cloned().map_or(Ok(()), Err)
    }

    pub fn take_work(&self) -> GpuWork {
        std::mem::take(&mut self.work.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Accepts replicas, one by one, while they fit a batch.
    fn batch_filter(&self, gpu: &Gpu, jobs: &[Job<'_>]) -> impl FnMut(usize) -> bool {
        // A replica may use all that the device offers, but a batch leaves room for others.
        let (filling, most, bytes) = match gpu.description.is_hardware() {
            true => (REPLICAS_TO_FILL as usize, 8192, 512 << 20),
            false => (4 * self.pool.current_num_threads(), 1024, 128 << 20),
        };
        let share = jobs.len().div_ceil(self.gpus.len());
        let seats = self.batch_size.unwrap_or(if share >= 2 * filling { share.div_ceil(2).min(most) } else { share });
        let bytes = gpu.binding_limit.min(bytes);
        let (mut taken, mut words) = (0, Words::default());
        move |index| {
            taken += 1;
            words.allot(Epochs::new(jobs[index].network, jobs[index].point, self.method).capacity);
            taken <= seats && words.largest_bytes() <= bytes
        }
    }
}
