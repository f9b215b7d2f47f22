//! Adds up the results of a replica's segments.

use super::feed::Segment;
use super::layout::{DETECTOR_SUMS_AT, ERROR_ONE, LOG_AT, RATIO_ONE, READING_SUMS_AT, Status, WEIGHT_ONE};
use super::program::Configured;
use super::ticks::Ticks;
use crate::churn::Start;
use crate::engine::device::layout::{sample_from, wide_sums};
use crate::engine::measuring::{CountChange, Measurer};
use crate::engine::messages::driver::Readings;
use crate::protocol::Sent;
use crate::scenario::Job;
use crate::statistics::{Comparison, Detection, DetectorTotals, Tally, Traffic};

/// A replica's tally, and a digest of all its nodes' states at the end of every segment.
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

/// What the nodes have done while they were measured.
#[derive(Default)]
struct Totals {
    messages: u64,
    /// The ticks in which ends have sent heartbeats to live neighbours.
    link_ticks: f64,
    suspicions: f64,
}

pub struct Accumulator {
    outcome: Outcome,
    measurer: Measurer,
    totals: Totals,
    /// The changes of the root's count in the last segment. They are kept only to reuse their memory.
    root_counts: Vec<CountChange>,
    /// When the last segment ended.
    end: f64,
}

/// Each reading of `segment` has means over the nodes. Returns the sums of those, if it has any reading.
fn sum_of_readings(segment: &Segment, results: &[u32]) -> Option<Comparison> {
    let [whole_ratios, ratio_fractions, errors, within] = wide_sums(&results[READING_SUMS_AT..]).map(|sum| sum as f64);
    let sizes = || segment.readings.iter().map(|reading| f64::from(reading.size));
    let weight = WEIGHT_ONE * sizes().reduce(f64::min)?;
    Some(Comparison {
        count: whole_ratios + ratio_fractions / f64::from(RATIO_ONE),
        size: sizes().sum(),
        error: errors / f64::from(ERROR_ONE) / weight,
        within: within / weight,
    })
}

/// Reads the device's `log` of the root's count. An entry has the low bits of a tick, and the bits of an `f32`.
fn read_log(log: &[[u32; 2]], segment: &Segment, ticks: Ticks) -> impl Iterator<Item = CountChange> {
    // The device's last tick may lie a little after the segment's end, past the last steps of that instant.
    let tick_at_end = ticks.at(segment.end);
    let last_tick = tick_at_end + u64::from(segment.task.end_tick.wrapping_sub(tick_at_end as u32));
    log.iter().map(move |&[low_tick, count_bits]| {
        let tick = last_tick.saturating_sub(segment.task.end_tick.wrapping_sub(low_tick).into());
        CountChange {
            // A tick can begin just before its segment.
            time: ticks.time(tick).clamp(segment.began, segment.end),
            count: f64::from(f32::from_bits(count_bits)).min(u32::MAX.into()),
        }
    })
}

impl Accumulator {
    pub fn new(job: &Job<'_>, start: &Start) -> Self {
        let measurer = Measurer::new(job, start.size());
        Self { outcome: Outcome::default(), measurer, totals: Totals::default(), root_counts: Vec::new(), end: 0.0 }
    }

    /// Takes in a segment that has ended.
    pub fn add_segment(
        &mut self,
        job: &Job<'_>,
        segment: &Segment,
        status: &Status,
        results: &[u32],
        readings: Option<&mut Readings>,
    ) {
        let Outcome { tally, digest } = &mut self.outcome;
        tally.saturated |= status.saturated != 0;
        *digest = digest.rotate_left(5).wrapping_add(status.digest);
        if segment.is_measured {
            let [link_ticks, suspicions] = wide_sums(&results[DETECTOR_SUMS_AT..]);
            self.totals.messages += u64::from(status.sent);
            self.totals.link_ticks += link_ticks as f64;
            self.totals.suspicions += suspicions as f64;
        }
        if let Some((readings, sums)) = readings.zip(sum_of_readings(segment, results)) {
            readings.add(sums);
        }
        let log = &results[LOG_AT..].as_chunks().0[..status.logged as usize];
        self.root_counts.clear();
        self.root_counts.extend(read_log(log, segment, Ticks::of(job.point)));
        self.measurer.measure_until(&segment.churn, &self.root_counts, segment.end);
        self.end = segment.end;
        if let Some(stop) = segment.stop {
            tally.record_counts(job, stop, self.measurer.observe(segment.component));
            if stop.sample.is_some() {
                // The levels are all empty unless the protocol builds a tree.
                tally.record_levels(&sample_from(results));
            }
        }
    }

    pub fn finish(self, job: &Job<'_>, readings: Option<Readings>, protocol: &Configured) -> Outcome {
        let Outcome { mut tally, digest } = self.outcome;
        let Totals { messages, link_ticks, suspicions } = self.totals;
        let measured = self.end - job.measured_from();
        let at_root = self.measurer.finish(&mut tally);
        tally.averages = Some(readings.map_or(at_root, |readings| readings.averages(at_root, &[])));
        tally.traffic = Traffic::new(Sent { messages, bytes: messages * u64::from(protocol.bytes) }, measured);
        if job.messaging().has_heartbeats() {
            let heartbeats = link_ticks * Ticks::of(job.point).time(1) / job.messaging().heartbeat;
            tally.detection = Detection::new(DetectorTotals { heartbeats, suspicions }, measured);
        }
        Outcome { tally, digest }
    }
}
