//! Plays a replica's churn into a simulator of the message model, and keeps its tally.

use crate::churn::{Change, Chunk, Event, Links, Source, Start};
use crate::engine::Observer;
use crate::engine::gauge::{CountChange, Gauge};
use crate::engine::sequential::room;
use crate::error::{Error, Result};
use crate::protocol::{INFINITE, MAX_LEVEL, NodeId, TreePlace};
use crate::scenario::{Job, Messaging, Stop};
use crate::statistics::{LevelCount, Sample, Tally, Traffic};

/// Progress is told, and the root's counts are taken in, at least this often.
const CYCLES_PER_SLICE: f64 = 64.0;

/// A protocol's messages have got out of hand.
pub struct Flood;

pub trait Simulator {
    /// Starts the nodes of the starting network, and brings their links up.
    fn found(&mut self, start: Start);
    /// Runs all that is due before `time`.
    fn run_before(&mut self, time: f64) -> std::result::Result<(), Flood>;
    fn apply(&mut self, time: f64, change: Change<'_>);
    /// The root's counts since they were last cleared.
    fn counts(&mut self) -> &mut Vec<CountChange>;
    /// The messages and the bytes sent so far.
    fn sent(&self) -> [u64; 2];
    /// For each live node.
    fn places(&self) -> impl Iterator<Item = Option<TreePlace>>;
    fn saturated(&self) -> bool;
}

/// The most messages that may be in flight, or be delivered in one instant: many times what a
/// message on every link in every cycle comes to.
pub fn most_messages(job: &Job<'_>, messaging: Messaging) -> u64 {
    let ends = 2.0 * job.network.peak_links(job.point);
    (1e6 + 16.0 * ends * (1.0 + job.point.ratio * messaging.delay)) as u64
}

/// A replica's churn, in slices that end anywhere.
struct History<'a> {
    source: Source<'a>,
    chunk: Chunk,
    /// Whether the chunk holds every event up to its end.
    is_whole: bool,
    next_event: usize,
    next_link: usize,
    now: f64,
}

impl History<'_> {
    /// The events up to `limit`, or fewer, with their joiners' targets. Moves `now` past them.
    fn advance(&mut self, job: &Job<'_>, stop: Stop, limit: f64) -> (&[Event], &[NodeId]) {
        if self.now >= self.chunk.end && self.next_event == self.chunk.events.len() {
            // A source that forgets what it drew ahead is always cut at the same times, so that every protocol sees the same churn.
            let until = if self.source.depends_on_cuts() { self.now.floor() + 1.0 } else { stop.time };
            self.is_whole = self.source.fill(&mut self.chunk, until, room(job.point));
            (self.next_event, self.next_link) = (0, 0);
        }
        self.now = limit.min(self.chunk.end);
        let events = &self.chunk.events[self.next_event..];
        let events = &events[..events.partition_point(|event| event.time <= self.now)];
        let links = events.iter().filter(|event| event.is_join()).map(|event| event.links as usize).sum();
        let targets = &self.chunk.links[self.next_link..][..links];
        (self.next_event, self.next_link) = (self.next_event + events.len(), self.next_link + links);
        (events, targets)
    }

    fn has_reached(&self, time: f64) -> bool {
        self.now >= time && (self.is_whole || self.chunk.end > time)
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

pub fn simulate(mut simulator: impl Simulator, job: &Job<'_>, observer: &dyn Observer) -> Result<Tally> {
    let flooded = |Flood| {
        Error::failed(format!(
            "the messages of {} got out of hand: they multiply, or answer each other without end. Send in cycles, not on every message",
            job.point
        ))
    };
    let (source, start) = Source::begin(job, Links::Listed);
    let (mut gauge, mut tally) = (Gauge::new(job, &start), Tally::default());
    let mut history =
        History { source, chunk: Chunk::default(), is_whole: false, next_event: 0, next_link: 0, now: 0.0 };
    let (measured_from, mut sent_before) = (job.network.measured_from(job.point), [0; 2]);
    simulator.found(start);
    for stop in (0..).map_while(|index| job.point.stop(index)) {
        while !history.has_reached(stop.time) {
            let before = history.now;
            let next_mark = if before < measured_from { stop.time.min(measured_from) } else { stop.time };
            let slice_end = (before + CYCLES_PER_SLICE / job.point.ratio).max(before.next_up());
            let (events, targets) = history.advance(job, stop, next_mark.min(slice_end));
            for (time, change) in crate::churn::changes(events, targets) {
                simulator.run_before(time).map_err(flooded)?;
                simulator.apply(time, change);
            }
            let (played, now) = (events.len(), history.now);
            simulator.run_before(now.next_up()).map_err(flooded)?;
            gauge.follow(
                &history.chunk.events[history.next_event - played..history.next_event],
                simulator.counts(),
                now,
            );
            simulator.counts().clear();
            if now <= measured_from {
                sent_before = simulator.sent();
            }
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
    tally.traffic =
        Traffic::new([0, 1].map(|index| simulator.sent()[index] - sent_before[index]), history.now - measured_from);
    Ok(tally)
}
