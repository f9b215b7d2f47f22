//! A parameter point and its sampling times.

use crate::units::format::short;
use serde::{Deserialize, Serialize};

/// The most observations made during a warm-up. They serve the plot over time only.
const WARMUP_STOPS: f64 = 64.0;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub nodes: u64,
    pub degree: f64,
    pub ratio: f64,
    pub samples: u32,
    pub interval: f64,
    /// The time of the first sample.
    pub warmup: f64,
}

/// A time at which a replica can be observed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stop {
    pub time: f64,
    /// The sample's index, or none during the warm-up.
    pub sample: Option<u32>,
}

impl Point {
    pub const fn sampled(nodes: u64, degree: f64, ratio: f64, samples: u32, interval: f64, warmup: f64) -> Self {
        Self { nodes, degree, ratio, samples, interval, warmup }
    }

    /// What identifies the point in seeds and stored runs.
    pub fn key(&self) -> [u64; 3] {
        [self.nodes, self.degree.to_bits(), self.ratio.to_bits()]
    }

    /// Simulated lifetimes per replica.
    pub fn duration(&self) -> f64 {
        self.warmup + f64::from(self.samples - 1) * self.interval
    }

    pub fn node_lifetimes(&self) -> f64 {
        self.nodes as f64 * self.duration()
    }

    /// The `index`-th stop. Every replica halts at all of them, so observing never changes a history.
    pub fn stop(&self, index: u32) -> Option<Stop> {
        let steps = (self.warmup / self.interval - 1e-6).ceil().clamp(1.0, WARMUP_STOPS);
        match index.checked_sub(steps as u32 - 1) {
            None => Some(Stop { time: self.warmup * f64::from(index + 1) / steps, sample: None }),
            Some(sample) if sample < self.samples => {
                Some(Stop { time: self.warmup + f64::from(sample) * self.interval, sample: Some(sample) })
            }
            Some(_) => None,
        }
    }
}

impl std::fmt::Display for Point {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "N={}, d={}, r={}", self.nodes, short(self.degree), short(self.ratio))
    }
}
