//! What the report draws of one point over time.

use crate::statistics::{Courses, Histogram, Observation, Tally};

/// All replicas in one stretch of the time since a shock.
#[derive(Debug, Clone, Default)]
pub struct Aftermath {
    /// In lifetimes since the shock.
    pub end: f64,
    pub counts: Histogram,
    pub sizes: Histogram,
}

#[derive(Debug, Clone, Default)]
pub struct History {
    /// The stops and the courses of the first replica that keeps them.
    pub series: Vec<Observation>,
    pub courses: Courses,
    /// On a trace, the root's count at each stop, over all replicas.
    pub band: Vec<Histogram>,
    pub aftermath: Vec<Aftermath>,
}

impl History {
    pub(super) fn add(&mut self, tally: Tally, keeps_band: bool) {
        if keeps_band {
            self.band.resize(tally.series.len(), Histogram::default());
            self.band.iter_mut().zip(&tally.series).for_each(|(counts, seen)| counts.add(f64::from(seen.estimate)));
        }
        let courses = tally.deployed.courses;
        self.aftermath.resize_with(self.aftermath.len().max(courses.since_shock.len()), Aftermath::default);
        for (all, bin) in self.aftermath.iter_mut().zip(&courses.since_shock) {
            all.end = bin.end.into();
            all.counts.add(bin.count.into());
            all.sizes.add(bin.size.into());
        }
        if self.series.is_empty() {
            (self.series, self.courses) = (tally.series, courses);
        }
    }
}
