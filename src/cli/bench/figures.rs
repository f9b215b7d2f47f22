//! What a benchmark has measured, and the ratios that follow.

use crate::scenario::{Device, Engine, Point, Rebuild};
use crate::study::trial::Speed;

/// Half the 95% interval, as a share of the mean, to which times are quoted.
pub const PRECISION: f64 = 0.001;

pub struct Measurement {
    pub point: Point,
    pub engine: Engine,
    pub device: String,
    pub rebuild: Option<Rebuild>,
    pub speed: Speed,
    /// In node-lifetimes, for the count and for the accuracy. It is the same on every exact engine.
    pub work_to_precision: Option<[f64; 2]>,
}

impl Measurement {
    pub fn seconds_to_precision(&self) -> [Option<f64>; 2] {
        [0, 1].map(|index| Some(self.work_to_precision?[index] / self.speed.node_lifetimes_per_second))
    }
}

pub struct Bench {
    pub threads: usize,
    pub processor: String,
    pub lifetime_seconds: Option<f64>,
    pub devices: Vec<Device>,
    pub measurements: Vec<Measurement>,
}

impl Bench {
    fn rate(&self, point: Point, engine: Engine) -> Option<f64> {
        let found = self.measurements.iter().find(|other| other.point == point && other.engine == engine);
        found.map(|found| found.speed.node_lifetimes_per_second)
    }

    /// The speed over `reference`, over `cpu` in the paper's model, and over `cpu` at this point if the device took no time.
    pub fn ratios(&self, measured: &Measurement) -> [Option<f64>; 3] {
        let reference = self.rate(measured.point, Engine::Reference);
        let cpu = self.rate(Point { messaging: None, ..measured.point }, Engine::Cpu);
        let rate = measured.speed.node_lifetimes_per_second;
        let feed_rate = measured.speed.gpu.map(|gpu| self.threads as f64 * 1e9 / gpu.feed_ns);
        [
            reference.map(|other| rate / other),
            cpu.map(|other| rate / other),
            feed_rate.zip(self.rate(measured.point, Engine::Cpu)).map(|(feed, cpu)| feed / cpu),
        ]
    }
}
