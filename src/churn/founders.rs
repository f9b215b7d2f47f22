//! The nodes that a stream of arrivals has left alive at time 0, in its steady state.

use super::arrival_rate::ArrivalRate;
use crate::random::{Rng, poisson};
use crate::scenario::{LifeStage, Lifetimes};

/// A node other than the root.
#[derive(Debug, Clone, Copy)]
pub struct Founder {
    pub remaining_lifetime: f64,
    /// About how many other nodes lived when it joined, among which it drew its links. The root takes the
    /// place of the node itself, so this is the expected number of nodes without the root.
    pub others_at_join: usize,
}

/// Draws the founders, from the oldest to the youngest.
pub fn draw(lifetimes: Lifetimes, mut rate: ArrivalRate, rng: &mut Rng) -> Vec<Founder> {
    let mut lives: Vec<LifeStage> = (0..poisson(rate.peak(), rng)).map(|_| lifetimes.draw_stationary(rng)).collect();
    lives.sort_by(|a, b| b.age.total_cmp(&a.age));
    let expected_nodes = (!rate.is_steady()).then(|| rate.expected_nodes(&lives));
    lives.retain(|life| rate.keeps(-life.age, rng));
    let founder = |life: &LifeStage| Founder {
        remaining_lifetime: life.remaining,
        others_at_join: expected_nodes.as_ref().map_or(lives.len(), |nodes_at| nodes_at(-life.age).round() as usize),
    };
    lives.iter().map(founder).collect()
}
