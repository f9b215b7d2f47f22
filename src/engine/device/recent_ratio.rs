//! Follows how fast a replica's kernels are, so that the next submission can be sized.

/// The ratio of two amounts in recent submissions, such as their rounds over their events.
#[derive(Debug, Clone, Copy)]
pub struct RecentRatio {
    cost: f64,
    gain: f64,
}

impl RecentRatio {
    /// Each observation halves the weight of those before it.
    const DECAY: f64 = 0.5;

    pub fn new(cost: f64, gain: f64) -> Self {
        Self { cost, gain }
    }

    pub fn observe(&mut self, cost: f64, gain: f64) {
        self.cost = Self::DECAY * self.cost + cost;
        self.gain = Self::DECAY * self.gain + gain;
    }

    pub fn cost_of(self, gain: f64) -> f64 {
        gain * self.cost / self.gain
    }
}
