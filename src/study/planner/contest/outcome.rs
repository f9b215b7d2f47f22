//! A design with its trial, and how far that is from the goal and the limits.

use super::accounts::Purpose;
use super::design::Design;
use crate::study::planner::notice::Notice;
use crate::study::planner::{Bound, Goal, Request, Trial};

/// A cycle costs as much as this share of a message. So of two designs that do equally well, the slower is cheaper.
const PRICE_OF_A_CYCLE: f64 = 0.01;
/// The interval of a trial with fewer replicas is too wide to steer by.
const FEWEST_REPLICAS_FOR_INTERVAL: u32 = 4;

#[derive(Debug, Clone)]
pub struct Outcome {
    pub design: Design,
    pub trial: Trial,
    pub purpose: Purpose,
    /// The messages and heartbeats of a node in a lifetime.
    pub traffic: f64,
    /// The excess of its errors alone.
    pub error_excess: f64,
    /// The higher excess of its errors and its notice. At 0 and below, both are good enough.
    pub excess: f64,
    /// The same at the bad ends of their intervals.
    pub worst_excess: f64,
    /// What keeps it from being slower, if it has the lowest speed that is allowed.
    pub speed_bound: Option<Bound>,
}

impl Outcome {
    pub fn new(request: &Request, design: Design, trial: Trial, purpose: Purpose, speed_bound: Option<Bound>) -> Self {
        let (error, tolerance) = (trial.summary.error_or_worst(), request.settings.tolerance.get());
        let margin = if trial.summary.replicas() >= FEWEST_REPLICAS_FOR_INTERVAL { trial.margin } else { 0.0 };
        let excess = request.goal.excess(trial.shortfall, error, tolerance);
        let worst_excess = request.goal.excess(trial.shortfall + margin, error, tolerance);
        let traffic = trial.summary.traffic().map_or(0.0, |traffic| traffic.value());
        Self { design, trial, purpose, traffic, error_excess: excess, excess, worst_excess, speed_bound }
    }

    /// Counts a further demand, which it misses by `excess`, or at worst by `worst_excess`.
    pub fn demand(&mut self, excess: f64, worst_excess: f64) {
        self.excess = self.excess.max(excess);
        self.worst_excess = self.worst_excess.max(worst_excess);
    }

    /// Whether its notice is further from being good enough than all else.
    pub fn is_held_by_notice(&self) -> bool {
        let is_worst = |notice: &Notice| notice.excess >= self.excess && notice.excess > self.error_excess;
        self.trial.notice.as_ref().is_some_and(is_worst)
    }

    /// What the search minimises.
    pub fn cost(&self) -> f64 {
        self.traffic + PRICE_OF_A_CYCLE * self.design.ratio
    }

    pub fn error(&self) -> f64 {
        self.trial.summary.error_or_worst()
    }

    /// For a protocol with epochs that mostly errs on one side, this is 1 if they should be longer, and -1 if shorter.
    /// A short epoch ends before all are counted, and a long one counts many that have failed.
    pub fn epoch_hint(&self) -> Option<f64> {
        let summary = &self.trial.summary;
        let deficit = 1.0 - summary.accuracy_or_sampled().value();
        summary.point.messaging?.option("epoch")?;
        (self.error_excess > 0.0 && deficit.abs() > 0.6 * self.error()).then(|| deficit.signum())
    }

    /// Estimates how many counts the trial rests on.
    pub fn counts(&self) -> f64 {
        let (point, replicas) = (self.trial.summary.point, f64::from(self.trial.summary.replicas()));
        let epoch = point.messaging.and_then(|messaging| messaging.option("epoch")?.parse().ok()).unwrap_or(1.0);
        replicas * (point.duration() - point.warmup) * point.ratio / epoch
    }

    /// Whether the trial has too few counts to expect three of them outside the tolerance, where the goal is just met.
    pub fn is_too_short_for(&self, goal: Goal) -> bool {
        matches!(goal, Goal::Within(_)) && self.counts() * goal.allowance() < 3.0
    }

    pub fn heartbeats_per_message(&self) -> f64 {
        let heartbeats = self.trial.summary.heartbeats().map_or(0.0, |rate| rate.value());
        heartbeats / (self.traffic - heartbeats).max(1e-9)
    }

    /// Whether most of its cycles send nothing.
    pub fn has_idle_cycles(&self) -> bool {
        self.trial.summary.messages().is_some_and(|messages| messages.value() < 0.5 * self.design.ratio)
    }
}
