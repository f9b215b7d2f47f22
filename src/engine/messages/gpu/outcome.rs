//! What a replica's epochs add up to.

use super::feed::Epoch;
use super::layout::{DETECTED_AT, ERROR_ONE, LOG_AT, RATIO_ONE, READINGS_AT, Status, WEIGHT_ONE};
use super::program::Configured;
use super::ticks::Ticks;
use crate::churn::Start;
use crate::engine::device::layout::sample_from;
use crate::engine::gauge::{CountChange, Gauge};
use crate::engine::messages::readings::Readings;
use crate::engine::recorder::Recorder;
use crate::scenario::{Job, Messaging};
use crate::statistics::{Detection, Tally, Traffic};

/// A replica's tally, and a digest of all its nodes' states at the end of every epoch.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outcome {
    pub tally: Tally,
    pub digest: u32,
}

impl From<Outcome> for Tally {
    fn from(outcome: Outcome) -> Self {
        outcome.tally
    }
}

pub struct Ledger {
    outcome: Outcome,
    gauge: Gauge,
    recorder: Option<Recorder>,
    /// Scratch space.
    counts: Vec<CountChange>,
    /// While measuring.
    sent: u64,
    detected: [f64; 2],
    /// That of the last epoch.
    end: f64,
}

/// One of the sums of two words with which `results` begins.
fn sum_in(results: &[u32], index: usize) -> f64 {
    f64::from(results[2 * index + 1]) * 2f64.powi(32) + f64::from(results[2 * index])
}

/// The means over the nodes at the readings of `epoch`, summed.
fn read_means(epoch: &Epoch, results: &[u32]) -> Option<[f64; 4]> {
    let sum = |index: usize| sum_in(results, index);
    let sizes = || epoch.readings.iter().map(|reading| f64::from(reading.1));
    let weight = WEIGHT_ONE * sizes().reduce(f64::min)?;
    Some([
        sum(0) + sum(1) / f64::from(RATIO_ONE),
        sizes().sum(),
        sum(2) / f64::from(ERROR_ONE) / weight,
        sum(3) / weight,
    ])
}

impl Ledger {
    pub fn new(job: &Job<'_>, start: &Start) -> Self {
        let (gauge, recorder) = (Gauge::new(job, start), Recorder::new(job, start.size()));
        Self { outcome: Outcome::default(), gauge, recorder, counts: Vec::new(), sent: 0, detected: [0.0; 2], end: 0.0 }
    }

    /// Takes in an epoch that has ended.
    pub fn enter(
        &mut self,
        job: &Job<'_>,
        epoch: &Epoch,
        status: &Status,
        results: &[u32],
        readings: Option<&mut Readings>,
    ) {
        let Outcome { tally, digest } = &mut self.outcome;
        tally.saturated |= status.saturated != 0;
        *digest = digest.rotate_left(5).wrapping_add(status.digest);
        if epoch.is_measured {
            self.sent += u64::from(status.sent);
            self.detected = std::array::from_fn(|index| self.detected[index] + sum_in(&results[DETECTED_AT..], index));
        }
        self.end = epoch.end;
        readings
            .zip(read_means(epoch, &results[READINGS_AT..]))
            .into_iter()
            .for_each(|(readings, means)| readings.add(means));
        let ticks = Ticks::of(job.point);
        // The device's last tick may lie a little later, after the last steps of that instant.
        let end = ticks.at(epoch.end) + u64::from(epoch.task.end.wrapping_sub(ticks.at(epoch.end) as u32));
        let change = |&[time, bits]: &[u32; 2]| CountChange {
            // A tick can begin just before its epoch.
            time: ticks
                .time(end.saturating_sub(epoch.task.end.wrapping_sub(time).into()))
                .clamp(epoch.began, epoch.end),
            count: f64::from(f32::from_bits(bits)).min(u32::MAX.into()),
        };
        self.counts.clear();
        self.counts.extend(results[LOG_AT..].as_chunks().0[..status.logged as usize].iter().map(change));
        self.gauge.follow(&epoch.churn, &self.counts, epoch.end);
        self.recorder.iter_mut().for_each(|recorder| recorder.follow(&epoch.churn, &self.counts, epoch.end));
        if let Some(stop) = epoch.stop {
            let (count, size) = self.gauge.present();
            tally.record_counts(job, stop, [size as u64, count.round() as u64], epoch.component);
            // It is empty unless the protocol builds a tree.
            stop.sample.into_iter().for_each(|_| tally.record_levels(&sample_from(results)));
        }
    }

    pub fn close(self, job: &Job<'_>, readings: Option<Readings>, protocol: &Configured) -> Outcome {
        let Outcome { mut tally, digest } = self.outcome;
        let (measured, at_root) = (self.end - job.network.measured_from(job.point), self.gauge.averages());
        tally.averages = Some(readings.map_or(at_root, |all| all.averages(at_root, &[])));
        tally.traffic = Traffic::new([self.sent, self.sent * u64::from(protocol.bytes)], measured);
        tally.deployed = self.recorder.map(Recorder::finish).unwrap_or_default();
        if let Some(messaging) = job.point.messaging.filter(Messaging::has_heartbeats) {
            let [ticks, suspicions] = self.detected;
            let heartbeats = ticks * Ticks::of(job.point).time(1) / messaging.heartbeat;
            tally.deployed.detection = Detection::new([heartbeats, suspicions], measured);
        }
        Outcome { tally, digest }
    }
}
