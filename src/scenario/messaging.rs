//! A point's place in the message model: its protocol, its clocks and its imperfections.

use crate::error::{Error, Result, refuse};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};
use std::{fmt, str::FromStr};

/// When a node of the message model runs its cycles.
///
/// ```
/// assert_eq!("periodic".parse::<churnsim::Clock>()?, churnsim::Clock::Periodic);
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Clock {
    /// At random times, as in the paper.
    #[default]
    Poisson,
    /// On a timer.
    Periodic,
}

impl FromStr for Clock {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "poisson" => Ok(Self::Poisson),
            "periodic" => Ok(Self::Periodic),
            _ => refuse!("unknown clock {text:?}: use poisson or periodic"),
        }
    }
}

impl fmt::Display for Clock {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(if *self == Self::Poisson { "poisson" } else { "periodic" })
    }
}

/// A short text that is kept once for the life of the process, so that points stay plain values.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
pub struct Label(pub &'static str);

impl Label {
    pub fn new(text: &str) -> Self {
        static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
        let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        let label = kept.get(text).copied().unwrap_or_else(|| String::leak(text.to_owned()));
        kept.insert(label);
        Self(label)
    }
}

impl<'de> Deserialize<'de> for Label {
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> std::result::Result<Self, D::Error> {
        String::deserialize(input).map(|text| Self::new(&text))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Messaging {
    /// As the user gave it, as in `extrema:k=32`.
    pub protocol: Label,
    /// Every option with its value, the defaults too.
    pub options: Label,
    pub version: u32,
    pub clock: Clock,
    pub loss: f64,
    /// In lifetimes, as is the next.
    pub delay: f64,
    pub timeout: f64,
}

impl Messaging {
    pub fn name(&self) -> &'static str {
        self.protocol.0.split(':').next().unwrap_or_default()
    }

    /// The protocol as it was resolved, in a form that `--protocol` takes.
    pub fn in_full(&self) -> String {
        format!("{}:{}", self.name(), self.options.0).trim_end_matches(':').to_owned()
    }

    /// What tells this from every other variant of a point, in seeds and stored runs. Never 0.
    pub fn key(&self) -> u64 {
        let mut hash = Sha256::new();
        hash.update(format!("{} {} {}", self.in_full(), self.version, self.clock));
        [self.loss, self.delay, self.timeout].iter().for_each(|number| hash.update(number.to_le_bytes()));
        hash.finalize().first_chunk().map_or(1, |&bytes| u64::from_le_bytes(bytes) | 1)
    }
}
