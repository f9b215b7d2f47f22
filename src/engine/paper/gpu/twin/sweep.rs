//! Twin of `sweep.wgsl`.

use super::random::random;
use super::{Replica, schedule::Step};
use crate::engine::paper::gpu::layout::{FOR_SWEEPS, FOR_TIES, Task};
use crate::protocol::{NodeId, Registers};

pub fn run(replica: &mut Replica<'_>, steps: impl Iterator<Item = Step>) {
    let task = replica.task;
    let mut pending: Vec<(NodeId, Registers)> = Vec::new();
    let mut sweep = 0;
    for (place, step) in (0..).zip(steps) {
        match step {
            Step::Join(node) => {
                replica.registers[node as usize] = replica.cycle(node, || random(task, FOR_TIES, node, sweep))
            }
            Step::Fail(node) => replica.registers[node as usize] = Registers::EMPTY,
            Step::Tick => {
                for block in 0..task.slots.div_ceil(32) {
                    let chosen = chosen_slots(task, block, sweep);
                    for node in (32 * block..task.slots).take(32).filter(|node| chosen >> (node % 32) & 1 == 1) {
                        if replica.registers[node as usize].is_live() {
                            pending.push((node, replica.cycle(node, || random(task, FOR_TIES + 1, node, sweep))));
                        }
                    }
                }
                for (node, registers) in pending.drain(..) {
                    replica.store(node, registers, place);
                }
                sweep += 1;
            }
        }
    }
}

fn chosen_slots(task: &Task, block: u32, sweep: u32) -> u32 {
    let mut mask = if task.fraction == 1 << 16 { u32::MAX } else { 0 };
    for first in (task.fraction.trailing_zeros() & !3..16).step_by(4) {
        for (bit, word) in (first..).zip(random(task, FOR_SWEEPS + first, block, sweep)) {
            mask = if task.fraction >> bit & 1 == 1 { mask | word } else { mask & word };
        }
    }
    mask
}
