//! Twin of `exact.wgsl`. It runs every cycle in order, so it also proves that the skipped ones were idle.

use super::random::{pick_slot, random};
use super::{Replica, schedule::Step};
use crate::engine::paper::gpu::layout::{FOR_CYCLES, FOR_TIES};
use crate::protocol::Registers;

pub fn run(replica: &mut Replica<'_>, steps: impl Iterator<Item = Step>) {
    let task = replica.task;
    for (place, step) in (0..).zip(steps) {
        let node = match step {
            Step::Fail(node) => {
                replica.registers[node as usize] = Registers::EMPTY;
                continue;
            }
            Step::Join(node) => node,
            Step::Tick => {
                let node = pick_slot(task, random(task, FOR_CYCLES, place / 4, 0)[place as usize % 4]);
                if !replica.registers[node as usize].is_live() {
                    continue;
                }
                node
            }
        };
        let after = replica.cycle(node, || random(task, FOR_TIES, place, 0));
        replica.store(node, after, place);
    }
}
