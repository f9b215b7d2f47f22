//! Times an engine on the spot, by starting replicas and stopping them after a moment.

use crate::engine::device::GpuRates;
use crate::engine::{Observer, Runner};
use crate::error::{Error, Result};
use crate::scenario::{Job, Network, Point, Shock};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// News crosses a large network and comes back in about so many cycles.
const FEWEST_CYCLES: f64 = 15.0;

#[derive(Debug, Clone, Copy)]
pub struct Speed {
    pub node_lifetimes_per_second: f64,
    /// What the start takes beyond the usual pace. Neither this nor the speed includes the next.
    pub startup_seconds: f64,
    /// Compiling and checking kernels.
    pub preparing_seconds: f64,
    /// The replicas that ran side by side.
    pub at_once: usize,
    pub gpu: Option<GpuRates>,
}

#[derive(Debug, Clone, Copy)]
pub struct TimeBudget {
    /// How long to time.
    pub seconds: f64,
    /// The longest wait for the steady state, and then for a fair stretch of it.
    pub most_seconds: f64,
}

/// A clock that stands still while any thread prepares kernels.
struct Clock {
    started: Instant,
    preparers: u32,
    /// When it last stopped, in seconds from the start, and how long it stood before.
    stopped_at: f64,
    stood: f64,
}

impl Clock {
    fn new() -> Self {
        Self { started: Instant::now(), preparers: 0, stopped_at: 0.0, stood: 0.0 }
    }

    fn wall(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    fn now(&self) -> f64 {
        (if self.preparers > 0 { self.stopped_at } else { self.wall() }) - self.stood
    }

    fn note(&mut self, is_preparing: bool, wall: f64) {
        self.stood += if self.preparers > 0 { wall - self.stopped_at } else { 0.0 };
        self.stopped_at = wall;
        self.preparers = if is_preparing { self.preparers + 1 } else { self.preparers - 1 };
    }
}

struct Reading {
    clock: Clock,
    lifetimes: f64,
    first_progress: Option<f64>,
    /// The time and the lifetimes when the start was left behind.
    began: Option<(f64, f64)>,
    /// Lifetimes per second.
    rate: Option<f64>,
}

struct Stopwatch {
    /// In lifetimes, summed over the replicas, as is the next.
    settle: f64,
    at_least: f64,
    time_budget: TimeBudget,
    reading: Mutex<Reading>,
}

impl Stopwatch {
    fn reading(&self) -> MutexGuard<'_, Reading> {
        self.reading.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Stopwatch {
    fn advanced(&self, _: &Job<'_>, lifetimes: f64) {
        self.reading().lifetimes += lifetimes;
    }

    fn may_continue(&self) -> Result<()> {
        let (mut reading, TimeBudget { seconds, most_seconds }) = (self.reading(), self.time_budget);
        let now = reading.clock.now();
        let waited = now - *reading.first_progress.get_or_insert(now);
        match reading.began.map(|(began, before)| (now - began, reading.lifetimes - before)) {
            None if reading.lifetimes >= self.settle || waited >= most_seconds => {
                reading.began = Some((now, reading.lifetimes))
            }
            Some((timed, gained))
                if timed >= seconds && gained > 0.0 && (gained >= self.at_least || timed >= most_seconds) =>
            {
                reading.rate.get_or_insert(gained / timed);
                return Err(Error::failed("time is up"));
            }
            _ => {}
        }
        Ok(())
    }

    fn preparing(&self, is_preparing: bool) {
        let clock = &mut self.reading().clock;
        clock.note(is_preparing, clock.wall());
    }
}

/// Runs `replicas` replicas of `point`, and times them once they have left their start behind.
pub fn measure(
    runner: &Runner,
    network: &Network,
    point: &Point,
    replicas: u32,
    time_budget: TimeBudget,
) -> Result<Speed> {
    // A trace ends where it ends.
    let endless = if network.trace().is_some() {
        *point
    } else {
        Point {
            samples: u32::MAX / 2,
            warmup: point.interval.max(1.0),
            interval: point.interval.max(1.0),
            shock: Shock::None,
            ..*point
        }
    };
    let jobs: Vec<Job<'_>> = (0..replicas).map(|replica| Job::new(network, &endless, 0, replica)).collect();
    let (settle, at_least) = match runner {
        // It costs the same in any state, and a lifetime can take it minutes.
        Runner::Reference { .. } => (0.0, 0.0),
        // Many protocols send in waves, so timing spans a whole one.
        Runner::Messages { registry, .. } => {
            let needs = point.messaging.map(|messaging| registry.needs(network, point, messaging)).transpose()?;
            let wave =
                needs.and_then(|needs| needs.epoch).map_or(FEWEST_CYCLES, |epoch| f64::from(epoch).max(FEWEST_CYCLES));
            ((2.0 * FEWEST_CYCLES / point.ratio).min(2.0), (wave / point.ratio).min(2.0))
        }
        Runner::Cpu { .. } => ((30.0 / point.ratio).min(2.0), 0.0),
        // Rebuilding comes once an epoch, so timing spans two of them.
        Runner::Gpu(_) => (0.499, 0.999),
        Runner::MessagesOnGpu(_) => {
            ((FEWEST_CYCLES / point.ratio).min(0.2), (2.0 * FEWEST_CYCLES / point.ratio).clamp(0.2, 1.0))
        }
    };
    let [settle, at_least] = [settle, at_least].map(|lifetimes| lifetimes * f64::from(replicas));
    let reading = Reading { clock: Clock::new(), lifetimes: 0.0, first_progress: None, began: None, rate: None };
    let stopwatch = Stopwatch { settle, at_least, time_budget, reading: Mutex::new(reading) };
    let outcome = runner.run(&jobs, &stopwatch);
    let reading = stopwatch.reading();
    let (rate, startup_seconds) = match (reading.rate, outcome) {
        (Some(rate), _) => {
            let unsettled = reading.began.map_or(0.0, |(seconds, lifetimes)| seconds - lifetimes / rate);
            (rate, reading.first_progress.unwrap_or(0.0).max(unsettled))
        }
        (None, outcome) => (outcome.map(|()| reading.lifetimes / reading.clock.now())?, 0.0),
    };
    let gpu = runner.take_gpu_rates();
    let at_once = gpu.map_or(replicas as usize, |gpu| gpu.replicas_at_once);
    Ok(Speed {
        node_lifetimes_per_second: rate * point.nodes as f64,
        startup_seconds,
        preparing_seconds: reading.clock.stood,
        at_once,
        gpu,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_clock_stands_while_any_thread_prepares() {
        let mut clock = Clock::new();
        for (is_preparing, wall) in [(true, 1.0), (true, 2.0), (false, 3.0), (false, 5.0), (true, 7.0)] {
            clock.note(is_preparing, wall);
        }
        assert_eq!((clock.stood, clock.now()), (4.0, 3.0));
    }
}
