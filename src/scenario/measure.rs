//! The measures that a precision can apply to.

use crate::error::{Error, Result, refuse};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// What a precision applies to.
///
/// ```
/// assert_eq!("within".parse::<churnsim::Measure>()?, churnsim::Measure::Within);
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Measure {
    /// The root's count at the samples: [`Summary::estimate`](crate::Summary::estimate).
    #[default]
    Count,
    /// [`Summary::accuracy`](crate::Summary::accuracy).
    Accuracy,
    /// [`Summary::error`](crate::Summary::error).
    Error,
    /// [`Summary::within`](crate::Summary::within).
    Within,
}

impl fmt::Display for Measure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Measure {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let all = [Self::Count, Self::Accuracy, Self::Error, Self::Within];
        match all.into_iter().find(|measure| measure.to_string().eq_ignore_ascii_case(text.trim())) {
            Some(measure) => Ok(measure),
            None => refuse!("unknown measure {text:?}: use count, accuracy, error or within"),
        }
    }
}
