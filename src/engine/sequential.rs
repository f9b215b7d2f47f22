//! Runs a one-thread simulator over many replicas, one on each thread.

use super::Observer;
use crate::churn::Room;
use crate::error::Result;
use crate::scenario::{Job, Point};
use crate::statistics::Tally;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A chunk stays in the first-level cache, and its joiners are few beside the network.
pub fn room(point: &Point) -> Room {
    Room { events: (point.nodes as usize / 16).clamp(16, 256), links: 4096 }
}

pub fn run(
    jobs: &[Job<'_>],
    threads: usize,
    observer: &dyn Observer,
    simulate: impl Fn(&Job<'_>, &dyn Observer) -> Result<Tally> + Sync,
) -> Result<()> {
    let next = AtomicUsize::new(0);
    let work = |_: usize| -> Result<()> {
        while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            let tally = simulate(job, observer).map_err(|error| {
                next.store(jobs.len(), Ordering::Relaxed);
                observer.failed(error)
            });
            observer.finished(job, tally?)?;
        }
        Ok(())
    };
    super::threads::on_threads(threads.min(jobs.len()), work)?.into_iter().collect()
}
