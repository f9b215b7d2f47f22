//! What a benchmark has measured, and the ratios that follow.

use crate::engine::messages::gpu::AccessesPerMessage;
use crate::results::Manifest;
use crate::scenario::{Device, Engine, Point, Rebuild};
use crate::study::timing::Speed;

/// Times are quoted for reaching this precision: half the 95% interval, as a share of the mean.
pub const PRECISION: f64 = 0.001;

/// The node-lifetimes that each measure needs to reach [`PRECISION`]. They are the same on every exact engine.
#[derive(Debug, Clone, Copy)]
pub struct WorkToPrecision {
    pub count: f64,
    pub accuracy: f64,
}

pub struct Measurement {
    pub point: Point,
    pub engine: Engine,
    pub device: String,
    pub rebuild: Option<Rebuild>,
    pub threads: usize,
    pub speed: Speed,
    pub work_to_precision: Option<WorkToPrecision>,
    pub accesses: Option<AccessesPerMessage>,
}

impl Measurement {
    /// `manifest` is that of the study whose engine was timed.
    pub fn new(point: Point, manifest: &Manifest, speed: Speed) -> Self {
        let (engine, device, rebuild, threads) =
            (manifest.engine, manifest.device.clone(), manifest.rebuild, manifest.threads);
        Self { point, engine, device, rebuild, threads, speed, work_to_precision: None, accesses: None }
    }

    pub fn seconds_to_count(&self) -> Option<f64> {
        Some(self.work_to_precision?.count / self.speed.node_lifetimes_per_second)
    }

    pub fn seconds_to_accuracy(&self) -> Option<f64> {
        Some(self.work_to_precision?.accuracy / self.speed.node_lifetimes_per_second)
    }

    /// Only the kernel of the register model counts what it touches.
    pub fn bytes_touched_per_event(&self) -> Option<f64> {
        self.speed.gpu.filter(|_| self.point.messaging.is_none()).map(|gpu| gpu.bytes_touched_per_event)
    }
}

pub struct Benchmark {
    pub threads: usize,
    pub processor: String,
    pub lifetime_seconds: Option<f64>,
    pub devices: Vec<Device>,
    pub measurements: Vec<Measurement>,
    /// The standard cases of the message model, which only `cpu` is timed on.
    pub deployed: Vec<Measurement>,
}

impl Benchmark {
    fn speed_of(&self, point: Point, engine: Engine) -> Option<f64> {
        let found = self.measurements.iter().find(|other| other.point == point && other.engine == engine);
        found.map(|found| found.speed.node_lifetimes_per_second)
    }

    pub fn over_reference(&self, measured: &Measurement) -> Option<f64> {
        Some(measured.speed.node_lifetimes_per_second / self.speed_of(measured.point, Engine::Reference)?)
    }

    /// Compares with `cpu` at the same point: in the same model, and with the same protocol and conditions.
    pub fn over_cpu(&self, measured: &Measurement) -> Option<f64> {
        Some(measured.speed.node_lifetimes_per_second / self.speed_of(measured.point, Engine::Cpu)?)
    }

    /// The index among the `devices` of the one that was timed, unless that was the processor.
    pub fn device_number(&self, measured: &Measurement) -> Option<usize> {
        self.devices.iter().position(|device| device.name() == measured.device)
    }

    /// The speed that the engine would have if the device took no time at all, as a multiple of `cpu`'s at the same
    /// point.
    pub fn feed_ceiling(&self, measured: &Measurement) -> Option<f64> {
        let feed_speed = self.threads as f64 * 1e9 / measured.speed.gpu?.feed_ns;
        Some(feed_speed / self.speed_of(measured.point, Engine::Cpu)?)
    }
}
