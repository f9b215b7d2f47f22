//! A sudden change of the network.

use super::limits::{self, within};
use super::share_and_time::{HasTime, parse_share_and_time, parse_time};
use crate::error::{Error, Result, refuse};
use crate::units::parse::parse_number;
use serde::{Deserialize, Serialize};
use std::{fmt, ops::RangeInclusive, str::FromStr};

/// A sudden change of the network as measuring begins. Arrivals go on as before, so the size drifts back.
///
/// ```
/// use churnsim::Shock;
/// assert_eq!("fail:30%".parse::<Shock>()?, Shock::Fail(0.3));
/// assert_eq!("split:30%:0.2".parse::<Shock>()?, Shock::Split { share: 0.3, length: 0.2 });
/// assert_eq!("restart:0.2".parse::<Shock>()?, Shock::Restart { length: 0.2 });
/// assert!("fail:130%".parse::<Shock>().is_err());
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shock {
    /// There is no shock.
    #[default]
    None,
    /// Each node but the root fails with this chance.
    Fail(f64),
    /// This share of N, up to 10, joins in one instant.
    Join(f64),
    /// The network splits in two, and later heals. It selects the message model.
    Split {
        /// Each node but the root is on the far side with this chance.
        share: f64,
        /// The lifetimes for which all links between the two sides are cut.
        length: f64,
    },
    /// The root is cut off, and then starts again with a fresh state. It selects the message model.
    Restart {
        /// The lifetimes for which the root's links are cut. This may be 0.
        length: f64,
    },
}

impl Shock {
    pub(crate) fn is_none(&self) -> bool {
        *self == Self::None
    }

    pub(crate) fn is_split(&self) -> bool {
        matches!(self, Self::Split { .. })
    }

    pub(crate) fn is_restart(&self) -> bool {
        matches!(self, Self::Restart { .. })
    }

    /// Whether it cuts links, as a split and a restart do. Only the message model has those.
    pub(crate) fn cuts_links(&self) -> bool {
        self.is_split() || self.is_restart()
    }

    /// The lifetimes from its beginning to its end.
    pub(crate) fn length(self) -> f64 {
        if let Self::Split { length, .. } | Self::Restart { length } = self { length } else { 0.0 }
    }

    /// How many nodes it adds to a network of `nodes` nodes.
    pub(crate) fn joiners(self, nodes: u64) -> f64 {
        if let Self::Join(share) = self { (share * nodes as f64).round() } else { 0.0 }
    }
}

impl HasTime for Shock {
    const TIME_NAME: &'static str = "the length of the shock";
    const TIME_RANGE: RangeInclusive<f64> = limits::CUT_LENGTH;

    fn time_mut(&mut self) -> Option<&mut f64> {
        match self {
            Self::Split { length, .. } => Some(length),
            // A restart that takes no time needs no unit.
            Self::Restart { length } if *length != 0.0 => Some(length),
            _ => None,
        }
    }
}

impl FromStr for Shock {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let usage = format!(
            "unknown shock {text:?}: use fail:SHARE, join:SHARE, split:SHARE:LENGTH, restart:LENGTH or none, as in fail:30%, join:100%, split:30%:10min or restart:30s"
        );
        let (kind, details) = lower.split_once(':').unwrap_or_default();
        match (kind.trim(), parse_number(details)) {
            _ if lower == "none" => Ok(Self::None),
            ("fail", Ok(share)) => within("the share that fails", share, 0.0..=1.0).map(|()| Self::Fail(share)),
            ("join", Ok(share)) => within("the share that joins", share, limits::JOINING).map(|()| Self::Join(share)),
            ("split", _) => {
                let check_share = |share: f64| within("the share that is split off", share, 0.0..=1.0);
                parse_share_and_time(details, check_share, |share, length| Self::Split { share, length }, &usage)
            }
            ("restart", Ok(0.0)) => Ok(Self::Restart { length: 0.0 }),
            ("restart", _) => parse_time::<Self>(details, &usage).map(|length| Self::Restart { length }),
            _ => refuse!("{usage}"),
        }
    }
}

impl fmt::Display for Shock {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => write!(out, "none"),
            Self::Fail(share) => write!(out, "fail:{share}"),
            Self::Join(share) => write!(out, "join:{share}"),
            Self::Split { share, length } => write!(out, "split:{share}:{length}"),
            Self::Restart { length } => write!(out, "restart:{length}"),
        }
    }
}
