//! A parameter point and its sampling times.

use super::Messaging;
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
    /// None in the paper's model.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub messaging: Option<Messaging>,
}

/// What identifies a point in stored runs: its size, degree and ratio, and its variant or 0.
pub type PointKey = [u64; 4];

/// A time at which a replica can be observed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stop {
    pub time: f64,
    /// The sample's index, or none during the warm-up.
    pub sample: Option<u32>,
}

impl Point {
    pub const fn sampled(nodes: u64, degree: f64, ratio: f64, samples: u32, interval: f64, warmup: f64) -> Self {
        Self { nodes, degree, ratio, samples, interval, warmup, messaging: None }
    }

    pub fn key(&self) -> PointKey {
        [self.nodes, self.degree.to_bits(), self.ratio.to_bits(), self.messaging.as_ref().map_or(0, Messaging::key)]
    }

    /// The size and the degree. Points that share them see the same churn in the message model.
    pub fn network_key(&self) -> (u64, u64) {
        (self.nodes, self.degree.to_bits())
    }

    /// Those, and the loss, the delay and the timeout. Protocols compete where all are the same.
    pub fn contest_key(&self) -> ((u64, u64), Option<[u64; 3]>) {
        (self.network_key(), self.messaging.map(|own| [own.loss, own.delay, own.timeout].map(f64::to_bits)))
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
        write!(out, "N={}, d={}, r={}", self.nodes, short(self.degree), short(self.ratio))?;
        let Some(messaging) = self.messaging else { return Ok(()) };
        write!(out, ", {}, {}", messaging.protocol.0, messaging.clock)?;
        let lags = [("loss", messaging.loss), ("delay", messaging.delay), ("timeout", messaging.timeout)];
        lags.into_iter()
            .filter(|lag| lag.1 > 0.0)
            .try_for_each(|(name, value)| write!(out, ", {name} {}", short(value)))
    }
}
