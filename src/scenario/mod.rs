//! What is simulated: the network, its churn, the parameter points and their replicas.

mod attach;
mod lifetimes;
pub mod limits;
mod network;
mod point;
pub mod units;

pub use attach::Attach;
pub use lifetimes::Lifetimes;
pub use network::{Network, Turnover, Wiring};
pub use point::{Job, Point, Rng, SeriesLength, Stop, Stream};
