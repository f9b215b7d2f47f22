//! One set of buffers on the device, for as many replicas as a binding holds.

use super::gpu::{Failure, Gpu};
use super::layout::{Binding, BufferSizes, MOST_STATUS_BYTES, MOST_TASK_BYTES, TASK_ALIGNMENT, WORD_BYTES};
use super::model::{FeedCopy, Model, Task};
use super::uploader::Uploader;
use std::sync::mpsc;
use wgpu::BufferUsages as Usage;

/// One command buffer clears at most this many bytes, so that no watchdog ends it.
const CLEARED_AT_ONCE: u64 = 256 << 20;

pub struct BufferSet<M: Model> {
    /// For each replica, a task that says where its data lie.
    pub task_templates: Vec<M::Task>,
    pub sizes: BufferSizes,
    tasks: wgpu::Buffer,
    feed: wgpu::Buffer,
    graph: wgpu::Buffer,
    nodes: wgpu::Buffer,
    atomics: wgpu::Buffer,
    statuses: wgpu::Buffer,
    results: wgpu::Buffer,
    /// The statuses and then the results are copied into this buffer, which the host can map.
    readback: wgpu::Buffer,
    pub bindings: wgpu::BindGroup,
}

impl<M: Model> BufferSet<M> {
    pub fn replicas(&self) -> usize {
        self.task_templates.len()
    }

    /// Returns `None` if the device has no memory for the buffers. All buffer sets of a batch share the
    /// `submission_params` and the `constants`.
    pub fn allocate(
        gpu: &Gpu,
        task_templates: Vec<M::Task>,
        sizes: BufferSizes,
        submission_params: &wgpu::Buffer,
        constants: &wgpu::Buffer,
    ) -> Option<Self> {
        const {
            let task_bytes = size_of::<M::Task>() as u64;
            assert!(task_bytes.is_multiple_of(TASK_ALIGNMENT) && task_bytes <= MOST_TASK_BYTES);
            assert!(size_of::<M::Status>() as u64 <= MOST_STATUS_BYTES);
        }
        let statuses_size = sizes.replicas * size_of::<M::Status>() as u64;
        // The binding of the tasks can begin at any task, so their buffer is twice their size.
        let tasks_size = sizes.replicas * size_of::<M::Task>() as u64;
        let tasks = gpu.try_buffer("tasks", 2 * tasks_size, Usage::STORAGE | Usage::COPY_DST)?;
        let graph = gpu.try_buffer("graph", WORD_BYTES * sizes.graph, Usage::STORAGE | Usage::COPY_DST)?;
        let nodes = gpu.try_buffer("nodes", WORD_BYTES * sizes.nodes, Usage::STORAGE | Usage::COPY_DST)?;
        // wgpu binds no empty buffer.
        let atomics = gpu.try_buffer("atomics", WORD_BYTES * sizes.atomics.max(1), Usage::STORAGE | Usage::COPY_DST)?;
        let feed =
            gpu.try_buffer("feed", WORD_BYTES * sizes.feed(), Usage::STORAGE | Usage::COPY_DST | Usage::COPY_SRC)?;
        let statuses = gpu.try_buffer("statuses", statuses_size, Usage::STORAGE | Usage::COPY_SRC)?;
        let results = gpu.try_buffer("results", WORD_BYTES * sizes.results, Usage::STORAGE | Usage::COPY_SRC)?;
        let readback = gpu.try_buffer("readback", statuses_size + results.size(), Usage::MAP_READ | Usage::COPY_DST)?;
        let resource = |binding: Binding| match binding {
            Binding::Submission => submission_params.as_entire_binding(),
            Binding::Tasks => wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: &tasks,
                offset: 0,
                size: wgpu::BufferSize::new(tasks_size),
            }),
            Binding::Feed => feed.as_entire_binding(),
            Binding::Constants => constants.as_entire_binding(),
            Binding::Nodes => nodes.as_entire_binding(),
            Binding::Statuses => statuses.as_entire_binding(),
            Binding::Results => results.as_entire_binding(),
            Binding::Graph => graph.as_entire_binding(),
            Binding::Atomics => atomics.as_entire_binding(),
        };
        let entries =
            Binding::ALL.map(|binding| wgpu::BindGroupEntry { binding: binding as u32, resource: resource(binding) });
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &gpu.pipelines.bindings, entries: &entries };
        let bindings = gpu.device.create_bind_group(&descriptor);
        Some(Self { task_templates, sizes, tasks, feed, graph, nodes, atomics, statuses, results, readback, bindings })
    }

    /// Fills the buffers with zeros. Otherwise wgpu would clear all buffers of a batch in its first command buffer.
    /// Returns `None` if the device does not answer.
    pub fn clear(&self, gpu: &Gpu) -> Option<()> {
        for buffer in [&self.graph, &self.nodes, &self.atomics, &self.feed] {
            for offset in (0..buffer.size()).step_by(CLEARED_AT_ONCE as usize) {
                let mut encoder = gpu.encoder();
                encoder.clear_buffer(buffer, offset, Some(CLEARED_AT_ONCE.min(buffer.size() - offset)));
                gpu.wait(gpu.queue.submit([encoder.finish()])?)?;
            }
        }
        Some(())
    }

    /// Sends the tasks, and the new segments' words laid end to end.
    pub fn upload(
        &self,
        uploader: &mut Uploader<'_>,
        encoder: &mut wgpu::CommandEncoder,
        tasks: &[M::Task],
        feeds: &[&[u32]],
    ) -> Option<()> {
        uploader.write(&self.tasks, &[bytemuck::cast_slice(tasks)])?;
        uploader.write(&self.feed, feeds)?;
        let bytes = |words: u32| WORD_BYTES * u64::from(words);
        for FeedCopy { from, to, words } in tasks.iter().filter_map(Task::copy) {
            encoder.copy_buffer_to_buffer(&self.feed, bytes(from), &self.graph, bytes(to), bytes(words));
        }
        Some(())
    }

    /// Copies the statuses and the results for the host. The receiver later says whether the copy could be mapped.
    pub fn copy_back(&self, encoder: &mut wgpu::CommandEncoder) -> mpsc::Receiver<bool> {
        encoder.copy_buffer_to_buffer(&self.statuses, 0, &self.readback, 0, self.statuses.size());
        encoder.copy_buffer_to_buffer(&self.results, 0, &self.readback, self.statuses.size(), self.results.size());
        let (sender, receiver) = mpsc::channel();
        let tell = move |result: Result<(), wgpu::BufferAsyncError>| sender.send(result.is_ok()).unwrap_or(());
        encoder.map_buffer_on_submit(&self.readback, wgpu::MapMode::Read, .., tell);
        receiver
    }

    /// Calls `read` with the statuses and the results, which must have been mapped.
    pub fn read<T>(&self, gpu: &Gpu, read: impl FnOnce(&[M::Status], &[u32]) -> T) -> Result<T, Failure> {
        // Only the calls into wgpu are guarded, so that a panic of `read` is not taken for a lost device.
        let view = gpu.guarded(|| self.readback.get_mapped_range(..).ok())?;
        let (statuses, results) = view.split_at(self.statuses.size() as usize);
        let value = read(bytemuck::cast_slice(statuses), bytemuck::cast_slice(results));
        gpu.guarded_infallible(|| {
            drop(view);
            self.readback.unmap();
        })?;
        Ok(value)
    }
}
