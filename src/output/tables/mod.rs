//! The tables of results, each declared as one list of [`Columns`](super::Columns).

pub mod cells;
mod levels;
mod operating;
mod paper;
mod replicas;
mod solved;
mod summary;

pub use levels::levels;
pub use operating::{errors, listed_errors, nodes};
pub use paper::{paper_errors, unsigned_miss};
pub use replicas::{replicas, series};
pub use solved::{Solved, solved_levels, solved_summary};
pub use summary::summary;
