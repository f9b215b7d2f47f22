//! How the GPU engines are asked to run.

use crate::engine::device::Choices;
use crate::scenario::Rebuild;

/// Which kernels run. Only the sweep fraction affects results.
#[derive(Debug, Clone, Copy)]
pub struct Method {
    pub sweep_fraction: Option<f64>,
    pub rebuild: Rebuild,
    pub choices: Choices,
}

impl Method {
    pub const EXACT: Self =
        Self { sweep_fraction: None, rebuild: Rebuild::Device, choices: Choices { lanes: None, memory: None } };

    /// The sweep fraction in 65,536ths, or 0 for the exact kernel.
    pub(super) fn sweep_threshold(self) -> u32 {
        self.sweep_fraction.map_or(0, |fraction| (fraction * 65_536.0).round() as u32)
    }

    /// `ln(1 + p/r)` instead of `p/r` removes most of the bias of sweeps.
    pub(super) fn sweep_spacing(self, ratio: f64) -> Option<f64> {
        self.sweep_fraction.map(|_| libm::log1p(f64::from(self.sweep_threshold()) / 65_536.0 / ratio))
    }
}
