//! `--events` and `--replay`: one replica runs once more, and logs all that it does.

use super::prepared::Inspection;
use super::{Listener, PreparedStudy, cost};
use crate::engine::Observer;
use crate::engine::events::{EventSink, LoggedEvent};
use crate::error::{Error, Result, refuse};
use crate::output::events::{EventFile, EventWriter};
use crate::output::formatter::UnitFormatter;
use crate::report::replay::{self, Recording};
use crate::scenario::{Job, Point};
use crate::store::OutputFile;
use crate::units::format::{bytes, counted, short, significant};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A replay of a shock begins this many cycles before it.
const CYCLES_BEFORE_SHOCK: f64 = 3.0;
/// An aggregate rises by one level a cycle on average. With Poisson clocks, the slowest takes about this long.
const LEAD_IN_CYCLES_PER_LEVEL: f64 = 2.0;
const LEAD_IN_EXTRA_CYCLES: f64 = 10.0;

impl Inspection {
    fn flag(&self) -> &'static str {
        if self.is_replay { "--replay" } else { "--events" }
    }
}

struct Progress<S> {
    writer: S,
    /// How far the replica has run.
    passed: f64,
    /// The time at which the writer would take no more.
    full_at: Option<f64>,
}

struct Inspector<'a, S> {
    prepared: &'a PreparedStudy,
    listener: &'a dyn Listener,
    time_range: RangeInclusive<f64>,
    progress: Mutex<Progress<S>>,
}

impl<S> Inspector<'_, S> {
    fn progress(&self) -> MutexGuard<'_, Progress<S>> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_done(&self) -> bool {
        let progress = self.progress();
        progress.full_at.is_some() || progress.passed > self.time_range.end() * (1.0 + 1e-9)
    }
}

impl<S: EventWriter + Send> EventSink for Inspector<'_, S> {
    fn time_range(&self) -> RangeInclusive<f64> {
        self.time_range.clone()
    }

    fn write(&self, event: LoggedEvent<'_>) {
        let mut progress = self.progress();
        if progress.full_at.is_none() && self.time_range.contains(&event.time) && !progress.writer.take(event) {
            progress.full_at = Some(event.time);
        }
    }
}

impl<S: EventWriter + Send> Observer for Inspector<'_, S> {
    fn advanced(&self, job: &Job<'_>, lifetimes: f64) {
        self.progress().passed += lifetimes;
        self.listener.advance(lifetimes * cost::per_lifetime(self.prepared.manifest.engine, job.point));
    }

    fn may_continue(&self) -> Result<()> {
        // An error is the only way to stop an engine early. The caller discards this one.
        if self.is_done() { Err(Error::failed("the time range is over")) } else { Ok(()) }
    }

    /// A notice may report a callback that hangs. The user will then end the process, so the events are flushed first.
    fn notice(&self, message: &str) {
        self.progress().writer.flush();
        self.listener.notice(message);
    }

    fn event_sink(&self) -> Option<&dyn EventSink> {
        Some(self)
    }

    fn command_for_events(&self, job: &Job<'_>, time: f64) -> Option<String> {
        Some(self.prepared.command_for_events(job, time))
    }
}

fn check_replay_size(point: &Point) -> Result<()> {
    let nodes = point.peak_nodes() + point.shock.joiners(point.nodes);
    let links = nodes * point.degree.min(nodes) / 2.0;
    if nodes > replay::MOST_NODES || links > replay::MOST_LINKS {
        refuse!(
            "--replay draws at most {} nodes and {} links, and {point} has about {} and {}. Lower --nodes or --degree, or use --events with --from and --until",
            replay::MOST_NODES,
            replay::MOST_LINKS,
            short(nodes),
            short(links.round())
        );
    }
    Ok(())
}

pub fn requested(prepared: &PreparedStudy) -> Result<Vec<Inspection>> {
    let (settings, network, points) = (&prepared.settings.first_case()?, &prepared.network, &prepared.manifest.points);
    let wanted = [(false, &settings.events), (true, &settings.replay)];
    let inspection = |(is_replay, path): (bool, PathBuf)| {
        let [point] = &points[..] else {
            refuse!(
                "--events and --replay look inside one replica of one point, and the study has {}: give one value to each flag that has a list",
                counted(points.len(), "point")
            )
        };
        if prepared.manifest.engine.uses_gpu() && !prepared.manifest.uses_messages() {
            refuse!(
                "in the register model, --events and --replay need a CPU engine: use --engine cpu. Its replicas are others than a GPU's"
            );
        }
        if is_replay {
            check_replay_size(point)?;
        }
        let lead = if point.shock.is_none() { 0.0 } else { CYCLES_BEFORE_SHOCK / point.ratio };
        let until = settings.given_time(network, &settings.until)?.unwrap_or(f64::INFINITY).min(point.duration());
        let start_of_interest = network.measured_from(point) - lead;
        let default_from = if is_replay && start_of_interest < until { start_of_interest.max(0.0) } else { 0.0 };
        let from = settings.given_time(network, &settings.from)?.unwrap_or(default_from);
        // A replica of no length still has its starting network to show.
        let is_empty = from > until || (from == until && until > 0.0);
        if is_empty {
            let [from, until, end] = [from, until, point.duration()].map(|time| settings.as_typed(network, time));
            refuse!("nothing lies between --from {from} and --until {until}: the replica runs from 0 to {end}");
        }
        Ok(Inspection { is_replay, path, time_range: from..=until })
    };
    wanted.into_iter().filter_map(|(is_replay, path)| Some((is_replay, path.given.clone()?))).map(inspection).collect()
}

/// Runs the replica for `writer`. Also returns the protocol's fault, if it had one.
fn run_for_writer<S: EventWriter + Send>(
    prepared: &PreparedStudy,
    time_range: RangeInclusive<f64>,
    writer: S,
    listener: &dyn Listener,
) -> (Progress<S>, Result<()>) {
    let job = prepared.job(0, prepared.manifest.replica.unwrap_or(0));
    let progress = Mutex::new(Progress { writer, passed: 0.0, full_at: None });
    let inspector = Inspector { prepared, listener, time_range: time_range.clone(), progress };
    listener.expect(time_range.end() * cost::per_lifetime(prepared.manifest.engine, job.point));
    let outcome = prepared.open_engine().and_then(|mut runner| {
        runner.prepare_to_log(time_range);
        runner.run(&[job], &inspector)
    });
    let outcome = if inspector.is_done() { Ok(()) } else { outcome };
    (inspector.progress.into_inner().unwrap_or_else(PoisonError::into_inner), outcome)
}

/// The flags for the part of the time range that fits, given that the file is full at `full_at`.
fn shorter(inspection: &Inspection, full_at: f64) -> String {
    let from = *inspection.time_range.start();
    let until = from + 0.95 * (full_at - from);
    let digits = 3 + (until / (until - from)).log10().clamp(0.0, 12.0) as i32;
    match full_at > from {
        true => format!("--from {from} --until {} fits", significant(until, digits)),
        false => "Not even its first instant fits: lower --nodes or --degree".to_owned(),
    }
}

fn write_events(
    prepared: &PreparedStudy,
    inspection: &Inspection,
    output: OutputFile,
    listener: &dyn Listener,
) -> Result<()> {
    // These stay as they are if the reader closes a pipe, which ends the replica early and is no failure.
    let (mut rows, mut full_at, mut outcome) = (None, None, Ok(()));
    output.write(|file| {
        let events = EventFile::new(file, &prepared.network, prepared.manifest.network.lifetime_seconds);
        let (progress, ending) = run_for_writer(prepared, inspection.time_range.clone(), events, listener);
        (rows, full_at, outcome) = (Some(progress.writer.finish()?), progress.full_at, ending);
        Ok(())
    })?;
    let Some(rows) = rows else { return Ok(()) };
    listener.notice(&format!("Wrote {} to {}", counted(rows, "event"), inspection.path.display()));
    if let Some(full_at) = full_at {
        refuse!("--events ends at its limit of {rows} rows, before the stretch does. {}", shorter(inspection, full_at));
    }
    outcome
}

/// The lifetimes in which the aggregates of a tree are all renewed, from its leaves to its root.
fn lead_in(prepared: &PreparedStudy) -> f64 {
    let (network, point) = (&prepared.network, &prepared.manifest.points[0]);
    let cycles = LEAD_IN_CYCLES_PER_LEVEL * network.depth(point.nodes, point.degree) + LEAD_IN_EXTRA_CYCLES;
    cycles / network.renewal_rate(point.ratio)
}

/// Records a replay with a lead-in. If the recording refuses that, the replica runs again without one.
fn record<'a>(
    prepared: &'a PreparedStudy,
    inspection: &Inspection,
    most_bytes: usize,
    listener: &dyn Listener,
) -> (Progress<Recording<'a>>, Result<()>) {
    let (from, until) = inspection.time_range.clone().into_inner();
    let record_since = |start: f64| {
        let recording = Recording::new(&prepared.manifest, &prepared.network, from..=until, most_bytes);
        run_for_writer(prepared, start..=until, recording, listener)
    };
    let (progress, outcome) = record_since((from - lead_in(prepared)).max(0.0));
    if progress.full_at.is_some_and(|time| time < from) { record_since(from) } else { (progress, outcome) }
}

fn write_replay(
    prepared: &PreparedStudy,
    inspection: &Inspection,
    output: OutputFile,
    listener: &dyn Listener,
) -> Result<()> {
    let is_chosen = prepared.settings.until.given.is_some();
    let most_bytes = if is_chosen { replay::MOST_BYTES } else { replay::USUAL_BYTES };
    let (Progress { mut writer, full_at, .. }, outcome) = record(prepared, inspection, most_bytes, listener);
    if let Some(full_at) = full_at.filter(|full_at| is_chosen || full_at == inspection.time_range.start()) {
        refuse!("the replay would pass its limit of {}. {}", bytes(most_bytes as u64), shorter(inspection, full_at));
    }
    let until = writer.end(full_at.is_some() || outcome.is_err());
    output.write(|file| writer.write(file))?;
    let [from, until] = [*inspection.time_range.start(), until]
        .map(|time| UnitFormatter::new(prepared.manifest.network.lifetime_seconds, &[]).as_typed(time));
    let cut = format!(", which is what {} hold: --from and --until choose another stretch", bytes(most_bytes as u64));
    let cut = if full_at.is_some() { &cut } else { "" };
    listener.notice(&format!("Wrote {}, from {from} until {until}{cut}", inspection.path.display()));
    outcome
}

pub fn inspect(prepared: &PreparedStudy, inspection: &Inspection, listener: &dyn Listener) -> Result<()> {
    let output = prepared.reserve_output(inspection.flag(), &inspection.path)?;
    match inspection.is_replay {
        true => write_replay(prepared, inspection, output, listener),
        false => write_events(prepared, inspection, output, listener),
    }
}
