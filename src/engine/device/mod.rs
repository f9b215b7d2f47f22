//! The machinery that drives devices: memory, batches, submissions and failures. It runs any [`Model`], and knows no
//! protocol. `docs/gpu-design.md` gives the reasons.

pub mod adapters;
mod bank;
pub mod batch;
#[cfg(test)]
pub mod faults;
mod fleet;
pub mod gpu;
mod grant;
pub mod layout;
mod memory;
mod model;
mod parts;
mod pipelines;
mod queue;
pub mod relay;
mod roster;
pub mod seating;
mod stager;
mod station;
mod submission;
mod throttle;
pub mod trust;
pub mod width;
mod work;

pub use fleet::Fleet;
pub use memory::{HOST_SHARE, check_room};
pub use model::{Choices, Model, Progress, Seat, Shape, Task, Upload};
pub use station::REPLICAS_TO_FILL;
pub use submission::Submission;
pub use work::GpuRates;
