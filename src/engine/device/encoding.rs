//! Encodes a submission as wgpu's command buffers, sends them, and waits for them.

use super::batch_buffers::BatchBuffers;
use super::command_buffers::{self, CommandBuffer};
use super::gpu::{Failure, Gpu, HARDWARE_TIMEOUT};
use super::layout::SubmissionParams;
use super::model::Model;
use super::pipelines::Compiled;
use super::submission::Submission;
use super::uploader::Uploader;
use std::sync::mpsc;
use std::time::{Duration, Instant};

/// The passes of the loop by which a kernel finds out whether its loops are being cut short.
const SENTINEL_PASSES: u32 = 2;

/// Gets the pipelines that `submission` needs. Doing that ahead keeps their compilation out of the timings.
pub fn compile<M: Model>(
    gpu: &Gpu,
    model: &M,
    submission: &Submission<M::Task>,
) -> Result<Vec<Compiled<M::Stage>>, Failure> {
    let compile_stage = |stage: M::Stage| {
        let variant = M::used_part(stage, submission.variant);
        Ok(Compiled { stage, pipeline: gpu.pipeline(format!("{stage:?}"), variant, &|| model.source(stage, variant))? })
    };
    M::stages(submission).chunk_by(PartialEq::eq).map(|repeats| compile_stage(repeats[0])).collect()
}

struct Submitted {
    index: wgpu::SubmissionIndex,
    has_rounds: bool,
}

/// A submission that the device has got, and may not have finished.
pub struct PendingSubmission {
    command_buffers: Vec<Submitted>,
    /// For each buffer set, this says whether its results could be mapped for reading.
    mapped: Vec<mpsc::Receiver<bool>>,
    /// The time for which rounds have held up the submitting of later command buffers.
    in_rounds: Duration,
    pub uploaded_bytes: u64,
}

/// `feeds` holds the words of each buffer set's new segments. Returns `None` if the device has failed.
pub fn submit<M: Model>(
    gpu: &Gpu,
    submission: &Submission<M::Task>,
    compiled: &[Compiled<M::Stage>],
    buffers: &BatchBuffers<M>,
    feeds: &[Vec<&[u32]>],
) -> Option<PendingSubmission> {
    let submission_params = SubmissionParams {
        rounds: submission.rounds,
        number: submission.number,
        sentinel: SENTINEL_PASSES,
        opaque_zero: 0,
        passes: submission.passes,
    };
    let (mut uploader, mut encoder) = (Uploader::new(gpu), gpu.encoder());
    uploader.write(&buffers.submission_params, &[bytemuck::cast_slice(&[submission_params])])?;
    for ((buffer_set, tasks), feeds) in buffers.buffer_sets.iter().zip(&submission.tasks).zip(feeds) {
        buffer_set.upload(&mut uploader, &mut encoder, tasks, feeds)?;
    }
    let mut pending = PendingSubmission {
        command_buffers: Vec::new(),
        mapped: Vec::new(),
        in_rounds: Duration::ZERO,
        uploaded_bytes: uploader.total_bytes,
    };
    let all = command_buffers::split::<M>(submission, gpu.work_limits.items);
    for (index, command_buffer) in all.iter().enumerate() {
        encode(gpu, submission, compiled, buffers, command_buffer, &mut encoder);
        if index + 1 == all.len() {
            pending.mapped = buffers.buffer_sets.iter().map(|buffer_set| buffer_set.copy_back(&mut encoder)).collect();
        }
        let commands = std::mem::replace(&mut encoder, gpu.encoder()).finish();
        // A driver may block here until the command buffer before has run.
        let began = Instant::now();
        let index = gpu.queue.submit([commands])?;
        if pending.command_buffers.last().is_some_and(|before| before.has_rounds) {
            pending.in_rounds += began.elapsed();
        }
        pending.command_buffers.push(Submitted { index, has_rounds: command_buffer.has_rounds });
    }
    Some(pending)
}

/// wgpu puts one barrier before a pass for all first uses of buffers, and one before each further use of a buffer in
/// the pass. So with several buffer sets, each stage gets a pass of its own, which lets them run side by side. With
/// one, a single pass holds all stages.
fn encode<M: Model>(
    #[cfg_attr(not(test), expect(unused_variables))] gpu: &Gpu,
    submission: &Submission<M::Task>,
    compiled: &[Compiled<M::Stage>],
    buffers: &BatchBuffers<M>,
    command_buffer: &CommandBuffer<M::Stage>,
    encoder: &mut wgpu::CommandEncoder,
) {
    let has_one_set = buffers.buffer_sets.len() == 1;
    for dispatches in command_buffer.dispatches.chunk_by(|a, b| has_one_set || a.stage_index == b.stage_index) {
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
        let mut bound = None;
        for same_stage in dispatches.chunk_by(|a, b| a.stage == b.stage) {
            let stage = same_stage[0].stage;
            #[cfg(test)]
            {
                let fault = gpu.fault.on_dispatch(submission.number, command_buffer.items);
                gpu.suffer(fault);
                if fault.is_some_and(|fault| fault.skips(&format!("{stage:?}"))) {
                    continue;
                }
            }
            let found = compiled.iter().find(|compiled| compiled.stage == stage);
            pass.set_pipeline(&found.expect("every stage of a submission is compiled").pipeline);
            for dispatch in same_stage {
                let tasks = &submission.tasks[dispatch.buffer_set][dispatch.tasks.clone()];
                let offset = (dispatch.tasks.start * size_of::<M::Task>()) as u32;
                if bound.replace((dispatch.buffer_set, offset)) != Some((dispatch.buffer_set, offset)) {
                    pass.set_bind_group(0, &buffers.buffer_sets[dispatch.buffer_set].bindings, &[offset]);
                }
                pass.dispatch_workgroups(M::workgroups(stage, tasks), tasks.len() as u32, 1);
            }
        }
    }
}

impl PendingSubmission {
    /// Waits until every buffer set can be read. Returns the time that the rounds took.
    pub fn wait(self, gpu: &Gpu) -> Option<Duration> {
        let mut in_rounds = self.in_rounds;
        for Submitted { index, has_rounds } in self.command_buffers {
            let began = Instant::now();
            gpu.wait(index)?;
            in_rounds += if has_rounds { began.elapsed() } else { Duration::ZERO };
        }
        // The callback that says so may be running on another thread that polls this device.
        let is_mapped = |mapped: &mpsc::Receiver<bool>| mapped.recv_timeout(HARDWARE_TIMEOUT) == Ok(true);
        self.mapped.iter().all(is_mapped).then_some(in_rounds)
    }
}
