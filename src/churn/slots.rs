//! Hands out node slots, and reuses those of failed nodes from the next chunk on.

use crate::protocol::{NodeId, ROOT};

pub struct Slots {
    pub free: Vec<NodeId>,
    pub retired: Vec<NodeId>,
    /// The lowest slot never used.
    pub end: NodeId,
}

impl Slots {
    /// Begins with `size` nodes in the slots from the root's upwards.
    pub fn new(size: usize) -> Self {
        Self { free: Vec::new(), retired: Vec::new(), end: ROOT + size as NodeId }
    }

    pub fn begin_chunk(&mut self) {
        self.free.append(&mut self.retired);
    }

    /// Takes the first `count` of the free slots, and fresh ones where those run out.
    pub fn take_many(&mut self, count: usize) {
        let reused = count.min(self.free.len());
        self.free.drain(..reused);
        self.end += (count - reused) as NodeId;
    }

    #[inline]
    pub fn take(&mut self) -> NodeId {
        self.free.pop().unwrap_or_else(|| {
            self.end += 1;
            self.end - 1
        })
    }
}
