//! Links that are cut and mended at random.

use super::limits::{self, within};
use super::share_and_time::{HasTime, parse_share_and_time};
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};
use std::{fmt, ops::RangeInclusive, str::FromStr};

/// Random outages of links, in the message model. Each link is whole and cut in turn, for exponential times.
///
/// ```
/// use churnsim::Outages;
/// assert_eq!("1%:0.01".parse::<Outages>()?, Outages::new(0.01, 0.01));
/// assert!("1%:0".parse::<Outages>().is_err());
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Outages {
    share: f64,
    length: f64,
}

impl Outages {
    /// No link has outages.
    pub const NONE: Self = Self { share: 0.0, length: 0.0 };

    /// A link is cut for `share` (0 to 0.99) of the time, in outages whose mean `length` is this many lifetimes.
    pub const fn new(share: f64, length: f64) -> Self {
        if share == 0.0 { Self::NONE } else { Self { share, length } }
    }

    /// The share of the time for which a link is cut. It is 0 without outages.
    pub fn share(self) -> f64 {
        self.share
    }

    /// The mean lifetimes that an outage lasts.
    pub fn length(self) -> f64 {
        self.length
    }

    pub(crate) fn is_none(&self) -> bool {
        *self == Self::NONE
    }

    /// The rate at which a whole link is cut.
    pub(crate) fn rate(self) -> f64 {
        if self.is_none() { 0.0 } else { self.share / (self.length * (1.0 - self.share)) }
    }
}

impl HasTime for Outages {
    const TIME_NAME: &'static str = "the length of an outage";
    const TIME_RANGE: RangeInclusive<f64> = limits::CUT_LENGTH;

    fn time_mut(&mut self) -> Option<&mut f64> {
        (!self.is_none()).then_some(&mut self.length)
    }
}

impl FromStr for Outages {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.trim().eq_ignore_ascii_case("none") {
            return Ok(Self::NONE);
        }
        let check_share = |share: f64| within("the share of the time that a link is cut", share, limits::OUTAGE_SHARE);
        let usage = format!("unknown outages {text:?}: use SHARE:LENGTH or none, as in 1%:30s");
        parse_share_and_time(text, check_share, Self::new, &usage)
    }
}

impl fmt::Display for Outages {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_none() { write!(out, "none") } else { write!(out, "{}:{}", self.share, self.length) }
    }
}
