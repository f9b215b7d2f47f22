//! One type for all engines of both models.

use super::device::GpuRates;
use super::messages::gpu::AccessesPerMessage;
use super::messages::{self, Registry};
use super::observer::Observer;
use super::{paper, sequential};
use crate::error::Result;
use crate::scenario::{Engine, Job, Network, Point};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;

/// An engine that is ready to run.
pub enum Runner {
    PaperReference {
        threads: usize,
    },
    PaperCpu {
        threads: usize,
    },
    PaperGpu(Box<paper::gpu::DevicePool>),
    MessagesGpu(Box<messages::gpu::DevicePool>),
    /// Either CPU engine of the message model.
    MessagesCpu {
        engine: Engine,
        threads: usize,
        registry: Registry,
    },
    /// The message model on a GPU, except for some protocols that have no shader.
    Mixed {
        gpu: Box<Runner>,
        cpu: Box<Runner>,
        left_to_cpu: BTreeSet<&'static str>,
    },
}

impl Runner {
    pub fn run(&self, jobs: &[Job<'_>], observer: &dyn Observer) -> Result<()> {
        match *self {
            Self::PaperReference { threads } => sequential::run(jobs, threads, observer, &paper::reference::simulate),
            Self::PaperCpu { threads } => sequential::run(jobs, threads, observer, &paper::cpu::simulate),
            Self::PaperGpu(ref pool) => pool.run(jobs, observer),
            Self::MessagesGpu(ref pool) => messages::gpu::run(pool, jobs, observer),
            Self::Mixed { ref gpu, ref cpu, .. } => [cpu, gpu].into_iter().try_for_each(|runner| {
                let is_its_job = |job: &Job<'_>| std::ptr::eq(self.of_point(job.point), &**runner);
                runner.run(&jobs.iter().copied().filter(is_its_job).collect::<Vec<Job<'_>>>(), observer)
            }),
            Self::MessagesCpu { engine, threads, ref registry } => {
                sequential::run(jobs, threads, observer, &|job, observer| registry.simulate(engine, job, observer))
            }
        }
    }

    /// The one engine that runs `point`.
    pub fn of_point(&self, point: &Point) -> &Self {
        let Self::Mixed { gpu, cpu, left_to_cpu } = self else { return self };
        if point.messaging.is_some_and(|messaging| left_to_cpu.contains(messaging.name())) { cpu } else { gpu }
    }

    /// A GPU must know in advance that the observer will have an event sink for this `time_range`.
    pub fn prepare_to_log(&mut self, time_range: RangeInclusive<f64>) {
        if let Self::MessagesGpu(pool) = self {
            pool.model.log_events(time_range);
        }
    }

    /// On a GPU, this is the setting that overrides the most replicas in a batch.
    pub fn batch_size(&mut self) -> Option<&mut Option<usize>> {
        match self {
            Self::PaperGpu(pool) => Some(&mut pool.batch_size),
            Self::MessagesGpu(pool) => Some(&mut pool.batch_size),
            _ => None,
        }
    }

    /// The accesses to storage that a message of `point` takes. Only the message model's GPU engine counts them.
    pub fn count_accesses(&self, network: &Network, point: &Point) -> Result<Option<AccessesPerMessage>> {
        match self {
            Self::MessagesGpu(pool) => messages::gpu::count_accesses(pool, network, point),
            _ => Ok(None),
        }
    }

    /// Says where a GPU engine's effort went since the last call.
    pub fn take_gpu_rates(&self) -> Option<GpuRates> {
        match self {
            Self::PaperGpu(pool) => pool.take_rates(),
            Self::MessagesGpu(pool) => pool.take_rates(),
            Self::Mixed { gpu, .. } => gpu.take_gpu_rates(),
            _ => None,
        }
    }
}
