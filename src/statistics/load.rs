//! What single nodes send and receive.

use serde::{Deserialize, Serialize};

/// One node's totals over the measured time of a replica. Its traffic has the heartbeats, and its bytes no headers.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct NodeTotals {
    /// The lifetimes for which it was up.
    pub up: f32,
    pub traffic: f32,
    pub bytes: f32,
    pub traffic_received: f32,
    pub bytes_received: f32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Load {
    /// The messages and heartbeats that the root sends in a lifetime.
    pub root_traffic: f64,
    /// The totals of each node of a topology. It is empty on other networks.
    pub nodes: Vec<NodeTotals>,
}
