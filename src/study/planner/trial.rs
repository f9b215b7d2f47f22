//! The result of simulating one choice.

use super::goal::Goal;
use super::notice::Notice;
use crate::results::Summary;
use crate::statistics::Mean;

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
    /// This is measured only under a limit on it.
    pub notice: Option<Notice>,
}

impl Trial {
    /// A slow tree counts too few, so only that is held against it, unless it `may_count_too_many`. Other protocols can
    /// err on either side, and so can any against the reachable nodes.
    pub(super) fn new(summary: Summary, goal: Goal, may_count_too_many: bool) -> Self {
        let measured = summary
            .within()
            .filter(|_| matches!(goal, Goal::Within(_)))
            .unwrap_or_else(|| summary.accuracy_or_sampled());
        let may_be_over = may_count_too_many || !summary.has_tree() || !summary.against().is_live();
        let shortfall = if may_be_over { (1.0 - measured.value()).abs() } else { 1.0 - measured.value() };
        // A count that has saturated is far off, however wide its interval.
        let margin = if shortfall > 1.0 { 0.0 } else { measured.margin().unwrap_or(0.0) };
        Self { summary, measured, shortfall, margin, sampling: Vec::new(), notice: None }
    }

    pub fn ratio(&self) -> f64 {
        self.summary.ratio()
    }
}
