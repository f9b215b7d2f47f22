//! Uploads data in portions that fit the device's host-visible memory.

use super::gpu::Gpu;

pub struct Uploader<'a> {
    gpu: &'a Gpu,
    /// The bytes that the device has not taken yet.
    staged: u64,
    pub total_bytes: u64,
}

impl<'a> Uploader<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        Self { gpu, staged: 0, total_bytes: 0 }
    }

    /// Writes `sources` end to end from the start of `buffer`. The last portion goes with the next command buffer.
    pub fn write(&mut self, buffer: &wgpu::Buffer, sources: &[&[u32]]) -> Option<()> {
        let length: u64 = sources.iter().map(|words| size_of_val(*words) as u64).sum();
        let mut sources = sources.iter().map(|words| bytemuck::cast_slice::<u32, u8>(words));
        let (mut source, mut offset): (&[u8], u64) = (&[], 0);
        while offset < length {
            let size = (length - offset).min(self.wait_if_full()?);
            let mut staging = self.gpu.queue.write_buffer_with(buffer, offset, wgpu::BufferSize::new(size)?)?;
            let mut filled = 0;
            while filled < size as usize {
                source = if source.is_empty() { sources.next()? } else { source };
                let piece = source.split_off(..source.len().min(size as usize - filled))?;
                staging.slice(filled..filled + piece.len()).copy_from_slice(piece);
                filled += piece.len();
            }
            (offset, self.staged) = (offset + size, self.staged + size);
            #[cfg(test)]
            self.gpu.suffer(self.gpu.fault.on_upload(self.staged));
        }
        self.total_bytes += length;
        Some(())
    }

    /// If a full portion is staged, waits for the device to take it. Returns the bytes that may be staged now.
    fn wait_if_full(&mut self) -> Option<u64> {
        if self.staged == self.gpu.work_limits.staged_bytes {
            self.gpu.wait(self.gpu.queue.submit([])?)?;
            self.staged = 0;
        }
        Some(self.gpu.work_limits.staged_bytes - self.staged)
    }
}
