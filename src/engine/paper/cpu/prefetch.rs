//! Prefetches the memory that coming events will touch.

use super::row_ops::{RowOps, node_of};
use super::state::{Counters, State, UNSETTLED};
use crate::churn::Event;
use crate::protocol::{NOBODY, NodeId};
use crate::random::draws::{BLOCK, below};
use std::hint::select_unpredictable;

/// A coming cycle is prefetched in three steps, this many cycles ahead: its entry in the active set, its node, and
/// its parent.
const ENTRY_AHEAD: usize = 10;
const NODE_AHEAD: usize = 6;
const PARENT_AHEAD: usize = 2;
/// A coming join or failure is prefetched in two steps, this many events ahead.
const FAR_EVENT_AHEAD: usize = 5;
const NEAR_EVENT_AHEAD: usize = 2;

impl<Ops: RowOps, const WIDTH: usize> State<'_, Ops, WIDTH> {
    #[inline(always)]
    pub fn prefetch_row(&self, node: NodeId) {
        self.ops.prefetch(self.rows.as_ptr().wrapping_add(node as usize));
    }

    #[inline(always)]
    pub fn prefetch_node(&self, node: NodeId) {
        self.ops.prefetch(self.nodes.as_ptr().wrapping_add(node as usize));
    }

    /// Prefetches in two steps: first a coming event's own data, and once those have arrived, what they point to.
    #[inline(always)]
    pub fn prefetch_events(&self, coming: &[Event]) {
        if coming.len() > FAR_EVENT_AHEAD {
            let (near, far) = (&coming[NEAR_EVENT_AHEAD], &coming[FAR_EVENT_AHEAD]);
            self.prefetch_row(far.node);
            self.prefetch_node(far.node);
            let row = &self.rows[near.node as usize];
            row.iter().for_each(|&entry| self.ops.prefetch(self.adverts.as_ptr().wrapping_add(entry as usize / WIDTH)));
            if !near.is_join() {
                self.prefetch_node(self.nodes[near.node as usize].parent);
                row.iter().for_each(|&end| self.prefetch_row(node_of::<WIDTH>(end)));
            }
        }
    }

    /// Draws a uniform index into the active set, in a way that lets the next few draws be prefetched. It
    /// draws below a bound that seldom changes, and draws again if the result lies beyond the list.
    #[inline(always)]
    pub fn predictable_index(&mut self, word: u64) -> usize {
        let Counters { active_count, draw_bound, next_draw, .. } = self.counters;
        // The bound is set a sixteenth above the active set, and kept until that outgrows it or lies an eighth below.
        if active_count > draw_bound || active_count + active_count / 8 + 2 < draw_bound {
            self.counters.draw_bound = (active_count + active_count / 16 + 1).min(self.active.len());
        }
        let coming = |steps: usize| below(self.counters.draw_bound, self.draws.words[(next_draw + steps) % BLOCK]);
        self.ops.prefetch(self.active.as_ptr().wrapping_add(coming(ENTRY_AHEAD)));
        let far = self.active[coming(NODE_AHEAD)];
        self.prefetch_node(far);
        self.prefetch_row(select_unpredictable(self.flags[far as usize] & UNSETTLED == 0, NOBODY, far));
        self.prefetch_node(self.nodes[self.active[coming(PARENT_AHEAD)] as usize].parent);
        match below(self.counters.draw_bound, word) {
            index if index < active_count => index,
            _ => below(active_count, self.spare_word()),
        }
    }
}
