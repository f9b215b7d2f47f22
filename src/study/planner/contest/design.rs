//! What a deployer chooses, and the steps by which the search changes it.

use crate::scenario::{Messaging, limits};

/// The longest time between two counts, in lifetimes. An older count says little of a network that changes, however
/// steady this one's size is.
const OLDEST_COUNT: f64 = 1.0;
/// The longest timeout, in lifetimes. Few links last longer.
const LONGEST_TIMEOUT: f64 = 3.0;
/// The fewest heartbeats in a timeout. With only one, a heartbeat that is a moment late would drop its link.
const FEWEST_BEATS: f64 = 2.0;
const MOST_BEATS: f64 = 200.0;
/// At first, a timeout has so many heartbeats that the chance of losing all is at most this.
const FIRST_RISK: f64 = 0.002;
/// The range of the epoch, as a multiple of the protocol's default.
const EPOCHS: std::ops::RangeInclusive<f64> = 0.3..=8.0;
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
    /// The ratio and the epoch in cycles of the trial that it comes from.
    tried: Option<Tried>,
}

impl Design {
    /// A first guess at how to spend `budget` messages a node-lifetime.
    pub fn first(budget: f64, degree: f64, loss: f64, tunes_detector: bool) -> Self {
        let heartbeats_per_timeout = (FIRST_RISK.ln() / loss.min(0.99).ln()).ceil().clamp(FEWEST_BEATS, MOST_BEATS);
        let heartbeat = tunes_detector.then(|| 4.0 * degree / budget);
        Self {
            ratio: budget / (2.0 * degree),
            heartbeat,
            heartbeats_per_timeout,
            epoch: 1.0,
            refresh: 1.0,
            tried: None,
        }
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

    /// Moves `parameter` one step up or down. `stride` is 1 for a full step.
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
            Parameter::Refresh => Self { refresh: (self.refresh * factor).clamp(0.1, 16.0), ..self },
        }
    }

    /// Keeps the design within its limits, and rounds its times to round numbers of seconds. The protocol counts once
    /// in `cycles_per_count` cycles.
    pub fn rounded(self, cycles_per_count: f64, lifetime_seconds: f64) -> Self {
        let round = |lifetimes: f64, digits: usize| {
            format!("{:.*e}", digits - 1, lifetimes * lifetime_seconds)
                .parse()
                .map_or(lifetimes, |seconds: f64| seconds / lifetime_seconds)
        };
        let ratio = self.ratio.max(cycles_per_count / OLDEST_COUNT).min(*limits::RATIO.end() / 2.0);
        let rounded = |period: f64| {
            round(period.clamp(2.0 * limits::SHORTEST_HEARTBEAT, LONGEST_TIMEOUT / self.heartbeats_per_timeout), 2)
        };
        Self { ratio: 1.0 / round(1.0 / ratio, 3), heartbeat: self.heartbeat.map(rounded), ..self }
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
