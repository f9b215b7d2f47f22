//! Plays a replica's churn into a simulator of the message model, and keeps its tally.

use super::guard::catch;
use super::history::{History, Paths};
use super::readings::Readings;
use super::scene::Scene;
use super::witness::{Seen, Witness};
use crate::churn::{Change, Event, Links, Source, Start};
use crate::engine::gauge::{CountChange, Gauge};
use crate::engine::recorder::Recorder;
use crate::error::Result;
use crate::protocol::{INFINITE, MAX_LEVEL, NodeId, OwnMeasure, Protocol, Surroundings, TreePlace};
use crate::random::{Rng, index_below};
use crate::scenario::{Job, Messaging, Network, Point, Shock};
use crate::statistics::{Averages, Detection, LevelCount, OwnSum, Sample, Tally, Traffic};

/// Progress is told, and the root's counts are taken in, at least this often.
const CYCLES_PER_SLICE: f64 = 64.0;
const HEARTBEATS_PER_SLICE: f64 = 1024.0;

/// In lifetimes. Timers that follow each other without a wait take up no more.
pub const INSTANT: f64 = 1e-9;

/// A protocol's messages or timers have got out of hand.
pub struct Flood;

/// What the nodes have done so far.
#[derive(Debug, Clone, Copy, Default)]
struct Totals {
    /// The messages and their bytes.
    sent: [u64; 2],
    detected: [f64; 2],
    recorded: [[f64; 2]; OwnMeasure::MOST],
}

/// What an engine shows of itself between two events.
pub struct Parts<'a, 'w, P: Protocol> {
    pub around: &'a mut Surroundings<P::Message>,
    pub witness: &'a mut Witness<'w>,
    /// The root's counts since they were last cleared.
    pub counts: &'a mut Vec<CountChange>,
    /// The live ones.
    pub nodes: Box<dyn Iterator<Item = Seen<'a, P>> + 'a>,
}

pub trait Simulator<'w, P: Protocol> {
    /// Starts the nodes of the starting network, and brings their links up.
    fn found(&mut self, job: &Job<'_>, start: Start, paths: Paths<'_>);
    /// Runs all that is due before `time`.
    fn run_before(&mut self, time: f64) -> std::result::Result<(), Flood>;
    /// These `events` come next, and the joiners among them link to these `targets`.
    fn foresee(&mut self, _events: &[Event], _targets: &[NodeId]) {}
    fn apply(&mut self, time: f64, change: Change<'_>, paths: Paths<'_>);
    /// The heartbeats between live neighbours, and the false suspicions. All that is due before `time` must have run.
    fn detected(&self, time: f64) -> [f64; 2];
    fn parts(&mut self) -> Parts<'_, 'w, P>;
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
fn sample<'a, P: Protocol>(protocol: &P, nodes: impl Iterator<Item = Seen<'a, P>>) -> Option<Sample> {
    let mut sample = Sample::EMPTY;
    for seen in nodes {
        let TreePlace { level, aggregate, is_unstable } = protocol.place_in_tree(seen.state, seen.links)?;
        let count = LevelCount { population: 1, aggregate: aggregate.into(), unstable: is_unstable.into() };
        sample.at(level.map_or(INFINITE, |level| level.min(MAX_LEVEL))).add(count);
    }
    Some(sample)
}

struct Driver<'a, 'w, P> {
    protocol: &'a P,
    simulator: &'a mut dyn Simulator<'w, P>,
    scene: Scene<'a>,
    /// With a count at every node.
    readings: Option<Readings>,
    /// When the witness is to wake, or infinity.
    waking: f64,
    /// The earlier of that and the next reading.
    next_halt: f64,
}

pub fn simulate<P: Protocol>(protocol: &P, simulator: &mut dyn Simulator<'_, P>, scene: Scene<'_>) -> Result<Tally> {
    let readings = scene.messaging.is_read_everywhere().then(|| Readings::new(scene.job));
    let waking = scene.observer.diary().map_or(f64::INFINITY, |diary| *diary.stretch().start());
    let mut driver = Driver { protocol, simulator, scene, readings, waking, next_halt: 0.0 };
    catch(|| driver.play()).unwrap_or_else(|words| Err(scene.panicked(&words, driver.simulator.parts().around)))
}

impl<P: Protocol> Driver<'_, '_, P> {
    #[inline(always)]
    fn run_before(&mut self, time: f64) -> Result<()> {
        loop {
            let until = time.min(self.next_halt);
            self.simulator.run_before(until).map_err(|Flood| self.scene.flooded(self.simulator.parts().around.now))?;
            if self.next_halt > time {
                return Ok(());
            }
            self.halt(until);
        }
    }

    /// Looks at the nodes at `time`, for whoever has asked to.
    #[cold]
    fn halt(&mut self, time: f64) {
        let Parts { around, witness, nodes, .. } = self.simulator.parts();
        if self.waking <= time {
            let last_event = std::mem::replace(&mut around.now, time);
            witness.survey(self.protocol, nodes.collect(), around);
            (self.waking, around.now) = (f64::INFINITY, last_event);
        }
        self.readings.iter_mut().filter(|due| due.next_time <= time).for_each(|due| due.take(&around.counts));
        self.next_halt = self.readings.as_ref().map_or(self.waking, |due| due.next_time.min(self.waking));
    }

    fn totals(&mut self, time: f64) -> Totals {
        let (detected, around) = (self.simulator.detected(time), self.simulator.parts().around);
        Totals { sent: around.sent, detected, recorded: around.recorded }
    }

    fn play(&mut self) -> Result<Tally> {
        let Scene { job, messaging, observer, beacon } = self.scene;
        let (source, start) = Source::begin(job, Links::Listed);
        let (mut gauge, mut tally) = (Gauge::new(job, &start), Tally::default());
        let (mut history, mut recorder) =
            (History::new(*job, source, self.scene.lags()), Recorder::new(job, start.size()));
        let (measured_from, mut unmeasured, mut has_struck) =
            (job.network.measured_from(job.point), Totals::default(), false);
        let beats = if messaging.has_heartbeats() { HEARTBEATS_PER_SLICE * messaging.heartbeat } else { f64::INFINITY };
        let longest_slice = (CYCLES_PER_SLICE / job.point.ratio).min(beats);
        let joining_at = matches!(job.point.shock, Shock::Join(_)).then_some(job.point.warmup);
        self.halt(0.0);
        self.simulator.found(job, start, history.paths(messaging));
        for stop in (0..).map_while(|index| job.point.stop(index)) {
            while !history.has_reached(stop.time) {
                let before = history.now;
                let next_mark = if before < measured_from { stop.time.min(measured_from) } else { stop.time };
                history.advance(stop, next_mark.min((before + longest_slice).max(before.next_up())));
                let ((events, targets), paths, now) = (history.slice(), history.paths(messaging), history.now);
                let mut coming_targets = targets;
                for (index, (time, change)) in crate::churn::changes(events, targets).enumerate() {
                    self.simulator.foresee(&events[index..], coming_targets);
                    if let Change::Join { links, .. } = change {
                        coming_targets = &coming_targets[links.len()..];
                    }
                    self.run_before(time)?;
                    self.simulator.apply(time, change, paths);
                    // A shock's joiners come one after another, wherever its slices end.
                    if Some(time) == joining_at {
                        self.run_before(time.next_up())?;
                    }
                }
                self.run_before(history.simulated_until.next_up())?;
                beacon.rest(now);
                let counts = self.simulator.parts().counts;
                // The later steps of the slice's last instant lie just past its end.
                counts.iter_mut().rev().take_while(|change| change.time > now).for_each(|change| change.time = now);
                gauge.follow(events, counts, now);
                recorder.iter_mut().for_each(|recorder| recorder.follow(events, counts, now));
                counts.clear();
                // A shock comes in slices of its own, and what it makes nodes send is measured.
                if now <= measured_from && !has_struck {
                    unmeasured = self.totals(now);
                }
                has_struck = !job.point.shock.is_none() && now >= measured_from && !history.source.is_threatened();
                observer.advanced(job, now - before);
                observer.may_continue()?;
            }
            if Tally::wants(job, stop) {
                let (count, size) = gauge.present();
                tally.record_counts(job, stop, [size as u64, count.round() as u64], history.source.component());
                let levels = stop.sample.and_then(|_| sample(self.protocol, self.simulator.parts().nodes));
                levels.iter().for_each(|sample| tally.record_levels(sample));
            }
        }
        tally.deployed = recorder.map(Recorder::finish).unwrap_or_default();
        let totals = self.totals(history.now);
        Ok(self.finish(tally, gauge.averages(), [unmeasured, totals], history.now - measured_from))
    }

    /// Adds the averages, and what the nodes did between two totals that lie `measured` apart.
    fn finish(&mut self, mut tally: Tally, at_root: Averages, [before, after]: [Totals; 2], measured: f64) -> Tally {
        let around = self.simulator.parts().around;
        tally.saturated |= around.saturated;
        tally.averages = Some(self.readings.take().map_or(at_root, |all| all.averages(at_root, &around.counts)));
        tally.traffic = Traffic::new([0, 1].map(|index| after.sent[index] - before.sent[index]), measured);
        let detected = [0, 1].map(|index| after.detected[index] - before.detected[index]);
        tally.deployed.detection = Detection::new(detected, measured).filter(|_| self.scene.messaging.has_heartbeats());
        let node_lifetimes = measured * at_root.size as f64 / f64::from(Averages::ONE);
        let own_sum = |(index, measure): (usize, &OwnMeasure)| {
            let [sum, values] = [0, 1].map(|part| after.recorded[index][part] - before.recorded[index][part]);
            OwnSum { name: measure.name.to_owned(), sum, over: if measure.is_rate { node_lifetimes } else { values } }
        };
        tally.own = P::MEASURES.iter().enumerate().map(own_sum).collect();
        tally
    }
}
