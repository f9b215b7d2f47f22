//! Runs a whole replica on the twins.

use super::state::SegmentState;
use super::{exact, measure, sweep, tally};
use crate::churn::Chunk;
use crate::engine::paper::gpu::feed::Feeder;
use crate::engine::paper::gpu::kernels::Kernels;
use crate::engine::paper::gpu::layout::{MEASURE, Task};
use crate::engine::paper::gpu::outcome::Outcome;
use crate::engine::paper::gpu::{rebuild, schedule};
use crate::error::Result;
use crate::protocol::{NOBODY, ROOT, Registers};
use crate::scenario::{Job, Rebuild};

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

/// Returns the outcome that a device must give for `job`.
pub fn run(job: Job<'_>, kernels: Kernels) -> Result<Outcome> {
    let mut feeder = Feeder::new(job, Kernels { rebuild: Rebuild::Device, ..kernels }, Task::default());
    let mut rebuilder = rebuild::Rebuilder::default();
    let (mut chunk, mut words, mut registers) = (Chunk::default(), Vec::new(), Vec::new());
    let mut outcome = Outcome::default();
    while let Some(segment) = feeder.next(&mut chunk, &mut words)? {
        let task = &segment.task;
        reset(&mut registers, task, &words);
        let rows = rebuilder.rebuild(task, &words);
        let mut state = SegmentState { task, rows, registers: &mut registers, saturated: false, log: Vec::new() };
        let steps = schedule::steps(task, &words);
        if task.fraction == 0 {
            exact::run(&mut state, steps)
        } else {
            sweep::run(&mut state, steps)
        }
        let mut timed_log = Vec::new();
        if task.actions & MEASURE != 0 {
            let integrals;
            let last_count = state.registers[ROOT as usize].aggregate;
            (integrals, timed_log) = measure::integrate(task, &words, &state.log, last_count);
            outcome.measure(&segment, integrals);
        }
        outcome.follow(&job, &segment, &chunk.events, &timed_log);
        if segment.stop.is_some() {
            let (sample, digest) = tally::count(&state);
            outcome.sample(&job, &segment, &sample, digest);
        }
        outcome.tally.saturated |= state.saturated;
    }
    Ok(outcome.finish())
}
