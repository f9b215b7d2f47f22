//! One batch's buffers on the device: uploads, submissions and readbacks.

use super::device::Gpu;
use super::kernels::{Shape, Stage};
use super::layout::{Dispatch, NEW_EPOCH, REBUILD, Status, TALLY_WORDS, Task, Words};
use std::sync::mpsc;
use wgpu::BufferUsages as Usage;

const TALLY_BYTES: u64 = 4 * TALLY_WORDS as u64;

pub struct Buffers {
    dispatch: wgpu::Buffer,
    tasks: wgpu::Buffer,
    feed: wgpu::Buffer,
    graph: wgpu::Buffer,
    statuses: wgpu::Buffer,
    tallies: wgpu::Buffer,
    /// The statuses, then the tallies.
    readback: wgpu::Buffer,
    bindings: wgpu::BindGroup,
}

/// One submission's work.
pub struct Submission<'a> {
    pub dispatch: Dispatch,
    pub tasks: &'a [Task],
    /// The new epochs' words, to be laid end to end.
    pub feeds: &'a [&'a [u32]],
    /// Each stage with its workgroups per task.
    pub stages: &'a [(Stage, u32)],
    pub shape: Shape,
    pub reads_tallies: bool,
}

/// A submission under way.
pub struct Receipt {
    index: wgpu::SubmissionIndex,
    mapped: mpsc::Receiver<bool>,
    pub uploaded_bytes: u64,
}

impl Buffers {
    pub fn new(gpu: &Gpu, words: Words, seats: u64) -> Self {
        let buffer = |label: &str, size: u64, usage: Usage| {
            gpu.device.create_buffer(&wgpu::BufferDescriptor {
                label: Some(label),
                size,
                usage,
                mapped_at_creation: false,
            })
        };
        let dispatch = buffer("dispatch", size_of::<Dispatch>() as u64, Usage::UNIFORM | Usage::COPY_DST);
        let tasks = buffer("tasks", seats * size_of::<Task>() as u64, Usage::STORAGE | Usage::COPY_DST);
        let feed = buffer("feed", 4 * words.feed, Usage::STORAGE | Usage::COPY_DST | Usage::COPY_SRC);
        let nodes = buffer("nodes", 4 * words.nodes, Usage::STORAGE);
        let graph = buffer("graph", 4 * words.graph, Usage::STORAGE | Usage::COPY_DST);
        let statuses = buffer("statuses", seats * size_of::<Status>() as u64, Usage::STORAGE | Usage::COPY_SRC);
        let tallies = buffer("tallies", seats * TALLY_BYTES, Usage::STORAGE | Usage::COPY_SRC);
        let readback = buffer("readback", statuses.size() + tallies.size(), Usage::MAP_READ | Usage::COPY_DST);
        let bound = [&dispatch, &tasks, &feed, &gpu.poisson_table, &nodes, &statuses, &tallies, &graph];
        let entries: Vec<wgpu::BindGroupEntry<'_>> = (0..)
            .zip(bound)
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let bindings = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &gpu.pipelines.bindings,
            entries: &entries,
        });
        Self { dispatch, tasks, feed, graph, statuses, tallies, readback, bindings }
    }

    pub fn submit(&self, gpu: &Gpu, work: &Submission<'_>) -> Option<Receipt> {
        gpu.queue.write_buffer(&self.dispatch, 0, bytemuck::bytes_of(&work.dispatch));
        gpu.queue.write_buffer(&self.tasks, 0, bytemuck::cast_slice(work.tasks));
        let feed_bytes: usize = work.feeds.iter().map(|words| size_of_val(*words)).sum();
        if let Some(size) = wgpu::BufferSize::new(feed_bytes as u64) {
            let mut staging = gpu.queue.write_buffer_with(&self.feed, 0, size)?;
            let mut at = 0;
            for bytes in work.feeds.iter().map(|words| bytemuck::cast_slice::<u32, u8>(words)) {
                staging.slice(at..at + bytes.len()).copy_from_slice(bytes);
                at += bytes.len();
            }
        }

        let mut encoder = gpu.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        for task in work.tasks.iter().filter(|task| task.actions & (NEW_EPOCH | REBUILD) == NEW_EPOCH) {
            let [from, to, size] = [task.feed_links, task.row_starts, task.slots + 1 + 2 * task.listed_links]
                .map(|words| 4 * u64::from(words));
            encoder.copy_buffer_to_buffer(&self.feed, from, &self.graph, to, size);
        }
        let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
        pass.set_bind_group(0, &self.bindings, &[]);
        for &(stage, workgroups) in work.stages {
            #[cfg(test)]
            if gpu.fault.strikes(gpu, stage, work.dispatch.serial) {
                continue;
            }
            pass.set_pipeline(&gpu.pipeline(stage, work.shape));
            pass.dispatch_workgroups(workgroups, work.tasks.len() as u32, 1);
        }
        drop(pass);
        encoder.copy_buffer_to_buffer(&self.statuses, 0, &self.readback, 0, self.statuses.size());
        if work.reads_tallies {
            encoder.copy_buffer_to_buffer(&self.tallies, 0, &self.readback, self.statuses.size(), self.tallies.size());
        }
        let (sender, mapped) = mpsc::channel();
        encoder.map_buffer_on_submit(&self.readback, wgpu::MapMode::Read, .., move |result| {
            sender.send(result.is_ok()).unwrap_or(());
        });
        let index = gpu.queue.submit([encoder.finish()])?;
        let uploaded_bytes = (feed_bytes + size_of_val(work.tasks) + size_of::<Dispatch>()) as u64;
        Some(Receipt { index, mapped, uploaded_bytes })
    }

    /// Waits for a submission and shows `read` its statuses and tallies, by seat.
    pub fn read<T>(
        &self,
        gpu: &Gpu,
        receipt: Receipt,
        read: impl FnOnce(&[Status], &[[u32; TALLY_WORDS]]) -> T,
    ) -> Option<T> {
        gpu.wait(receipt.index)?;
        // The callback may be running on another thread that polls this device.
        receipt.mapped.recv_timeout(std::time::Duration::from_secs(60)).ok().filter(|&mapped| mapped)?;
        let view = self.readback.get_mapped_range(..).ok()?;
        let (statuses, tallies) = view.split_at(self.statuses.size() as usize);
        let value = read(bytemuck::cast_slice(statuses), bytemuck::cast_slice::<u8, u32>(tallies).as_chunks().0);
        drop(view);
        self.readback.unmap();
        Some(value)
    }
}
