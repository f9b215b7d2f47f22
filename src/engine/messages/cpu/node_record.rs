//! What the engine keeps of each node.

use super::rows::{Row, Rows};
use crate::engine::messages::inspect::NodeView;
use crate::protocol::{NodeId, Protocol};

/// A value that needs no alignment, so that an enum can hold it without padding.
#[derive(Clone, Copy)]
#[repr(C, packed)]
pub struct Packed<T: Copy>(pub T);

/// A periodic clock's phase is the share of a period at which it fires. A Poisson clock's is 0.
#[derive(Clone, Copy)]
pub enum ClockState {
    /// The slot is empty, or its node is just starting.
    Stopped,
    /// The node has joined, and its first cycle is in a message queue. That carries the node's incarnation, which tells
    /// the node from the others that have had its slot.
    BeforeFirstCycle {
        incarnation: Packed<u32>,
    },
    /// The first cycle has run, and a timer will start the clock.
    Starting {
        phase: Packed<f64>,
    },
    /// The node is idle, so its cycles are skipped.
    Asleep {
        phase: Packed<f64>,
    },
    Awake {
        phase: Packed<f64>,
    },
}

/// This is all that a message needs of its receiver, except for the link's state. For most protocols it fits one
/// cache line.
#[repr(align(32))]
pub struct NodeRecord<State> {
    /// This is `None` in an empty slot.
    pub state: Option<State>,
    /// A packet that arrives later than this is for this node, and has its link's true position. So it needs no check.
    pub addresses_valid_after: f32,
    pub row: Row,
    pub clock: ClockState,
}

impl<State> NodeRecord<State> {
    pub fn empty() -> Self {
        Self { state: None, addresses_valid_after: f32::INFINITY, row: Row::default(), clock: ClockState::Stopped }
    }

    /// Packets that arrive until `time` may have an address that is out of date.
    pub fn check_addresses_until(&mut self, time: f64) {
        self.addresses_valid_after = self.addresses_valid_after.max((time as f32).next_up());
    }

    pub fn view<'a, P>(&'a self, node: NodeId, rows: &'a Rows<P::Link>) -> Option<NodeView<'a, P>>
    where
        P: Protocol<State = State>,
    {
        let (links, peers) = (&rows.links[self.row.range()], &rows.peers[self.row.range()]);
        Some(NodeView { node, state: self.state.as_ref()?, links, peers })
    }
}
