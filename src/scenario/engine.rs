//! The names by which users choose an engine.

use crate::units::keyword::keywords;
use serde::{Deserialize, Serialize};

/// What runs the replicas.
///
/// ```
/// assert_eq!("gpu-sweep".parse::<churnsim::Engine>()?, churnsim::Engine::GpuSweep);
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Engine {
    /// For a long study, whichever of `Cpu` and `Gpu` on hardware is faster in a short trial; else `Cpu`.
    #[default]
    Auto,
    /// Exact, in compute shaders.
    Gpu,
    /// Synchronous sweeps in compute shaders: an approximation.
    GpuSweep,
    /// Exact, and tuned for the CPU.
    Cpu,
    /// Exact and plain: the definition of the model.
    Reference,
}

impl Engine {
    pub(crate) fn uses_gpu(self) -> bool {
        matches!(self, Self::Gpu | Self::GpuSweep)
    }
}

keywords!(Engine, "engine", { Auto: "auto", Gpu: "gpu", GpuSweep: "gpu-sweep", Cpu: "cpu", Reference: "reference" });

/// Where the GPU engines rebuild the graph for each segment of time. Results are the same bits either way.
///
/// ```
/// assert_eq!("host".parse::<churnsim::Rebuild>()?, churnsim::Rebuild::Host);
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Rebuild {
    /// The host sends churn events only. The default on a hardware adapter.
    Device,
    /// The host sends whole graphs. The default on a software adapter.
    Host,
}

keywords!(Rebuild, "place to rebuild", { Device: "device", Host: "host" });
