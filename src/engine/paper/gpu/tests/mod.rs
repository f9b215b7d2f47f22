//! The kernels against their twins, their portability, and devices that fail.

pub mod faults;
mod hardware;
pub mod portability;
mod twins;

use super::{DevicePool, KernelOptions};
use crate::engine::device::{DeviceOptions, adapters::Adapter, gpu::Gpu};

pub const EXACT: KernelOptions = KernelOptions::EXACT;

/// With wgpu's default limits, whatever more the adapter offers.
fn open(adapter: &Adapter) -> Gpu {
    Gpu::open(adapter, wgpu::Limits::default()).unwrap()
}

fn device_pool(gpus: Vec<Gpu>, kernels: KernelOptions) -> DevicePool {
    DevicePool::of(gpus, kernels, 2).unwrap()
}

const fn choosing(lanes: Option<u32>, memory: Option<u64>) -> KernelOptions {
    KernelOptions { device: DeviceOptions { lanes, memory }, ..EXACT }
}
