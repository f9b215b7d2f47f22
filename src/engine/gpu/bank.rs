//! One set of buffers on the device, for as many replicas as a binding holds.

use super::device::Gpu;
use super::layout::{NEW_EPOCH, REBUILD, RESULT_WORDS, Status, Task, Words};
use wgpu::BufferUsages as Usage;

pub struct Bank {
    /// Where each seat's data lie.
    pub regions: Vec<Task>,
    pub words: Words,
    tasks: wgpu::Buffer,
    feed: wgpu::Buffer,
    graph: wgpu::Buffer,
    statuses: wgpu::Buffer,
    results: wgpu::Buffer,
    /// The statuses, then the results.
    pub readback: wgpu::Buffer,
    pub bindings: wgpu::BindGroup,
}

impl Bank {
    /// None if the device has no room for it. `dispatch` is the uniform that all banks of a batch share.
    pub fn allocate(gpu: &Gpu, regions: Vec<Task>, words: Words, dispatch: &wgpu::Buffer) -> Option<Self> {
        let statuses_size = words.seats * size_of::<Status>() as u64;
        let tasks =
            gpu.try_buffer("tasks", words.seats * size_of::<Task>() as u64, Usage::STORAGE | Usage::COPY_DST)?;
        let graph = gpu.try_buffer("graph", 4 * words.graph, Usage::STORAGE | Usage::COPY_DST)?;
        let nodes = gpu.try_buffer("nodes", 4 * words.nodes, Usage::STORAGE)?;
        let feed = gpu.try_buffer("feed", 4 * words.feed(), Usage::STORAGE | Usage::COPY_DST | Usage::COPY_SRC)?;
        let statuses = gpu.try_buffer("statuses", statuses_size, Usage::STORAGE | Usage::COPY_SRC)?;
        let results = gpu.try_buffer("results", 4 * words.results(), Usage::STORAGE | Usage::COPY_SRC)?;
        let readback = gpu.try_buffer("readback", statuses_size + results.size(), Usage::MAP_READ | Usage::COPY_DST)?;
        let bound = [dispatch, &tasks, &feed, &gpu.poisson_table, &nodes, &statuses, &results, &graph];
        let entries: Vec<wgpu::BindGroupEntry<'_>> = (0..)
            .zip(bound)
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let descriptor = wgpu::BindGroupDescriptor { label: None, layout: &gpu.pipelines.bindings, entries: &entries };
        let bindings = gpu.device.create_bind_group(&descriptor);
        Some(Self { regions, words, tasks, feed, graph, statuses, results, readback, bindings })
    }

    /// Sends the tasks, and the new epochs' words laid end to end. Returns the bytes sent.
    pub fn upload(
        &self,
        gpu: &Gpu,
        encoder: &mut wgpu::CommandEncoder,
        tasks: &[Task],
        feeds: &[&[u32]],
    ) -> Option<u64> {
        gpu.queue.write_buffer(&self.tasks, 0, bytemuck::cast_slice(tasks));
        let feed_bytes: usize = feeds.iter().map(|words| size_of_val(*words)).sum();
        if let Some(size) = wgpu::BufferSize::new(feed_bytes as u64) {
            let mut staging = gpu.queue.write_buffer_with(&self.feed, 0, size)?;
            let mut at = 0;
            for bytes in feeds.iter().map(|words| bytemuck::cast_slice::<u32, u8>(words)) {
                staging.slice(at..at + bytes.len()).copy_from_slice(bytes);
                at += bytes.len();
            }
        }
        for task in tasks.iter().filter(|task| task.actions & (NEW_EPOCH | REBUILD) == NEW_EPOCH) {
            let [from, to, size] = [task.feed_links, task.row_starts, task.slots + 1 + 2 * task.listed_links]
                .map(|words| 4 * u64::from(words));
            encoder.copy_buffer_to_buffer(&self.feed, from, &self.graph, to, size);
        }
        Some((feed_bytes + size_of_val(tasks)) as u64)
    }

    pub fn copy_back(&self, encoder: &mut wgpu::CommandEncoder) {
        encoder.copy_buffer_to_buffer(&self.statuses, 0, &self.readback, 0, self.statuses.size());
        encoder.copy_buffer_to_buffer(&self.results, 0, &self.readback, self.statuses.size(), self.results.size());
    }

    /// Shows `read` the statuses and the results, once they are mapped.
    pub fn read<T>(&self, read: impl FnOnce(&[Status], &[[u32; RESULT_WORDS]]) -> T) -> Option<T> {
        let view = self.readback.get_mapped_range(..).ok()?;
        let (statuses, results) = view.split_at(self.statuses.size() as usize);
        let value = read(bytemuck::cast_slice(statuses), bytemuck::cast_slice::<u8, u32>(results).as_chunks().0);
        drop(view);
        self.readback.unmap();
        Some(value)
    }
}
