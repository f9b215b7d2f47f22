//! A parameter point and its sampling times.

use super::conditions::key_of;
use super::{Against, Aggregate, CONDITIONS, ConditionValue, Messaging, NetworkChoice, Shock, Swing, Values};
use crate::units::format::{duration, short};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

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
    /// This is `None` in the register model.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub messaging: Option<Messaging>,
    /// The shock happens just before the first sample.
    #[serde(default, skip_serializing_if = "Shock::is_none")]
    pub shock: Shock,
    #[serde(default, skip_serializing_if = "Swing::is_none")]
    pub swing: Swing,
    /// Whether each replica's epochs begin at a time of its own. Otherwise a shock would always come at the same stage
    /// of an epoch, and a short run would see some stages more than others.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_staggered: bool,
    #[serde(default, skip_serializing_if = "Against::is_live")]
    pub against: Against,
    /// The bytes that are added to each message and each heartbeat.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub header: u32,
    #[serde(default, skip_serializing_if = "NetworkChoice::is_none")]
    pub choice: NetworkChoice,
}

fn is_zero(number: &u32) -> bool {
    *number == 0
}

/// What identifies a point in stored runs: its size, degree and ratio, and its variant or 0.
pub type PointKey = [u64; 4];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct NetworkKey {
    nodes: u64,
    degree_bits: u64,
    choice: u64,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct ContestKey {
    network: NetworkKey,
    /// The bits of each condition, or `None` for one that a deployer chooses.
    conditions: Vec<Option<u64>>,
    /// A text that gives the conditions that are no single number.
    other_conditions: String,
}

/// A time at which a replica can be observed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stop {
    pub time: f64,
    /// The sample's index, or `None` during the warm-up.
    pub sample: Option<u32>,
}

impl Point {
    pub const fn sampled(nodes: u64, degree: f64, ratio: f64, samples: u32, interval: f64, warmup: f64) -> Self {
        Self {
            nodes,
            degree,
            ratio,
            samples,
            interval,
            warmup,
            messaging: None,
            shock: Shock::None,
            swing: Swing::NONE,
            is_staggered: false,
            against: Against::Live,
            header: 0,
            choice: NetworkChoice::NONE,
        }
    }

    pub fn key(&self) -> PointKey {
        [self.nodes, self.degree.to_bits(), self.ratio.to_bits(), self.variant_key()]
    }

    /// The key from which random numbers are seeded. Points that are only measured differently share it, and so have
    /// the same histories. It leaves out the choice of network, so that a point of a list is as it would be alone.
    pub fn seed_key(&self) -> PointKey {
        [self.nodes, self.degree.to_bits(), self.ratio.to_bits(), self.simulation_key()]
    }

    /// Identifies all but the size, the degree and the ratio.
    pub fn variant_key(&self) -> u64 {
        let simulation = self.simulation_key();
        if self.against.is_live() && self.header == 0 && self.choice.key() == 0 {
            return simulation;
        }
        key_of(Sha256::new_with_prefix(format!("{simulation} {} {} {}", self.against, self.header, self.choice.key())))
    }

    /// Identifies the protocol, the conditions, the shock and the swing.
    fn simulation_key(&self) -> u64 {
        let variant = self.messaging.as_ref().map_or(0, Messaging::key);
        if self.shock.is_none() && self.swing.is_none() && !self.is_staggered {
            return variant;
        }
        let staggered = if self.is_staggered { " staggered" } else { "" };
        let swing = if self.swing.is_none() { String::new() } else { format!(" swing {}", self.swing) };
        key_of(Sha256::new_with_prefix(format!("{variant} {}{staggered}{swing}", self.shock)))
    }

    /// Every condition's name, with its value unless this point's model lacks it, or it is a choice of network that the
    /// whole study shares.
    pub fn conditions(&self) -> impl Iterator<Item = (&'static str, Option<ConditionValue>)> {
        let clock = ("clock", self.messaging.map(|messaging| ConditionValue::Clock(messaging.clock)));
        let numbers = CONDITIONS.iter().map(|condition| {
            (condition.name, self.messaging.map(|messaging| (condition.to_value)(condition.of(messaging))))
        });
        let read_at = ("read_at", self.messaging.map(|messaging| ConditionValue::ReadAt(messaging.read_at)));
        let shock = ("shock", Some(ConditionValue::Shock(self.shock)));
        let swing = ("swing", Some(ConditionValue::Swing(self.swing)));
        let outages = ("outages", self.messaging.map(|messaging| ConditionValue::Outages(messaging.outages)));
        let measuring = [
            ("against", Some(ConditionValue::Against(self.against))),
            ("header", self.messaging.map(|_| ConditionValue::Header(self.header))),
        ];
        let choice = [
            ("lifetime_seconds", self.choice.lifetime_seconds.map(ConditionValue::MeanLifetime)),
            ("lifetimes", self.choice.lifetimes.map(ConditionValue::Lifetimes)),
            ("availability", self.choice.availability.map(ConditionValue::Share)),
        ];
        let values = self.values();
        let of_values = [
            ("aggregate", self.messaging.map(|messaging| ConditionValue::Aggregate(messaging.aggregate))),
            ("values", values.map(|values| ConditionValue::Values(values.origin()))),
            ("values_every", values.map(|values| ConditionValue::ValuesEvery(values.every))),
            ("values_swing", values.map(|values| ConditionValue::ValuesSwing(values.swing))),
        ];
        let of_network = std::iter::once(clock).chain(numbers).chain([read_at, shock, swing, outages]);
        of_network.chain(measuring).chain(choice).chain(of_values)
    }

    /// The register model always counts.
    pub fn aggregate(&self) -> Aggregate {
        self.messaging.map_or(Aggregate::Count, |messaging| messaging.aggregate)
    }

    /// The nodes' values, unless the point is a count.
    pub fn values(&self) -> Option<Values> {
        self.messaging?.values
    }

    /// The longer period of the swings of the arrivals and of the values. It is 0 if neither swings.
    pub fn longest_swing(&self) -> f64 {
        self.swing.period().max(self.values().map_or(0.0, |values| values.swing.period()))
    }

    /// Points of one churn that share this have the same truth.
    pub fn truth_key(&self) -> String {
        format!("{} {} {}", self.against, self.aggregate(), self.values().map(Values::key_text).unwrap_or_default())
    }

    /// Whether it has outages, a split or a restart. A trace may cut links too.
    pub fn has_cuts(&self) -> bool {
        self.shock.cuts_links() || self.messaging.is_some_and(|messaging| !messaging.outages.is_none())
    }

    /// Whether it has a shock that ends only after the run.
    pub fn ends_during_shock(&self) -> bool {
        self.shock.cuts_links() && self.warmup + self.shock.length() >= self.duration()
    }

    /// The highest rate at which nodes arrive. The expected size never exceeds it, but for a shock.
    pub fn peak_nodes(&self) -> f64 {
        self.nodes as f64 * (1.0 + self.swing.share())
    }

    /// Whether its protocol has one of these `names`.
    pub fn is_of(&self, names: &[String]) -> bool {
        self.messaging.is_some_and(|messaging| names.iter().any(|name| name == messaging.name()))
    }

    /// The size, the degree and the choice of network. Points that share them, their swing and their shock see the same churn in the
    /// message model.
    pub fn network_key(&self) -> NetworkKey {
        NetworkKey { nodes: self.nodes, degree_bits: self.degree.to_bits(), choice: self.choice.key() }
    }

    /// Points with the same key are alternatives for one deployment. The key has all that a deployer cannot choose.
    /// With heartbeats, their period and the timeout are the deployer's choice, so it leaves those out.
    pub fn contest_key(&self) -> ContestKey {
        let facts = |messaging: Messaging| {
            CONDITIONS.iter().map(move |condition| {
                (!(condition.is_detector_setting && messaging.has_heartbeats()))
                    .then(|| condition.of(messaging).to_bits())
            })
        };
        let Messaging { read_at, outages, .. } = self.messaging.unwrap_or_default();
        ContestKey {
            network: self.network_key(),
            conditions: self.messaging.into_iter().flat_map(facts).collect(),
            other_conditions: format!(
                "{read_at} {outages} {} {} {} {}",
                self.shock,
                self.swing,
                self.truth_key(),
                self.header
            ),
        }
    }

    /// When the averages over time begin. On a trace, the first sample ends the first interval.
    pub fn measured_from(&self, is_on_trace: bool) -> f64 {
        self.warmup - if is_on_trace { self.interval } else { 0.0 }
    }

    /// The lifetimes that each replica simulates.
    pub fn duration(&self) -> f64 {
        self.warmup + f64::from(self.samples - 1) * self.interval
    }

    pub fn node_lifetimes(&self) -> f64 {
        self.nodes as f64 * self.duration()
    }

    pub fn stops(&self) -> impl Iterator<Item = Stop> {
        (0..).map_while(|index| self.stop(index))
    }

    /// The `index`-th stop. Every replica halts at all stops, so observing never changes a history.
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
        write!(out, "N={}, d={}, r={}", self.nodes, short(self.degree), short(self.ratio))?;
        self.messaging.iter().try_for_each(|messaging| write!(out, ", {}", messaging.protocol.0))?;
        self.conditions().try_for_each(|(name, level)| match level.filter(|level| !level.is_absent()) {
            None => Ok(()),
            Some(ConditionValue::ReadAt(place)) => write!(out, ", read {place}"),
            Some(ConditionValue::Clock(clock)) => write!(out, ", {clock}"),
            Some(ConditionValue::Share(value) | ConditionValue::Time(value) | ConditionValue::ValuesEvery(value)) => {
                write!(out, ", {name} {}", short(value))
            }
            Some(ConditionValue::Shock(shock)) => write!(out, ", {name} {shock}"),
            Some(ConditionValue::Swing(swing) | ConditionValue::ValuesSwing(swing)) => write!(out, ", {name} {swing}"),
            Some(ConditionValue::Outages(outages)) => write!(out, ", {name} {outages}"),
            Some(ConditionValue::Against(against)) => write!(out, ", {name} {against}"),
            Some(ConditionValue::Header(bytes)) => write!(out, ", {name} {bytes}"),
            Some(ConditionValue::MeanLifetime(seconds)) => write!(out, ", lifetime {}", duration(seconds)),
            Some(ConditionValue::Lifetimes(law)) => write!(out, ", {name} {law}"),
            Some(ConditionValue::Aggregate(aggregate)) => write!(out, ", {name} {aggregate}"),
            Some(ConditionValue::Values(origin)) => write!(out, ", {name} {}", origin.0),
        })
    }
}
