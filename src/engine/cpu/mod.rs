//! The tuned exact CPU engine.
//!
//! Cycles are Poisson, so it is exact to run clocks only for nodes whose next cycle could change
//! something. Children add their aggregates to their parent's sum as they change, so most cycles
//! read no neighbour at all.

mod graph;
#[cfg(test)]
mod tests;

use super::Observer;
use super::sequential::{self, Simulator};
use crate::churn::{Change, Chunk, Start, index_below};
use crate::error::Result;
use crate::protocol::{ABSENT, MAX_LEVEL, NOBODY, NodeId, ROOT, attracts_above, level_above};
use crate::samples::{Sample, Tally};
use crate::scenario::{Job, Point, Rng};
use graph::{CLOCKED, Graph, Node, UNSETTLED};
use rand::RngExt;
use rand_distr::Exp1;
use std::hint::select_unpredictable;

/// Places in a row: enough for nearly every node, up to a mean degree of about 24.
pub fn row_width(point: &Point) -> usize {
    if point.degree <= 10.0 { 16 } else { 32 }
}

pub fn simulate(job: &Job<'_>, observer: &dyn Observer) -> Result<Tally> {
    match row_width(job.point) {
        16 => sequential::simulate::<Cpu<16>>(job, observer),
        _ => sequential::simulate::<Cpu<32>>(job, observer),
    }
}

/// The nodes whose clocks run, in no particular order.
struct Clocks {
    /// One longer than can be filled, so that a node can be written before it is known to stay.
    nodes: Vec<NodeId>,
    count: usize,
}

impl Clocks {
    /// Sets `flags`, which are 0 or include `CLOCKED`, without a branch.
    #[inline(always)]
    fn wake(&mut self, id: NodeId, node: &mut Node, flags: u32) {
        self.nodes[self.count] = id;
        self.count += (flags & !node.flags & CLOCKED) as usize;
        node.flags |= flags;
    }

    #[inline(always)]
    fn unsettle_if(&mut self, condition: bool, id: NodeId, node: &mut Node) {
        self.wake(id, node, u32::from(condition) * (CLOCKED | UNSETTLED));
    }

    #[inline(always)]
    fn take(&mut self, rng: &mut Rng) -> NodeId {
        let place = index_below(self.count, rng);
        self.count -= 1;
        let last = self.nodes[self.count];
        std::mem::replace(&mut self.nodes[place], last)
    }
}

/// Finds a uniformly drawn neighbour among those of lowest level, in one pass and without a branch.
struct Lowest {
    /// The level, above a random rank.
    key: u64,
    node: NodeId,
}

impl Lowest {
    const RANK_BITS: u32 = 39;
    const NONE: Self = Self { key: (ABSENT as u64) << Self::RANK_BITS, node: NOBODY };

    #[inline(always)]
    fn offer(&mut self, node: NodeId, level: u32, rng: &mut Rng) {
        let key = u64::from(level) << Self::RANK_BITS | rng.random::<u64>() >> (64 - Self::RANK_BITS);
        self.node = select_unpredictable(key < self.key, node, self.node);
        self.key = self.key.min(key);
    }

    fn level(&self) -> u32 {
        (self.key >> Self::RANK_BITS) as u32
    }
}

pub struct Cpu<const WIDTH: usize> {
    graph: Graph<WIDTH>,
    clocks: Clocks,
    ratio: f64,
    now: f64,
    rng: Rng,
    saturated: bool,
}

impl<const WIDTH: usize> Cpu<WIDTH> {
    #[inline(always)]
    fn run_cycles(&mut self, until: f64) {
        // In mean waits of one clock.
        let mut left = (until - self.now) * self.ratio;
        self.now = until;
        while self.clocks.count > 0 {
            left -= self.rng.sample::<f64, _>(Exp1) / self.clocks.count as f64;
            if left <= 0.0 {
                return;
            }
            let node = self.clocks.take(&mut self.rng);
            self.cycle(node);
        }
    }

    #[inline(always)]
    fn cycle(&mut self, node: NodeId) {
        let own = &mut self.graph.nodes[node as usize];
        let aggregate = (own.reported + 1).min(u64::from(u32::MAX)) as u32;
        let before = std::mem::replace(&mut own.aggregate, aggregate);
        let parent = own.parent;
        self.saturated |= aggregate == u32::MAX;
        if std::mem::take(&mut own.flags) & UNSETTLED == 0 {
            self.report(parent, i64::from(aggregate) - i64::from(before));
        } else {
            let chosen = self.settle(node);
            let moved = i64::from(before) * i64::from(chosen != parent);
            self.report(parent, -moved);
            self.report(chosen, i64::from(aggregate) - i64::from(before) + moved);
        }
    }

    /// Tells `parent` that a child's aggregate changed. Nobody's slot absorbs it and never wakes.
    #[inline(always)]
    fn report(&mut self, parent: NodeId, change: i64) {
        let theirs = &mut self.graph.nodes[parent as usize];
        theirs.reported = theirs.reported.wrapping_add_signed(change);
        self.clocks.wake(parent, theirs, u32::from(change != 0) * CLOCKED);
    }

    /// Sets the level and parent of `node` from its neighbours, and returns the parent.
    #[inline(always)]
    fn settle(&mut self, node: NodeId) -> NodeId {
        let mut lowest = Lowest::NONE;
        self.graph.read_neighbours(node, |id, theirs| lowest.offer(id, theirs.level, &mut self.rng));
        let parent = self.graph.nodes[node as usize].parent;
        let stays = self.graph.nodes[parent as usize].level == lowest.level();
        let parent = select_unpredictable(stays, parent, lowest.node);
        let level = level_above(lowest.level());
        let own = &mut self.graph.nodes[node as usize];
        own.parent = parent;
        if std::mem::replace(&mut own.level, level) != level {
            self.announce(node, level);
        }
        parent
    }

    /// Wakes the neighbours to whom the new level of `node` matters.
    #[inline(always)]
    fn announce(&mut self, node: NodeId, level: u32) {
        self.saturated |= level == MAX_LEVEL;
        let threshold = attracts_above(level);
        self.graph.change_neighbours(node, |id, theirs| {
            self.clocks.unsettle_if((theirs.parent == node) | (theirs.level > threshold), id, theirs);
        });
    }

    #[inline(always)]
    fn join(&mut self, node: NodeId, targets: &[NodeId]) {
        let (mut lowest, mut highest) = (Lowest::NONE, 0);
        self.graph.link(node, targets, |id, theirs| {
            lowest.offer(id, theirs.level, &mut self.rng);
            highest = highest.max(theirs.level);
        });
        let level = level_above(lowest.level());
        let own = &mut self.graph.nodes[node as usize];
        (own.level, own.parent, own.aggregate) = (level, lowest.node, 1);
        self.report(lowest.node, 1);
        if highest > attracts_above(level) || level == MAX_LEVEL {
            self.announce(node, level);
        }
    }

    /// A clock that the node had runs out harmlessly, or serves the slot's next node.
    #[inline(always)]
    fn fail(&mut self, node: NodeId) {
        self.graph.unlink(node, |id, theirs| {
            let orphan = theirs.parent == node;
            theirs.parent = select_unpredictable(orphan, NOBODY, theirs.parent);
            self.clocks.unsettle_if(orphan, id, theirs);
        });
        let own = &mut self.graph.nodes[node as usize];
        let (parent, aggregate) = (own.parent, own.aggregate);
        (own.level, own.parent, own.reported) = (ABSENT, NOBODY, 0);
        own.flags &= CLOCKED;
        self.report(parent, -i64::from(aggregate));
    }

    fn make_room(&mut self, slots: usize) {
        self.graph.make_room(slots);
        self.clocks.nodes.resize(slots + 1, NOBODY);
    }
}

impl<const WIDTH: usize> Simulator for Cpu<WIDTH> {
    fn new(start: Start, point: &Point, rng: Rng) -> Self {
        let slots = start.registers.len();
        let mut this = Self {
            graph: Graph::with_capacity(slots + slots / 16 + 1024),
            clocks: Clocks { nodes: Vec::new(), count: 0 },
            ratio: point.ratio,
            now: 0.0,
            rng,
            saturated: false,
        };
        this.make_room(slots);
        this.graph.nodes[NOBODY as usize].flags = CLOCKED;
        for [a, b] in start.links {
            this.graph.link(a, &[b], |_, _| {});
        }
        for (id, registers) in (0..).zip(start.registers).filter(|(_, registers)| registers.is_live()) {
            let own = &mut this.graph.nodes[id as usize];
            (own.level, own.parent, own.aggregate) = (registers.level, registers.parent, registers.aggregate);
            this.clocks.wake(id, own, if id == ROOT { CLOCKED } else { CLOCKED | UNSETTLED });
            this.report(registers.parent, i64::from(registers.aggregate));
        }
        this
    }

    fn play(&mut self, chunk: &Chunk) {
        self.make_room(chunk.slots as usize);
        for (time, change) in chunk.changes() {
            self.run_cycles(time);
            match change {
                Change::Join { node, links } => self.join(node, links),
                Change::Fail { node } => self.fail(node),
            }
        }
        self.run_cycles(chunk.end);
    }

    fn sample(&self) -> Sample {
        let mut sample = Sample::EMPTY;
        for (id, own) in (0..).zip(&self.graph.nodes).filter(|(_, own)| own.level != ABSENT) {
            let count = sample.at(own.level);
            count.population += 1;
            count.aggregate += u64::from(own.aggregate);
            // A settled node is stable.
            if own.flags & UNSETTLED != 0 {
                let mut lowest = ABSENT;
                self.graph.read_neighbours(id, |_, theirs| lowest = lowest.min(theirs.level));
                count.unstable += u64::from(own.level != level_above(lowest));
            }
        }
        sample
    }

    fn saturated(&self) -> bool {
        self.saturated
    }
}
