//! Allocates the buffers of a batch. It takes as many replicas as the device has memory for, in as many buffer sets as
//! the limit on one binding calls for.

use super::buffer_set::BufferSet;
use super::gpu::{Failure, Gpu};
use super::layout::{BufferSizes, SubmissionParams};
use super::model::Model;
use crate::error::Error;
use crate::scenario::Job;
use wgpu::BufferUsages as Usage;
use wgpu::util::{BufferInitDescriptor, DeviceExt};

/// This many bytes are kept free while the buffer sets are allocated, for uploads and for the checks of new variants.
const HEADROOM: u64 = 128 << 20;
const MOST_REPLICAS_WITHOUT_HEADROOM: usize = 4;
/// A further buffer set is worth its dispatches only if it may hold more than one in this many of the replicas so far.
const SMALLEST_SET_DIVISOR: usize = 32;

/// The buffers of one batch.
pub struct BatchBuffers<M: Model> {
    pub submission_params: wgpu::Buffer,
    pub buffer_sets: Vec<BufferSet<M>>,
}

/// Lays out as many of `jobs` in one buffer set as fit the `binding_limit` and the `budget`, which are both in bytes.
pub fn lay_out<M: Model>(
    jobs: &[Job<'_>],
    model: &M,
    binding_limit: u64,
    budget: u64,
) -> Result<(Vec<M::Task>, BufferSizes), Error> {
    let (mut task_templates, mut sizes) = (Vec::new(), BufferSizes::default());
    for job in jobs {
        let mut more = sizes;
        let task = model.reserve(job, &mut more)?;
        if more.largest_bytes() > binding_limit || more.total_bytes() > budget {
            break;
        }
        task_templates.push(task);
        sizes = more;
    }
    Ok((task_templates, sizes))
}

impl<M: Model> BatchBuffers<M> {
    /// Allocates buffers for as many of the first `jobs` as fit. That may be all of them, or none.
    pub fn allocate(gpu: &Gpu, jobs: &[Job<'_>], model: &M, budget: u64) -> Result<Self, Failure> {
        let (size, usage) = (size_of::<SubmissionParams>() as u64, Usage::UNIFORM | Usage::COPY_DST);
        let submission_params =
            gpu.guarded_infallible(|| gpu.try_buffer("submission", size, usage))?.ok_or_else(|| gpu.out_of_memory())?;
        let mut buffers = Self { submission_params, buffer_sets: Vec::new() };
        let contents = bytemuck::cast_slice(model.constants());
        let descriptor = BufferInitDescriptor { label: Some("constants"), contents, usage: Usage::STORAGE };
        let constants = gpu.guarded_infallible(|| gpu.device.create_buffer_init(&descriptor))?;

        let needs_headroom = gpu.description.is_hardware() && jobs.len() > MOST_REPLICAS_WITHOUT_HEADROOM;
        let try_headroom = || gpu.try_buffer("headroom", HEADROOM.min(gpu.binding_limit), Usage::STORAGE);
        let headroom = gpu.guarded_infallible(|| if needs_headroom { try_headroom() } else { None })?;
        // A device without space for the headroom is nearly full, and what is left may be another batch's headroom.
        let jobs = if needs_headroom && headroom.is_none() { &jobs[..1] } else { jobs };
        let mut most = jobs.len();
        // After a refusal the next buffer set is half as large, until one is too small to be worth its dispatches.
        while most > buffers.replicas() / SMALLEST_SET_DIVISOR && buffers.replicas() < jobs.len() {
            let waiting = &jobs[buffers.replicas()..];
            let (task_templates, sizes) =
                lay_out(&waiting[..most.min(waiting.len())], model, gpu.binding_limit, budget - buffers.bytes())?;
            let count = task_templates.len();
            let allocate = || BufferSet::allocate(gpu, task_templates, sizes, &buffers.submission_params, &constants);
            match gpu.guarded_infallible(|| if count > 0 { allocate() } else { None })? {
                Some(buffer_set) => {
                    gpu.guarded(|| buffer_set.clear(gpu))?;
                    buffers.buffer_sets.push(buffer_set);
                }
                None => most = count / 2,
            }
        }
        drop(headroom);
        Ok(buffers)
    }

    pub fn replicas(&self) -> usize {
        self.buffer_sets.iter().map(|buffer_set| buffer_set.replicas()).sum()
    }

    pub fn bytes(&self) -> u64 {
        self.buffer_sets.iter().map(|buffer_set| buffer_set.sizes.total_bytes()).sum()
    }
}
