//! Detects that a user's protocol has been edited since its replicas were stored.

use super::{Listener, PreparedStudy, cost};
use crate::engine::Observer;
use crate::error::{Error, Result};
use crate::results::Manifest;
use crate::scenario::{Job, Point};
use crate::statistics::Tally;
use crate::store::{self, Log};
use crate::units::format::{counted, percent};
use std::sync::{Mutex, PoisonError};

/// Compares each replica that runs again with its stored result.
struct Comparer<'a> {
    prepared: &'a PreparedStudy,
    listener: &'a dyn Listener,
    log: Mutex<&'a mut Log>,
}

impl Observer for Comparer<'_> {
    fn advanced(&self, job: &Job<'_>, lifetimes: f64) {
        self.listener.advance(lifetimes * cost::per_lifetime(self.prepared.manifest.engine, job.point));
    }

    fn finished(&self, job: &Job<'_>, tally: Tally) -> Result<()> {
        let stored = self.log.lock().unwrap_or_else(PoisonError::into_inner).read(&(job.point.key(), job.replica))?;
        let Some(stored) = stored.filter(|stored| !stored.agrees_with(&tally)) else { return Ok(()) };
        let name = job.messaging().name();
        Err(Error::input(format!(
            "the protocol {name} has changed since its replicas were stored: replica {} of {} now goes another way, with an \
             error of {} where the stored one has {}. Nothing was changed. {}",
            job.replica,
            job.point,
            percent(tally.error()),
            percent(stored.error()),
            store::advice_after_edit(name)
        )))
    }

    fn notice(&self, message: &str) {
        self.listener.notice(message);
    }

    fn command_for_events(&self, job: &Job<'_>, time: f64) -> Option<String> {
        Some(self.prepared.command_for_events(job, time))
    }
}

/// Runs one stored replica again at each point of a user's protocol, since an edit may show at one point only.
pub fn refuse_edits(prepared: &PreparedStudy, kept: &Manifest, log: &mut Log, listener: &dyn Listener) -> Result<()> {
    let keys: std::collections::HashSet<_> = kept.points.iter().map(Point::key).collect();
    let is_users =
        |point: &Point| point.messaging.is_some_and(|messaging| prepared.settings.registry.is_users(messaging.name()));
    let first_stored = |(index, point): (usize, &Point)| {
        let key = Some(point.key()).filter(|key| is_users(point) && keys.contains(key))?;
        Some(prepared.job(index, prepared.manifest.replica_indices(index).find(|&replica| log.holds(&(key, replica)))?))
    };
    let jobs: Vec<Job<'_>> = prepared.manifest.points.iter().enumerate().filter_map(first_stored).collect();
    if jobs.is_empty() {
        return Ok(());
    }
    let again = counted(jobs.len(), "stored replica");
    listener.notice(&format!("running {again} again, to see that the protocol is still the same"));
    listener.expect(jobs.iter().map(|job| cost::per_replica(prepared.manifest.engine, job.point)).sum());
    prepared.open_engine()?.run(&jobs, &Comparer { prepared, listener, log: Mutex::new(log) })
}
