//! What users bring: a measured graph, and a measured history of its nodes.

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
    /// One line on what was read and dropped.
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

/// A member comes if it is away, and goes if it is present.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TraceEvent {
    /// In mean lifetimes from the first row.
    pub time: f64,
    pub member: u32,
}

#[derive(Debug)]
pub struct Trace {
    pub file: InputFile,
    /// The members present at the first row's time, the root first.
    pub present: Vec<u32>,
    pub events: Vec<TraceEvent>,
    /// Of the members, unless a topology names them. An extra root has none.
    pub names: Names,
    /// Time spent up, over the number of departures: the unit of time.
    pub lifetime_seconds: f64,
    /// In mean lifetimes.
    pub duration: f64,
    pub mean_size: f64,
    pub peak_size: u32,
    /// One line on what was read.
    pub account: String,
}
