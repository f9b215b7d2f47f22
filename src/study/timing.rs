//! Times an engine on the spot, by starting replicas and stopping them after a moment.

use crate::engine::device::GpuRates;
use crate::engine::{Observer, Runner};
use crate::error::{Error, Result};
use crate::scenario::{Job, Network, Point, Shock};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// Messages cross a large network and come back in about this many cycles.
const FEWEST_CYCLES: f64 = 15.0;

#[derive(Debug, Clone, Copy)]
pub struct Speed {
    pub node_lifetimes_per_second: f64,
    /// The time that the start takes beyond the steady speed. Neither this nor the speed includes `preparing_seconds`.
    pub startup_seconds: f64,
    /// The time to compile and check kernels.
    pub preparing_seconds: f64,
    /// The replicas that ran side by side.
    pub at_once: usize,
    pub gpu: Option<GpuRates>,
}

#[derive(Debug, Clone, Copy)]
pub struct TimeBudget {
    /// How long to time.
    pub seconds: f64,
    /// The longest wait for the steady state, and then for a long enough part of it.
    pub most_seconds: f64,
}

/// A clock that stands still while any thread prepares kernels.
struct PausableClock {
    started: Instant,
    preparers: u32,
    /// When it last stopped, in seconds from the start, and how long it stood before.
    stopped_at: f64,
    paused_seconds: f64,
}

impl PausableClock {
    fn new() -> Self {
        Self { started: Instant::now(), preparers: 0, stopped_at: 0.0, paused_seconds: 0.0 }
    }

    fn wall(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    fn now(&self) -> f64 {
        (if self.preparers > 0 { self.stopped_at } else { self.wall() }) - self.paused_seconds
    }

    fn note(&mut self, is_preparing: bool, wall: f64) {
        self.paused_seconds += if self.preparers > 0 { wall - self.stopped_at } else { 0.0 };
        self.stopped_at = wall;
        self.preparers = if is_preparing { self.preparers + 1 } else { self.preparers - 1 };
    }
}

#[derive(Clone, Copy)]
struct Checkpoint {
    seconds: f64,
    lifetimes: f64,
}

struct Timing {
    clock: PausableClock,
    lifetimes: f64,
    first_progress: Option<f64>,
    /// The time and the lifetimes at which the steady state began.
    began: Option<Checkpoint>,
    /// The speed, in lifetimes per second.
    rate: Option<f64>,
}

struct TimingObserver {
    /// The lifetimes of all replicas together that pass before timing begins, and that it should span.
    lifetimes_to_settle: f64,
    lifetimes_to_time: f64,
    time_budget: TimeBudget,
    timing: Mutex<Timing>,
}

impl TimingObserver {
    fn timing(&self) -> MutexGuard<'_, Timing> {
        self.timing.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for TimingObserver {
    fn advanced(&self, _: &Job<'_>, lifetimes: f64) {
        self.timing().lifetimes += lifetimes;
    }

    fn may_continue(&self) -> Result<()> {
        let (mut timing, TimeBudget { seconds, most_seconds }) = (self.timing(), self.time_budget);
        let now = timing.clock.now();
        let waited = now - *timing.first_progress.get_or_insert(now);
        match timing.began.map(|began| (now - began.seconds, timing.lifetimes - began.lifetimes)) {
            None if timing.lifetimes >= self.lifetimes_to_settle || waited >= most_seconds => {
                timing.began = Some(Checkpoint { seconds: now, lifetimes: timing.lifetimes })
            }
            Some((elapsed, gained))
                if elapsed >= seconds
                    && gained > 0.0
                    && (gained >= self.lifetimes_to_time || elapsed >= most_seconds) =>
            {
                timing.rate.get_or_insert(gained / elapsed);
                // An error is the only way to stop an engine early. `time_engine` discards this one.
                return Err(Error::failed("time is up"));
            }
            _ => {}
        }
        Ok(())
    }

    fn preparing(&self, is_preparing: bool) {
        let clock = &mut self.timing().clock;
        clock.note(is_preparing, clock.wall());
    }
}

/// Runs `replicas` replicas of `point`, and times them once they have reached their steady state.
pub fn time_engine(
    runner: &Runner,
    network: &Network,
    point: &Point,
    replicas: u32,
    time_budget: TimeBudget,
) -> Result<Speed> {
    // A trace cannot be lengthened.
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
    let (lifetimes_to_settle, lifetimes_to_time) = match runner {
        // `reference` costs the same in any state, and a lifetime can take it minutes.
        Runner::PaperReference { .. } => (0.0, 0.0),
        // Many protocols send in waves, so timing spans a whole one.
        Runner::MessagesCpu { registry, .. } => {
            let needs = point.messaging.map(|messaging| registry.needs(network, point, messaging)).transpose()?;
            let wave =
                needs.and_then(|needs| needs.epoch).map_or(FEWEST_CYCLES, |epoch| f64::from(epoch).max(FEWEST_CYCLES));
            ((2.0 * FEWEST_CYCLES / point.ratio).min(2.0), (wave / point.ratio).min(2.0))
        }
        Runner::PaperCpu { .. } => ((2.0 * FEWEST_CYCLES / point.ratio).min(2.0), 0.0),
        // Rows are rebuilt once in a segment of half a lifetime, so timing spans two segments. Both times are a little
        // short, so that rounding cannot add a further one.
        Runner::PaperGpu(_) => (0.499, 0.999),
        Runner::MessagesGpu(_) | Runner::Mixed { .. } => {
            ((FEWEST_CYCLES / point.ratio).min(0.2), (2.0 * FEWEST_CYCLES / point.ratio).clamp(0.2, 1.0))
        }
    };
    let [lifetimes_to_settle, lifetimes_to_time] =
        [lifetimes_to_settle, lifetimes_to_time].map(|lifetimes| lifetimes * f64::from(replicas));
    let timing = Timing { clock: PausableClock::new(), lifetimes: 0.0, first_progress: None, began: None, rate: None };
    let observer = TimingObserver { lifetimes_to_settle, lifetimes_to_time, time_budget, timing: Mutex::new(timing) };
    let outcome = runner.run(&jobs, &observer);
    let timing = observer.timing();
    let (rate, startup_seconds) = match (timing.rate, outcome) {
        (Some(rate), _) => {
            let unsettled = timing.began.map_or(0.0, |Checkpoint { seconds, lifetimes }| seconds - lifetimes / rate);
            (rate, timing.first_progress.unwrap_or(0.0).max(unsettled))
        }
        (None, outcome) => (outcome.map(|()| timing.lifetimes / timing.clock.now())?, 0.0),
    };
    let gpu = runner.take_gpu_rates();
    let at_once = gpu.map_or(replicas as usize, |gpu| gpu.replicas_at_once);
    Ok(Speed {
        node_lifetimes_per_second: rate * point.nodes as f64,
        startup_seconds,
        preparing_seconds: timing.clock.paused_seconds,
        at_once,
        gpu,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_clock_stands_while_any_thread_prepares() {
        let mut clock = PausableClock::new();
        for (is_preparing, wall) in [(true, 1.0), (true, 2.0), (false, 3.0), (false, 5.0), (true, 7.0)] {
            clock.note(is_preparing, wall);
        }
        assert_eq!((clock.paused_seconds, clock.now()), (4.0, 3.0));
    }
}
