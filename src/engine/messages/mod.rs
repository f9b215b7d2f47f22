//! The engines of the message model, for any protocol.

mod agenda;
mod clocks;
mod cpu;
mod detector;
mod driver;
mod history;
mod post;
mod pulse;
mod reference;
mod registry;
mod rows;
#[cfg(test)]
mod tests;
mod wires;

pub(super) use driver::heartbeat_events;
pub use registry::{Needs, Registry};
