//! What the twins of the kernels work on.

use crate::engine::paper::gpu::layout::Task;
use crate::engine::paper::gpu::random::tie_rank;
use crate::graph::Csr;
use crate::protocol::{self, NodeId, ROOT, Registers};

/// A change of the root's count, at a `place` in the segment.
#[derive(Clone, Copy)]
pub struct LogEntry {
    pub place: u32,
    pub count_before: u32,
}

/// A replica within one segment.
pub struct SegmentState<'a> {
    pub task: &'a Task,
    pub rows: &'a Csr,
    pub registers: &'a mut [Registers],
    pub saturated: bool,
    pub log: Vec<LogEntry>,
}

impl SegmentState<'_> {
    /// Stores the result of a cycle at `place`.
    pub fn store(&mut self, node: NodeId, after: Registers, place: u32) {
        let before = std::mem::replace(&mut self.registers[node as usize], after);
        if node == ROOT && before.aggregate != after.aggregate {
            self.log.push(LogEntry { place, count_before: before.aggregate });
        }
    }

    pub fn cycle(&mut self, node: NodeId, salt: impl FnOnce() -> [u32; 4]) -> Registers {
        let after = protocol::cycle(node, self.rows.row(node), self.registers, |lowest| {
            let salt = salt();
            lowest.min_by_key(|&other| tie_rank(other, salt))
        });
        self.saturated |= after.is_saturated();
        after
    }
}
