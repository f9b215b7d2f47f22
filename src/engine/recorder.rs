//! Follows a replica's count in detail: its course for the report, and its recovery from a shock.

use super::gauge::{CountChange, is_within};
use crate::churn::Event;
use crate::scenario::Job;
use crate::statistics::{Bin, Courses, Deployed};

/// About the width of a figure in pixels.
const BINS: u32 = 400;
/// A few of the longest default epochs.
const CLOSE_UP_CYCLES: f64 = 300.0;
/// After a shock the first bin lasts this many cycles, and each ends this much later than the one before.
const FIRST_CYCLES: f64 = 0.1;
const WIDENING: f64 = 1.1;

/// Bins, and the sums of the one that is being filled.
#[derive(Debug, Clone, Default, PartialEq)]
struct Binner {
    origin: f64,
    /// From the origin. The last is the next.
    ends: Vec<f64>,
    bins: Vec<Bin>,
    /// The time, and the integrals of the count and the size.
    sums: [f64; 3],
    extremes: Option<[f64; 2]>,
}

impl Binner {
    fn new(origin: f64, ends: impl Iterator<Item = f64>) -> Self {
        let mut ends: Vec<f64> = ends.filter(|&end| end > 0.0).collect();
        ends.reverse();
        Self { origin, ends, ..Self::default() }
    }

    fn even(origin: f64, length: f64) -> Self {
        Self::new(origin, (1..=BINS).map(|bin| length * f64::from(bin) / f64::from(BINS)))
    }

    fn add(&mut self, [from, until]: [f64; 2], count: f64, size: f64) {
        let (mut from, until) = ((from - self.origin).max(0.0), until - self.origin);
        while let Some(&end) = self.ends.last().filter(|_| from < until) {
            let length = until.min(end) - std::mem::replace(&mut from, until.min(end));
            self.sums = [self.sums[0] + length, self.sums[1] + length * count, self.sums[2] + length * size];
            self.extremes = Some(self.extremes.map_or([count; 2], |[low, high]| [low.min(count), high.max(count)]));
            if from >= end {
                self.close();
            }
        }
    }

    fn close(&mut self) {
        let [time, count, size] = std::mem::take(&mut self.sums);
        if let Some((end, [low, high])) = self.ends.pop().zip(self.extremes.take()) {
            let [end, low, high, count, size] = [end, low, high, count / time, size / time].map(|value| value as f32);
            self.bins.push(Bin { end, low, high, count, size });
        }
    }

    /// Rounding may have left the last bin open.
    fn finish(mut self) -> Vec<Bin> {
        self.close();
        self.bins
    }
}

/// Looks for the least t such that the count is within the tolerance from t to 2t after a shock.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Recovery {
    struck: f64,
    /// Since the shock, as is the next.
    within_since: Option<f64>,
    time: f64,
}

impl Recovery {
    fn add(&mut self, [from, until]: [f64; 2], is_within: bool) {
        if until > self.struck && self.time.is_infinite() {
            self.within_since = is_within.then(|| self.within_since.unwrap_or((from - self.struck).max(0.0)));
            self.time = self.within_since.filter(|since| until - self.struck >= 2.0 * since).unwrap_or(f64::INFINITY);
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Recorder {
    tolerance: f64,
    now: f64,
    count: f64,
    size: f64,
    /// Of the whole run, of a close-up, and of the time since the shock.
    binners: [Binner; 3],
    recovery: Option<Recovery>,
}

impl Recorder {
    /// None if `job` needs none. Its network begins with `size` nodes.
    pub fn new(job: &Job<'_>, size: u32) -> Option<Self> {
        let (point, from) = (job.point, job.network.measured_from(job.point));
        let (measured, mut binners) = (point.duration() - from, <[Binner; 3]>::default());
        if job.is_shown {
            binners[0] = Binner::even(0.0, point.duration());
            binners[1] = Binner::even(from, measured.min(CLOSE_UP_CYCLES / point.ratio));
        }
        let recovery =
            (!point.shock.is_none()).then_some(Recovery { struck: from, within_since: None, time: f64::INFINITY });
        if recovery.is_some() {
            let first = (FIRST_CYCLES / point.ratio).min(measured / 100.0);
            let ends = std::iter::successors(Some(first), |end| Some(end * WIDENING)).take_while(|&end| end < measured);
            binners[2] = Binner::new(from, ends.chain([measured]));
        }
        let recorder = Self { tolerance: job.tolerance, now: 0.0, count: 1.0, size: size.into(), binners, recovery };
        job.is_recorded().then_some(recorder)
    }

    fn advance(&mut self, time: f64) {
        // What lasts no time, as the sizes within a shock, is no part of the course.
        if time > self.now {
            let stretch = [std::mem::replace(&mut self.now, time), time];
            self.binners.iter_mut().for_each(|binner| binner.add(stretch, self.count, self.size));
            self.recovery
                .iter_mut()
                .for_each(|recovery| recovery.add(stretch, is_within(self.count, self.size, self.tolerance)));
        }
    }

    /// Follows a stretch of history up to `end`, in which the root's count went through `counts`.
    pub fn follow(&mut self, events: &[Event], counts: &[CountChange], end: f64) {
        let last = CountChange { time: end, count: counts.last().map_or(self.count, |last| last.count) };
        let mut events = events.iter().peekable();
        for change in counts.iter().chain([&last]) {
            while let Some(event) = events.next_if(|event| event.time <= change.time) {
                self.advance(event.time);
                self.size += if event.is_join() { 1.0 } else { -1.0 };
            }
            self.advance(change.time);
            self.count = change.count;
        }
    }

    pub fn finish(self) -> Deployed {
        let [whole, close_up, since_shock] = self.binners.map(Binner::finish);
        let recovery = self.recovery.map(|recovery| recovery.time);
        Deployed { detection: None, recovery, courses: Courses { whole, close_up, since_shock } }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::{Network, Point, Shock};

    /// Of 100 nodes, from 10 lifetimes after a shock at time 1.
    fn recorded(counts: &[(f64, f64)]) -> Deployed {
        let point = Point { shock: Shock::Fail(0.0), ..Point::sampled(100, 8.0, 100.0, 11, 1.0, 1.0) };
        let mut recorder =
            Recorder::new(&Job { is_shown: true, ..Job::new(&Network::PAPER, &point, 1, 0) }, 100).unwrap();
        let counts: Vec<_> = counts.iter().map(|&(since, count)| CountChange { time: 1.0 + since, count }).collect();
        recorder.follow(&[], &counts, 11.0);
        recorder.finish()
    }

    #[test]
    fn a_count_that_only_crosses_the_size_has_not_recovered() {
        assert_eq!(recorded(&[(1.0, 100.0), (1.9, 80.0), (3.0, 96.0), (6.0, 0.0)]).recovery, Some(3.0));
        assert_eq!(recorded(&[(1.0, 100.0), (1.5, 104.0), (2.5, 0.0)]).recovery, Some(1.0));
        assert_eq!(recorded(&[(-0.5, 100.0), (0.1, 0.0)]).recovery, Some(0.0));
        assert_eq!(recorded(&[(5.5, 100.0)]).recovery, Some(f64::INFINITY), "the run ends before 2t");
    }

    #[test]
    fn a_spike_of_any_length_shows_in_a_bounded_course() {
        let courses = recorded(&[(-1.0, 90.0), (2.001, 9e6), (2.001 + 1e-12, 90.0)]).courses;
        for bins in [&courses.whole, &courses.close_up, &courses.since_shock] {
            assert!((90..=400).contains(&bins.len()) && bins.iter().filter(|bin| bin.high == 9e6).count() == 1);
            assert!(bins.iter().all(|bin| bin.low == 90.0 && (bin.count - 90.0).abs() < 0.01 && bin.size == 100.0));
        }
    }
}
