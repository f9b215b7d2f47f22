//! The names by which users choose an engine.

use crate::error::{Error, Result, refuse};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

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

impl fmt::Display for Engine {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Auto => "auto",
            Self::Gpu => "gpu",
            Self::GpuSweep => "gpu-sweep",
            Self::Cpu => "cpu",
            Self::Reference => "reference",
        })
    }
}

impl FromStr for Engine {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let all = [Self::Auto, Self::Gpu, Self::GpuSweep, Self::Cpu, Self::Reference];
        match all.into_iter().find(|engine| engine.to_string().eq_ignore_ascii_case(text.trim())) {
            Some(engine) => Ok(engine),
            None => refuse!("unknown engine {text:?}: use auto, gpu, gpu-sweep, cpu or reference"),
        }
    }
}

/// Where the GPU engines rebuild each epoch's graph. Results are the same bits either way.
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

impl fmt::Display for Rebuild {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(if *self == Self::Device { "device" } else { "host" })
    }
}

impl FromStr for Rebuild {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "device" => Ok(Self::Device),
            "host" => Ok(Self::Host),
            _ => refuse!("unknown place to rebuild {text:?}: use device or host"),
        }
    }
}
