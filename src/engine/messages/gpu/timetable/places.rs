//! Where nodes and their rows lie on the device. Events run out of order within an epoch, so what is given up is reused
//! only in a later one.

use super::super::super::rows::{SIZES, capacity};
use crate::protocol::ROOT;
use std::collections::VecDeque;

/// Where a row lies, in words, and its size as for [`capacity`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Block {
    pub at: u32,
    pub size: u8,
}

pub struct Places {
    /// Every slot used so far is below this, as is every word of a row below the next.
    pub slots: u32,
    pub row_words: u64,
    spare_slots: Vec<u32>,
    /// Each with the time from which nothing can refer to it.
    retired_slots: VecDeque<(f64, u32)>,
    spare_blocks: [Vec<u32>; SIZES],
    retired_blocks: Vec<Block>,
}

impl Places {
    pub fn new() -> Self {
        let (spare_slots, retired_slots, retired_blocks) = Default::default();
        let spare_blocks = std::array::from_fn(|_| Vec::new());
        Self { slots: ROOT, row_words: 0, spare_slots, retired_slots, spare_blocks, retired_blocks }
    }

    /// An epoch has ended at `time`.
    pub fn reclaim(&mut self, time: f64) {
        let free = self.retired_slots.partition_point(|retired| retired.0 < time);
        self.spare_slots.extend(self.retired_slots.drain(..free).map(|retired| retired.1));
        self.retired_blocks.drain(..).for_each(|block| self.spare_blocks[usize::from(block.size)].push(block.at));
    }

    pub fn slot(&mut self) -> u32 {
        self.spare_slots.pop().unwrap_or_else(|| {
            self.slots += 1;
            self.slots - 1
        })
    }

    /// With room for `links`, at two words each.
    pub fn block(&mut self, links: usize) -> Block {
        let size = (1..SIZES as u8).find(|&size| capacity(size) >= links).unwrap_or(0);
        let at = self.spare_blocks[usize::from(size)].pop().unwrap_or_else(|| {
            let at = self.row_words;
            self.row_words += 2 * capacity(size) as u64;
            at as u32
        });
        Block { at, size }
    }

    pub fn retire_slot(&mut self, slot: u32, free_after: f64) {
        self.retired_slots.push_back((free_after, slot));
    }

    pub fn retire_block(&mut self, block: Block) {
        self.retired_blocks.push(block);
    }
}
