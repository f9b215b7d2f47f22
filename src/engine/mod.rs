//! The engines. Each takes replicas in and gives each replica's tally out.

pub mod device;
pub mod diary;
mod gauge;
pub mod memory;
pub mod messages;
pub mod paper;
#[cfg(test)]
mod portability;
mod recorder;
mod sequential;
mod threads;

use crate::error::{Error, Result};
use crate::scenario::{Engine, Job};
use crate::statistics::Tally;
use device::GpuRates;
use diary::Diary;
use messages::Registry;
use paper::{cpu, gpu::Fleet, reference};

/// Takes what an engine produces, from any thread. An error from it stops the engine.
pub trait Observer: Sync {
    fn advanced(&self, _job: &Job<'_>, _lifetimes: f64) {}
    /// Called whenever all progress so far has been told.
    fn may_continue(&self) -> Result<()> {
        Ok(())
    }
    fn finished(&self, _job: &Job<'_>, _tally: Tally) -> Result<()> {
        Ok(())
    }
    /// A replica has failed. Returns the error that the run ends with.
    fn failed(&self, error: Error) -> Error {
        error
    }
    fn notice(&self, _message: &str) {}
    /// A thread begins or ends compiling or checking kernels, which a run pays for once.
    fn preparing(&self, _is_preparing: bool) {}
    /// Where a CPU engine tells all that happens in a replica.
    fn diary(&self) -> Option<&dyn Diary> {
        None
    }
    /// The command that writes the events of `job` from a little before `time` on.
    fn command_for_events(&self, _job: &Job<'_>, _time: f64) -> Option<String> {
        None
    }
}

/// An engine, ready to run.
pub enum Runner {
    Reference {
        threads: usize,
    },
    Cpu {
        threads: usize,
    },
    Gpu(Box<Fleet>),
    MessagesOnGpu(Box<messages::gpu::Fleet>),
    /// Either CPU engine, on the message model.
    Messages {
        engine: Engine,
        threads: usize,
        registry: Registry,
    },
}

impl Runner {
    pub fn run(&self, jobs: &[Job<'_>], observer: &dyn Observer) -> Result<()> {
        match *self {
            Self::Reference { threads } => sequential::run(jobs, threads, observer, reference::simulate),
            Self::Cpu { threads } => sequential::run(jobs, threads, observer, cpu::simulate),
            Self::Gpu(ref fleet) => fleet.run(jobs, observer),
            Self::MessagesOnGpu(ref fleet) => fleet.run(jobs, observer),
            Self::Messages { engine, threads, ref registry } => {
                sequential::run(jobs, threads, observer, |job, observer| {
                    registry.simulate(engine, job, job.point.messaging.expect("a study keeps to one model"), observer)
                })
            }
        }
    }

    /// A GPU engine's override of the most replicas in a batch.
    pub fn batch_size(&mut self) -> Option<&mut Option<usize>> {
        match self {
            Self::Gpu(fleet) => Some(&mut fleet.batch_size),
            Self::MessagesOnGpu(fleet) => Some(&mut fleet.batch_size),
            _ => None,
        }
    }

    /// Where a GPU engine's effort went since the last call.
    pub fn take_gpu_rates(&self) -> Option<GpuRates> {
        match self {
            Self::Gpu(fleet) => fleet.take_rates(),
            Self::MessagesOnGpu(fleet) => fleet.take_rates(),
            _ => None,
        }
    }
}
