//! Finds by simulation the slowest speed that meets a goal.

mod goal;
mod prober;
mod search;

pub use goal::{Goal, Trial};
pub use prober::Prober;
pub use search::{Finding, find};
