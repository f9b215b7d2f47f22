//! Counts the nodes by level.

use super::row_ops::{RowOps, level_in};
use super::state::{State, UNSETTLED, lowest_of_many};
use crate::protocol::{NOBODY, NodeId, level_above};
use crate::statistics::Sample;

impl<Ops: RowOps, const WIDTH: usize> State<'_, Ops, WIDTH> {
    /// Counts the live nodes among the first `slots` slots.
    #[inline(always)]
    pub fn sample(&self, slots: usize) -> Sample {
        // Adjacent slots mostly share a level. With two sets of sums, an addition seldom waits for the one before it.
        let mut halves = [Sample::EMPTY, Sample::EMPTY];
        let mut unsettled: [NodeId; 256] = [NOBODY; 256];
        for first in (0..slots).step_by(unsettled.len()) {
            let mut count = 0;
            for id in first..slots.min(first + unsettled.len()) {
                let (own, live) = (&self.nodes[id], u64::from(self.adverts[id] != 0));
                let sums = halves[id % 2].at(level_in(self.adverts[id]));
                sums.population += live;
                sums.aggregate += live * u64::from(own.aggregate);
                unsettled[count % 256] = id as NodeId;
                count += usize::from(self.flags[id] & UNSETTLED != 0);
            }
            // A settled node is stable.
            for &id in &unsettled[..count] {
                let row = &self.rows[id as usize];
                let lowest = match self.overflows(id) {
                    false => self.ops.lowest(&self.ops.adverts(row, self.adverts)).level,
                    true => {
                        let (level, _) = lowest_of_many(id, row, self.overflow, self.adverts, 0);
                        level
                    }
                };
                let level = level_in(self.adverts[id as usize]);
                halves[0].at(level).unstable += u64::from(level != level_above(lowest));
            }
        }
        let [mut sample, other] = halves;
        sample.levels.iter_mut().zip(other.levels).for_each(|(sums, more)| sums.add(more));
        sample
    }
}
