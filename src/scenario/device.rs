//! A graphics adapter, as it is listed and recorded.

use serde::{Deserialize, Serialize};

/// A graphics adapter that the GPU engines can run on. See [`devices`](crate::devices).
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Device {
    pub(crate) name: String,
    pub(crate) backend: String,
    pub(crate) driver: String,
    pub(crate) hardware: bool,
    /// The vendor's and the model's number.
    pub(crate) model: [u32; 2],
}

impl Device {
    /// The adapter's name. Any part of it selects the adapter.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// `vulkan`, `metal` or `dx12`.
    pub fn backend(&self) -> &str {
        &self.backend
    }

    /// The driver's name and version.
    pub fn driver(&self) -> &str {
        &self.driver
    }

    /// Whether this is a real GPU, rather than a program that runs shaders on the CPU.
    pub fn is_hardware(&self) -> bool {
        self.hardware
    }
}
