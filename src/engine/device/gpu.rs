//! An open device, and the ways in which it fails.

use super::adapters::Adapter;
use super::dialect::Dialect;
use super::pipelines::Pipelines;
use super::throttle::WorkLimits;
use super::variant::KernelVariant;
use crate::error::{Error, Result};
use crate::scenario::Device;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

/// Buffers stay below this on any device, so that word indices fit 32 bits with room to spare.
const LARGEST_BUFFER: u64 = 1 << 31;

/// No workgroup has more lanes than this, which is what wgpu's default limits allow.
pub const MOST_LANES: u32 = 256;
/// A software device gains nothing from more lanes than its vector registers have.
pub const SOFTWARE_LANES: u32 = 8;

/// A device that has not finished a command buffer after this long counts as lost.
pub const HARDWARE_TIMEOUT: Duration = Duration::from_secs(60);
const SOFTWARE_TIMEOUT: Duration = Duration::from_secs(1800);

const OUT_OF_MEMORY: &str = "ran out of memory";

/// Why a batch stopped early.
#[derive(Debug)]
pub enum Failure {
    /// The device ran out of memory. A smaller batch may fit.
    Full(Error),
    /// The device is gone, perhaps because a watchdog ended its work. If it is opened again, it may cope with less work
    /// at a time.
    Lost(Error),
    /// The run must end.
    Fatal(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let (Failure::Full(error) | Failure::Lost(error) | Failure::Fatal(error)) = failure;
        error
    }
}

pub struct Gpu {
    pub adapter: Adapter,
    pub description: Device,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    dialect: Dialect,
    pub pipelines: Pipelines,
    /// The largest buffer that can be bound, in bytes.
    pub binding_limit: u64,
    pub most_lanes: u32,
    pub work_limits: WorkLimits,
    /// The names of the variants that have passed their check.
    pub passed: Mutex<Vec<String>>,
    /// The first error that the device reported.
    first_error: Arc<OnceLock<String>>,
    #[cfg(test)]
    pub fault: super::faults::Injector,
}

/// wgpu's default limits, with larger buffers where the adapter offers them.
pub fn limits_for(adapter: &Adapter) -> wgpu::Limits {
    let offered = adapter.handle.limits();
    let largest = offered.max_storage_buffer_binding_size.min(offered.max_buffer_size).min(LARGEST_BUFFER - 4);
    let limits = wgpu::Limits::default().or_worse_values_from(&offered);
    wgpu::Limits { max_storage_buffer_binding_size: largest, max_buffer_size: largest, ..limits }
}

pub fn most_lanes(limits: &wgpu::Limits) -> u32 {
    1 << limits
        .max_compute_invocations_per_workgroup
        .min(limits.max_compute_workgroup_size_x)
        .clamp(1, MOST_LANES)
        .ilog2()
}

impl Gpu {
    pub fn open(adapter: &Adapter, limits: wgpu::Limits) -> Result<Self> {
        let binding_limit = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size);
        let most_lanes = most_lanes(&limits);
        // wgpu's blocks for uploads are half this size. With its default size they soon fill a card's
        // host-visible memory.
        let block = (2 * WorkLimits::STAGED_BYTES).next_power_of_two();
        let memory_hints = wgpu::MemoryHints::Manual { suballocated_device_memory_block_size: block..block };
        let dialect = Dialect::of(adapter);
        let required_features = dialect.features();
        let descriptor =
            wgpu::DeviceDescriptor { required_features, required_limits: limits, memory_hints, ..Default::default() };
        let (device, queue) = pollster::block_on(adapter.handle.request_device(&descriptor)).map_err(|cause| {
            Error::failed(format!(
                "cannot open {}: {cause}. Try another --device, or --engine cpu",
                adapter.device.name()
            ))
        })?;
        let first_error = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (Arc::clone(&first_error), Arc::clone(&first_error));
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| note_error(&on_error, &error)));
        device.set_device_lost_callback(move |_, message| {
            // wgpu gives a device up when it has no memory for an upload.
            let is_full = message.to_lowercase().contains("memory");
            on_loss.get_or_init(|| if is_full { OUT_OF_MEMORY.to_owned() } else { format!("was lost ({message})") });
        });
        Ok(Self {
            adapter: adapter.clone(),
            most_lanes,
            work_limits: WorkLimits::new(adapter.device.is_hardware()),
            passed: Mutex::default(),
            description: adapter.device.clone(),
            pipelines: Pipelines::new(&device),
            device,
            queue,
            dialect,
            binding_limit,
            first_error,
            #[cfg(test)]
            fault: Default::default(),
        })
    }

    /// Opens the device again after a failure, with lower limits on its work.
    pub fn reopened(&self) -> Result<Self> {
        #[cfg(test)]
        if self.fault.fails_for_good.get().is_some() {
            return Err(self.failure("cannot be opened again"));
        }
        Ok(Self {
            work_limits: self.work_limits.smaller(),
            #[cfg(test)]
            fault: self.fault.lasting(),
            ..Self::open(&self.adapter, self.device.limits())?
        })
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default())
    }

    /// Returns the pipeline of this `label` and `variant`. It is compiled from its `source` when first asked for.
    pub fn pipeline(
        &self,
        label: String,
        variant: KernelVariant,
        source: &dyn Fn() -> Result<String>,
    ) -> std::result::Result<Arc<wgpu::ComputePipeline>, Failure> {
        let module = || Ok(self.module(source()?));
        Ok(self.guarded_infallible(|| self.pipelines.get(&self.device, label, variant, module))??)
    }

    fn module(&self, source: String) -> wgpu::ShaderModule {
        let source = self.dialect.adapt(&source);
        #[cfg(test)]
        if let Some(module) = self.fault.module(&self.device, source.clone()) {
            return module;
        }
        let source = wgpu::ShaderSource::Wgsl(source.into());
        self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source })
    }

    /// Returns `None` if the device has no memory for the buffer.
    pub fn try_buffer(&self, label: &str, size: u64, usage: wgpu::BufferUsages) -> Option<wgpu::Buffer> {
        #[cfg(test)]
        self.fault.allocate(size)?;
        let scope = self.device.push_error_scope(wgpu::ErrorFilter::OutOfMemory);
        let descriptor = wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
        let buffer = self.device.create_buffer(&descriptor);
        pollster::block_on(scope.pop()).is_none().then_some(buffer)
    }

    pub fn free_dropped_buffers(&self) {
        self.guarded(|| self.device.poll(wgpu::PollType::Poll).ok()).map(drop).unwrap_or(());
    }

    /// Makes an injected `fault` happen.
    #[cfg(test)]
    pub fn suffer(&self, fault: Option<super::faults::Fault>) {
        use super::faults::Fault;
        match fault {
            Some(Fault::Lose) => self.device.destroy(),
            Some(Fault::RunOutOfMemory) => {
                note_error(&self.first_error, &wgpu::Error::OutOfMemory { source: "injected".into() })
            }
            _ => {}
        }
    }

    /// As [`Self::guarded`], for calls that have no way of their own to report a failure.
    pub fn guarded_infallible<T>(&self, calls: impl FnOnce() -> T) -> std::result::Result<T, Failure> {
        self.guarded(|| Some(calls()))
    }

    /// Runs calls into wgpu, some of which panic on a lost device, and reports what went wrong. The `calls` return
    /// `None` if the device has not answered.
    pub fn guarded<T>(&self, calls: impl FnOnce() -> Option<T>) -> std::result::Result<T, Failure> {
        let outcome = catch_unwind(AssertUnwindSafe(calls)).ok().flatten();
        match (outcome, self.first_error.get()) {
            (Some(value), None) => Ok(value),
            (_, Some(first_error)) if first_error == OUT_OF_MEMORY => Err(self.out_of_memory()),
            (_, first_error) => {
                Err(Failure::Lost(self.failure(first_error.map_or("was lost or stopped answering", String::as_str))))
            }
        }
    }

    fn failure(&self, first_error: &str) -> Error {
        let name = self.description.name();
        Error::failed(format!(
            "the device {name} {first_error}. Run the command again, try another --device, or use --engine cpu"
        ))
    }

    pub fn out_of_memory(&self) -> Failure {
        Failure::Full(self.failure(OUT_OF_MEMORY))
    }

    pub fn wait(&self, submission: wgpu::SubmissionIndex) -> Option<()> {
        let timeout = if self.description.is_hardware() { HARDWARE_TIMEOUT } else { SOFTWARE_TIMEOUT };
        self.device
            .poll(wgpu::PollType::Wait { submission_index: Some(submission), timeout: Some(timeout) })
            .ok()
            .map(drop)
    }

    /// The failure of a device that reports success for work that it has not done. Metal does that when its watchdog
    /// ends a command buffer, so less work at a time may cure it.
    pub fn cut_short(&self, finding: impl std::fmt::Display) -> Failure {
        Failure::Lost(self.wrong_result_error(finding))
    }

    /// The error for a device that computes nonsense.
    pub fn wrong_result_error(&self, finding: impl std::fmt::Display) -> Error {
        Error::failed(format!(
            "the device {} gave a wrong result: {finding}. Update its driver, try another --device, or use --engine cpu",
            self.description.name()
        ))
    }
}

fn note_error(first_error: &OnceLock<String>, error: &wgpu::Error) {
    first_error.get_or_init(|| match error {
        wgpu::Error::OutOfMemory { .. } => OUT_OF_MEMORY.to_owned(),
        other => format!("reported an error: {other}"),
    });
}
