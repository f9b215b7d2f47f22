//! How well the count that sits still does in one replica.

use super::ErrorShares;
use serde::{Deserialize, Serialize};

/// These fields are a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Still {
    /// What it always says.
    pub count: f64,
    /// Its mean error, and the share of the time in which it is within the tolerance.
    pub error: f64,
    pub within: f64,
    pub errors: ErrorShares,
}
