//! The engines of the paper's model.

#[cfg(test)]
mod conformance;
pub mod cpu;
mod driver;
pub mod gpu;
pub mod reference;
mod turns;
