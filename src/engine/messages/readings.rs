//! Every node's count against the true size, at instants that are out of step with any timer.

use crate::engine::gauge::readings;
use crate::random::Rng;
use crate::scenario::{Job, Stream};
use crate::statistics::Averages;
use rand::RngExt;

/// A lifetime has a reading for each cycle, within these bounds. At the upper one they cost a node about what its churn does.
const PER_LIFETIME: [f64; 2] = [64.0, 512.0];
const FEWEST: f64 = 256.0;

pub struct Readings {
    /// The measured time is cut into even parts, and each is read at a uniform instant.
    from: f64,
    part: f64,
    parts: f64,
    taken: f64,
    pub next_time: f64,
    rng: Rng,
    tolerance: f64,
    /// Of the nodes' mean count, the size, their mean error, and the share of them within the tolerance.
    sums: [f64; 4],
}

impl Readings {
    pub fn new(job: &Job<'_>) -> Self {
        let from = job.network.measured_from(job.point);
        let measured = job.point.duration() - from;
        let parts = (measured * job.point.ratio.clamp(PER_LIFETIME[0], PER_LIFETIME[1])).max(FEWEST).ceil();
        let (rng, tolerance) = (job.rng(Stream::Readings), job.tolerance);
        let mut this =
            Self { from, part: measured / parts, parts, taken: 0.0, next_time: from, rng, tolerance, sums: [0.0; 4] };
        this.draw_next();
        this
    }

    fn draw_next(&mut self) {
        let is_due = self.taken < self.parts && self.part > 0.0;
        let instant = self.from + (self.taken + self.rng.random::<f64>()) * self.part;
        self.next_time = if is_due { instant } else { f64::INFINITY };
    }

    /// `counts` has NaN for an empty slot.
    pub fn take(&mut self, counts: &[f64]) {
        let live = || counts.iter().filter(|count| !count.is_nan());
        let (size, mut sums) = (live().count() as f64, [0.0; 4]);
        for own in live().map(|&count| readings(count, size, self.tolerance)) {
            sums = std::array::from_fn(|index| sums[index] + own[index]);
        }
        self.add(sums.map(|sum| sum / size));
        self.pass();
    }

    /// Moves on to the next instant.
    pub fn pass(&mut self) {
        self.taken += 1.0;
        self.draw_next();
    }

    /// Adds the means over the nodes at some instants.
    pub fn add(&mut self, means: [f64; 4]) {
        self.sums = std::array::from_fn(|index| self.sums[index] + means[index]);
    }

    pub fn has_passed_any(&self) -> bool {
        self.taken > 0.0
    }

    /// `exact` has the mean size over all instants. A run of no length is read at its end, where it has `counts`.
    pub fn averages(mut self, exact: Averages, counts: &[f64]) -> Averages {
        if self.taken == 0.0 {
            self.take(counts);
        }
        let ([count, size, error, within], exact_size) = (self.sums, exact.size as f64 / f64::from(Averages::ONE));
        Averages::new([count / size * exact_size, exact_size, error / self.taken, within / self.taken])
    }
}
