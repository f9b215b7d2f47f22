//! The kernels against their twins, their portability, and devices that fail.

pub mod faults;
mod hardware;
pub mod portability;
mod twins;

use super::{Fleet, Method};
use crate::engine::device::{Choices, adapters::Adapter, gpu::Gpu};

pub const EXACT: Method = Method::EXACT;

/// With wgpu's default limits, whatever more the adapter offers.
fn open(adapter: &Adapter) -> Gpu {
    Gpu::open(adapter, wgpu::Limits::default()).unwrap()
}

fn fleet(gpus: Vec<Gpu>, method: Method) -> Fleet {
    Fleet::of(gpus, method, 2).unwrap()
}

const fn choosing(lanes: Option<u32>, memory: Option<u64>) -> Method {
    Method { choices: Choices { lanes, memory }, ..EXACT }
}
