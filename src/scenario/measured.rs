//! The data that users bring: a measured topology, and a measured trace of its nodes.

use super::OwnChannels;
use crate::graph::{Csr, Names};
use serde::{Deserialize, Serialize};

/// An input file as a stored run remembers it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct InputFile {
    pub path: String,
    pub sha256: String,
}

#[derive(Debug)]
pub struct Topology {
    pub file: InputFile,
    pub graph: Csr,
    pub names: Names,
    pub root: u32,
    /// The deepest level, with every node up.
    pub depth: u32,
    pub highest_degree: u32,
    pub own: OwnChannels,
    /// A line that says what was read and what was dropped, followed by any warnings.
    pub account: String,
}

impl Topology {
    pub fn mean_degree(&self) -> f64 {
        2.0 * self.graph.links() as f64 / self.graph.vertices() as f64
    }

    pub fn root_name(&self) -> &str {
        &self.names[self.root as usize]
    }
}

/// An event of a trace. Its member comes if it is away, and goes if it is present.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TraceEvent {
    /// The time since the first row, in mean lifetimes.
    pub time: f64,
    pub member: u32,
}

#[derive(Debug)]
pub struct Trace {
    pub file: InputFile,
    /// The members present at the first row's time, the root first.
    pub present: Vec<u32>,
    pub events: Vec<TraceEvent>,
    /// The names of the members, unless a topology has them. An extra root has no name.
    pub names: Names,
    /// The unit of time. It is the time that members spent up, divided by the number of departures.
    pub lifetime_seconds: f64,
    /// The length of the trace, in mean lifetimes.
    pub duration: f64,
    pub mean_size: f64,
    pub peak_size: u32,
    /// A line that says what was read, followed by one on any repairs.
    pub account: String,
}
