//! Two theories of the register model: the paper's analytic model, and the token theory.

pub mod inverse;
mod linear;
mod mean_field;
pub mod paper;
mod solution;
#[cfg(test)]
mod tests;
mod tokens;

pub use mean_field::solve;
pub use solution::{ModelLevel, Solution};
pub use tokens::{MOST_LEVELS, solve_tokens};
