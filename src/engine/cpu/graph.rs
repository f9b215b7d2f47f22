//! Nodes and links, laid out so that adding or removing a link needs no search.

use crate::protocol::{ABSENT, NOBODY, NodeId};

/// The node is on the list of running clocks.
pub const CLOCKED: u32 = 1;
/// The node's next cycle may change its level or parent, so it must read its neighbours.
pub const UNSETTLED: u32 = 2;

/// All that an event reads of a neighbour, in half a cache line.
#[derive(Debug, Clone, Copy)]
#[repr(align(32))]
pub struct Node {
    /// The aggregates of this node's children, summed as they change.
    pub reported: u64,
    pub level: u32,
    pub parent: NodeId,
    pub aggregate: u32,
    pub flags: u32,
    /// Which places of the node's row hold a link.
    taken: u32,
    /// The node's list of links beyond its row, or 0.
    overflow: u32,
}

impl Node {
    const EMPTY: Self =
        Self { reported: 0, level: ABSENT, parent: NOBODY, aggregate: 0, flags: 0, taken: 0, overflow: 0 };
}

/// A row entry holds the neighbour, and below it this link's place in the neighbour's row.
const PLACE_BITS: u32 = 5;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row<const WIDTH: usize>([u32; WIDTH]);

/// One end of a link for which one of its nodes had no place left.
#[derive(Clone, Copy)]
struct Overflow {
    neighbour: NodeId,
    place: u32,
}

/// `WIDTH` is the number of places in a row: 16 or 32.
pub struct Graph<const WIDTH: usize> {
    pub nodes: Vec<Node>,
    rows: Vec<Row<WIDTH>>,
    /// List 0 stays empty.
    overflows: Vec<Vec<Overflow>>,
    spare_overflows: Vec<u32>,
}

fn places(mut taken: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        (taken != 0).then(|| {
            let place = taken.trailing_zeros();
            taken &= taken - 1;
            place as usize
        })
    })
}

impl<const WIDTH: usize> Graph<WIDTH> {
    const FULL: u32 = u32::MAX >> (32 - WIDTH);

    /// Growth within `capacity` moves nothing; capacity never touched costs no memory.
    pub fn with_capacity(capacity: usize) -> Self {
        Self {
            nodes: Vec::with_capacity(capacity),
            rows: Vec::with_capacity(capacity),
            overflows: vec![Vec::new()],
            spare_overflows: Vec::new(),
        }
    }

    pub fn make_room(&mut self, slots: usize) {
        self.nodes.resize(slots, Node::EMPTY);
        self.rows.resize(slots, Row([0; WIDTH]));
    }

    /// Links `node`, which has no links yet or only some, to each of `targets`, and visits them.
    #[inline(always)]
    pub fn link(&mut self, node: NodeId, targets: &[NodeId], mut visit: impl FnMut(NodeId, &mut Node)) {
        let mut taken = self.nodes[node as usize].taken;
        for &target in targets {
            let other = &mut self.nodes[target as usize];
            visit(target, other);
            if taken == Self::FULL || other.taken == Self::FULL {
                self.link_beyond_rows(node, target);
                continue;
            }
            let (mine, theirs) = (taken.trailing_ones(), other.taken.trailing_ones());
            taken |= taken + 1;
            other.taken |= other.taken + 1;
            self.rows[node as usize].0[mine as usize % WIDTH] = target << PLACE_BITS | theirs;
            self.rows[target as usize].0[theirs as usize % WIDTH] = node << PLACE_BITS | mine;
        }
        self.nodes[node as usize].taken = taken;
    }

    #[cold]
    fn link_beyond_rows(&mut self, a: NodeId, b: NodeId) {
        let [list_a, list_b] = [a, b].map(|node| {
            let list = &mut self.nodes[node as usize].overflow;
            if *list == 0 {
                *list = self.spare_overflows.pop().unwrap_or_else(|| {
                    self.overflows.push(Vec::new());
                    self.overflows.len() as u32 - 1
                });
            }
            *list as usize
        });
        let [place_a, place_b] = [list_a, list_b].map(|list| self.overflows[list].len() as u32);
        self.overflows[list_a].push(Overflow { neighbour: b, place: place_b });
        self.overflows[list_b].push(Overflow { neighbour: a, place: place_a });
    }

    /// Removes every link of `node`, and visits the neighbours that it had.
    #[inline(always)]
    pub fn unlink(&mut self, node: NodeId, mut visit: impl FnMut(NodeId, &mut Node)) {
        let row = &self.rows[node as usize].0;
        let nodes = self.nodes.as_mut_slice();
        for place in places(std::mem::take(&mut nodes[node as usize].taken)) {
            let entry = row[place % WIDTH];
            let other = &mut nodes[(entry >> PLACE_BITS) as usize];
            other.taken ^= 1 << (entry % (1 << PLACE_BITS));
            visit(entry >> PLACE_BITS, other);
        }
        while self.nodes[node as usize].overflow != 0 {
            let neighbour = self.unlink_beyond_rows(node);
            visit(neighbour, &mut self.nodes[neighbour as usize]);
        }
    }

    /// Removes the last overflowing link of `node`, and returns its other end.
    #[cold]
    fn unlink_beyond_rows(&mut self, node: NodeId) -> NodeId {
        let list = &self.overflows[self.nodes[node as usize].overflow as usize];
        let last = list.len() - 1;
        let Overflow { neighbour, place } = list[last];
        for (end, place) in [(node, last), (neighbour, place as usize)] {
            let list = self.nodes[end as usize].overflow;
            self.overflows[list as usize].swap_remove(place);
            if let Some(&moved) = self.overflows[list as usize].get(place) {
                let theirs = self.nodes[moved.neighbour as usize].overflow;
                self.overflows[theirs as usize][moved.place as usize].place = place as u32;
            } else if place == 0 {
                self.nodes[end as usize].overflow = 0;
                self.spare_overflows.push(list);
            }
        }
        neighbour
    }

    #[inline(always)]
    pub fn read_neighbours(&self, node: NodeId, mut visit: impl FnMut(NodeId, &Node)) {
        let own = &self.nodes[node as usize];
        let row = &self.rows[node as usize].0;
        for place in places(own.taken) {
            let neighbour = row[place % WIDTH] >> PLACE_BITS;
            visit(neighbour, &self.nodes[neighbour as usize]);
        }
        if own.overflow != 0 {
            for link in &self.overflows[own.overflow as usize] {
                visit(link.neighbour, &self.nodes[link.neighbour as usize]);
            }
        }
    }

    #[inline(always)]
    pub fn change_neighbours(&mut self, node: NodeId, mut visit: impl FnMut(NodeId, &mut Node)) {
        let Node { taken, overflow, .. } = self.nodes[node as usize];
        let row = &self.rows[node as usize].0;
        let nodes = self.nodes.as_mut_slice();
        for place in places(taken) {
            let neighbour = row[place % WIDTH] >> PLACE_BITS;
            visit(neighbour, &mut nodes[neighbour as usize]);
        }
        if overflow != 0 {
            for link in &self.overflows[overflow as usize] {
                visit(link.neighbour, &mut nodes[link.neighbour as usize]);
            }
        }
    }
}
