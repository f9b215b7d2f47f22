//! The device counts time in whole ticks, [`TICKS_PER_CYCLE`] to a cycle.

use super::layout::{TICKS_PER_CYCLE, Task};
use crate::engine::messages::driver::reuse_delay;
use crate::engine::messages::simultaneous::Lags;
use crate::scenario::{Messaging, Network, Point};

/// The lags that order simultaneous events, in whole ticks.
pub fn lags(network: &Network, point: &Point, messaging: Messaging) -> Lags {
    Lags::with_ticks(network, point, messaging, 1.0 / f64::from(TICKS_PER_CYCLE))
}

/// Converts between lifetimes and the ticks of a point. These ticks have 64 bits, and the device gets their low half.
#[derive(Debug, Clone, Copy)]
pub struct Ticks {
    per_lifetime: f64,
}

impl Ticks {
    pub fn of(point: &Point) -> Self {
        Self { per_lifetime: point.ratio * f64::from(TICKS_PER_CYCLE) }
    }

    /// The tick in which `time` lies.
    #[inline(always)]
    pub fn at(self, time: f64) -> u64 {
        (time * self.per_lifetime) as i64 as u64
    }

    pub fn time(self, tick: u64) -> f64 {
        tick as f64 / self.per_lifetime
    }

    fn nearest(self, time: f64) -> u32 {
        (time * self.per_lifetime).round() as u32
    }

    /// For how long after a failure anything can refer to the node or its links, in lifetimes.
    pub fn reuse_delay(self, messaging: Messaging) -> f64 {
        // Each of the three times, and the failure itself, may be rounded by a tick.
        reuse_delay(messaging.delay, messaging.timeout) + self.time(4)
    }

    /// Makes a task with the network's conditions, in ticks.
    pub fn conditions(self, messaging: Messaging) -> Task {
        let (delay, loss) = (self.nearest(messaging.delay), (messaging.loss * 2f64.powi(32)) as u32);
        // A joiner copies its neighbour's count without delay. Otherwise only messages pass between nodes.
        let lookahead = if messaging.is_read_everywhere() { 0 } else { delay.saturating_sub(1) };
        let task = Task { delay, lookahead, loss, ..Task::default() };
        if !messaging.has_heartbeats() {
            return task;
        }
        // Rounding must not change how many heartbeats a timeout holds.
        let (heartbeat, fatal_losses) = (self.nearest(messaging.heartbeat), messaging.fatal_losses());
        let beyond_the_last = self.nearest(messaging.timeout - fatal_losses * messaging.heartbeat).min(heartbeat - 1);
        let fatal_losses = fatal_losses as u32;
        Task { heartbeat, fatal_losses, timeout: fatal_losses * heartbeat + beyond_the_last, ..task }
    }
}
