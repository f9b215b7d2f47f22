//! The engines of the message model, for any protocol.

mod agenda;
mod audit;
mod clocks;
mod cpu;
mod detector;
mod driver;
pub mod gpu;
mod guard;
mod history;
mod post;
mod pulse;
mod queue;
mod readings;
mod reference;
mod registry;
mod rows;
mod scene;
mod simultaneous;
#[cfg(test)]
mod tests;
mod timers;
mod wires;
mod witness;

pub use audit::Audit;
pub(super) use driver::heartbeat_events;
pub use registry::{Needs, Registry};
