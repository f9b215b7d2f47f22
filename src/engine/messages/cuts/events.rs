//! What the engines are told of cuts.

use crate::protocol::NodeId;

/// A link that opens in a replica with cuts.
#[derive(Debug, Clone, Copy)]
pub struct NewLink {
    /// Later events name the link by this small number. It is reused once no event can refer to the link any more.
    pub entry: u32,
    /// Whether it is cut from its start. No event says so.
    pub is_cut: bool,
}

/// Both nodes of the link live, except where an action says otherwise.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CutAction {
    /// From now on, all that is sent over the link is lost.
    Cut,
    /// The link is whole again.
    Mend,
    /// With heartbeats: the cut has lasted `Messaging::shortest_noticed_cut`.
    /// Nothing changes, but `cpu` need not watch for a timeout before this.
    LongCut,
    /// A free detector takes a cut link down at both ends. One of its nodes may have failed since it was cut.
    Drop,
    /// The link is cut, and a free detector without a timeout takes it down at once.
    CutAndDrop,
    /// A link that a free detector has dropped is whole again, and comes up at both ends.
    MendAndRestore,
    /// Nothing changes. Logging has just begun, and must show that the link is cut.
    Log,
    /// The root starts again, without links. The event names no link.
    Restart,
    /// After a restart, the link comes up at the root. Its other end stays as it is.
    UpAtRoot { is_cut: bool },
}

#[derive(Debug, Clone, Copy)]
pub struct CutEvent {
    pub time: f64,
    /// How many of its slice's joins and failures come before it.
    pub churn_before: usize,
    pub action: CutAction,
    pub entry: u32,
    /// The link's nodes, in the order in which it was opened.
    pub ends: [NodeId; 2],
}
