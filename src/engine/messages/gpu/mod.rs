//! The message model on a device, for protocols on timers. `docs/gpu-design.md` gives the reasons.

pub mod check;
mod feed;
mod layout;
mod limits;
mod model;
mod outcome;
mod program;
mod room;
mod seat;
#[cfg(test)]
pub mod tests;
mod ticks;
mod timetable;

pub use model::Kernels;
pub use program::Program;

pub type Fleet = crate::engine::device::Fleet<Kernels>;
