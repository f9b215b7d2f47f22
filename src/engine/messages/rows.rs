//! Every node's links, in two flat arrays. A node's lie side by side, in a block of 8, 12, 16, 24, 32 and so on.

use crate::machine::{Array, array};
use crate::protocol::NodeId;
use crate::protocol::outbox::Address;

/// Blocks begin at multiples of this.
const GRAIN: usize = 4;
const SIZES: usize = 64;

/// Size 0 is no block.
#[inline(always)]
fn capacity(size: u8) -> usize {
    if size == 0 { 0 } else { ((3 - usize::from(size % 2)) * GRAIN) << ((size - 1) / 2) }
}

/// Packed, since a node's cache line has no byte to spare.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, packed)]
pub struct Row {
    grain: u32,
    length: u32,
    size: u8,
}

impl Row {
    #[inline(always)]
    pub fn range(self) -> std::ops::Range<usize> {
        let start = self.grain as usize * GRAIN;
        start..start + self.length as usize
    }

    /// The end that the node's next link will have there.
    #[inline(always)]
    pub fn next_end(self, node: NodeId, serial: u32) -> Address {
        Address { node, position: self.length, serial }
    }
}

pub struct Rows<L> {
    pub links: Array<L>,
    /// The far end of each.
    pub peers: Array<Address>,
    /// The first grains of unused blocks, by their size.
    spare: [Vec<u32>; SIZES],
}

impl<L: Default> Rows<L> {
    /// For about so many `nodes` and `links`.
    pub fn new(nodes: usize, links: usize) -> Self {
        let room = capacity(1) * nodes + 3 * links;
        Self { links: array(room), peers: array(room), spare: std::array::from_fn(|_| Vec::new()) }
    }

    #[inline(always)]
    pub fn of(&mut self, row: Row) -> (&mut [L], &[Address]) {
        // What cannot panic is dropped where a callback does not use it.
        let peers = self.peers.get(row.range()).unwrap_or_default();
        match size_of::<L>() {
            0 => (self.links.get_mut(row.range()).unwrap_or_default(), peers),
            _ => (&mut self.links[row.range()], peers),
        }
    }

    /// Moves `row` to a block with room for `links`.
    #[cold]
    pub fn reserve(&mut self, row: &mut Row, links: usize) {
        let size = (1..SIZES as u8).find(|&size| capacity(size) >= links).expect("a node has fewer than 2³² links");
        let grain = self.spare[usize::from(size)].pop().unwrap_or_else(|| {
            let start = self.peers.len();
            self.peers.resize(start + capacity(size), Address::default());
            self.links.resize_with(self.peers.len(), L::default);
            u32::try_from(start / GRAIN).expect("a network has fewer than 2³² links")
        });
        let moved = Row { grain, size, ..*row };
        for (from, to) in row.range().zip(moved.range()) {
            self.links.swap(from, to);
            self.peers[to] = self.peers[from];
        }
        self.release(std::mem::replace(row, moved));
    }

    pub fn release(&mut self, row: Row) {
        if row.size > 0 {
            self.spare[usize::from(row.size)].push(row.grain);
        }
    }

    #[inline(always)]
    pub fn push(&mut self, row: &mut Row, peer: Address, link: L) {
        if row.length as usize == capacity(row.size) {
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
        let (place, last) = (row.range().start + position, row.range().end);
        self.links.swap(place, last);
        self.peers[place] = self.peers[last];
        (std::mem::take(&mut self.links[last]), self.peers[place])
    }

    /// Tells `end`, which lies in `row`, where its far end stands now.
    #[inline(always)]
    pub fn redirect(&mut self, row: Row, end: Address, position: usize) {
        if let Some(own) = self.find(row, end) {
            self.peers[row.range().start + own].position = position as u32;
        }
    }
}
