//! From replicas' tallies to means, errors and quantiles.

mod moments;
mod summary;

pub use moments::{Mean, Moments};
pub use summary::{LevelSummary, Summary};
