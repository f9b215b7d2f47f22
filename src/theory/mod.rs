//! Two analytic models of the paper's process: the paper's own, and the token theory.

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
