//! The outcome of a replica, which a device and the twins build in the same way.

use super::feed::Segment;
use super::layout::{ERROR_ONE, SegmentIntegrals, TIMED_LOG_ENTRY_WORDS, WHOLE_GAP};
use super::random::scramble;
use crate::churn::Event;
use crate::engine::measuring::{CountChange, Integrals, Measurer, SizeChanges, Sizes};
use crate::scenario::Job;
use crate::statistics::{Comparison, Peak, Sample, Tally};

/// A replica's tally, and a digest of all its registers at every sample.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outcome {
    pub tally: Tally,
    digest: u32,
    integrals: Integrals,
    peak: Option<Peak>,
    /// The host measures the timed log too, for all that the device's integrals do not tell.
    measurer: Option<Box<Measurer>>,
}

/// Reads a `timed_log` of a `segment` that had these churn `events`.
fn count_changes(segment: &Segment, events: &[Event], timed_log: &[u32]) -> Vec<CountChange> {
    let Some((&last_count, entries)) = timed_log.split_first() else { return Vec::new() };
    let (entries, _) = entries.as_chunks::<TIMED_LOG_ENTRY_WORDS>();
    // An entry holds the count before its change, so the count after it comes from the next entry.
    let counts_after = entries.iter().skip(1).map(|&[_, _, count_before]| count_before).chain([last_count]);
    let change = |(&[next_event, share_of_gap, _], count): (&[u32; TIMED_LOG_ENTRY_WORDS], u32)| {
        let last_event = events.get((next_event as usize).wrapping_sub(1));
        let gap_start = last_event.map_or(segment.end - segment.lifetimes, |event| event.time);
        let gap_end = events.get(next_event as usize).map_or(segment.end, |event| event.time);
        let time = gap_start + (gap_end - gap_start) * f64::from(share_of_gap) / f64::from(WHOLE_GAP);
        CountChange { time: time.min(gap_end), count: count.into() }
    };
    entries.iter().zip(counts_after).map(change).collect()
}

impl Outcome {
    pub fn new(job: &Job<'_>, at_start: Sizes) -> Self {
        Self { measurer: Some(Box::new(Measurer::new(job, at_start))), ..Self::default() }
    }

    /// Adds the integrals of a segment that is measured.
    pub fn measure(&mut self, segment: &Segment, integrals: SegmentIntegrals) {
        let SegmentIntegrals { time, count, size, error, within, peak_count, peak_size } = integrals;
        let peak = (peak_size > 0).then_some(Peak { count: peak_count as f64, size: peak_size as f64 });
        self.peak = Peak::higher(self.peak, peak);
        if time > 0 {
            let error = error as f64 / f64::from(ERROR_ONE);
            let sums = Comparison { count: count as f64, size: size as f64, error, within: within as f64 };
            self.integrals.add(segment.measured, sums.divided_by(time as f64));
        }
    }

    /// Passes a segment's changes to the host's measurer. The timed log is empty if no time passed.
    pub fn follow(&mut self, segment: &Segment, changes: SizeChanges<'_>, timed_log: &[u32]) {
        if let Some(measurer) = &mut self.measurer {
            measurer.measure_until(changes, &count_changes(segment, changes.live, timed_log), segment.end);
        }
    }

    pub fn finish(mut self, job: &Job<'_>) -> Self {
        let of_device = (self.tally.averages, self.tally.peak);
        if let Some(measurer) = self.measurer.take() {
            measurer.finish(&mut self.tally);
        }
        // The device knows only the live nodes. Against those, its rounding is the one that a seed stands for.
        if job.point.against.is_live() {
            (self.tally.averages, self.tally.peak) = of_device;
        }
        self
    }

    /// Adds the sample at a segment's end. The segment's integrals must have been added before.
    pub fn sample(&mut self, job: &Job<'_>, segment: &Segment, sample: &Sample, digest: u32) {
        let Some(stop) = segment.stop else { return };
        self.tally.record(job, stop, sample, segment.component);
        let at_sample = Comparison::new(sample.root_count() as f64, sample.size() as f64, job.tolerance);
        self.tally.averages = Some(self.integrals.averages(at_sample));
        self.tally.peak = self.peak.or(Some(Peak { count: at_sample.count, size: at_sample.size }));
        self.digest = scramble(self.digest).wrapping_add(digest);
    }
}

impl From<Outcome> for Tally {
    fn from(outcome: Outcome) -> Self {
        outcome.tally
    }
}
