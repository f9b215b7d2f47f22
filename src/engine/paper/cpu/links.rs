//! Writes links into rows: the starting network's, and each chunk's.

use super::row_ops::{RowOps, advert, end_of, node_of};
use super::state::{ACTIVE, OVERFLOWS, State, UNSETTLED};
use crate::churn::{Chunk, Start};
use crate::protocol::{NOBODY, NodeId, ROOT};

/// Marks the end of a link for which its node's row has no column. It puts the end's index beyond all rows.
const NO_COLUMN: u32 = 1 << 31;
/// The row of a link's target is prefetched this many links ahead, in the starting network and in a chunk.
const START_LINKS_AHEAD: usize = 16;
const NEW_LINKS_AHEAD: usize = 24;

impl<Ops: RowOps, const WIDTH: usize> State<'_, Ops, WIDTH> {
    #[inline(always)]
    pub fn load(&mut self, start: Start) {
        // With this flag, `wake` takes `NOBODY` for active already, and so never adds it to the active set.
        self.flags[NOBODY as usize] = ACTIVE;
        for (index, &[a, b]) in start.links.iter().enumerate() {
            self.prefetch_row(start.links.get(index + START_LINKS_AHEAD).map_or(NOBODY, |&[_, target]| target));
            let column = self.ops.empty_columns(&self.rows[a as usize]).trailing_zeros() as usize;
            if column < WIDTH { self.link(end_of::<WIDTH>(a, column), b) } else { self.link_beyond_rows(a, b) }
        }
        for (id, registers) in (0..).zip(start.registers).filter(|(_, registers)| registers.is_live()) {
            let own = &mut self.nodes[id as usize];
            (own.parent, own.aggregate) = (registers.parent, registers.aggregate);
            self.adverts[id as usize] = advert(registers.level, registers.parent);
            self.wake(id, if id == ROOT { ACTIVE } else { ACTIVE | UNSETTLED });
            self.report(registers.parent, i64::from(registers.aggregate));
        }
    }

    /// Adds all links of a chunk in one flat loop. Until it joins, a node has no advert, so no
    /// neighbour sees it.
    #[inline(always)]
    pub fn link_joiners(&mut self, chunk: &Chunk) {
        let mut ends = std::mem::take(self.ends);
        ends.resize(ends.len().max(chunk.links.len() + WIDTH), 0);
        let mut first = 0;
        for event in &chunk.events {
            // To avoid a branch, every event writes the ends of a whole row, and the next event overwrites those that
            // are not needed. As a signed number, the `links` of a failure are -1.
            let count = (event.links as i32).max(0) as usize;
            let own: [u32; WIDTH] = std::array::from_fn(|column| end_of::<WIDTH>(event.node, column));
            ends[first..][..WIDTH].copy_from_slice(&own);
            if count > WIDTH {
                ends[first + WIDTH..first + count].fill(end_of::<WIDTH>(event.node, 0) | NO_COLUMN);
            }
            first += count;
        }
        for (index, (&end, &target)) in ends.iter().zip(&chunk.links).enumerate() {
            self.prefetch_row(chunk.links.get(index + NEW_LINKS_AHEAD).copied().unwrap_or(NOBODY));
            self.link(end, target);
        }
        *self.ends = ends;
    }

    /// Links the empty entry `end`, an index into all rows, to the first empty column of `target`.
    #[inline(always)]
    fn link(&mut self, end: u32, target: NodeId) {
        let column = self.ops.empty_columns(&self.rows[target as usize]).trailing_zeros() as usize;
        if column < WIDTH
            && let Some(entry) = self.rows.as_flattened_mut().get_mut(end as usize)
        {
            *entry = end_of::<WIDTH>(target, column);
            self.rows[target as usize][column] = end;
        } else {
            self.link_beyond_rows(node_of::<WIDTH>(end & !NO_COLUMN), target);
        }
    }

    #[inline(always)]
    fn link_beyond_rows(&mut self, a: NodeId, b: NodeId) {
        self.overflow.link(a, b);
        self.flags[a as usize] |= OVERFLOWS;
        self.flags[b as usize] |= OVERFLOWS;
    }
}
