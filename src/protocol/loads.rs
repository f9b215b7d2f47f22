//! Counts what single nodes send and receive: each node of a topology, and elsewhere the root.

use super::{NodeId, ROOT};
use crate::scenario::Network;

/// A number of messages, and their bytes.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sent {
    pub messages: u64,
    pub bytes: u64,
}

/// The messages of one node. One is received if it reaches the protocol.
///
/// The order of the fields is deliberate. If `sent` lay beside `bytes_sent`, the compiler would add to both with one
/// vector instruction, and each send would wait far longer for the store of the one before.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C)]
pub struct NodeCounts {
    pub sent: u64,
    pub received: u64,
    pub bytes_sent: u64,
    pub bytes_received: u64,
}

pub struct Loads {
    /// The counts of the node in each slot. Without a topology, the root's slot is the last.
    by_slot: Vec<NodeCounts>,
    /// For each member, which is a node of the topology, the counts of the slots that it has left.
    by_member: Vec<NodeCounts>,
}

impl Loads {
    pub fn new(network: &Network) -> Self {
        let members = network.topology().map_or(0, |topology| topology.graph.vertices());
        Self {
            by_slot: vec![NodeCounts::default(); ROOT as usize + 1],
            by_member: vec![NodeCounts::default(); members],
        }
    }

    /// Returns `None` for a node that is not counted.
    #[inline(always)]
    pub fn of(&mut self, node: NodeId) -> Option<&mut NodeCounts> {
        self.by_slot.get_mut(node as usize)
    }

    #[inline(always)]
    pub fn add_node(&mut self, node: NodeId) {
        if !self.by_member.is_empty() && self.by_slot.len() <= node as usize {
            self.by_slot.resize(node as usize + 1, NodeCounts::default());
        }
    }

    /// Moves the counts of the slot `node` to its `member`.
    #[inline(always)]
    pub fn remove_node(&mut self, node: NodeId, member: impl FnOnce() -> u64) {
        if let Some(counts) = self.of(node).map(std::mem::take) {
            let total = &mut self.by_member[member() as usize];
            total.sent += counts.sent;
            total.received += counts.received;
            total.bytes_sent += counts.bytes_sent;
            total.bytes_received += counts.bytes_received;
        }
    }

    pub fn clear(&mut self) {
        self.by_slot.fill(NodeCounts::default());
        self.by_member.fill(NodeCounts::default());
    }

    /// The counts of each node of a topology, or else of the root alone. `member_in` gives the member in a slot.
    pub fn finish(&mut self, member_in: impl Fn(NodeId) -> u64) -> &[NodeCounts] {
        if self.by_member.is_empty() {
            return &self.by_slot[ROOT as usize..];
        }
        (0..self.by_slot.len() as NodeId).for_each(|node| self.remove_node(node, || member_in(node)));
        &self.by_member
    }
}
