//! All that is measured of one replica's count on the host.

use super::averager::TimeAverager;
use super::peak_finder::PeakFinder;
use super::recorder::Recorder;
use super::tracker::{CountChange, Tracker};
use crate::churn::Event;
use crate::scenario::Job;
use crate::statistics::{Averages, Observation, Tally};

/// The steps of one instant, and the margin with which a run takes in a trace's last row, last less than this share of
/// a replica. No peak is taken from those.
const INSTANT_SHARE: f64 = 1e-11;

pub struct Measurer {
    tracker: Tracker,
    averager: TimeAverager,
    peak_finder: PeakFinder,
    recorder: Option<Recorder>,
}

impl Measurer {
    /// The replica of `job` begins with the given number of `nodes`.
    pub fn new(job: &Job<'_>, nodes: u32) -> Self {
        let averager = TimeAverager::new(job.measured_from(), job.tolerance);
        let peak_finder = PeakFinder::new(job.measured_from(), INSTANT_SHARE * job.point.duration());
        Self { tracker: Tracker::new(nodes), averager, peak_finder, recorder: Recorder::new(job) }
    }

    /// Measures the time up to `end`, which had this `churn` and these changes of the root's count.
    pub fn measure_until(&mut self, churn: &[Event], counts: &[CountChange], end: f64) {
        if let Some(recorder) = &mut self.recorder {
            let mut tracker = self.tracker;
            tracker.for_each_interval(churn, counts, end, |time, held| recorder.extend_to(time, held));
        }
        if end <= self.averager.measured_from {
            return self.tracker.skip(churn, counts);
        }
        self.peak_finder.extend_to(end, self.tracker, churn, counts);
        // The compiler keeps a local copy in registers.
        let mut averager = self.averager;
        self.tracker.for_each_interval(
            churn,
            counts,
            end,
            #[inline(always)]
            |time, held| averager.extend_to(time, held),
        );
        self.averager = averager;
    }

    pub fn observe(&self, component: Option<u32>) -> Observation {
        self.tracker.observe(component)
    }

    /// Writes the course, the recovery and the peak into `tally`. Returns the averages of the root's count.
    pub fn finish(self, tally: &mut Tally) -> Averages {
        if let Some(recorder) = self.recorder {
            recorder.finish(tally);
        }
        tally.peak = Some(self.peak_finder.finish(self.tracker));
        self.averager.averages(self.tracker)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::{Network, Point};
    use crate::statistics::{Comparison, Peak};

    fn measurer_from_time_1(nodes: u32) -> Measurer {
        let point = Point::sampled(nodes.into(), 8.0, 1.0, 2, 400.0, 1.0);
        Measurer::new(&Job { tolerance: 0.25, ..Job::new(&Network::PAPER, &point, 1, 0) }, nodes)
    }

    #[test]
    fn averages_are_integrals_from_the_end_of_the_warmup() {
        let mut measurer = measurer_from_time_1(3);
        let event = |time, links| Event { time, node: 9, links };
        let change = |time, count| CountChange { time, count };
        measurer.measure_until(&[event(0.2, 0)], &[change(0.1, 2.0)], 0.5);
        // From 1 to 5, count and size are 3 and 4, 3 and 5, 20 and 5, and 20 and 4.
        measurer.measure_until(&[event(2.0, 0), event(4.0, Event::FAIL)], &[change(0.7, 3.0), change(3.0, 20.0)], 5.0);
        let means = Comparison { count: 11.5, size: 4.5, error: (0.25 + 0.4 + 1.0 + 1.0) / 4.0, within: 0.25 };
        assert_eq!(measurer.finish(&mut Tally::default()), Averages::new(means));
    }

    #[test]
    fn the_peak_leaves_out_the_warmup_and_what_lasts_no_time() {
        let mut measurer = measurer_from_time_1(4);
        let counts = [(0.5, 99.0), (1.0, 4.0), (2.0, 50.0), (2.0 + 1e-12, 9.0), (4.0, 1.0)];
        let counts = counts.map(|(time, count)| CountChange { time, count });
        let churn =
            [(3.0, Event::FAIL), (3.5, Event::FAIL), (3.5, 0)].map(|(time, links)| Event { time, node: 9, links });
        measurer.measure_until(&churn, &counts, 5.0);
        let mut tally = Tally::default();
        measurer.finish(&mut tally);
        assert_eq!(tally.peak, Some(Peak { count: 9.0, size: 3.0 }));
    }
}
