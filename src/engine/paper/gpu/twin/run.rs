//! Runs a whole replica on the twins.

use super::state::SegmentState;
use super::{exact, measure, sample, sweep};
use crate::churn::Chunk;
use crate::engine::measuring::SizeChanges;
use crate::engine::paper::gpu::feed::Feeder;
use crate::engine::paper::gpu::layout::{MEASURE, REGISTER_WORDS, Task};
use crate::engine::paper::gpu::options::KernelOptions;
use crate::engine::paper::gpu::outcome::Outcome;
use crate::engine::paper::gpu::{rebuild, schedule};
use crate::error::Result;
use crate::protocol::{NOBODY, ROOT, Registers};
use crate::scenario::{Job, Rebuild};

/// Twin of `reset.wgsl`.
fn reset(registers: &mut Vec<Registers>, task: &Task, words: &[u32]) {
    let start = words[task.start_registers_at as usize..]
        .as_chunks::<REGISTER_WORDS>()
        .0
        .iter()
        .take(task.start_slots as usize);
    registers.extend(start.map(|&[level, parent, aggregate]| Registers { level, parent, aggregate }));
    registers.resize(task.slots as usize, Registers::EMPTY);
    for node in 0..registers.len() {
        if !registers[registers[node].parent as usize].is_live() {
            registers[node].parent = NOBODY;
        }
    }
}

/// Returns the outcome that a device must give for `job`.
pub fn run(job: Job<'_>, kernels: KernelOptions) -> Result<Outcome> {
    let mut feeder = Feeder::new(job, KernelOptions { rebuild: Rebuild::Device, ..kernels }, Task::default());
    let mut rebuilder = rebuild::Rebuilder::default();
    let (mut chunk, mut words, mut registers) = (Chunk::default(), Vec::new(), Vec::new());
    let mut outcome = Outcome::new(&job, feeder.sizes_at_start);
    while let Some(segment) = feeder.next(&mut chunk, &mut words)? {
        let task = &segment.task;
        reset(&mut registers, task, &words);
        let rows = rebuilder.rebuild(task, &words);
        let mut state = SegmentState { task, rows, registers: &mut registers, saturated: false, log: Vec::new() };
        let steps = schedule::steps(task, &words);
        if task.is_sweep() {
            sweep::run(&mut state, steps)
        } else {
            exact::run(&mut state, steps)
        }
        let mut timed_log = Vec::new();
        if task.actions & MEASURE != 0 {
            let last_count = state.registers[ROOT as usize].aggregate;
            let measured = measure::integrate(task, &words, &state.log, last_count);
            outcome.measure(&segment, measured.integrals, &measured.bins);
            timed_log = measured.timed_log;
        }
        outcome.follow(&segment, SizeChanges::new(&chunk.events, feeder.reach.as_ref()), &timed_log);
        if segment.stop.is_some() {
            let (sample, digest) = sample::count(&state);
            outcome.sample(&job, &segment, &sample, digest);
        }
        outcome.tally.saturated |= state.saturated;
    }
    Ok(outcome.finish(&job, feeder.still_count))
}
