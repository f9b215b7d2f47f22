//! The solution that either theory gives.

use crate::error::{Result, refuse};
use crate::scenario::limits::{self, within};

/// A model's expected counts at one level. They are absolute, not divided by N.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ModelLevel {
    pub(super) population: f64,
    pub(super) aggregate: f64,
    pub(super) unstable: f64,
}

impl ModelLevel {
    /// The number of nodes, N_x.
    pub fn population(&self) -> f64 {
        self.population
    }

    /// The sum of their aggregates, A_x.
    pub fn aggregate(&self) -> f64 {
        self.aggregate
    }

    /// How many of them are unstable, N_x^us.
    pub fn unstable(&self) -> f64 {
        self.unstable
    }
}

/// An analytic model's steady state at one parameter point. See [`solve`](crate::solve) and
/// [`solve_tokens`](crate::solve_tokens).
#[derive(Debug, Clone, PartialEq)]
pub struct Solution {
    pub(super) levels: Vec<ModelLevel>,
}

impl Solution {
    /// The root's expected count, A_0.
    pub fn estimate(&self) -> f64 {
        self.levels[0].aggregate
    }

    /// The counts by level, from the root's down.
    pub fn levels(&self) -> &[ModelLevel] {
        &self.levels
    }
}

pub fn check_range(nodes: u64, degree: f64, ratio: f64) -> Result<()> {
    within("nodes", nodes as f64, 2.0..=1e15)?;
    within("degree", degree, limits::DEGREE)?;
    within("ratio", ratio, 1e-6..=1e12)?;
    if degree <= 1.0 {
        refuse!(
            "at degree {degree} the network has no giant component, so the analytic model does not apply: it needs a degree above 1"
        );
    }
    Ok(())
}
