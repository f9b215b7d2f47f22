//! Makes a device fail, for the tests.

use std::sync::{Mutex, OnceLock};

#[derive(Debug, Clone, Copy)]
pub enum Fault {
    /// The stage of this name is silently not run.
    Skip(&'static str),
    /// Nothing runs, while the submission reports success.
    Abort,
    Lose,
    RunOutOfMemory,
}

#[derive(Default)]
pub struct Injector {
    /// Replaces text in every shader.
    pub miscompile: Option<(&'static str, &'static str)>,
    /// Turns wgpu's runtime checks off.
    pub unchecked: OnceLock<()>,
    /// The device cannot be opened again after a failure.
    pub fails_for_good: OnceLock<()>,
    /// The device refuses any buffer larger than this.
    pub largest_buffer: Option<u64>,
    /// A watchdog ends a command buffer of more items than this.
    pub most_items: Option<u64>,
    /// No more bytes than this can be staged for upload.
    pub most_staged: Option<u64>,
    /// This fault happens in each batch, from the submission of this number on.
    pub armed: Mutex<Option<(Fault, u32)>>,
}

impl Injector {
    /// The module to use in place of the usual one.
    pub fn module(&self, device: &wgpu::Device, source: String) -> Option<wgpu::ShaderModule> {
        use wgpu::ShaderRuntimeChecks as Checks;
        let checks =
            self.unchecked.get().map(|()| Checks::unchecked()).or(self.miscompile.map(|_| Checks::checked()))?;
        let source = self.miscompile.map_or(source.clone(), |(right, wrong)| source.replace(right, wrong));
        let descriptor = wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
        // SAFETY: the checks are off only for the unchanged kernels, which stay in bounds and end.
        Some(unsafe { device.create_shader_module_trusted(descriptor, checks) })
    }

    pub fn allocate(&self, size: u64) -> Option<()> {
        self.largest_buffer.is_none_or(|largest| size <= largest).then_some(())
    }

    /// The faults that opening the device anew does not cure.
    pub fn lasting(&self) -> Self {
        Self {
            most_items: self.most_items,
            most_staged: self.most_staged,
            largest_buffer: self.largest_buffer,
            ..Self::default()
        }
    }

    /// The fault that comes of having the given number of `bytes` staged for upload.
    pub fn on_upload(&self, bytes: u64) -> Option<Fault> {
        self.most_staged.is_some_and(|most| bytes > most).then_some(Fault::RunOutOfMemory)
    }

    /// The fault that hits a command buffer of the given number of `items`, in the submission of this number.
    pub fn on_dispatch(&self, submission_number: u32, items: u64) -> Option<Fault> {
        if self.most_items.is_some_and(|most| items > most) {
            return Some(Fault::Lose);
        }
        self.armed.lock().unwrap().filter(|&(_, from)| submission_number >= from).map(|(fault, _)| fault)
    }
}

impl Fault {
    pub fn skips(self, stage: &str) -> bool {
        match self {
            Self::Skip(skipped) => stage == skipped,
            Self::Abort => true,
            Self::Lose | Self::RunOutOfMemory => false,
        }
    }
}
