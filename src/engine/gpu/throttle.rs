//! The rounds of a submission: what the epochs need, within a time that no watchdog minds.

use super::layout::MAX_ROUNDS;
use std::time::Duration;

pub struct Throttle {
    allowed: u32,
    target: Duration,
}

impl Throttle {
    const FEWEST: u32 = 16;
    /// Stamps have 20 bits for the rounds of a submission.
    const MOST: u32 = 1 << 17;

    pub fn new(is_hardware: bool) -> Self {
        // Software devices have no watchdog, and rebuilding alone can take them 50 ms.
        let (allowed, target) = if is_hardware { (64, 50) } else { (1024, 1000) };
        Self { allowed, target: Duration::from_millis(target) }
    }

    /// The number of dispatches and the rounds in each.
    pub fn plan(&self, needed: f64) -> (u32, u32) {
        let rounds = ((1.08 * needed) as u32).saturating_add(Self::FEWEST).min(self.allowed);
        let dispatches = rounds.div_ceil(MAX_ROUNDS);
        (dispatches, rounds.div_ceil(dispatches))
    }

    pub fn observe(&mut self, rounds: u32, took: Duration) {
        let fitting = f64::from(rounds) * self.target.as_secs_f64() / took.as_secs_f64().max(1e-6);
        self.allowed = (fitting as u32).min(2 * self.allowed).clamp(Self::FEWEST, Self::MOST);
    }

    /// Starts small again, since rounds of another width take another time.
    pub fn back_off(&mut self) {
        self.allowed = (self.allowed / 2).max(Self::FEWEST);
    }
}
