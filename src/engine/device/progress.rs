//! Follows the progress of a replica's kernels: how fast it is, and whether their counters add up.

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

/// Each counter has its name, the value that the kernels counted, and the value that is expected. The error describes
/// the first difference.
pub fn compare_counters(counters: &[(&str, u32, u32)]) -> std::result::Result<(), String> {
    match counters.iter().find(|(_, counted, expected)| counted != expected) {
        Some((name, counted, expected)) => {
            Err(format!("its {name} is {counted}, not {expected}, so work was cut short"))
        }
        None => Ok(()),
    }
}
