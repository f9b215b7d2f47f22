//! Draws nodes in proportion to their degree + 1.

use crate::protocol::{NOBODY, NodeId};
use crate::random::{Rng, index_below};

/// A slot and how many nodes have failed in it before.
#[derive(Clone, Copy)]
struct Incarnation {
    node: NodeId,
    generation: u32,
}

/// A list from which a uniform entry is drawn. Each link is an entry for both its ends, and each node has one more
/// entry, paired with `NOBODY`. A draw that meets a failed node is repeated, and such entries are removed from time to
/// time.
#[derive(Default)]
pub struct DegreeSampler {
    pairs: Vec<[Incarnation; 2]>,
    generations: Vec<u32>,
    is_drawn: Vec<bool>,
    failures_since_sweep: usize,
}

fn is_valid(pair: &[Incarnation; 2], generations: &[u32]) -> bool {
    pair.iter().all(|end| generations[end.node as usize] == end.generation)
}

impl DegreeSampler {
    pub fn add_node(&mut self, node: NodeId) {
        self.generations.resize(self.generations.len().max(node as usize + 1), 0);
        self.is_drawn.resize(self.generations.len(), false);
        self.add_link([node, NOBODY]);
    }

    pub fn add_link(&mut self, ends: [NodeId; 2]) {
        self.pairs.push(ends.map(|node| Incarnation { node, generation: self.generations[node as usize] }));
    }

    pub fn remove_node(&mut self, node: NodeId, size: usize) {
        self.generations[node as usize] = self.generations[node as usize].wrapping_add(1);
        self.failures_since_sweep += 1;
        if self.failures_since_sweep > size / 8 {
            self.failures_since_sweep = 0;
            self.pairs.retain(|pair| is_valid(pair, &self.generations));
        }
    }

    /// Appends `count` distinct nodes, which must be fewer than the live ones.
    pub fn draw(&mut self, count: usize, targets: &mut Vec<NodeId>, rng: &mut Rng) {
        let first = targets.len();
        while targets.len() < first + count {
            let entry = index_below(2 * self.pairs.len(), rng);
            let pair = &self.pairs[entry / 2];
            let node = pair[entry % 2].node;
            if node != NOBODY
                && is_valid(pair, &self.generations)
                && !std::mem::replace(&mut self.is_drawn[node as usize], true)
            {
                targets.push(node);
            }
        }
        targets[first..].iter().for_each(|&node| self.is_drawn[node as usize] = false);
    }

    pub fn links(&self) -> Vec<[NodeId; 2]> {
        let links = self.pairs.iter().filter(|pair| pair[1].node != NOBODY && is_valid(pair, &self.generations));
        links.map(|pair| pair.map(|end| end.node)).collect()
    }
}
