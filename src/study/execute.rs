//! Runs a prepared study: it computes whatever is not stored yet, until every point is complete.

use super::{PreparedStudy, collector::Collector, cost};
use super::{discard, edits, inspection};
use crate::engine::{Observer, Runner};
use crate::error::{Error, Result};
use crate::results::{Manifest, Results, Summary, Timings};
use crate::scenario::Job;
use crate::statistics::Tally;
use crate::store;
use std::borrow::Borrow;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Instant;

/// This bounds the list of jobs, whatever the size of the ensemble.
const MOST_PENDING_JOBS: usize = 1 << 16;

/// Receives the progress of a run. Work is in the units of [`cost::per_lifetime`].
pub trait Listener: Sync {
    fn notice(&self, _message: &str) {}
    /// About this much work is left.
    fn expect(&self, _work: f64) {}
    fn advance(&self, _work: f64) {}
    /// A replica has been added to this `summary`, which may still get more.
    fn interim(&self, _summary: &Summary) {}
}

pub struct Silent;

impl Listener for Silent {}

struct RunObserver<'a> {
    collector: Mutex<Collector<'a>>,
    prepared: &'a PreparedStudy,
    listener: &'a dyn Listener,
    /// The first error. It stops the other threads too.
    failure: OnceLock<Error>,
}

impl<'a> RunObserver<'a> {
    fn collector(&self) -> MutexGuard<'_, Collector<'a>> {
        self.collector.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for RunObserver<'_> {
    fn advanced(&self, job: &Job<'_>, lifetimes: f64) {
        self.listener.advance(lifetimes * cost::per_lifetime(self.prepared.manifest.engine_of(job.point), job.point));
    }

    fn may_continue(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    fn finished(&self, job: &Job<'_>, tally: Tally) -> Result<()> {
        let mut collector = self.collector();
        collector.accept(job.point.key(), job.replica, tally).map_err(|error| self.failed(error))?;
        collector.incomplete(job.point.key()).into_iter().for_each(|summary| self.listener.interim(summary));
        Ok(())
    }

    fn failed(&self, error: Error) -> Error {
        self.failure.get_or_init(|| error).clone()
    }

    fn command_for_events(&self, job: &Job<'_>, time: f64) -> Option<String> {
        Some(self.prepared.command_for_events(job, time))
    }

    fn notice(&self, message: &str) {
        self.listener.notice(message);
    }
}

pub fn run(prepared: &PreparedStudy, listener: &dyn Listener) -> Result<Results> {
    prepared.inspections.iter().try_for_each(|inspection| inspection::inspect(prepared, inspection, listener))?;
    run_on(prepared, listener, || prepared.open_engine())
}

/// The engine is opened only if there is something to compute.
pub fn run_on<R: Borrow<Runner>>(
    prepared: &PreparedStudy,
    listener: &dyn Listener,
    open_engine: impl Fn() -> Result<R>,
) -> Result<Results> {
    let began = Instant::now();
    let manifest = &prepared.manifest;
    let claim = |folder: &std::path::PathBuf| {
        let verify = |kept: &Manifest, log: &mut store::Log| edits::refuse_edits(prepared, kept, log, listener);
        store::claim(folder, manifest, &discard::discarded(&prepared.settings), verify, &|message| {
            listener.notice(message)
        })
    };
    let log = prepared.out.as_ref().map(claim).transpose()?;
    if let Some(stored) = log.as_ref().map(store::Log::len).filter(|&stored| stored > 0) {
        listener.notice(&format!("resuming: {} stored", crate::units::format::counted(stored, "replica")));
    }
    let observer = RunObserver {
        collector: Mutex::new(Collector::new(manifest, log).keeping_whole_series(prepared.whole_series)),
        prepared,
        listener,
        failure: OnceLock::new(),
    };
    observer.collector().take_stored()?;
    let hardware = manifest.adapters.iter().any(crate::scenario::Device::is_hardware);
    let parallelism = if hardware { crate::engine::device::REPLICAS_TO_FILL } else { manifest.threads };
    let (mut timings, mut runner) = (Timings::default(), None::<R>);
    loop {
        let pending = observer.collector().wanted(parallelism, MOST_PENDING_JOBS);
        if pending.is_empty() {
            break;
        }
        let left = observer
            .collector()
            .expected_remaining()
            .zip(&manifest.points)
            .map(|(count, point)| count as f64 * cost::per_replica(manifest.engine_of(point), point))
            .sum();
        listener.expect(left);
        let jobs: Vec<Job<'_>> = pending.into_iter().map(|(point, replica)| prepared.job(point, replica)).collect();
        let runner = match &runner {
            Some(runner) => runner,
            None => &*runner.insert(open_engine()?),
        };
        runner.borrow().run(&jobs, &observer)?;
        timings.replicas_computed += jobs.len() as u64;
        timings.node_lifetimes += jobs.iter().map(|job| job.point.node_lifetimes()).sum::<f64>();
    }
    timings.wall_seconds = began.elapsed().as_secs_f64();
    timings.gpu_per_node_lifetime =
        runner.and_then(|runner| serde_json::to_value(runner.borrow().take_gpu_rates()?).ok());
    let (points, mut log) = observer.collector.into_inner().unwrap_or_else(PoisonError::into_inner).into_summaries();
    let results = Results { manifest: Manifest { timings: Some(timings), ..manifest.clone() }, points }.with_theories();
    if let Some((folder, log)) = prepared.out.as_ref().zip(log.as_mut()) {
        log.sync()?;
        results.write(folder)?;
    }
    Ok(results)
}
