//! Follows the rows of a trace that cut, mend and restart. They name members, so a cut outlasts the failure of its nodes.

use crate::protocol::{NodeId, ROOT};
use crate::scenario::{TraceAction, TraceCut};
use std::collections::{HashMap, HashSet};

pub struct Script<'a> {
    coming: &'a [TraceCut],
    /// The `member` and the `other` of each cut that has not been mended yet.
    open_cuts: HashSet<(u32, Option<u32>), foldhash::fast::RandomState>,
    members_by_slot: Vec<u32>,
    /// The slot of each member that is up.
    slots_by_member: HashMap<u32, NodeId, foldhash::fast::RandomState>,
}

impl<'a> Script<'a> {
    pub fn new(rows: &'a [TraceCut]) -> Option<Self> {
        let (open_cuts, members_by_slot, slots_by_member) = Default::default();
        (!rows.is_empty()).then_some(Self { coming: rows, open_cuts, members_by_slot, slots_by_member })
    }

    pub fn add_node(&mut self, node: NodeId, member: u32) {
        self.members_by_slot.resize(self.members_by_slot.len().max(node as usize + 1), 0);
        self.members_by_slot[node as usize] = member;
        self.slots_by_member.insert(member, node);
    }

    pub fn remove_node(&mut self, node: NodeId) {
        self.slots_by_member.remove(&self.members_by_slot[node as usize]);
    }

    pub fn next_time(&self) -> f64 {
        self.coming.first().map_or(f64::INFINITY, |row| row.time)
    }

    pub fn is_restart_next(&self) -> bool {
        self.coming.first().is_some_and(|row| row.action == TraceAction::Restart)
    }

    /// Applies the next row. Returns the node among whose links it may have changed something, if that is up.
    pub fn advance(&mut self) -> Option<NodeId> {
        let &TraceCut { member, other, action, .. } = self.coming.split_off_first()?;
        match action {
            TraceAction::Cut => _ = self.open_cuts.insert((member, other)),
            TraceAction::Mend => _ = self.open_cuts.remove(&(member, other)),
            TraceAction::Restart => return Some(ROOT),
        }
        self.slots_by_member.get(&member).copied()
    }

    pub fn holds(&self, ends: [NodeId; 2]) -> bool {
        let [first, second] = ends.map(|node| self.members_by_slot[node as usize]);
        let causes = [(first, None), (second, None), (first.min(second), Some(first.max(second)))];
        causes.iter().any(|cause| self.open_cuts.contains(cause))
    }
}
