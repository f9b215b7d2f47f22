//! The engines of the register model, which the paper studies. In it, a node's cycle reads its neighbours'
//! registers directly.
//!
//! A replica on a CPU engine goes through these steps. `gpu` has its own, which its module lists.
//!
//! 1. The `driver` draws the starting network, and builds the simulator from it: `reference` or `cpu`.
//! 2. It draws a chunk of churn, and the simulator runs all cycles, joins and failures up to the chunk's end.
//! 3. It measures the changes of the root's count that the simulator has noted. If events are wanted, the `logger`
//!    writes them.
//! 4. At each sample, the simulator counts its nodes by level. After the last, the driver returns the tally.

mod logger;

mod driver;

pub mod cpu;
pub mod gpu;
pub mod reference;

#[cfg(test)]
mod conformance;
