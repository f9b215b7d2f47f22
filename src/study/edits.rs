//! Detects that a user's protocol has been edited since its replicas were stored.

use super::grid;
use super::settings::{AnySetting, Setting, Settings, Span};
use super::{Listener, PreparedStudy, cost};
use crate::engine::Observer;
use crate::error::{Error, Result, refuse};
use crate::results::Manifest;
use crate::scenario::{Job, Network, Point};
use crate::statistics::Tally;
use crate::store::{self, Log};
use crate::units::format::{counted, percent, quoted};
use std::sync::{Mutex, PoisonError};

/// The protocols' names in `--redo` or `--drop`.
pub(super) fn names_in(setting: &Setting<Vec<String>>) -> Vec<String> {
    setting.given.iter().flatten().map(|name| name.trim().to_lowercase()).collect()
}

/// The protocols whose stored replicas are to be deleted.
pub fn forgotten(settings: &Settings) -> Vec<String> {
    [names_in(&settings.redo), names_in(&settings.drop)].concat()
}

/// Checks `--redo` and `--drop`. The other protocols' replicas must stay, so the study keeps their warm-up,
/// which the forgotten protocol may have had a share in.
pub fn prepare_redo_and_drop(settings: &mut Settings, network: &Network, listener: &dyn Listener) -> Result<()> {
    let Some(folder) = settings.out.given.clone().filter(|_| !forgotten(settings).is_empty()) else { return Ok(()) };
    let (points, stored) =
        (grid::points(settings, network)?, store::read_manifest(&folder)?.unwrap_or_default().points);
    let is_known = |name: &String| points.iter().chain(&stored).any(|point| point.is_of(std::slice::from_ref(name)));
    let registered = settings.registry.names();
    if let Some(odd) = forgotten(settings).iter().find(|name| !is_known(name) && !registered.contains(&name.as_str())) {
        refuse!(
            "neither the study nor {} has a protocol {}: give --redo and --drop a name without options",
            folder.display(),
            quoted(odd)
        );
    }
    let kept: Vec<&Point> = stored.iter().filter(|point| !point.is_of(&forgotten(settings))).collect();
    let Some(warmup) = kept.first().map(|point| point.warmup) else { return Ok(()) };
    let is_open = !settings.warmup.is_given() && network.trace().is_none();
    let has_it = |point: &Point| point.warmup == warmup;
    if is_open && kept.into_iter().all(has_it) && !points.iter().all(has_it) {
        listener.notice(&format!("keeping the stored warm-up: add --warmup {warmup} to later commands"));
        settings.warmup.set(Span::Lifetimes(warmup));
    }
    Ok(())
}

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
            store::ways_past_an_edit(name)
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
    let is_users = |point: &Point| point.messaging.is_some_and(|own| prepared.settings.registry.is_users(own.name()));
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
