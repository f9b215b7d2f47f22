//! Finds by simulation the slowest speed that meets a goal, or the cheapest of several protocols.

mod contest;
mod goal;
mod prober;
mod search;

pub use contest::Contest;
pub use goal::{Goal, Trial};
pub use prober::Prober;
pub use search::{Finding, find};
