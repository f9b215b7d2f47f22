//! A sudden change of size.

use super::limits::{self, within};
use crate::error::{Error, Result, refuse};
use crate::units::parse::parse_number;
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// A sudden change of the network as measuring begins. Arrivals go on as before, so the size drifts back.
///
/// ```
/// use churnsim::Shock;
/// assert_eq!("fail:30%".parse::<Shock>()?, Shock::Fail(0.3));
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
}

impl Shock {
    pub(crate) fn is_none(&self) -> bool {
        *self == Self::None
    }

    /// How many nodes it adds to a network of `nodes` nodes.
    pub(crate) fn joiners(self, nodes: u64) -> f64 {
        if let Self::Join(share) = self { (share * nodes as f64).round() } else { 0.0 }
    }
}

impl FromStr for Shock {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        match lower.split_once(':').map(|(kind, share)| (kind.trim(), parse_number(share))) {
            None if lower == "none" => Ok(Self::None),
            Some(("fail", Ok(share))) => within("the share that fails", share, 0.0..=1.0).map(|()| Self::Fail(share)),
            Some(("join", Ok(share))) => {
                within("the share that joins", share, limits::JOINING).map(|()| Self::Join(share))
            }
            _ => refuse!("unknown shock {text:?}: use fail:SHARE, join:SHARE or none, as in fail:30% or join:100%"),
        }
    }
}

impl fmt::Display for Shock {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => write!(out, "none"),
            Self::Fail(share) => write!(out, "fail:{share}"),
            Self::Join(share) => write!(out, "join:{share}"),
        }
    }
}
