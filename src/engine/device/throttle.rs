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

/// A number of `dispatches`, with the number of rounds that `each` has.
#[derive(Debug, Clone, Copy, Default)]
pub struct Rounds {
    pub dispatches: u32,
    pub each: u32,
}

/// Chooses the rounds of a submission. They are as many as the segments need, as far as its time allows.
pub struct Throttle {
    allowed: u32,
    target: Duration,
}

impl Throttle {
    const FEWEST: u32 = 16;
    /// A submission gets a few more rounds than it is expected to need, since idle ones cost less than another
    /// submission.
    const MARGIN: f64 = 1.08;
    /// The paper's exact kernel stamps nodes with the round's number times `STAMPS_PER_ROUND`, which leaves 20 bits for
    /// that number. This stays well within them.
    const MOST: u32 = 1 << 17;

    pub fn new(target: Duration) -> Self {
        // A round of a full batch takes up to a millisecond, so the first submission gets one round for each
        // millisecond of the target.
        Self { allowed: (target.as_millis() as u32).max(Self::FEWEST), target }
    }

    /// Spreads the rounds that are `needed`, as far as they are allowed, over dispatches.
    pub fn plan(&self, needed: f64, most_in_a_dispatch: u32) -> Rounds {
        let rounds = ((Self::MARGIN * needed) as u32).saturating_add(Self::FEWEST).min(self.allowed);
        let dispatches = rounds.div_ceil(most_in_a_dispatch);
        Rounds { dispatches, each: rounds.div_ceil(dispatches) }
    }

    pub fn observe(&mut self, rounds: u32, took: Duration) {
        let fitting = f64::from(rounds) * self.target.as_secs_f64() / took.as_secs_f64().max(1e-6);
        self.allowed = (fitting as u32).min(2 * self.allowed).clamp(Self::FEWEST, Self::MOST);
    }

    /// Halves the rounds that are allowed, since rounds on more lanes may take longer.
    pub fn back_off(&mut self) {
        self.allowed = (self.allowed / 2).max(Self::FEWEST);
    }
}
