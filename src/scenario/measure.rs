//! The measures that a precision can apply to.

use crate::units::keyword::keywords;
use serde::{Deserialize, Serialize};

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

keywords!(Measure, "measure", { Count: "count", Accuracy: "accuracy", Error: "error", Within: "within" });
