//! Links for which one end had no place left in its row. Removing one needs no search, even at a hub.

use crate::protocol::NodeId;

#[derive(Clone, Copy)]
struct End {
    neighbour: NodeId,
    /// Where the neighbour lists this link.
    index: u32,
}

pub struct Overflow {
    /// The index of each node's list. List 0 stays empty, and serves the nodes that need none.
    list_of: Vec<u32>,
    lists: Vec<Vec<End>>,
    spare_lists: Vec<u32>,
}

impl Overflow {
    pub fn new(capacity: usize) -> Self {
        Self { list_of: vec![0; capacity], lists: vec![Vec::new()], spare_lists: Vec::new() }
    }

    pub fn neighbours(&self, node: NodeId) -> impl Iterator<Item = NodeId> + Clone {
        self.lists[self.list_of[node as usize] as usize].iter().map(|end| end.neighbour)
    }

    #[cold]
    pub fn link(&mut self, a: NodeId, b: NodeId) {
        let [list_a, list_b] = [a, b].map(|node| {
            let list = &mut self.list_of[node as usize];
            if *list == 0 {
                *list = self.spare_lists.pop().unwrap_or_else(|| {
                    self.lists.push(Vec::new());
                    self.lists.len() as u32 - 1
                });
            }
            *list as usize
        });
        let [place_a, place_b] = [list_a, list_b].map(|list| self.lists[list].len() as u32);
        self.lists[list_a].push(End { neighbour: b, index: place_b });
        self.lists[list_b].push(End { neighbour: a, index: place_a });
    }

    /// Removes every link of `node`, which must have some here. `visit` is called with each neighbour, and with whether
    /// that neighbour has links left here.
    pub fn unlink(&mut self, node: NodeId, mut visit: impl FnMut(NodeId, bool)) {
        let own = std::mem::take(&mut self.list_of[node as usize]);
        let mut ends = std::mem::take(&mut self.lists[own as usize]);
        for End { neighbour, index } in ends.drain(..) {
            let theirs = self.list_of[neighbour as usize];
            let list = &mut self.lists[theirs as usize];
            list.swap_remove(index as usize);
            let (moved, is_empty) = (list.get(index as usize).copied(), list.is_empty());
            if let Some(moved) = moved {
                self.lists[self.list_of[moved.neighbour as usize] as usize][moved.index as usize].index = index;
            } else if is_empty {
                self.list_of[neighbour as usize] = 0;
                self.spare_lists.push(theirs);
            }
            visit(neighbour, !is_empty);
        }
        self.lists[own as usize] = ends;
        self.spare_lists.push(own);
    }
}
