//! Draws the links of joiners among the live nodes of a random overlay.

use super::{Links, degrees::Degrees, preferential::DegreeSampler};
use crate::protocol::NodeId;
use crate::random::{Rng, index_below};
use crate::scenario::Attach;

pub struct Overlay {
    pub degrees: Degrees,
    /// This is kept for preferential attachment only.
    pub degree_sampler: Option<DegreeSampler>,
    live: Vec<NodeId>,
    /// The index in `live` of each slot's node.
    places: Vec<u32>,
}

impl Overlay {
    pub fn new(attach: Attach, degree: f64) -> Self {
        let degree_sampler = (attach == Attach::Preferential).then(DegreeSampler::default);
        Self { degrees: Degrees::new(attach, degree), degree_sampler, live: Vec::new(), places: Vec::new() }
    }

    /// Adds `node` and appends its targets.
    pub fn join(&mut self, node: NodeId, links: Links, targets: &mut Vec<NodeId>, rng: &mut Rng) {
        let first = targets.len();
        let count = if links == Links::Listed { self.degrees.draw(rng) } else { 0 };
        if count >= self.live.len() {
            targets.extend_from_slice(&self.live);
        } else if let Some(degree_sampler) = &mut self.degree_sampler {
            degree_sampler.draw(count, targets, rng);
        } else {
            for front in 0..count {
                self.swap(front, front + index_below(self.live.len() - front, rng));
                targets.push(self.live[front]);
            }
        }
        self.places.resize(self.places.len().max(node as usize + 1), 0);
        self.places[node as usize] = self.live.len() as u32;
        self.live.push(node);
        if let Some(degree_sampler) = &mut self.degree_sampler {
            degree_sampler.add_node(node);
            targets[first..].iter().for_each(|&target| degree_sampler.add_link([node, target]));
        }
    }

    pub fn fail(&mut self, node: NodeId) {
        self.swap(self.places[node as usize] as usize, self.live.len() - 1);
        self.live.pop();
        if let Some(degree_sampler) = &mut self.degree_sampler {
            degree_sampler.remove_node(node, self.live.len());
        }
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.live.swap(a, b);
        for place in [a, b] {
            self.places[self.live[place] as usize] = place as u32;
        }
    }
}
