//! Readers for users' topologies and churn traces. `docs/networks.md` states formats and limits.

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

pub use text::{InputFile, Text};
pub use topology::Topology;
pub use trace::{Trace, TraceEvent};

/// Nodes in a topology, or names in a trace.
const MOST_NODES: usize = 50_000_000;
/// Links in a topology, or rows in a trace.
const MOST_ROWS: usize = 100_000_000;
const LONGEST_NAME: usize = 4096;
const DEEPEST_NESTING: usize = 64;

/// A user's text in a message: quoted, escaped and short.
pub fn quoted(text: &str) -> String {
    let short: String = text.chars().take(60).collect();
    format!("{short:?}{}", if short.len() < text.len() { "..." } else { "" })
}
