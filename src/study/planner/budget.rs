//! The work that a plan may still do, and how its progress is shown.

use crate::study::Listener;
use crate::units::format::percent;
use std::cell::Cell;

/// A listener counts whole units, so it gets this many for each unit of work.
const UNITS_PER_WORK: f64 = 1e6;

pub struct Budget<'a> {
    total: f64,
    spent: Cell<f64>,
    listener: &'a dyn Listener,
}

/// Passes on the progress of one trial as a part of the whole plan's.
pub struct TrialProgress<'a> {
    listener: &'a dyn Listener,
    /// The plan's units for each of the trial's own.
    scale: f64,
}

impl Listener for TrialProgress<'_> {
    fn notice(&self, message: &str) {
        self.listener.notice(message);
    }

    fn advance(&self, work: f64) {
        self.listener.advance(work * self.scale);
    }
}

impl<'a> Budget<'a> {
    pub fn new(total: f64, listener: &'a dyn Listener) -> Self {
        listener.expect(total * UNITS_PER_WORK);
        Self { total, spent: Cell::new(0.0), listener }
    }

    pub fn total(&self) -> f64 {
        self.total
    }

    pub fn left(&self) -> f64 {
        (self.total - self.spent.get()).max(0.0)
    }

    pub fn spend(&self, work: f64) {
        self.spent.set(self.spent.get() + work);
        self.listener.expect(self.left() * UNITS_PER_WORK);
    }

    /// The listener for a trial that should take this `work`, and counts it as `own_units`.
    pub fn progress(&self, work: f64, own_units: f64) -> TrialProgress<'a> {
        TrialProgress { listener: self.listener, scale: work * UNITS_PER_WORK / own_units }
    }

    /// Tells the user the `news`, and how much is left.
    pub fn report(&self, news: &str) {
        let left = percent((100.0 * self.left() / self.total).round() / 100.0);
        self.listener.notice(&format!("{news}. {left} of the budget is left"));
    }
}
