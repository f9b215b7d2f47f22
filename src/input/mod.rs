//! Readers for users' topologies and churn traces. `docs/networks.md` states formats and limits.

mod draft;
mod edge_list;
mod gml;
mod graphml;
mod matrix_market;
mod names;
mod rows;
#[cfg(test)]
mod tests;
mod text;
mod times;
mod topology;
mod trace;

use crate::units::format::quoted;
pub use text::Text;

/// Nodes in a topology, or names in a trace.
const MOST_NODES: usize = 50_000_000;
/// Links in a topology, or rows in a trace.
const MOST_ROWS: usize = 100_000_000;
const LONGEST_NAME: usize = 4096;
const DEEPEST_NESTING: usize = 64;
