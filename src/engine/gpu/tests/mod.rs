//! The kernels against their twins, their portability, and devices that fail.

pub mod faults;
mod portability;
mod twins;

use super::device::Gpu;
use super::{Fleet, Method, Rebuild, adapters::Adapter};

pub const EXACT: Method = Method { sweep_fraction: None, rebuild: Rebuild::Device, lanes: None };

/// With wgpu's default limits, whatever more the adapter offers.
fn open(adapter: &Adapter) -> Gpu {
    Gpu::open(adapter, wgpu::Limits::default()).unwrap()
}

fn fleet(gpus: Vec<Gpu>, method: Method) -> Fleet {
    Fleet::of(gpus, method, 2).unwrap()
}
