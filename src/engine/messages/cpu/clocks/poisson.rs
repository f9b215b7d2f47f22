//! Poisson clocks. Together they are one Poisson process, each of whose ticks belongs to a uniformly drawn node.

use super::coming::{BATCH, Coming};
use crate::machine::cache::prefetch_item;
use crate::machine::{Array, array};
use crate::protocol::{NodeId, ROOT};
use crate::random::Rng;
use crate::random::draws::{BLOCK, Draw, Draws, below};

pub struct PoissonClocks {
    awake: Array<NodeId>,
    /// For each node that is awake, its index in that list.
    indices: Array<u32>,
    period: f64,
    /// The mean time between two ticks of any clocks.
    mean_wait: f64,
    pub next_time: f64,
    /// The random word that picks the node of the next tick.
    next_word: u64,
    draws: Box<Draws>,
}

impl PoissonClocks {
    pub fn new(ratio: f64, nodes: usize, rng: &mut Rng) -> Self {
        let (awake, indices, draws) = (array(nodes), array(nodes), Box::new(Draws::new(rng)));
        Self { awake, indices, period: 1.0 / ratio, mean_wait: 0.0, next_time: f64::INFINITY, next_word: 0, draws }
    }

    #[inline(always)]
    fn draw_next_tick(&mut self, now: f64) {
        let mut next = self.draws.next;
        let Draw { word, wait } = self.draws.at(&mut next);
        self.draws.next = next;
        self.next_word = word;
        self.next_time = now + f64::from(wait) * self.mean_wait;
    }

    /// What is left of the wait is still exponential, so it only needs scaling to the new number of clocks.
    #[inline(always)]
    fn rescale_wait(&mut self, clocks_before: usize, now: f64) {
        let clocks = self.awake.len();
        self.mean_wait = self.period / clocks as f64;
        match (clocks_before, clocks) {
            (_, 0) => self.next_time = f64::INFINITY,
            (0, _) => self.draw_next_tick(now),
            _ => self.next_time = now + (self.next_time - now) * clocks_before as f64 / clocks as f64,
        }
    }

    #[inline(always)]
    pub fn wake(&mut self, node: NodeId, _phase: f64, now: f64) {
        if node as usize >= self.indices.len() {
            self.indices.resize(node as usize + 1, 0);
        }
        self.indices[node as usize] = self.awake.len() as u32;
        self.awake.push(node);
        self.rescale_wait(self.awake.len() - 1, now);
    }

    #[inline(always)]
    pub fn sleep(&mut self, node: NodeId, _phase: f64, now: f64) {
        let (index, last) = (self.indices[node as usize], self.awake[self.awake.len() - 1]);
        self.awake.swap_remove(index as usize);
        self.indices[last as usize] = index;
        self.rescale_wait(self.awake.len() + 1, now);
    }

    #[inline(always)]
    pub fn fire(&mut self) -> NodeId {
        let node = self.awake[below(self.awake.len(), self.next_word)];
        self.draw_next_tick(self.next_time);
        node
    }

    /// The coming random words are known already, so the guess is right while no clock wakes or goes to sleep.
    pub fn predict(&self, coming: &mut Coming) -> usize {
        let Draws { words, next, .. } = &*self.draws;
        // The word of the next tick has been drawn, so it is the one before `next`.
        let index_at = |tick: usize| below(self.awake.len(), words[(next + BLOCK - 1 + tick) % BLOCK]);
        let batch_from =
            |first: usize| std::array::from_fn(|tick| self.awake.get(index_at(first + tick)).copied().unwrap_or(ROOT));
        *coming = Coming { next: batch_from(0), near: batch_from(BATCH), far: batch_from(2 * BATCH) };
        (3 * BATCH..4 * BATCH).for_each(|tick| prefetch_item(&self.awake, index_at(tick)));
        BATCH
    }
}
