//! What is known of one level of the tree.

use crate::statistics::{INFINITE_BUCKET, Mean};

/// The simulated counts at one level. They are absolute, not divided by N.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LevelSummary {
    pub(crate) bucket: usize,
    pub(super) counts: [Mean; 3],
}

impl LevelSummary {
    /// The level, or none for infinite levels. Level 64 stands for all finite levels from 64 up.
    pub fn level(&self) -> Option<u32> {
        (self.bucket != INFINITE_BUCKET).then_some(self.bucket as u32)
    }

    /// The number of nodes, N_x.
    pub fn population(&self) -> Mean {
        self.counts[0]
    }

    /// The sum of their aggregates, A_x.
    pub fn aggregate(&self) -> Mean {
        self.counts[1]
    }

    /// How many of them are unstable, N_x^us.
    pub fn unstable(&self) -> Mean {
        self.counts[2]
    }
}
