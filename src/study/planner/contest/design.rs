//! What a deployer chooses, and the steps by which the search changes it.

use crate::scenario::{Messaging, limits};
use crate::study::planner::{Bound, Request};
use crate::units::format::round_to_digits;

/// The longest time between two counts, in lifetimes. An older count says little of a network that changes, however
/// steady this one's size is.
const OLDEST_COUNT: f64 = 1.0;
/// The longest timeout, in lifetimes. Few links last longer.
const LONGEST_TIMEOUT: f64 = 3.0;
/// These keep clear of the limits of `run`, which rounding must not cross.
const FASTEST_RATIO: f64 = *limits::RATIO.end() / 2.0;
const SHORTEST_HEARTBEAT: f64 = 2.0 * limits::SHORTEST_HEARTBEAT;
/// The fewest heartbeats in a timeout. With only one, a heartbeat that is a moment late would drop its link.
const FEWEST_BEATS: f64 = 2.0;
const MOST_BEATS: f64 = 200.0;
/// At first, a timeout has so many heartbeats that the chance of losing all is at most this.
const FIRST_RISK: f64 = 0.002;
/// The range of the epoch, as a multiple of the protocol's default.
const EPOCHS: std::ops::RangeInclusive<f64> = 0.3..=8.0;
/// The range of the refresh, in the same way.
const REFRESHES: std::ops::RangeInclusive<f64> = 0.1..=16.0;
/// The first design spends about this traffic on each link of a node in a lifetime.
const FIRST_TRAFFIC: f64 = 8.0;
/// A value counts as lying on a bound if it is within this factor of it, since times are rounded.
const NEAR_BOUND: f64 = 1.06;
/// The epoch is kept when the speed changes by less than this factor, because one cycle more or less in a short epoch
/// would outweigh the change.
const SMALL_CHANGE: f64 = 1.5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Parameter {
    /// Moves messages between the heartbeats and the cycles.
    Heartbeat,
    HeartbeatsPerTimeout,
    Speed,
    Epoch,
    Refresh,
    /// Trades the exactness of a count for smaller messages.
    Scatter,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Tried {
    ratio: f64,
    epoch_cycles: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Design {
    pub ratio: f64,
    /// The time between heartbeats in lifetimes, or `None` if the user has fixed the detector.
    heartbeat: Option<f64>,
    /// The number of heartbeats in a timeout, unless the user has fixed that.
    heartbeats_per_timeout: f64,
    /// The options of these names, as multiples of their defaults.
    epoch: f64,
    refresh: f64,
    /// The scatter for which the protocol is asked to size its messages. See [`Protocol::advice`](crate::Protocol::advice).
    pub scatter: Option<f64>,
    /// The ratio and the epoch in cycles of the trial that it comes from.
    tried: Option<Tried>,
}

/// The lowest ratio that `request` allows a protocol that counts once in `cycles_per_count` cycles, and why.
pub fn slowest_ratio(request: &Request, cycles_per_count: f64) -> (f64, Bound) {
    // A protocol that counts more seldom than it must notice would often be late.
    let for_notice = request.limits.notice.map(|notice| (cycles_per_count / notice.time, Bound::Notice));
    let for_period = request.limits.least_ratio.map(|ratio| (ratio, Bound::MaxPeriod));
    let for_age = (cycles_per_count / OLDEST_COUNT, Bound::OldestCount);
    for_notice
        .into_iter()
        .chain(for_period)
        .fold(for_age, |highest, next| if next.0 >= highest.0 { next } else { highest })
}

impl Design {
    /// A first guess, which spends half its traffic on cycles, and a quarter on heartbeats if it `tunes_detector`.
    pub fn first(request: &Request, loss: f64, scatter: Option<f64>, tunes_detector: bool) -> Self {
        let heartbeats_per_timeout = (FIRST_RISK.ln() / loss.min(0.99).ln()).ceil().clamp(FEWEST_BEATS, MOST_BEATS);
        let ratio = (FIRST_TRAFFIC / 2.0).max(slowest_ratio(request, 1.0).0);
        let heartbeat = tunes_detector.then_some(2.0 / ratio);
        Self { ratio, heartbeat, heartbeats_per_timeout, epoch: 1.0, refresh: 1.0, scatter, tried: None }
    }

    pub fn with_ratio(self, ratio: f64) -> Self {
        Self { ratio, ..self }
    }

    pub fn with_scatter(self, scatter: f64) -> Self {
        Self { scatter: Some(scatter), ..self }
    }

    /// Forgets the trial that the design comes from, to use it on a network of another size.
    pub fn untried(self) -> Self {
        Self { tried: None, ..self }
    }

    /// Rounds the epoch to whole cycles, given the protocol's `default`. Returns the design, and that epoch.
    pub fn with_epoch(self, default: f64) -> (Self, f64) {
        let is_near = |&Tried { ratio, .. }: &Tried| (1.0 / SMALL_CHANGE..SMALL_CHANGE).contains(&(self.ratio / ratio));
        let cycles =
            self.tried.filter(is_near).map_or((default * self.epoch).round().max(1.0), |tried| tried.epoch_cycles);
        (
            Self { epoch: cycles / default, tried: Some(Tried { ratio: self.ratio, epoch_cycles: cycles }), ..self },
            cycles,
        )
    }

    pub fn refresh(self, default: f64) -> f64 {
        (default * self.refresh).round().max(1.0)
    }

    /// Makes cycles and heartbeats alike `factor` times as frequent.
    pub fn sped_up(self, factor: f64) -> Self {
        Self { ratio: self.ratio * factor, heartbeat: self.heartbeat.map(|period| period / factor), ..self }
    }

    /// Moves `parameter` one step up or down. `stride` is 1 for a full step. The cycles get the traffic that fewer
    /// heartbeats save, for which it needs the `heartbeats_per_message`.
    pub fn adjusted(self, parameter: Parameter, stride: f64, heartbeats_per_message: f64) -> Self {
        let factor = libm::exp2(stride);
        match parameter {
            Parameter::Heartbeat => {
                let saved = self.heartbeat.map_or(0.0, |_| heartbeats_per_message * (1.0 - 1.0 / factor));
                let heartbeat = self.heartbeat.map(|period| period * factor);
                Self { ratio: self.ratio * (1.0 + saved).clamp(0.5, 2.0), heartbeat, ..self }
            }
            Parameter::HeartbeatsPerTimeout => {
                let step = (self.heartbeats_per_timeout * stride.abs() / 3.0).ceil().copysign(stride);
                Self {
                    heartbeats_per_timeout: (self.heartbeats_per_timeout + step).clamp(FEWEST_BEATS, MOST_BEATS),
                    ..self
                }
            }
            Parameter::Speed => Self { ratio: self.ratio * factor.sqrt(), ..self },
            Parameter::Epoch => {
                let Some(Tried { ratio, epoch_cycles: cycles }) = self.tried else { return self };
                let adjusted = cycles + (cycles * (factor.cbrt() - 1.0)).abs().floor().max(1.0).copysign(stride);
                let epoch = self.epoch * adjusted / cycles;
                if EPOCHS.contains(&epoch) {
                    Self { epoch, tried: Some(Tried { ratio, epoch_cycles: adjusted }), ..self }
                } else {
                    self
                }
            }
            Parameter::Refresh => {
                Self { refresh: (self.refresh * factor).clamp(*REFRESHES.start(), *REFRESHES.end()), ..self }
            }
            Parameter::Scatter => Self { scatter: self.scatter.map(|scatter| scatter * factor.sqrt()), ..self },
        }
    }

    /// Keeps the design within its bounds, and rounds its times to round numbers of seconds. The protocol counts once
    /// in `cycles_per_count` cycles.
    pub fn rounded(self, request: &Request, cycles_per_count: f64) -> Self {
        let lifetime = request.lifetime_seconds;
        let ratio = lifetime / round_to_digits(lifetime / self.ratio.min(FASTEST_RATIO), 3);
        let rounded = |period: f64| {
            let bounded = period.clamp(SHORTEST_HEARTBEAT, LONGEST_TIMEOUT / self.heartbeats_per_timeout);
            round_to_digits(bounded * lifetime, 2) / lifetime
        };
        let slowest = slowest_ratio(request, cycles_per_count).0.min(*limits::RATIO.end());
        Self { ratio: ratio.max(slowest), heartbeat: self.heartbeat.map(rounded), ..self }
    }

    pub fn is_fastest(self) -> bool {
        self.ratio > FASTEST_RATIO / NEAR_BOUND
    }

    /// The edges of the search on which it lies, but for its lowest speed. `messaging` has its detector.
    pub fn edges(self, messaging: Messaging, has_given_timeout: bool) -> Vec<Bound> {
        let is_near = |value: f64, bound: f64| (1.0 / NEAR_BOUND..NEAR_BOUND).contains(&(value / bound));
        let moves_epoch = |stride: f64| self.tried.is_none() || self.adjusted(Parameter::Epoch, stride, 0.0) != self;
        let is_tuned = self.heartbeat.is_some();
        let edges = [
            (Bound::FastestCycle, self.is_fastest()),
            (Bound::LongestTimeout, is_tuned && !has_given_timeout && is_near(messaging.timeout, LONGEST_TIMEOUT)),
            (Bound::ShortestHeartbeat, is_tuned && is_near(messaging.heartbeat, SHORTEST_HEARTBEAT)),
            (Bound::ShortestEpoch, !moves_epoch(-1.0)),
            (Bound::LongestEpoch, !moves_epoch(1.0)),
            (Bound::RarestRefresh, self.refresh == *REFRESHES.end()),
        ];
        edges.into_iter().filter_map(|(edge, holds)| holds.then_some(edge)).collect()
    }

    /// Returns `asked` with this design's detector. A timeout that `asked` has is kept.
    pub fn with_detector(self, asked: Messaging) -> Messaging {
        match self.heartbeat {
            None => asked,
            Some(heartbeat) if asked.timeout == 0.0 => {
                Messaging { heartbeat, timeout: self.heartbeats_per_timeout * heartbeat, ..asked }
            }
            Some(heartbeat) => {
                let heartbeats_per_timeout = (asked.timeout / heartbeat).round().max(FEWEST_BEATS);
                Messaging { heartbeat: asked.timeout / heartbeats_per_timeout, ..asked }
            }
        }
    }
}
