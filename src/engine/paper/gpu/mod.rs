//! The GPU engines of the paper's model: `gpu`, which is exact, and `gpu-sweep`. `docs/gpu-design.md` gives the reasons.

pub mod check;
mod epochs;
mod feed;
mod fit;
mod kernels;
mod layout;
mod method;
mod model;
mod outcome;
mod seat;
#[cfg(test)]
pub mod tests;
mod twin;

pub use fit::check_fit;
pub use method::Method;
pub use model::seat_bytes;

pub type Fleet = crate::engine::device::Fleet<Method>;
