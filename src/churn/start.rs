//! The network at time 0.

use super::degrees::Degrees;
use crate::graph::Csr;
use crate::protocol::{MAX_LEVEL, NOBODY, NodeId, ROOT, Registers, level_above};
use crate::random::{Rng, index_below};
use crate::scenario::StartKind;
use rand::{RngExt, SeedableRng};

#[derive(Debug, Clone)]
pub struct Start {
    /// Each slot's registers.
    pub registers: Vec<Registers>,
    pub links: Vec<[NodeId; 2]>,
}

impl Start {
    /// Every node has a slot below this.
    pub fn slots(&self) -> usize {
        self.registers.len()
    }

    /// Gives the nodes breadth-first levels and parents, and an aggregate of 1. Converged aggregates would be a poor
    /// start: at low ratios they are far above the steady state, and they decay slowly.
    pub(super) fn new(slots: u32, live: impl Iterator<Item = NodeId>, links: Vec<[NodeId; 2]>) -> Self {
        let mut registers = vec![Registers::EMPTY; slots as usize];
        for node in live {
            registers[node as usize] = Registers::LOST;
        }
        registers[ROOT as usize].level = 0;
        Csr::from_links(slots as usize, &links).walk(ROOT, |node, parent| {
            let level = level_above(registers[parent as usize].level);
            registers[node as usize] = Registers { level, parent, aggregate: 1 };
            true
        });
        Self { registers, links }
    }

    pub fn live_nodes(&self) -> impl Iterator<Item = NodeId> {
        (0..).zip(&self.registers).filter(|(_, own)| own.is_live()).map(|(node, _)| node)
    }

    /// The number of live nodes, the root included.
    pub fn size(&self) -> u32 {
        self.live_nodes().count() as u32
    }

    pub(super) fn of_kind(mut self, kind: StartKind) -> Self {
        match kind {
            StartKind::BreadthFirst => {}
            StartKind::Scrambled => self.scramble(),
            StartKind::NearlySaturated => {
                self.below_the_root().for_each(|own| (own.level, own.aggregate) = (MAX_LEVEL - 2, u32::MAX - 3))
            }
        }
        self
    }

    fn below_the_root(&mut self) -> impl Iterator<Item = &mut Registers> {
        self.registers.iter_mut().skip(ROOT as usize + 1).filter(|own| own.is_live())
    }

    fn scramble(&mut self) {
        let mut rng = Rng::seed_from_u64(self.links.len() as u64);
        for own in self.below_the_root() {
            *own = Registers { level: rng.random_range(1..40), parent: NOBODY, aggregate: rng.random_range(1..1000) };
        }
        for &[a, b] in &self.links {
            let (child, parent) = if rng.random() { (a, b) } else { (b, a) };
            if child != ROOT {
                self.registers[child as usize].parent = parent;
            }
        }
    }
}

/// Draws the links of the steady state. The root has the first slot, and the others follow from oldest to youngest.
/// `others_at_join` says for each of those how many other nodes lived when it joined.
///
/// Each node drew its targets among those others, and of them exactly the ones older than itself are still alive.
/// For Poisson degrees and a steady rate this is G(n, p), whatever the lifetimes.
pub(super) fn stationary_links(
    others_at_join: impl Iterator<Item = usize>,
    degrees: &Degrees,
    rng: &mut Rng,
) -> Vec<[NodeId; 2]> {
    let mut links = Vec::new();
    let mut drawn: Vec<usize> = Vec::new();
    // One bit for each node keeps this in the cache, even for the largest network.
    let mut is_drawn: Vec<u64> = Vec::new();
    for (rank, others) in (1..).zip(others_at_join) {
        // An estimate may fall short of the older nodes, which surely lived.
        let others = others.max(rank);
        is_drawn.resize(is_drawn.len().max(others.div_ceil(64)), 0);
        // This is Floyd's sampling without replacement.
        drawn.drain(..).for_each(|target| is_drawn[target / 64] = 0);
        for last in others - degrees.draw(rng).min(others)..others {
            let pick = index_below(last + 1, rng);
            let target = if is_drawn[pick / 64] >> (pick % 64) & 1 == 1 { last } else { pick };
            is_drawn[target / 64] |= 1 << (target % 64);
            drawn.push(target);
        }
        let older = drawn.iter().filter(|&&target| target < rank);
        links.extend(older.map(|&target| [ROOT + rank as NodeId, ROOT + target as NodeId]));
    }
    links
}
