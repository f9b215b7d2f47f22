//! The engines. Each takes replicas in, and gives each replica's tally out.
//!
//! 1. A study opens a [`Runner`], and calls [`Runner::run`] with a list of jobs. A job is one replica of one point.
//! 2. A CPU engine runs one job on each thread, through `sequential`. A GPU engine runs batches of jobs, through
//!    `device`.
//! 3. The engine simulates the replica, in the register model (`paper`) or in the message model (`messages`).
//! 4. It passes the churn and the changes of the root's count to `measuring`, which compares the count with the
//!    true size.
//! 5. It reports its progress, and at last the replica's tally, to the study's [`Observer`].
//!
//! Each group of modules below uses only the groups before it. The same holds in every folder of `engine`, and
//! `tests/layers.rs` checks it.

pub mod events;
mod measuring;
mod threads;

mod observer;

pub mod device;
mod sequential;

pub mod messages;
pub mod paper;

pub mod memory;
mod runner;

#[cfg(test)]
mod portability;
#[cfg(test)]
mod tests;

pub use observer::Observer;
pub use runner::Runner;
