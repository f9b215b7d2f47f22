//! What a plan must reach, and how far a simulation falls short of it.

use crate::results::Summary;
use crate::statistics::Mean;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Goal {
    /// The mean count as a share of the size.
    Accuracy(f64),
    /// The share of the time within the tolerance.
    Within(f64),
}

impl Goal {
    pub fn share(self) -> f64 {
        let (Self::Accuracy(share) | Self::Within(share)) = self;
        share
    }

    /// The largest shortfall that meets the goal.
    pub fn allowance(self) -> f64 {
        1.0 - self.share()
    }

    pub fn flag(self) -> &'static str {
        if matches!(self, Self::Accuracy(_)) { "--accuracy" } else { "--within" }
    }
}

/// The result of simulating one speed.
#[derive(Debug, Clone)]
pub struct Trial {
    pub summary: Summary,
    /// The measure that the goal is about.
    pub measured: Mean,
    /// How far that is from perfect, and half the 95% interval of that.
    pub shortfall: f64,
    pub margin: f64,
    /// The flags that sample as the trial did, if the usual ones would not do.
    pub sampling: Vec<String>,
}

impl Trial {
    pub fn new(summary: Summary, goal: Goal) -> Self {
        // A slow tree counts too few. Slow gossip can err on either side.
        let may_be_over = !summary.has_tree();
        Self::judged(summary, goal, may_be_over)
    }

    /// Judges errors on both sides. This is for a search that may lengthen the timeout, with which a tree counts too
    /// many.
    pub fn on_either_side(summary: Summary, goal: Goal) -> Self {
        Self::judged(summary, goal, true)
    }

    fn judged(summary: Summary, goal: Goal, may_be_over: bool) -> Self {
        let measured = summary
            .within()
            .filter(|_| matches!(goal, Goal::Within(_)))
            .unwrap_or_else(|| summary.accuracy_or_sampled());
        let shortfall = if may_be_over { (1.0 - measured.value()).abs() } else { 1.0 - measured.value() };
        // A count that has saturated is far off, however wide its interval.
        let margin = if shortfall > 1.0 { 0.0 } else { measured.margin().unwrap_or(0.0) };
        Self { summary, measured, shortfall, margin, sampling: Vec::new() }
    }

    pub fn ratio(&self) -> f64 {
        self.summary.ratio()
    }
}
