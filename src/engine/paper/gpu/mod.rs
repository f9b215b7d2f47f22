//! The GPU engines of the register model: `gpu`, which is exact, and `gpu-sweep`, which approximates.
//! `engine::device` runs them, and `docs/gpu-design.md` gives the reasons for their design.
//!
//! 1. `segment_sizes` says how a replica's time is cut into segments, and how much memory one can need.
//! 2. `feed` draws a segment's churn, and packs it into words.
//! 3. The first `stages` on the device draw the number of cycles between the churn events, and rebuild the rows of
//!    links.
//! 4. The exact kernel, or the sweep kernel, runs the segment's events in rounds.
//! 5. Two last kernels count the nodes by level, and integrate the root's count over time.
//! 6. `replica` checks what comes back, and adds it to the replica's `outcome`.
//!
//! Each kernel has a sequential `twin` in Rust, against which `check` tests a device before it is used.

mod layout;

mod error_bins;
mod options;
mod random;
mod stages;

mod schedule;
mod segment_sizes;

mod fit;
mod rebuild;

mod feed;

mod tails;

mod outcome;

mod replica;
mod twin;

pub mod check;

mod model;

#[cfg(test)]
pub mod tests;

pub use fit::check_fit;
pub use model::host_bytes;
pub use options::KernelOptions;

pub type DevicePool = crate::engine::device::DevicePool<KernelOptions>;
