//! Adapts a kernel's standard WGSL to the device that compiles it.

use super::adapters::Adapter;
use super::layout::shader;
use wgpu::Features;

#[derive(Debug, Clone, Copy)]
pub struct Dialect {
    is_vulkan: bool,
    is_software: bool,
    /// The value of `LANES_IN_STEP`, which `shaders/device/submission.wgsl` explains.
    lanes_in_step: u32,
    /// Whether `shaders/device/wide_elements.wgsl` is used.
    has_wide_elements: bool,
}

/// Marks the plain buffers that lanes exchange data through as coherent. Without that, Vulkan may serve a load after a
/// barrier from a stale cache. The attribute is no standard WGSL, and the other back ends do not need it.
pub fn for_vulkan(source: &str) -> String {
    source.replace("/* coherent */ var<storage", "@coherent var<storage")
}

impl Dialect {
    pub fn of(adapter: &Adapter) -> Self {
        let info = adapter.handle.get_info();
        let is_vulkan = info.backend == wgpu::Backend::Vulkan;
        // Where a software device stands in for hardware, it gets the code that hardware would.
        let is_software = !adapter.device.is_hardware();
        let is_lavapipe = is_vulkan && is_software && info.driver == "llvmpipe";
        Self {
            is_vulkan,
            is_software,
            lanes_in_step: if is_lavapipe { info.subgroup_min_size } else { 0 },
            has_wide_elements: is_lavapipe && adapter.handle.features().contains(Features::SHADER_INT64),
        }
    }

    /// The features that the device must be opened with.
    pub fn features(self) -> Features {
        let mut features = Features::empty();
        features.set(Features::MEMORY_DECORATION_COHERENT, self.is_vulkan);
        features.set(Features::SHADER_INT64, self.has_wide_elements);
        features
    }

    /// Each text of the shaders that this dialect changes, with what takes its place.
    fn replacements(self) -> Vec<(&'static str, String)> {
        let mut all = vec![("const LANES_IN_STEP = 0u;", format!("const LANES_IN_STEP = {}u;", self.lanes_in_step))];
        if self.is_software {
            all.push(("var<workgroup> task", "var<private> task".to_owned()));
            all.push(("const IS_TASK_PRIVATE = false", "const IS_TASK_PRIVATE = true".to_owned()));
        }
        if self.has_wide_elements {
            all.push((shader!("device/elements"), shader!("device/wide_elements").to_owned()));
        }
        all
    }

    pub fn adapt(self, source: &str) -> String {
        let mut source = source.to_owned();
        for (standard, own) in self.replacements() {
            source = source.replace(standard, &own);
        }
        if self.is_vulkan { for_vulkan(&source) } else { source }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::messages::gpu::Program;

    /// A text that is not found would go unnoticed, since the standard kernel gives the same results.
    #[test]
    fn every_text_that_is_replaced_stands_once_in_the_message_kernel() {
        let lavapipe = Dialect { is_vulkan: true, is_software: true, lanes_in_step: 8, has_wide_elements: true };
        let kernel = Program::built_in()[0].kernel(8, 0).unwrap();
        for (standard, _) in lavapipe.replacements() {
            assert_eq!(kernel.matches(standard).count(), 1, "{standard}");
        }
    }
}
