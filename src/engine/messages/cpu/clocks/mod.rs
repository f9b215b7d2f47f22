//! The clocks of the nodes that are awake. Neither kind of clock needs a heap.

mod bit_set;
mod coming;

mod poisson;
mod wheel;

mod either;

pub use coming::Coming;
pub use either::Clocks;
