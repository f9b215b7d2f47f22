//! A rhythm in the arrivals of nodes.

use super::limits::{self, within};
use super::share_and_time::{HasTime, parse_share_and_time};
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};
use std::{fmt, ops::RangeInclusive, str::FromStr};

/// A rhythm in the arrivals of nodes. Their rate follows a sine around N, and each replica has its own phase.
///
/// ```
/// use churnsim::Swing;
/// assert_eq!("50%:12".parse::<Swing>()?, Swing::new(0.5, 12.0));
/// assert!("150%:12".parse::<Swing>().is_err());
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Swing {
    share: f64,
    period: f64,
}

impl Swing {
    /// Nodes arrive at a steady rate.
    pub const NONE: Self = Self { share: 0.0, period: 0.0 };

    /// The rate rises and falls by `share` (0 to 1) of N, once in a `period` of this many lifetimes.
    pub const fn new(share: f64, period: f64) -> Self {
        if share == 0.0 { Self::NONE } else { Self { share, period } }
    }

    /// The share of N by which the rate of arrivals rises and falls. It is 0 without a swing.
    pub fn share(self) -> f64 {
        self.share
    }

    /// The lifetimes from one peak to the next.
    pub fn period(self) -> f64 {
        self.period
    }

    pub(crate) fn is_none(&self) -> bool {
        *self == Self::NONE
    }
}

impl HasTime for Swing {
    const TIME_NAME: &'static str = "the period of the swing";
    const TIME_RANGE: RangeInclusive<f64> = limits::SWING_PERIOD;

    fn time_mut(&mut self) -> Option<&mut f64> {
        (!self.is_none()).then_some(&mut self.period)
    }
}

impl FromStr for Swing {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.trim().eq_ignore_ascii_case("none") {
            return Ok(Self::NONE);
        }
        let check_share = |share: f64| within("the share of the swing", share, 0.0..=1.0);
        let usage = format!("unknown swing {text:?}: use SHARE:PERIOD or none, as in 50%:24h");
        parse_share_and_time(text, check_share, Self::new, &usage)
    }
}

impl fmt::Display for Swing {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_none() { write!(out, "none") } else { write!(out, "{}:{}", self.share, self.period) }
    }
}
