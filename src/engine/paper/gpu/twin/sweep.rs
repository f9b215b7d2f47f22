//! Twin of `sweep.wgsl`.

use super::state::SegmentState;
use crate::engine::paper::gpu::layout::{FOR_SWEEPS, FOR_TIES, Task};
use crate::engine::paper::gpu::random::random;
use crate::engine::paper::gpu::schedule::Step;
use crate::protocol::{NodeId, Registers};

pub fn run(state: &mut SegmentState<'_>, steps: impl Iterator<Item = Step>) {
    let task = state.task;
    let mut pending: Vec<(NodeId, Registers)> = Vec::new();
    let mut sweep = 0;
    for (place, step) in (0..).zip(steps) {
        match step {
            Step::Join(node) => {
                state.registers[node as usize] = state.cycle(node, || random(task, FOR_TIES, node, sweep))
            }
            Step::Fail(node) => state.registers[node as usize] = Registers::EMPTY,
            Step::Tick => {
                for block in 0..task.slots.div_ceil(32) {
                    let chosen = chosen_slots(task, block, sweep);
                    for node in (32 * block..task.slots).take(32).filter(|node| chosen >> (node % 32) & 1 == 1) {
                        if state.registers[node as usize].is_live() {
                            pending.push((node, state.cycle(node, || random(task, FOR_TIES + 1, node, sweep))));
                        }
                    }
                }
                for (node, registers) in pending.drain(..) {
                    state.store(node, registers, place);
                }
                sweep += 1;
            }
        }
    }
}

/// See the function of this name in `sweep.wgsl`.
fn chosen_slots(task: &Task, block: u32, sweep: u32) -> u32 {
    let mut mask = if task.fraction == 1 << 16 { u32::MAX } else { 0 };
    for first in (task.fraction.trailing_zeros() & !3..16).step_by(4) {
        for (bit, word) in (first..).zip(random(task, FOR_SWEEPS + first, block, sweep)) {
            mask = if task.fraction >> bit & 1 == 1 { mask | word } else { mask & word };
        }
    }
    mask
}
