//! What single nodes send and receive, over all replicas of a point.

use crate::statistics::{Load, NodeTotals};

/// What one node of a topology sends and receives for each lifetime that it is up. See
/// [`Results::node_loads`](crate::Results::node_loads).
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct NodeLoad {
    /// The lifetimes for which it was up in all replicas. The fields below are totals over those.
    up: f64,
    traffic: f64,
    bytes: f64,
    traffic_received: f64,
    bytes_received: f64,
}

impl NodeLoad {
    fn add(&mut self, totals: &NodeTotals, header: f64) {
        let (traffic, traffic_received) = (f64::from(totals.traffic), f64::from(totals.traffic_received));
        self.up += f64::from(totals.up);
        self.traffic += traffic;
        self.bytes += f64::from(totals.bytes) + header * traffic;
        self.traffic_received += traffic_received;
        self.bytes_received += f64::from(totals.bytes_received) + header * traffic_received;
    }

    fn per_lifetime(&self, total: f64) -> Option<f64> {
        (self.up > 0.0).then(|| total / self.up)
    }

    pub(crate) fn lifetimes_up(&self) -> f64 {
        self.up
    }

    /// The messages and heartbeats that it sends. Like the others, this is `None` for a node that was never up.
    pub fn traffic(&self) -> Option<f64> {
        self.per_lifetime(self.traffic)
    }

    /// The bytes that it sends, with the headers.
    pub fn bytes(&self) -> Option<f64> {
        self.per_lifetime(self.bytes)
    }

    /// The messages and heartbeats that reach it.
    pub fn traffic_received(&self) -> Option<f64> {
        self.per_lifetime(self.traffic_received)
    }

    /// The bytes that reach it, with the headers.
    pub fn bytes_received(&self) -> Option<f64> {
        self.per_lifetime(self.bytes_received)
    }
}

/// The sums over the replicas that have a load.
#[derive(Debug, Clone, Default)]
pub struct LoadSums {
    pub replicas: u32,
    pub root_traffic: f64,
    pub nodes: Vec<NodeLoad>,
}

impl LoadSums {
    pub fn add(&mut self, load: &Load, header: u32) {
        self.replicas += 1;
        self.root_traffic += load.root_traffic;
        self.nodes.resize(load.nodes.len(), NodeLoad::default());
        self.nodes.iter_mut().zip(&load.nodes).for_each(|(node, totals)| node.add(totals, header.into()));
    }
}
