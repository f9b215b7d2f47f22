//! A parameter point, its sampling times, and one replica of it.

use super::Network;
use rand::SeedableRng;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The host's generator. Its output is fixed by its definition, so seeds outlive upgrades.
pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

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
        use crate::output::numbers::short;
        write!(out, "N={}, d={}, r={}", self.nodes, short(self.degree), short(self.ratio))
    }
}

/// How many of its observations a replica keeps one by one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SeriesLength {
    None,
    /// The warm-up and the first samples, for the report.
    Opening,
    Whole,
}

/// The independent random streams of a replica.
#[derive(Debug, Clone, Copy)]
pub enum Stream {
    Churn = 0,
    Cycles = 1,
}

/// One replica of one point: all that an engine needs to run it.
#[derive(Debug, Clone, Copy)]
pub struct Job<'a> {
    pub network: &'a Network,
    pub point: &'a Point,
    pub seed: u64,
    pub replica: u32,
    pub series: SeriesLength,
    /// Lets tests begin from registers that no run would reach in time.
    #[cfg(test)]
    pub rewrite_start: Option<fn(&mut crate::churn::Start)>,
}

impl<'a> Job<'a> {
    pub fn new(network: &'a Network, point: &'a Point, seed: u64, replica: u32) -> Self {
        Self {
            network,
            point,
            seed,
            replica,
            series: SeriesLength::None,
            #[cfg(test)]
            rewrite_start: None,
        }
    }

    /// A generator that depends on the seed, the point and the replica's index, and on nothing else.
    pub fn rng(&self, stream: Stream) -> Rng {
        let mut hash = Sha256::new();
        for word in self.point.key().into_iter().chain([self.seed, u64::from(self.replica), stream as u64]) {
            hash.update(word.to_le_bytes());
        }
        Rng::from_seed(hash.finalize().into())
    }
}
