//! The kernels against their twins, their portability, and devices that fail.

mod amd;
pub mod faults;
mod hardware;
mod portability;
mod twins;

use super::device::Gpu;
use super::{Fleet, Method, adapters::Adapter};

pub const EXACT: Method = Method::EXACT;

/// With wgpu's default limits, whatever more the adapter offers.
fn open(adapter: &Adapter) -> Gpu {
    Gpu::open(adapter, wgpu::Limits::default()).unwrap()
}

fn fleet(gpus: Vec<Gpu>, method: Method) -> Fleet {
    Fleet::of(gpus, method, 2).unwrap()
}
