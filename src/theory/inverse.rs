//! Inverts a theory: it finds the ratio, or the degree, that gives an accuracy.

use super::{Solution, solve, solve_tokens};
use crate::error::Result;
use crate::scenario::limits;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Theory {
    Paper,
    Tokens,
}

impl Theory {
    /// The token theory, unless the tree is too deep for it.
    pub fn best_for(nodes: u64, degree: f64) -> Self {
        if solve_tokens(nodes, degree, 1.0).is_ok() { Self::Tokens } else { Self::Paper }
    }

    pub fn solve(self, nodes: u64, degree: f64, ratio: f64) -> Result<Solution> {
        match self {
            Self::Paper => solve(nodes, degree, ratio),
            Self::Tokens => solve_tokens(nodes, degree, ratio),
        }
    }

    /// The mean count as a share of the mean size.
    pub fn accuracy(self, nodes: u64, degree: f64, ratio: f64) -> Result<f64> {
        Ok(self.solve(nodes, degree, ratio)?.estimate() / (nodes as f64 + 1.0))
    }

    /// The accuracy of an arbitrarily fast protocol.
    pub fn ceiling(self, nodes: u64, degree: f64) -> Result<f64> {
        self.accuracy(nodes, degree, 1e12)
    }

    /// The lowest ratio that reaches `target`, if any within the limits does.
    pub fn ratio_for(self, nodes: u64, degree: f64, target: f64) -> Result<Option<f64>> {
        let (mut low, mut high) = (*limits::RATIO.start(), *limits::RATIO.end());
        if self.accuracy(nodes, degree, high)? < target {
            return Ok(None);
        }
        // The paper's model takes more steps, so that its answer keeps the digits that it was released with.
        for _ in 0..if self == Self::Paper { 60 } else { 36 } {
            let middle = (low * high).sqrt();
            if self.accuracy(nodes, degree, middle)? < target { low = middle } else { high = middle }
        }
        Ok(Some(high))
    }
}

/// The lowest whole degree above `degree` at which `target` can be reached, with its ratio.
pub fn degree_for(nodes: u64, degree: f64, target: f64) -> Option<(f64, f64)> {
    let reaching = |degree: f64| Some((degree, Theory::Tokens.ratio_for(nodes, degree, target).ok()??));
    (degree as u32 + 1..=100).map(f64::from).find_map(reaching)
}
