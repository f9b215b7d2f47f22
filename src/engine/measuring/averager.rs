//! Averages the count, the size and the error over time.

use super::tracker::Tracker;
use crate::statistics::{Averages, Comparison};

/// The time that has been measured so far, and the integrals over it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Integrals {
    time: f64,
    sums: Comparison,
}

impl Integrals {
    #[inline(always)]
    pub fn add(&mut self, length: f64, comparison: Comparison) {
        self.time += length;
        self.sums.add(length, comparison);
    }

    /// A run of one sample has no length, so its averages are the values `at_end`.
    pub fn averages(&self, at_end: Comparison) -> Averages {
        Averages::new(if self.time > 0.0 { self.sums.divided_by(self.time) } else { at_end })
    }
}

#[derive(Debug, Clone, Copy)]
pub struct TimeAverager {
    pub measured_from: f64,
    tolerance: f64,
    /// The integrals reach up to this time, which is never before `measured_from`.
    now: f64,
    integrals: Integrals,
}

impl TimeAverager {
    pub fn new(measured_from: f64, tolerance: f64) -> Self {
        Self { measured_from, tolerance, now: measured_from, integrals: Integrals::default() }
    }

    /// Adds the interval up to `time`, in which the values were `held`.
    #[inline(always)]
    pub fn extend_to(&mut self, time: f64, held: Tracker) {
        let time = if time > self.measured_from { time } else { self.measured_from };
        self.integrals.add(time - self.now, held.compare(self.tolerance));
        self.now = time;
    }

    pub fn averages(&self, at_end: Tracker) -> Averages {
        self.integrals.averages(at_end.compare(self.tolerance))
    }
}
