//! Plain data on what is simulated and by what: networks, points, replicas, engines and devices.

mod attach;
mod channels;
mod conditions;
mod device;
mod engine;
mod job;
mod lifetimes;
pub mod limits;
mod measure;
mod measured;
mod messaging;
mod network;
mod outages;
mod point;
mod shard;
mod share_and_time;
mod shock;
mod swing;

pub use attach::Attach;
pub use channels::{Channel, OwnChannels};
pub use conditions::{CONDITIONS, Condition, ConditionValue, Messaging};
pub use device::Device;
pub use engine::{Engine, Rebuild};
pub use job::{Job, SeriesLength, StartKind, Stream};
pub(crate) use lifetimes::LifeStage;
pub use lifetimes::Lifetimes;
pub use measure::Measure;
pub use measured::{InputFile, Topology, Trace, TraceCut, TraceEvent};
pub use messaging::{Clock, Label, ReadAt};
pub use network::{Network, Turnover, Wiring, poisson_bound};
pub use outages::Outages;
pub use point::{NetworkKey, Point, PointKey, Stop};
pub use shard::{MOST_SHARDS, Shard};
pub use share_and_time::HasTime;
pub use shock::Shock;
pub use swing::Swing;
