//! The conditions of the message model, each declared once. Its axis of the grid, its part in a
//! point's key, its column and its label follow from its line here, and its flag is the setting of its name.

use super::{Against, Aggregate, Clock, Label, Lifetimes, Outages, ReadAt, Shock, Swing, Values};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The value of a condition at one point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum ConditionValue {
    Clock(Clock),
    Share(f64),
    /// A time in lifetimes.
    Time(f64),
    ReadAt(ReadAt),
    Shock(Shock),
    Swing(Swing),
    Outages(Outages),
    Against(Against),
    /// The bytes of a header.
    Header(u32),
    /// The mean lifetime in seconds.
    MeanLifetime(f64),
    Lifetimes(Lifetimes),
    Aggregate(Aggregate),
    /// Where the nodes' values come from.
    Values(Label),
    /// The mean time after which a node draws its value anew, in lifetimes.
    ValuesEvery(f64),
    ValuesSwing(Swing),
}

impl ConditionValue {
    /// Whether this is the value that labels leave out, such as no loss.
    pub fn is_absent(self) -> bool {
        match self {
            Self::Clock(_) | Self::MeanLifetime(_) | Self::Lifetimes(_) | Self::Values(_) => false,
            Self::Aggregate(aggregate) => aggregate.is_count(),
            Self::Against(against) => against.is_live(),
            Self::Header(bytes) => bytes == 0,
            Self::Share(value) | Self::Time(value) | Self::ValuesEvery(value) => value == 0.0,
            Self::ReadAt(place) => place == ReadAt::Root,
            Self::Shock(shock) => shock.is_none(),
            Self::Swing(swing) | Self::ValuesSwing(swing) => swing.is_none(),
            Self::Outages(outages) => outages.is_none(),
        }
    }
}

/// A condition that is a number, and that is absent at 0.
pub struct Condition {
    /// The name of its flag and of its column.
    pub name: &'static str,
    pub to_value: fn(f64) -> ConditionValue,
    /// Whether it is a setting of the failure detector, rather than a fact of the network.
    pub is_detector_setting: bool,
    pub field: fn(&mut Messaging) -> &mut f64,
}

impl Condition {
    pub fn of(&self, mut messaging: Messaging) -> f64 {
        *(self.field)(&mut messaging)
    }

    pub fn is_time(&self) -> bool {
        matches!((self.to_value)(0.0), ConditionValue::Time(_))
    }
}

macro_rules! conditions {
    ($($(#[$doc:meta])* $name:ident: $to_value:ident, is_detector_setting: $is_detector_setting:literal;)*) => {
        /// A point's protocol and conditions in the message model.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
        pub struct Messaging {
            /// The protocol as the user gave it, such as `extrema:k=32`.
            pub protocol: Label,
            /// Every option with its value, the defaults too.
            pub options: Label,
            pub version: u32,
            pub clock: Clock,
            $($(#[$doc])* #[serde(default)] pub $name: f64,)*
            #[serde(default)]
            pub read_at: ReadAt,
            #[serde(default, skip_serializing_if = "Outages::is_none")]
            pub outages: Outages,
            #[serde(default, skip_serializing_if = "Aggregate::is_count")]
            pub aggregate: Aggregate,
            /// This is `None` for a count, and for nothing else.
            #[serde(default, skip_serializing_if = "Option::is_none")]
            pub values: Option<Values>,
        }

        /// The conditions, in the order of the grid and of the columns. New ones go last.
        pub const CONDITIONS: &[Condition] = &[$(Condition {
            name: stringify!($name),
            to_value: ConditionValue::$to_value,
            is_detector_setting: $is_detector_setting,
            field: |messaging| &mut messaging.$name,
        }),*];
    };
}

conditions! {
    loss: Share, is_detector_setting: false;
    delay: Time, is_detector_setting: false;
    timeout: Time, is_detector_setting: true;
    /// At 0 the detector is free, and never wrong.
    heartbeat: Time, is_detector_setting: true;
    jitter: Time, is_detector_setting: false;
}

/// The number of conditions in format version 2. Later ones enter a key only where they are present, so that stored
/// keys stay valid.
const ALWAYS_KEYED: usize = 3;

/// Turns a hash into a key. It is never 0, which stands for the register model without a shock.
pub(super) fn key_of(hash: Sha256) -> u64 {
    hash.finalize().first_chunk().map_or(1, |&bytes| u64::from_le_bytes(bytes) | 1)
}

impl Messaging {
    pub fn name(&self) -> &'static str {
        self.protocol.0.split(':').next().unwrap_or_default()
    }

    /// The protocol as it was resolved, in a form that `--protocol` takes.
    pub fn in_full(&self) -> String {
        format!("{}:{}", self.name(), self.options.0).trim_end_matches(':').to_owned()
    }

    /// Whether the user has given the option `name`.
    pub fn is_given(&self, name: &str) -> bool {
        self.protocol.0.split(':').skip(1).any(|option| option.split('=').next() == Some(name))
    }

    /// The value to which the option `name` was resolved.
    pub fn option(&self, name: &str) -> Option<&'static str> {
        self.options.0.split(':').find_map(|option| option.strip_prefix(name)?.strip_prefix('='))
    }

    pub fn has_ideal_conditions(&self) -> bool {
        CONDITIONS.iter().all(|condition| condition.of(*self) == 0.0) && self.outages.is_none()
    }

    pub fn is_read_everywhere(&self) -> bool {
        self.read_at == ReadAt::Everywhere
    }

    pub fn has_heartbeats(&self) -> bool {
        self.heartbeat > 0.0
    }

    /// How many heartbeats in a row must be lost for an end to drop its link. One that arrives just at the timeout is
    /// in time.
    pub fn fatal_losses(&self) -> f64 {
        (self.timeout / self.heartbeat + Self::TIMEOUT_SLACK).floor()
    }

    /// The detector notices no shorter cut, unless heartbeats before it were lost. For the free detector this is its
    /// timeout.
    pub fn shortest_noticed_cut(&self) -> f64 {
        (self.timeout - self.heartbeat).max(0.0)
    }

    /// What rounding may add to a timeout that is a whole number of heartbeats, in heartbeats.
    pub const TIMEOUT_SLACK: f64 = 1e-6;

    /// The key that tells this from every other variant of a point, in seeds and stored runs.
    pub fn key(&self) -> u64 {
        let mut hash = Sha256::new();
        hash.update(format!("{} {} {}", self.in_full(), self.version, self.clock));
        for (index, condition) in CONDITIONS.iter().enumerate() {
            match condition.of(*self) {
                value if index < ALWAYS_KEYED => hash.update(value.to_le_bytes()),
                0.0 => {}
                value => hash.update([condition.name.as_bytes(), &value.to_le_bytes()].concat()),
            }
        }
        if self.is_read_everywhere() {
            hash.update("everywhere");
        }
        if !self.outages.is_none() {
            hash.update(format!("outages {}", self.outages));
        }
        if let Some(values) = self.values {
            hash.update(format!("{} of {}", self.aggregate, values.key_text()));
        }
        key_of(hash)
    }
}
