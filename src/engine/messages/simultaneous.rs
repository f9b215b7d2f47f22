//! The order of simultaneous events. All three engines take it from here.
//!
//! Founders have random phases, and random churn has random times, so their events never coincide. But a joiner's
//! periodic clock counts from its first cycle. The joiners of a trace or a shock therefore meet each other, the
//! churn and the timeouts again and again, wherever the user's times are multiples of each other.
//!
//! Rounding must not decide such ties. So each [`Step`] of an instant is put off by a lag of its own, which is far
//! above any rounding error and far below any time that matters. The engines then simply run events by their times.
//! The timers that a protocol sets fire a little early instead: see [`Node::set_timer`](crate::Node::set_timer).

use crate::scenario::{Channel, Clock, Messaging, Network, Point, Shock};

/// Joins, failures, greetings and the first cycles of joiners have no lag. These steps follow them.
/// Each value is a lag, in the engine's least unit of time.
#[derive(Debug, Clone, Copy)]
pub enum Step {
    /// The free failure detector takes links down.
    Timeouts = 8,
    /// Joiners run their later cycles.
    Cycles = 16,
    /// The sample is taken, and the measured time begins or ends.
    Measuring = 32,
}

/// A message arrives just after the step in which it was sent, also whole periods later. The lags of a chain of
/// replies add up, so this is no whole number: the sum then never equals the lag of a step.
const MESSAGE_LAG: f64 = 2.1;

/// The CPU's least unit of time is this share of a replica's length, which is about 256 times the spacing of floats
/// there.
const CPU_RESOLUTION: f64 = 1.0 / (1u64 << 44) as f64;

/// The lags of one point on one engine. Where no events can coincide, all are 0.
#[derive(Debug, Clone, Copy)]
pub struct Lags {
    ratio: f64,
    /// Times that differ by fewer cycles than this are one instant.
    resolution: f64,
    /// The unit of the lags, in cycles.
    unit: f64,
}

impl Lags {
    pub fn on_cpu(network: &Network, point: &Point, messaging: Messaging) -> Self {
        Self::new(network, point, messaging, None)
    }

    /// The lags for an engine whose time goes in ticks of this many cycles.
    pub fn with_ticks(network: &Network, point: &Point, messaging: Messaging, tick: f64) -> Self {
        Self::new(network, point, messaging, Some(tick))
    }

    fn new(network: &Network, point: &Point, messaging: Messaging, tick: Option<f64>) -> Self {
        let (has_trace, has_join_shock) = (network.trace().is_some(), matches!(point.shock, Shock::Join(_)));
        if messaging.clock != Clock::Periodic || !(has_trace || has_join_shock) {
            return Self { ratio: point.ratio, resolution: 0.0, unit: 0.0 };
        }
        // The resolution is a power of two, so that its multiples are exact, and it divides a cycle.
        let cycles = (point.duration() * point.ratio).ceil() as u64;
        let resolution = CPU_RESOLUTION * (cycles + 1).next_power_of_two() as f64;
        // Without delay, a shock's joiners have exactly one phase, and meet nothing but each other and the samples.
        let needs_lags = has_trace || messaging.delay > 0.0;
        Self { ratio: point.ratio, resolution, unit: if needs_lags { tick.unwrap_or(resolution) } else { 0.0 } }
    }

    pub fn are_in_use(self) -> bool {
        self.unit > 0.0
    }

    /// Rounding may have moved an event by this many lifetimes from its instant.
    pub fn rounding(self) -> f64 {
        self.resolution / self.ratio
    }

    /// The lag of `step`, in lifetimes.
    pub fn of(self, step: Step) -> f64 {
        self.in_cycles(step) / self.ratio
    }

    fn in_cycles(self, step: Step) -> f64 {
        f64::from(step as u32) * self.unit
    }

    /// When all that belongs to the instant `time` has happened.
    pub fn end_of_instant(self, time: f64) -> f64 {
        time + self.of(Step::Measuring).max(self.rounding())
    }

    /// A `delay` with its lag. A message without delay waits for the end of its step anyway.
    #[inline(always)]
    pub fn delay(self, delay: f64) -> f64 {
        if delay > 0.0 && self.are_in_use() { delay + MESSAGE_LAG * self.unit / self.ratio } else { delay }
    }

    #[inline(always)]
    pub fn channel(self, channel: Channel) -> Channel {
        Channel { delay: self.delay(channel.delay), ..channel }
    }

    /// The conditions as an engine applies them. Heartbeats have random phases, so their timeouts need no lag.
    pub fn messaging(self, messaging: Messaging) -> Messaging {
        let timeout_lag = if messaging.has_heartbeats() { 0.0 } else { self.of(Step::Timeouts) };
        Messaging { delay: self.delay(messaging.delay), timeout: messaging.timeout + timeout_lag, ..messaging }
    }

    /// Gives `time` in cycles, rounded so that the cycles of one instant are equal to the last bit. Returns `None` if
    /// the point has no simultaneous events.
    pub fn round_to_instant(self, time: f64) -> Option<f64> {
        (self.resolution > 0.0).then(|| (time * self.ratio / self.resolution).round() * self.resolution)
    }

    /// The time, in cycles, from which a joiner counts its periods if its first cycle was at `time`. Returns `None` if
    /// there are no lags.
    pub fn start_of_timer(self, time: f64) -> Option<f64> {
        self.round_to_instant(time).filter(|_| self.are_in_use()).map(|cycles| cycles + self.in_cycles(Step::Cycles))
    }
}
