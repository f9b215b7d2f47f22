//! The engines of the message model, for any protocol.

mod clocks;
mod cpu;
mod driver;
mod reference;
mod registry;
mod rows;
#[cfg(test)]
mod tests;

pub use registry::{Needs, Registry};
