//! What is known of one level of the tree.

use crate::statistics::{INFINITE_BUCKET, LevelCount, Mean, Moments};

/// The counts at one level, over all replicas.
#[derive(Debug, Clone, Default)]
pub(super) struct LevelMoments {
    population: Moments,
    aggregate: Moments,
    unstable: Moments,
}

impl LevelMoments {
    /// Adds one replica's sums over its samples.
    pub fn add(&mut self, sums: LevelCount) {
        self.population.add(sums.population);
        self.aggregate.add(sums.aggregate);
        self.unstable.add(sums.unstable);
    }

    pub fn summary(&self, bucket: usize, samples: u32) -> LevelSummary {
        LevelSummary {
            bucket,
            population: self.population.mean(samples),
            aggregate: self.aggregate.mean(samples),
            unstable: self.unstable.mean(samples),
        }
    }
}

/// The simulated counts at one level. They are absolute, not divided by N.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LevelSummary {
    pub(crate) bucket: usize,
    population: Mean,
    aggregate: Mean,
    unstable: Mean,
}

impl LevelSummary {
    /// The level, or `None` for infinite levels. Level 64 stands for all finite levels from 64 up.
    pub fn level(&self) -> Option<u32> {
        (self.bucket != INFINITE_BUCKET).then_some(self.bucket as u32)
    }

    /// The number of nodes, N_x.
    pub fn population(&self) -> Mean {
        self.population
    }

    /// The sum of their aggregates, A_x.
    pub fn aggregate(&self) -> Mean {
        self.aggregate
    }

    /// How many of them are unstable, N_x^us.
    pub fn unstable(&self) -> Mean {
        self.unstable
    }
}
