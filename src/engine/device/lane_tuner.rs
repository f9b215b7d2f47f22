//! Chooses the number of lanes that run a replica, by trying twice and half as many on a batch's own work. No result
//! depends on the lanes, so a trial wastes little.

use std::ops::RangeInclusive;

/// A batch that is over sooner than this is not worth another variant's compilation.
const SECONDS_BEFORE_TRIALS: f64 = 0.3;
/// A trial's speed is the best of this many submissions, since the first is still sized for the lanes before, and some
/// rebuild more graphs than others.
const SUBMISSIONS_PER_TRIAL: u32 = 4;
/// A smaller gain is noise.
const CLEAR_GAIN: f64 = 1.05;

/// Doubles the lanes for as long as that is faster. If the first doubling is not, it halves them instead.
pub struct LaneTuner {
    pub lanes: u32,
    first: u32,
    allowed: RangeInclusive<u32>,
    seconds: f64,
    trial_submissions: u32,
    /// The best speed among the submissions of the present trial.
    trial_speed: f64,
    best_lanes: u32,
    best_speed: f64,
    pub is_settled: bool,
}

impl LaneTuner {
    pub fn fixed(lanes: u32) -> Self {
        Self { is_settled: true, ..Self::starting_at(lanes, lanes..=lanes) }
    }

    pub fn starting_at(lanes: u32, allowed: RangeInclusive<u32>) -> Self {
        Self {
            lanes,
            first: lanes,
            allowed,
            seconds: 0.0,
            trial_submissions: 0,
            trial_speed: 0.0,
            best_lanes: lanes,
            best_speed: 0.0,
            is_settled: false,
        }
    }

    /// Takes in a submission on the present lanes.
    pub fn observe(&mut self, node_lifetimes: f64, seconds: f64) {
        self.seconds += seconds;
        if self.is_settled || self.seconds < SECONDS_BEFORE_TRIALS {
            return;
        }
        self.trial_submissions += 1;
        self.trial_speed = self.trial_speed.max(node_lifetimes / seconds);
        if self.trial_submissions < SUBMISSIONS_PER_TRIAL {
            return;
        }
        self.trial_submissions = 0;
        let speed = std::mem::take(&mut self.trial_speed);
        let gained = speed > CLEAR_GAIN * self.best_speed;
        if gained {
            self.best_lanes = self.lanes;
            self.best_speed = speed;
        }
        let is_doubling = self.lanes >= self.first;
        let in_same_direction = gained.then_some(if is_doubling { self.lanes * 2 } else { self.lanes / 2 });
        let first_halving = (is_doubling && self.best_lanes == self.first).then_some(self.first / 2);
        let next = [in_same_direction, first_halving].into_iter().flatten().find(|lanes| self.allowed.contains(lanes));
        (self.lanes, self.is_settled) = (next.unwrap_or(self.best_lanes), next.is_none());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fastest_number_of_lanes_is_found_from_any_start() {
        for (first, fastest) in
            [32, 64, 128, 256].into_iter().flat_map(|first| [32, 64, 128, 256].map(|other| (first, other)))
        {
            let mut tuner = LaneTuner::starting_at(first, 32..=256);
            for submission in 0..30 {
                let speed = 1.0 / (1.0 + f64::from(tuner.lanes.ilog2().abs_diff(u32::ilog2(fastest))));
                // Some submissions are slowed by other work.
                tuner.observe(if submission % 3 == 0 { 0.1 * speed } else { speed }, 0.05);
            }
            assert_eq!((tuner.lanes, tuner.is_settled), (fastest, true));
        }
    }
}
