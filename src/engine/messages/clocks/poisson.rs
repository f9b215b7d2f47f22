//! Together, Poisson clocks are one, and each of its ticks falls to any of them.

use super::{Coming, STRIDE};
use crate::machine::cache::prefetch_item;
use crate::machine::{Array, array};
use crate::protocol::{NodeId, ROOT};
use crate::random::Rng;
use crate::random::draws::{BLOCK, Draws, below};

pub struct PoissonClocks {
    awake: Array<NodeId>,
    /// Where each node that is awake stands in that list.
    places: Array<u32>,
    period: f64,
    /// The mean wait for a tick.
    spacing: f64,
    pub next_time: f64,
    /// Picks the next node.
    next_word: u64,
    draws: Box<Draws>,
}

impl PoissonClocks {
    #[inline(always)]
    fn draw_next(&mut self, now: f64) {
        let mut next = self.draws.next;
        let (word, wait) = self.draws.at(&mut next);
        (self.draws.next, self.next_word, self.next_time) = (next, word, now + f64::from(wait) * self.spacing);
    }

    /// What is left of the wait is still exponential, so it only needs scaling to the new number of clocks.
    #[inline(always)]
    fn rescale(&mut self, before: usize, now: f64) {
        self.spacing = self.period / self.awake.len() as f64;
        match (before, self.awake.len()) {
            (_, 0) => self.next_time = f64::INFINITY,
            (0, _) => self.draw_next(now),
            _ => self.next_time = now + (self.next_time - now) * before as f64 / self.awake.len() as f64,
        }
    }

    pub fn new(ratio: f64, nodes: usize, rng: &mut Rng) -> Self {
        let (awake, places, draws) = (array(nodes), array(nodes), Box::new(Draws::new(rng)));
        Self { awake, places, period: 1.0 / ratio, spacing: 0.0, next_time: f64::INFINITY, next_word: 0, draws }
    }

    #[inline(always)]
    pub fn wake(&mut self, node: NodeId, _: f64, now: f64) {
        if node as usize >= self.places.len() {
            self.places.resize(node as usize + 1, 0);
        }
        self.places[node as usize] = self.awake.len() as u32;
        self.awake.push(node);
        self.rescale(self.awake.len() - 1, now);
    }

    #[inline(always)]
    pub fn sleep(&mut self, node: NodeId, _: f64, now: f64) {
        let (place, last) = (self.places[node as usize], self.awake[self.awake.len() - 1]);
        self.awake.swap_remove(place as usize);
        self.places[last as usize] = place;
        self.rescale(self.awake.len() + 1, now);
    }

    #[inline(always)]
    pub fn fire(&mut self) -> NodeId {
        let node = self.awake[below(self.awake.len(), self.next_word)];
        self.draw_next(self.next_time);
        node
    }

    /// The guess holds while no clock wakes or stops.
    pub fn foresee(&self, coming: &mut Coming) -> usize {
        let (clocks, Draws { words, next, .. }) = (self.awake.len(), &*self.draws);
        let place = |tick: usize| below(clocks, words[(next + BLOCK - 1 + tick) % BLOCK]);
        let nodes = coming.as_flattened_mut();
        for (tick, node) in nodes.iter_mut().rev().enumerate() {
            *node = self.awake.get(place(tick)).copied().unwrap_or(ROOT);
        }
        (nodes.len()..nodes.len() + STRIDE).for_each(|tick| prefetch_item(&self.awake, place(tick)));
        STRIDE
    }
}
