//! The `reference` engine of the register model: the model as a short program on plain adjacency lists.
//!
//! 1. Until the next churn event, it draws exponential waits, and after each a uniform live node that runs a cycle.
//! 2. In a cycle, the node reads all its neighbours, and sets its level, its parent and its aggregate.
//! 3. A join adds a node with its links, and a failure removes one. Then step 1 follows again.

use super::driver::{self, Simulator};
use super::logger::{ChunkOutput, RegisterUpdate};
use crate::churn::{Change, Chunk, Start};
use crate::engine::measuring::CountChange;
use crate::engine::observer::Observer;
use crate::error::Result;
use crate::protocol::{self, NOBODY, NodeId, ROOT, Registers};
use crate::random::{Rng, index_below};
use crate::scenario::{Job, Point, Stream};
use crate::statistics::{Sample, Tally};
use rand::RngExt;
use rand_distr::Exp1;

pub fn simulate(job: &Job<'_>, observer: &dyn Observer) -> Result<Tally> {
    driver::simulate(job, observer, |start| Ok(Box::new(Reference::new(start, job.point, job.rng(Stream::Cycles)))))
}

struct Reference {
    registers: Vec<Registers>,
    neighbours: Vec<Vec<NodeId>>,
    live: Vec<NodeId>,
    /// The index of each node in `live`.
    indexes: Vec<usize>,
    ratio: f64,
    now: f64,
    rng: Rng,
    saturated: bool,
}

impl Reference {
    fn new(start: Start, point: &Point, rng: Rng) -> Self {
        let slots = start.registers.len();
        let mut this = Self {
            registers: start.registers,
            neighbours: Vec::new(),
            live: Vec::new(),
            indexes: Vec::new(),
            ratio: point.ratio,
            now: 0.0,
            rng,
            saturated: false,
        };
        this.grow_to(slots);
        for node in 0..slots as NodeId {
            if this.registers[node as usize].is_live() {
                this.add_to_live(node);
            }
        }
        for [a, b] in start.links {
            this.link(a, b);
        }
        this
    }

    /// Runs the cycles up to `until`. Every live node runs them at Poisson rate r. A wait that overshoots is dropped,
    /// since exponential waits have no memory.
    fn run_cycles(&mut self, until: f64, output: &mut ChunkOutput) {
        let mean_wait = 1.0 / (self.ratio * self.live.len() as f64);
        loop {
            self.now += mean_wait * self.rng.sample::<f64, _>(Exp1);
            if self.now >= until {
                self.now = until;
                return;
            }
            let node = self.live[index_below(self.live.len(), &mut self.rng)];
            let before = self.registers[ROOT as usize].aggregate;
            self.cycle(node);
            let after = self.registers[ROOT as usize].aggregate;
            if after != before {
                output.counts.push(CountChange { time: self.now, count: f64::from(after) });
            }
            self.note_update(node, false, output);
        }
    }

    fn note_update(&self, node: NodeId, is_churn: bool, output: &mut ChunkOutput) {
        if let Some(updates) = &mut output.updates {
            updates.push(RegisterUpdate { time: self.now, node, registers: self.registers[node as usize], is_churn });
        }
    }

    fn cycle(&mut self, node: NodeId) {
        let after = protocol::cycle(node, &self.neighbours[node as usize], &self.registers, |mut lowest| {
            lowest.nth(index_below(lowest.clone().count(), &mut self.rng))
        });
        self.saturated |= after.is_saturated();
        self.registers[node as usize] = after;
    }

    fn add_to_live(&mut self, node: NodeId) {
        self.indexes[node as usize] = self.live.len();
        self.live.push(node);
    }

    fn link(&mut self, a: NodeId, b: NodeId) {
        self.neighbours[a as usize].push(b);
        self.neighbours[b as usize].push(a);
    }

    fn join(&mut self, node: NodeId, targets: &[NodeId]) {
        self.add_to_live(node);
        for &target in targets {
            self.link(node, target);
        }
        self.cycle(node);
    }

    fn fail(&mut self, node: NodeId) {
        while let Some(neighbour) = self.neighbours[node as usize].pop() {
            let theirs = &mut self.neighbours[neighbour as usize];
            theirs.swap_remove(theirs.iter().position(|&other| other == node).expect("links have two ends"));
            if self.registers[neighbour as usize].parent == node {
                self.registers[neighbour as usize].parent = NOBODY;
            }
        }
        self.registers[node as usize] = Registers::EMPTY;
        let index = self.indexes[node as usize];
        self.live.swap_remove(index);
        if let Some(&moved) = self.live.get(index) {
            self.indexes[moved as usize] = index;
        }
    }

    fn grow_to(&mut self, slots: usize) {
        self.registers.resize(slots, Registers::EMPTY);
        self.neighbours.resize(slots, Vec::new());
        self.indexes.resize(slots, 0);
    }
}

impl Simulator for Reference {
    fn run_chunk(&mut self, chunk: &Chunk, output: &mut ChunkOutput) {
        self.grow_to(chunk.slots as usize);
        for (time, change) in chunk.changes() {
            self.run_cycles(time, output);
            match change {
                Change::Join { node, links } => self.join(node, links),
                Change::Fail { node } => self.fail(node),
            }
            let (Change::Join { node, .. } | Change::Fail { node }) = change;
            self.note_update(node, true, output);
        }
        self.run_cycles(chunk.end, output);
    }

    fn sample(&mut self) -> Sample {
        Sample::of(&self.registers, |node| {
            protocol::is_unstable(node, &self.neighbours[node as usize], &self.registers)
        })
    }

    fn saturated(&self) -> bool {
        self.saturated
    }
}
