//! Limits how much work a device gets at a time, so that no watchdog ends it, and its uploads fit host-visible memory.

use std::time::Duration;

#[derive(Debug, Clone, Copy)]
pub struct WorkLimits {
    /// The most bytes of uploads that are under way.
    pub staged_bytes: u64,
    /// The most slots, links and events in one command buffer.
    pub items: u64,
    /// The rounds of a submission should take about this long.
    pub time: Duration,
}

impl WorkLimits {
    /// Uploads pass through host-visible memory (the BAR heap), of which many cards have about 200 MiB. A refusal there
    /// loses the device.
    pub const STAGED_BYTES: u64 = 24 << 20;

    pub fn new(is_hardware: bool) -> Self {
        // Software devices have no watchdog.
        let (items, milliseconds) = if is_hardware { (1 << 23, 50) } else { (1 << 27, 1000) };
        Self { staged_bytes: Self::STAGED_BYTES, items, time: Duration::from_millis(milliseconds) }
    }

    /// The limits for a device that has failed.
    pub fn smaller(self) -> Self {
        let staged_bytes = (self.staged_bytes / 4).next_multiple_of(4).max(1 << 16);
        Self { staged_bytes, items: self.items / 4, time: (self.time / 4).max(Duration::from_millis(1)) }
    }
}

/// The rounds of a submission.
#[derive(Debug, Clone, Copy)]
pub struct Rounds {
    pub dispatches: u32,
    /// The rounds of each dispatch, and how many usual rounds those may cost.
    pub each: u32,
    pub allowed_cost: f64,
    /// The command buffers over which the replicas are spread.
    pub parts: u32,
}

impl Rounds {
    pub const NONE: Self = Self { dispatches: 0, each: 0, allowed_cost: 0.0, parts: 1 };
}

/// Chooses the rounds of a submission. They are as many as the segments need, as far as its time allows.
pub struct Throttle {
    /// How many usual rounds of the whole batch fit the target. It can be less than one.
    allowed: f64,
    target: Duration,
}

impl Throttle {
    /// A submission gets a few more rounds than it is expected to need, since idle ones cost less than another
    /// submission.
    const MARGIN: f64 = 1.08;
    const EXTRA_ROUNDS: f64 = 16.0;
    /// The register model's exact kernel stamps nodes with the round's number times `STAMPS_PER_ROUND`, which leaves 20
    /// bits for that number. This stays well within them.
    const MOST: f64 = (1 << 17) as f64;

    pub fn new(target: Duration) -> Self {
        // A usual round of a full batch takes up to a millisecond, so the first submission gets one for each
        // millisecond of the target.
        Self { allowed: target.as_secs_f64() * 1e3, target }
    }

    /// Spreads the rounds that are `needed`, as far as they are allowed, over dispatches. Each costs as much as
    /// `round_cost` usual ones.
    pub fn plan(&self, needed: f64, round_cost: f64, most_in_a_dispatch: u32) -> Rounds {
        let fitting = (self.allowed / round_cost).min(Self::MOST);
        let rounds = (Self::MARGIN * needed + Self::EXTRA_ROUNDS).min(fitting).max(1.0) as u32;
        let dispatches = rounds.div_ceil(most_in_a_dispatch);
        Rounds {
            dispatches,
            each: rounds.div_ceil(dispatches),
            allowed_cost: self.allowed.max(round_cost) / f64::from(dispatches),
            parts: fitting.recip().ceil() as u32,
        }
    }

    /// Takes in rounds that were expected to `cost` as much as so many usual ones.
    pub fn observe(&mut self, cost: f64, took: Duration) {
        let fitting = cost * self.target.as_secs_f64() / took.as_secs_f64().max(1e-6);
        self.allowed = fitting.min(2.0 * self.allowed);
    }

    /// Halves the rounds that are allowed, since rounds on more lanes may take longer.
    pub fn back_off(&mut self) {
        self.allowed /= 2.0;
    }
}
