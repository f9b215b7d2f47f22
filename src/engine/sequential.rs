//! Runs many replicas on a single-threaded simulator, with one replica on each thread at a time.

use super::observer::Observer;
use super::threads::on_threads;
use crate::error::Result;
use crate::scenario::Job;
use crate::statistics::Tally;
use std::sync::atomic::{AtomicUsize, Ordering};

type Simulate<'a> = &'a (dyn Fn(&Job<'_>, &dyn Observer) -> Result<Tally> + Sync);

pub fn run(jobs: &[Job<'_>], threads: usize, observer: &dyn Observer, simulate: Simulate<'_>) -> Result<()> {
    let next_job = AtomicUsize::new(0);
    let work = |_: usize| -> Result<()> {
        while let Some(job) = jobs.get(next_job.fetch_add(1, Ordering::Relaxed)) {
            let tally = simulate(job, observer).map_err(|error| {
                // After a failure no thread begins another job.
                next_job.store(jobs.len(), Ordering::Relaxed);
                observer.failed(error)
            });
            observer.finished(job, tally?)?;
        }
        Ok(())
    };
    on_threads(threads.min(jobs.len()), work)?.into_iter().collect()
}
