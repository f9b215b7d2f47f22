//! The options of the GPU engines of the register model.

use super::layout::FIXED_ONE;
use crate::engine::device::DeviceOptions;
use crate::scenario::Rebuild;

/// Which kernels run. Only the sweep fraction affects results.
#[derive(Debug, Clone, Copy)]
pub struct KernelOptions {
    pub sweep_fraction: Option<f64>,
    pub rebuild: Rebuild,
    pub device: DeviceOptions,
}

impl KernelOptions {
    pub const EXACT: Self =
        Self { sweep_fraction: None, rebuild: Rebuild::Device, device: DeviceOptions { lanes: None, memory: None } };

    /// The sweep fraction in 65,536ths, or 0 for the exact kernel.
    pub(super) fn sweep_fraction_in_fixed_point(self) -> u32 {
        self.sweep_fraction.map_or(0, |fraction| (fraction * FIXED_ONE).round() as u32)
    }

    /// The time between sweeps, in lifetimes. Using `ln(1 + p/r)` instead of `p/r` removes most of the bias of sweeps.
    pub(super) fn sweep_spacing(self, ratio: f64) -> Option<f64> {
        self.sweep_fraction.map(|_| libm::log1p(f64::from(self.sweep_fraction_in_fixed_point()) / FIXED_ONE / ratio))
    }
}
