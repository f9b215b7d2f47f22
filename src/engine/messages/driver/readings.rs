//! With `--read-at everywhere`, a reading compares every node's count with the true size.
//!
//! The measured time is cut into equal intervals, and each has one reading at a uniformly random instant. So the
//! readings cannot fall into step with the nodes' clocks.

use crate::random::Rng;
use crate::scenario::{Job, Stream};
use crate::statistics::{Averages, Comparison};
use rand::RngExt;

pub struct Readings {
    measured_from: f64,
    interval: f64,
    /// How many readings the replica has, and how many of them lie in the past.
    total: f64,
    passed: f64,
    pub next_time: f64,
    rng: Rng,
    tolerance: f64,
    /// Each reading adds its means over the nodes to these.
    sums: Comparison,
}

impl Readings {
    const FEWEST: f64 = 256.0;
    const FEWEST_PER_LIFETIME: f64 = 64.0;
    /// This many readings cost a node about as much as its churn does.
    const MOST_PER_LIFETIME: f64 = 512.0;

    /// There is one reading for each cycle, within bounds.
    pub fn per_lifetime(ratio: f64) -> f64 {
        ratio.clamp(Self::FEWEST_PER_LIFETIME, Self::MOST_PER_LIFETIME)
    }

    /// Returns `None` if only the root's count is read.
    pub fn new(job: &Job<'_>) -> Option<Self> {
        if !job.messaging().is_read_everywhere() {
            return None;
        }
        let measured = job.point.duration() - job.measured_from();
        let total = (measured * Self::per_lifetime(job.point.ratio)).max(Self::FEWEST).ceil();
        let mut readings = Self {
            measured_from: job.measured_from(),
            interval: measured / total,
            total,
            passed: 0.0,
            next_time: f64::INFINITY,
            rng: job.rng(Stream::Readings),
            tolerance: job.tolerance,
            sums: Comparison::default(),
        };
        readings.draw_next_time();
        Some(readings)
    }

    fn draw_next_time(&mut self) {
        let has_another = self.passed < self.total && self.interval > 0.0;
        let time = self.measured_from + (self.passed + self.rng.random::<f64>()) * self.interval;
        self.next_time = if has_another { time } else { f64::INFINITY };
    }

    /// Takes the reading that is due. `counts` has NaN for an empty slot.
    pub fn take(&mut self, counts: &[f64]) {
        let live_counts = || counts.iter().filter(|count| !count.is_nan());
        let nodes = live_counts().count() as f64;
        let mut sums = Comparison::default();
        for &count in live_counts() {
            sums.add(1.0, Comparison::new(count, nodes, self.tolerance));
        }
        self.add(sums.divided_by(nodes));
        self.pass();
    }

    /// Moves on to the next reading. The `gpu` engine does this ahead of time, and adds the results later.
    pub fn pass(&mut self) {
        self.passed += 1.0;
        self.draw_next_time();
    }

    /// Adds the means over the nodes of one reading, or the sum of those of several.
    pub fn add(&mut self, means: Comparison) {
        self.sums.add(1.0, means);
    }

    pub fn has_passed_any(&self) -> bool {
        self.passed > 0.0
    }

    /// Takes the mean size from the averages `at_root`, which cover all instants. A run of no length has one reading,
    /// of the `final_counts`.
    pub fn averages(mut self, at_root: Averages, final_counts: &[f64]) -> Averages {
        if !self.has_passed_any() {
            self.take(final_counts);
        }
        let size = Averages::to_float(at_root.size);
        let count = self.sums.count / self.sums.size * size;
        Averages::new(Comparison { count, size, ..self.sums.divided_by(self.passed) })
    }
}
