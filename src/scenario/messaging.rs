//! The words of the message model: its kinds of clock, whose count is read, and the names of protocols.

use crate::units::keyword::keywords;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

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

keywords!(Clock, "clock", { Poisson: "poisson", Periodic: "periodic" });

/// Whose count is judged in the message model.
///
/// ```
/// assert_eq!("everywhere".parse::<churnsim::ReadAt>()?, churnsim::ReadAt::Everywhere);
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ReadAt {
    /// The root's count is judged.
    #[default]
    Root,
    /// Each live node's own count is judged. Accuracy, error and within are then means over the nodes too.
    Everywhere,
}

keywords!(ReadAt, "place to read the count", { Root: "root", Everywhere: "everywhere" });

/// An interned string: it is kept once for the life of the process, so that points can be copied.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize)]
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
