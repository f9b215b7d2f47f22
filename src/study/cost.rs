//! How long work takes: guessed in proportion, and measured on the spot.

use crate::engine::gpu::GpuRates;
use crate::engine::{Observer, Runner};
use crate::error::{Error, Result};
use crate::scenario::{Engine, Job, Network, Point};
use crate::statistics::Tally;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

/// The effort of one lifetime of one replica, relative to other points on the same engine.
pub fn per_lifetime(engine: Engine, point: &Point) -> f64 {
    let nodes = point.nodes as f64;
    let cycles = match engine {
        Engine::Reference => 0.15 * point.ratio,
        Engine::GpuSweep => 0.5 * point.ratio,
        Engine::Gpu => 0.4 * point.ratio.ln_1p() + 0.005 * point.ratio,
        Engine::Cpu | Engine::Auto => 0.3 * point.ratio.ln_1p(),
    };
    let cache_misses = (nodes / 1e4).max(1.0).powf(0.25);
    nodes * (1.0 + cycles) * (0.4 + 0.075 * point.degree.min(nodes)) * cache_misses
}

pub fn per_replica(engine: Engine, point: &Point) -> f64 {
    per_lifetime(engine, point) * point.duration().max(1e-3)
}

/// A measured steady state, sampled once a lifetime.
#[derive(Debug, Clone, Copy)]
pub struct Speed {
    pub node_lifetimes_per_second: f64,
    pub gpu: Option<GpuRates>,
}

#[derive(Default)]
struct Reading {
    lifetimes: f64,
    /// The time and the lifetimes when the start was left behind.
    began: Option<(Instant, f64)>,
    /// Lifetimes per second.
    rate: Option<f64>,
}

/// Times an endless run, and stops it.
struct Stopwatch {
    /// In lifetimes, summed over the replicas, as is the next.
    settle: f64,
    at_least: f64,
    seconds: f64,
    reading: Mutex<Reading>,
}

impl Observer for Stopwatch {
    fn advanced(&self, _: &Job<'_>, lifetimes: f64) -> Result<()> {
        let mut reading = self.reading.lock().unwrap_or_else(PoisonError::into_inner);
        reading.lifetimes += lifetimes;
        match reading.began {
            None if reading.lifetimes >= self.settle => reading.began = Some((Instant::now(), reading.lifetimes)),
            Some((began, before))
                if began.elapsed().as_secs_f64() >= self.seconds && reading.lifetimes - before >= self.at_least =>
            {
                let rate = (reading.lifetimes - before) / began.elapsed().as_secs_f64();
                reading.rate.get_or_insert(rate);
                return Err(Error::failed("time is up"));
            }
            _ => {}
        }
        Ok(())
    }

    fn finished(&self, _: &Job<'_>, _: Tally) -> Result<()> {
        Ok(())
    }

    fn notice(&self, _: &str) {}
}

/// Runs `replicas` replicas of the paper's network side by side for about `seconds`, once they
/// have left their start behind.
pub fn measure(runner: &Runner, (nodes, degree, ratio): (u64, f64, f64), replicas: u32, seconds: f64) -> Result<Speed> {
    let (network, point) =
        (Network::PAPER, Point { nodes, degree, ratio, samples: u32::MAX / 2, interval: 1.0, warmup: 1.0 });
    let jobs: Vec<Job<'_>> = (0..replicas).map(|replica| Job::new(&network, &point, 0, replica)).collect();
    let (settle, at_least) = match runner {
        // It costs the same in any state, and a lifetime can take it minutes.
        Runner::Reference { .. } => (0.0, 0.0),
        Runner::Cpu { .. } => ((30.0 / ratio).min(2.0), 0.0),
        // Replicas report in bursts, so timing runs from the end of one epoch to the end of another.
        Runner::Gpu(_) => (0.499, 0.999),
    };
    let [settle, at_least] = [settle, at_least].map(|lifetimes| lifetimes * f64::from(replicas));
    let stopwatch = Stopwatch { settle, at_least, seconds, reading: Mutex::default() };
    let outcome = runner.run(&jobs, &stopwatch);
    match stopwatch.reading.into_inner().unwrap_or_else(PoisonError::into_inner).rate {
        Some(rate) => Ok(Speed { node_lifetimes_per_second: rate * nodes as f64, gpu: runner.take_gpu_rates() }),
        None => Err(outcome
            .err()
            .unwrap_or_else(|| Error::failed("the run ended before it could be timed: lower --seconds"))),
    }
}
