//! Sequential twins of the kernels. They read the same words as the device and give the same bits.

mod exact;
mod measure;
pub mod random;
pub mod rebuild;
mod schedule;
mod sweep;
mod tally;

use super::feed::Feeder;
use super::layout::{MEASURE, Task};
use super::method::Method;
use super::outcome::Outcome;
use crate::churn::Chunk;
use crate::error::Result;
use crate::graph::Csr;
use crate::protocol::{self, NOBODY, NodeId, ROOT, Registers};
use crate::scenario::Job;
use crate::scenario::Rebuild;
use random::scramble;

/// A replica within one epoch.
struct Replica<'a> {
    task: &'a Task,
    rows: &'a Csr,
    registers: &'a mut [Registers],
    saturated: bool,
    log: Vec<(u32, u32)>,
}

impl Replica<'_> {
    /// Stores the result of a cycle at `place`.
    fn store(&mut self, node: NodeId, after: Registers, place: u32) {
        let before = std::mem::replace(&mut self.registers[node as usize], after);
        if node == ROOT && before.aggregate != after.aggregate {
            self.log.push((place, before.aggregate));
        }
    }

    fn cycle(&mut self, node: NodeId, salt: impl FnOnce() -> [u32; 4]) -> Registers {
        let after = protocol::cycle(node, self.rows.row(node), self.registers, |lowest| {
            let salt = salt();
            lowest.min_by_key(|other| scramble(scramble(other ^ salt[0]).wrapping_add(salt[1])))
        });
        self.saturated |= after.is_saturated();
        after
    }
}

/// Twin of `reset.wgsl`.
fn reset(registers: &mut Vec<Registers>, task: &Task, words: &[u32]) {
    let start = words[task.feed_start as usize..].chunks_exact(3).take(task.start_slots as usize);
    registers.extend(start.map(|words| Registers { level: words[0], parent: words[1], aggregate: words[2] }));
    registers.resize(task.slots as usize, Registers::EMPTY);
    for node in 0..registers.len() {
        if !registers[registers[node].parent as usize].is_live() {
            registers[node].parent = NOBODY;
        }
    }
}

/// What a device must give for `job`.
pub fn run(job: Job<'_>, method: Method) -> Result<Outcome> {
    let mut feeder = Feeder::new(job, Method { rebuild: Rebuild::Device, ..method }, Task::default());
    let mut rebuilder = rebuild::Rebuilder::default();
    let (mut chunk, mut words, mut registers) = (Chunk::default(), Vec::new(), Vec::new());
    let mut outcome = Outcome::default();
    while let Some(epoch) = feeder.next(&mut chunk, &mut words)? {
        let task = &epoch.task;
        reset(&mut registers, task, &words);
        let rows = rebuilder.rebuild(task, &words);
        let mut replica = Replica { task, rows, registers: &mut registers, saturated: false, log: Vec::new() };
        let steps = schedule::steps(task, &words);
        if task.fraction == 0 {
            exact::run(&mut replica, steps)
        } else {
            sweep::run(&mut replica, steps)
        }
        let mut trail = Vec::new();
        if task.actions & MEASURE != 0 {
            let integrals;
            let last_count = replica.registers[ROOT as usize].aggregate;
            (integrals, trail) = measure::integrate(task, &words, &replica.log, last_count);
            outcome.measure(&epoch, integrals);
        }
        outcome.follow(&job, &epoch, &chunk.events, &trail);
        if epoch.stop.is_some() {
            let (sample, digest) = tally::count(&replica);
            outcome.sample(&job, &epoch, &sample, digest);
        }
        outcome.tally.saturated |= replica.saturated;
    }
    Ok(outcome.finish())
}
