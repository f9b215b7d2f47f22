//! Twin of `exact.wgsl`. It runs every cycle in order, so it also proves that the skipped ones were idle.

use super::state::SegmentState;
use crate::engine::paper::gpu::layout::{FOR_CYCLES, FOR_TIES};
use crate::engine::paper::gpu::random::{pick_slot, random};
use crate::engine::paper::gpu::schedule::Step;
use crate::protocol::Registers;

pub fn run(state: &mut SegmentState<'_>, steps: impl Iterator<Item = Step>) {
    let task = state.task;
    for (place, step) in (0..).zip(steps) {
        let node = match step {
            Step::Fail(node) => {
                state.registers[node as usize] = Registers::EMPTY;
                continue;
            }
            Step::Join(node) => node,
            Step::Tick => {
                let node = pick_slot(task, random(task, FOR_CYCLES, place / 4, 0)[place as usize % 4]);
                if !state.registers[node as usize].is_live() {
                    continue;
                }
                node
            }
        };
        let after = state.cycle(node, || random(task, FOR_TIES, place, 0));
        state.store(node, after, place);
    }
}
