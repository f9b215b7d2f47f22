//! Links for which one end had no place left in its row. Removing one needs no search, even at a hub.

use crate::protocol::NodeId;
use std::collections::HashMap;

#[derive(Clone, Copy)]
struct End {
    neighbour: NodeId,
    /// Where the neighbour lists this link.
    place: u32,
}

#[derive(Default)]
pub struct Overflow(HashMap<NodeId, Vec<End>, foldhash::fast::FixedState>);

impl Overflow {
    pub fn neighbours(&self, node: NodeId) -> impl Iterator<Item = NodeId> + Clone {
        self.0.get(&node).into_iter().flatten().map(|end| end.neighbour)
    }

    #[cold]
    pub fn link(&mut self, a: NodeId, b: NodeId) {
        let place_b = self.0.get(&b).map_or(0, Vec::len) as u32;
        let list_a = self.0.entry(a).or_default();
        let place_a = list_a.len() as u32;
        list_a.push(End { neighbour: b, place: place_b });
        self.0.entry(b).or_default().push(End { neighbour: a, place: place_a });
    }

    /// Removes every link of `node`. `visit` gets each neighbour, and whether it has links left here.
    pub fn unlink(&mut self, node: NodeId, mut visit: impl FnMut(NodeId, bool)) {
        for End { neighbour, place } in self.0.remove(&node).unwrap_or_default() {
            let list = self.0.get_mut(&neighbour).expect("links have two ends");
            list.swap_remove(place as usize);
            let (moved, is_empty) = (list.get(place as usize).copied(), list.is_empty());
            if let Some(moved) = moved {
                self.0.get_mut(&moved.neighbour).expect("links have two ends")[moved.place as usize].place = place;
            } else if is_empty {
                self.0.remove(&neighbour);
            }
            visit(neighbour, !is_empty);
        }
    }
}
