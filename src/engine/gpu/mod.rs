//! The GPU engines: `gpu`, which is exact, and `gpu-sweep`. `docs/gpu-design.md` gives the reasons.

pub mod adapters;
mod bank;
mod batch;
pub mod check;
mod device;
mod epochs;
mod feed;
mod fit;
mod fleet;
mod grant;
mod kernels;
mod layout;
mod memory;
mod method;
mod outcome;
mod parts;
mod queue;
mod roster;
mod seat;
mod seating;
mod stager;
mod station;
mod submission;
#[cfg(test)]
pub mod tests;
mod throttle;
mod twin;
mod width;
mod work;

pub use fit::check_fit;
pub use fleet::Fleet;
pub use memory::{HOST_SHARE, seat_bytes};
pub use method::Method;
pub use station::REPLICAS_TO_FILL;
pub use work::GpuRates;
