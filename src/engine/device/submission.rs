//! One submission: which kernels it needs, and its way to the device and back.

use super::gpu::Gpu;
use super::layout::{Dispatch, TASK_BYTES};
use super::model::{Model, Shape};
use super::parts::{self, Part};
use super::pipelines::Compiled;
use super::seating::Seating;
use super::stager::Stager;
use std::sync::mpsc;
use std::time::{Duration, Instant};

pub struct Submission<M: Model> {
    pub serial: u32,
    pub shape: Shape,
    pub dispatches: u32,
    /// In each dispatch.
    pub rounds: u32,
    /// By bank.
    pub tasks: Vec<Vec<M::Task>>,
}

/// A submission under way.
pub struct Receipt {
    /// Each command buffer, and whether it holds the rounds.
    parts: Vec<(wgpu::SubmissionIndex, bool)>,
    mapped: Vec<mpsc::Receiver<bool>>,
    pub uploaded_bytes: u64,
}

impl<M: Model> Submission<M> {
    pub fn all_tasks(&self) -> impl Iterator<Item = &M::Task> {
        self.tasks.iter().flatten()
    }

    pub fn total_rounds(&self) -> u32 {
        self.dispatches * self.rounds
    }

    /// `feeds` holds each bank's new epochs.
    pub(super) fn submit(
        &self,
        gpu: &Gpu,
        compiled: &[Compiled<M::Stage>],
        seating: &Seating<M>,
        feeds: &[Vec<&[u32]>],
    ) -> Option<Receipt> {
        let dispatch = Dispatch { rounds: self.rounds, serial: self.serial, sentinel: 2, padding: 0 };
        let (mut stager, mut encoder) = (Stager::new(gpu), gpu.encoder());
        stager.write(&seating.dispatch, &[bytemuck::cast_slice(&[dispatch])])?;
        for ((bank, tasks), feeds) in seating.banks.iter().zip(&self.tasks).zip(feeds) {
            bank.upload(&mut stager, &mut encoder, tasks, feeds)?;
        }
        let mut receipt = Receipt { parts: Vec::new(), mapped: Vec::new(), uploaded_bytes: stager.total_bytes };
        let mut parts = parts::split::<M>(&M::stages(self), &self.tasks, gpu.portions.items).into_iter().peekable();
        while let Some(part) = parts.next() {
            self.encode(gpu, compiled, seating, &part, &mut encoder);
            if parts.peek().is_none() {
                receipt.mapped = seating.banks.iter().map(|bank| bank.copy_back(&mut encoder)).collect();
            }
            let commands = std::mem::replace(&mut encoder, gpu.encoder()).finish();
            receipt.parts.push((gpu.queue.submit([commands])?, part.has_rounds));
        }
        Some(receipt)
    }

    /// wgpu puts a barrier before each further use of a buffer in a pass, and one before the pass for
    /// all first uses. So with a pass for each stage, several banks run side by side.
    fn encode(
        &self,
        #[cfg_attr(not(test), expect(unused_variables))] gpu: &Gpu,
        compiled: &[Compiled<M::Stage>],
        seating: &Seating<M>,
        part: &Part<M::Stage>,
        encoder: &mut wgpu::CommandEncoder,
    ) {
        for steps in part.steps.chunk_by(|a, b| seating.banks.len() == 1 || a.turn == b.turn) {
            let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
            let mut bound = None;
            for same in steps.chunk_by(|a, b| a.stage == b.stage) {
                #[cfg(test)]
                if gpu.fault.strikes(gpu, &format!("{:?}", same[0].stage), self.serial, part.items) {
                    continue;
                }
                let own = compiled.iter().find(|own| own.stage == same[0].stage);
                pass.set_pipeline(&own.expect("every stage of a submission is compiled").pipeline);
                for step in same {
                    let tasks = &self.tasks[step.bank][step.tasks.clone()];
                    let offset = (step.tasks.start * TASK_BYTES as usize) as u32;
                    if bound.replace((step.bank, offset)) != Some((step.bank, offset)) {
                        pass.set_bind_group(0, &seating.banks[step.bank].bindings, &[offset]);
                    }
                    pass.dispatch_workgroups(M::workgroups(step.stage, tasks), tasks.len() as u32, 1);
                }
            }
        }
    }
}

impl Receipt {
    /// Waits until every bank can be read. Returns the time that the rounds took.
    pub fn wait(self, gpu: &Gpu) -> Option<Duration> {
        let mut in_rounds = Duration::ZERO;
        for (index, has_rounds) in self.parts {
            let began = Instant::now();
            gpu.wait(index)?;
            in_rounds += if has_rounds { began.elapsed() } else { Duration::ZERO };
        }
        // A callback may be running on another thread that polls this device.
        let is_mapped = |mapped: &mpsc::Receiver<bool>| mapped.recv_timeout(Duration::from_secs(60)) == Ok(true);
        self.mapped.iter().all(is_mapped).then_some(in_rounds)
    }
}
