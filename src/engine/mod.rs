//! The engines. Each takes replicas in and gives each replica's tally out.

#[cfg(test)]
mod conformance;
mod cpu;
pub mod gpu;
pub mod memory;
mod reference;
mod sequential;

use crate::error::{Error, Result};
use crate::scenario::Job;
use crate::statistics::Tally;
use gpu::{Fleet, GpuRates};

/// Takes what an engine produces, from any thread. An error from it stops the engine.
pub trait Observer: Sync {
    fn advanced(&self, job: &Job<'_>, lifetimes: f64) -> Result<()>;
    fn finished(&self, job: &Job<'_>, tally: Tally) -> Result<()>;
    fn notice(&self, message: &str);
}

/// An engine, ready to run.
pub enum Runner {
    Reference { threads: usize },
    Cpu { threads: usize },
    Gpu(Box<Fleet>),
}

impl Runner {
    pub fn run(&self, jobs: &[Job<'_>], observer: &dyn Observer) -> Result<()> {
        match *self {
            Self::Reference { threads } => sequential::run(jobs, threads, observer, reference::simulate),
            Self::Cpu { threads } => sequential::run(jobs, threads, observer, cpu::simulate),
            Self::Gpu(ref fleet) => fleet.run(jobs, observer),
        }
    }

    /// Where a GPU engine's effort went since the last call.
    pub fn take_gpu_rates(&self) -> Option<GpuRates> {
        match self {
            Self::Gpu(fleet) => fleet.take_work().rates(),
            _ => None,
        }
    }
}

fn no_threads(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot start a thread: {cause}. Use fewer --threads"))
}

/// Runs `work` on `count` threads, each of which gets its index.
fn on_threads<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Result<Vec<T>> {
    std::thread::scope(|scope| {
        let work = &work;
        let threads: Vec<_> =
            (0..count).map(|index| std::thread::Builder::new().spawn_scoped(scope, move || work(index))).collect();
        let join = |thread: std::thread::ScopedJoinHandle<'_, T>| {
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        threads.into_iter().map(|thread| thread.map(join).map_err(no_threads)).collect()
    })
}
