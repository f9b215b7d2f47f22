//! Every node's links, in two flat arrays. A node's lie side by side, in a block whose size is a power of two.

use crate::protocol::NodeId;
use crate::protocol::outbox::Address;

const SMALLEST_BLOCK: u32 = 8;

#[derive(Debug, Clone, Copy, Default)]
pub struct Row {
    start: usize,
    length: u32,
    capacity: u32,
}

impl Row {
    #[inline(always)]
    pub fn range(self) -> std::ops::Range<usize> {
        self.start..self.start + self.length as usize
    }

    /// The end that the node's next link will have there.
    #[inline(always)]
    pub fn next_end(self, node: NodeId, serial: u32) -> Address {
        Address { node, position: self.length, serial }
    }
}

pub struct Rows<L> {
    pub links: Vec<L>,
    /// The far end of each.
    pub peers: Vec<Address>,
    /// The starts of unused blocks, by the logarithm of their size.
    spare: [Vec<usize>; 32],
}

impl<L: Default> Rows<L> {
    pub fn new() -> Self {
        Self { links: Vec::new(), peers: Vec::new(), spare: Default::default() }
    }

    /// Moves `row` to a block with room for `links`.
    #[cold]
    pub fn reserve(&mut self, row: &mut Row, links: usize) {
        let capacity = (links as u32).next_power_of_two().max(SMALLEST_BLOCK);
        let start = self.spare[capacity.ilog2() as usize].pop().unwrap_or_else(|| {
            let start = self.peers.len();
            self.peers.resize(start + capacity as usize, Address::default());
            self.links.resize_with(self.peers.len(), L::default);
            start
        });
        for (from, to) in row.range().zip(start..) {
            self.links.swap(from, to);
            self.peers[to] = self.peers[from];
        }
        let moved = Row { start, capacity, ..*row };
        self.release(std::mem::replace(row, moved));
    }

    pub fn release(&mut self, row: Row) {
        if let Some(size) = row.capacity.checked_ilog2() {
            self.spare[size as usize].push(row.start);
        }
    }

    #[inline(always)]
    pub fn push(&mut self, row: &mut Row, peer: Address, link: L) {
        if row.length == row.capacity {
            self.reserve(row, row.length as usize + 1);
        }
        let place = row.range().end;
        (self.links[place], self.peers[place]) = (link, peer);
        row.length += 1;
    }

    /// The position of `end` in its node's `row`, unless the node has failed or dropped it.
    #[inline(always)]
    pub fn find(&self, row: Row, end: Address) -> Option<usize> {
        let peers = &self.peers[row.range()];
        match peers.get(end.position as usize) {
            Some(peer) if peer.serial == end.serial => Some(end.position as usize),
            // It has taken the place of one that went down, or has come up again.
            _ => peers.iter().position(|peer| peer.serial == end.serial),
        }
    }

    /// Takes a link out, and puts the last in its place. Returns its state, and the far end of the one that moved.
    #[inline(always)]
    pub fn remove(&mut self, row: &mut Row, position: usize) -> (L, Address) {
        row.length -= 1;
        let (place, last) = (row.start + position, row.range().end);
        self.links.swap(place, last);
        self.peers[place] = self.peers[last];
        (std::mem::take(&mut self.links[last]), self.peers[place])
    }

    /// Tells `end`, which lies in `row`, where its far end stands now.
    #[inline(always)]
    pub fn redirect(&mut self, row: Row, end: Address, position: usize) {
        if let Some(own) = self.find(row, end) {
            self.peers[row.start + own].position = position as u32;
        }
    }
}
