//! Finds the highest error, and the longest stretch outside the tolerance.

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Extremes {
    /// An interval no longer than this is a step within one instant. It sets no highest error, and ends no miss.
    instant: f64,
    highest_error: f64,
    /// For how long the count has now been outside the tolerance.
    present_miss: f64,
    longest_miss: f64,
}

/// This takes fewer instructions than `max`, which must care for NaN.
#[inline(always)]
fn larger(first: f64, second: f64) -> f64 {
    if first > second { first } else { second }
}

impl Extremes {
    pub fn new(instant: f64) -> Self {
        Self { instant, highest_error: 0.0, present_miss: 0.0, longest_miss: 0.0 }
    }

    #[inline(always)]
    pub fn add(&mut self, length: f64, error: f64, is_within: bool) {
        if length > self.instant {
            self.highest_error = larger(self.highest_error, error);
            self.present_miss = if is_within { 0.0 } else { self.present_miss + length };
            self.longest_miss = larger(self.longest_miss, self.present_miss);
        }
    }

    pub fn highest_error(&self) -> f64 {
        self.highest_error
    }

    pub fn longest_miss(&self) -> f64 {
        self.longest_miss
    }
}
