//! From samples to replicas' tallies, and from those to means, errors and quantiles.

mod histogram;
mod moments;
mod ratio;
mod sample;
mod tally;

pub use histogram::Histogram;
pub use moments::{Mean, Moments};
pub use ratio::RatioMoments;
pub use sample::{BUCKETS, HIGHER_BUCKET, INFINITE_BUCKET, LISTED_LEVELS, LevelCount, Sample};
pub use tally::{Averages, Observation, Tally, Traffic};
