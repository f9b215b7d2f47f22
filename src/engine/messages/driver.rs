//! Plays a replica's churn into a simulator of the message model, and keeps its tally.

use super::history::{History, Paths};
use crate::churn::{Change, Links, Source, Start};
use crate::engine::Observer;
use crate::engine::gauge::{CountChange, Gauge};
use crate::engine::recorder::Recorder;
use crate::error::{Error, Result};
use crate::protocol::{INFINITE, MAX_LEVEL, TreePlace};
use crate::random::{Rng, index_below};
use crate::scenario::{Job, Messaging, Network, Point};
use crate::statistics::{Detection, LevelCount, Sample, Tally, Traffic};

/// Progress is told, and the root's counts are taken in, at least this often.
const CYCLES_PER_SLICE: f64 = 64.0;
const HEARTBEATS_PER_SLICE: f64 = 1024.0;

/// A protocol's messages have got out of hand.
pub struct Flood;

/// What the nodes have done so far.
#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    /// The messages and their bytes.
    pub sent: [u64; 2],
    /// The heartbeats between live neighbours, and the false suspicions.
    pub detected: [f64; 2],
}

pub trait Simulator {
    /// Starts the nodes of the starting network, and brings their links up.
    fn found(&mut self, job: &Job<'_>, start: Start, paths: Paths<'_>);
    /// Runs all that is due before `time`.
    fn run_before(&mut self, time: f64) -> std::result::Result<(), Flood>;
    fn apply(&mut self, time: f64, change: Change<'_>, paths: Paths<'_>);
    /// The root's counts since they were last cleared.
    fn counts(&mut self) -> &mut Vec<CountChange>;
    /// All that is due before `time` must have run.
    fn totals(&self, time: f64) -> Totals;
    /// For each live node.
    fn places(&self) -> impl Iterator<Item = Option<TreePlace>>;
    fn saturated(&self) -> bool;
}

/// The most messages that may be in flight, or be delivered in one instant: many times what a
/// message on every link in every cycle comes to.
pub fn most_messages(job: &Job<'_>, messaging: Messaging) -> u64 {
    let ends = 2.0 * job.network.peak_links(job.point);
    (1e6 + 16.0 * ends * (1.0 + job.point.ratio * job.network.longest_flight(messaging))) as u64
}

/// The cycles that the root runs at once at the start, which shorten its first `epoch`.
pub fn head_start(job: &Job<'_>, epoch: Option<u32>, rng: &mut Rng) -> usize {
    epoch.filter(|_| job.point.is_staggered).map_or(0, |epoch| index_below(epoch as usize, rng))
}

/// The events that `reference` keeps for heartbeats: for each way the next, its deadline, and those in flight.
pub fn heartbeat_events(network: &Network, point: &Point, messaging: Messaging) -> f64 {
    let ways = 2.0 * network.peak_links(point) * (1.0 + messaging.timeout);
    if messaging.has_heartbeats() {
        ways * (2.0 + network.longest_flight(messaging) / messaging.heartbeat)
    } else {
        0.0
    }
}

/// The counts by level, if the protocol builds a tree.
fn sample(simulator: &impl Simulator) -> Option<Sample> {
    let mut sample = Sample::EMPTY;
    for place in simulator.places() {
        let TreePlace { level, aggregate, is_unstable } = place?;
        let count = LevelCount { population: 1, aggregate: aggregate.into(), unstable: is_unstable.into() };
        sample.at(level.map_or(INFINITE, |level| level.min(MAX_LEVEL))).add(count);
    }
    Some(sample)
}

pub fn simulate(
    mut simulator: impl Simulator,
    job: &Job<'_>,
    messaging: Messaging,
    observer: &dyn Observer,
) -> Result<Tally> {
    let flooded = |Flood| {
        Error::failed(format!(
            "the messages of {} got out of hand: they multiply, or answer each other without end. Send in cycles, not on every message",
            job.point
        ))
    };
    let (source, start) = Source::begin(job, Links::Listed);
    let (mut gauge, mut tally) = (Gauge::new(job, &start), Tally::default());
    let (mut history, mut recorder) = (History::new(*job, source), Recorder::new(job, start.size()));
    let (measured_from, mut unmeasured, mut has_struck) =
        (job.network.measured_from(job.point), Totals::default(), false);
    let beats = if messaging.has_heartbeats() { HEARTBEATS_PER_SLICE * messaging.heartbeat } else { f64::INFINITY };
    let longest_slice = (CYCLES_PER_SLICE / job.point.ratio).min(beats);
    simulator.found(job, start, history.paths(messaging));
    for stop in (0..).map_while(|index| job.point.stop(index)) {
        while !history.has_reached(stop.time) {
            let before = history.now;
            let next_mark = if before < measured_from { stop.time.min(measured_from) } else { stop.time };
            history.advance(stop, next_mark.min((before + longest_slice).max(before.next_up())));
            let ((events, targets), paths, now) = (history.slice(), history.paths(messaging), history.now);
            for (time, change) in crate::churn::changes(events, targets) {
                simulator.run_before(time).map_err(flooded)?;
                simulator.apply(time, change, paths);
            }
            simulator.run_before(now.next_up()).map_err(flooded)?;
            gauge.follow(events, simulator.counts(), now);
            recorder.iter_mut().for_each(|recorder| recorder.follow(events, simulator.counts(), now));
            simulator.counts().clear();
            // A shock comes in slices of its own, and what it makes nodes send is measured.
            if now <= measured_from && !has_struck {
                unmeasured = simulator.totals(now);
            }
            has_struck = !job.point.shock.is_none() && now >= measured_from && !history.source.is_threatened();
            observer.advanced(job, now - before);
            observer.may_continue()?;
        }
        if Tally::wants(job, stop) {
            let (count, size) = gauge.present();
            tally.record_counts(job, stop, [size as u64, count.round() as u64], history.source.component());
            sample(&simulator).filter(|_| stop.sample.is_some()).iter().for_each(|sample| tally.record_levels(sample));
        }
    }
    tally.saturated |= simulator.saturated();
    tally.averages = Some(gauge.averages());
    tally.deployed = recorder.map(Recorder::finish).unwrap_or_default();
    let (totals, measured) = (simulator.totals(history.now), history.now - measured_from);
    tally.traffic = Traffic::new([0, 1].map(|index| totals.sent[index] - unmeasured.sent[index]), measured);
    let detected = [0, 1].map(|index| totals.detected[index] - unmeasured.detected[index]);
    tally.deployed.detection = Detection::new(detected, measured).filter(|_| messaging.has_heartbeats());
    Ok(tally)
}
