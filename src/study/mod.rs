//! A study: a grid of points, how to sample them, and what runs them.

mod collector;
pub mod cost;
mod execute;
pub mod file;
mod inputs;
mod plan;
mod results;
pub mod settings;
pub mod target;
#[cfg(test)]
mod tests;

use crate::engine::{Engine, Rebuild};
use crate::error::Result;
use crate::scenario::{Attach, Lifetimes};
use crate::store::Shard;
pub use execute::{Listener, Silent};
pub use plan::Plan;
pub use results::Results;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// What to simulate, as plain data. Every setting has the default of the flag of the same name.
///
/// ```
/// use churnsim::{Engine, Study};
///
/// let study = Study::new().nodes([500]).degrees([8.0]).ratios([10.0, 100.0]).replicas(8).engine(Engine::Gpu);
/// # let study = if std::env::var_os("CHURNSIM_SKIP_GPU_TESTS").is_some() { study.engine(Engine::Cpu) } else { study };
/// for point in study.run()?.points() {
///     let (low, high) = point.estimate().interval().unwrap();
///     println!("r = {}: the root counts {low:.0} to {high:.0} of {:.0}", point.ratio(), point.size().value());
///     assert!(point.estimate().value() < point.size().value());
/// }
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Study {
    pub(crate) nodes: Option<Vec<u64>>,
    pub(crate) degrees: Option<Vec<f64>>,
    pub(crate) ratios: Option<Vec<f64>>,
    pub(crate) replicas: Option<u64>,
    pub(crate) samples: Option<u64>,
    pub(crate) interval: Option<f64>,
    pub(crate) warmup: Option<f64>,
    pub(crate) seed: Option<u64>,
    pub(crate) precision: Option<f64>,
    pub(crate) max_replicas: Option<u64>,
    pub(crate) lifetimes: Option<Lifetimes>,
    pub(crate) attach: Option<Attach>,
    pub(crate) topology: Option<PathBuf>,
    pub(crate) root: Option<String>,
    pub(crate) availability: Option<f64>,
    pub(crate) trace: Option<PathBuf>,
    /// In seconds, as is the next.
    pub(crate) periods: Option<Vec<f64>>,
    pub(crate) time_unit: Option<f64>,
    pub(crate) engine: Option<Engine>,
    pub(crate) sweep_fraction: Option<f64>,
    pub(crate) device: Option<String>,
    pub(crate) rebuild: Option<Rebuild>,
    pub(crate) threads: Option<u64>,
    pub(crate) shard: Option<Shard>,
    pub(crate) replica: Option<u64>,
    pub(crate) out: Option<PathBuf>,
}

/// Declares builder methods that each set the field of their name.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident($value:ident: $type:ty) => $stored:expr;)*) => {
        $($(#[$doc])* pub fn $name(mut self, $value: $type) -> Self {
            self.$name = Some($stored);
            self
        })*
    };
}

impl Study {
    /// The default study: N=1000, d=8, r=10.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads an experiment file.
    ///
    /// # Errors
    /// For a mistake in the file, with its line.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Ok(file::read(path.as_ref())?.study)
    }

    setters! {
        /// The expected sizes, N. With the degrees and ratios they span a grid.
        nodes(sizes: impl IntoIterator<Item = u64>) => sizes.into_iter().collect();
        /// The mean degrees, d.
        degrees(degrees: impl IntoIterator<Item = f64>) => degrees.into_iter().collect();
        /// The cycles that a node runs in a mean lifetime, r.
        ratios(ratios: impl IntoIterator<Item = f64>) => ratios.into_iter().collect();
        /// Independent replicas of each point; with a precision, the fewest.
        replicas(count: u64) => count;
        /// Samples of each replica.
        samples(count: u64) => count;
        /// Lifetimes between samples.
        interval(lifetimes: f64) => lifetimes;
        /// Lifetimes before the first sample.
        warmup(lifetimes: f64) => lifetimes;
        /// With the point and a replica's index, the seed fixes that replica's random numbers.
        seed(seed: u64) => seed;
        /// Adds replicas until the count's 95% half-width is within this share of it.
        precision(share: f64) => share;
        /// The most replicas that a precision may take.
        max_replicas(count: u64) => count;
        /// The distribution of lifetimes.
        lifetimes(lifetimes: Lifetimes) => lifetimes;
        /// How joiners pick their links.
        attach(rule: Attach) => rule;
        /// Simulates outages on the graph in this file.
        topology(path: impl Into<PathBuf>) => path.into();
        /// The node of a topology or trace that counts.
        root(name: impl Into<String>) => name.into();
        /// The share of the time that a topology's nodes are up.
        availability(share: f64) => share;
        /// Replays the joins and departures in this file.
        trace(path: impl Into<PathBuf>) => path.into();
        /// For a trace, in place of ratios: the mean times between a node's cycles.
        periods(periods: impl IntoIterator<Item = Duration>) => periods.into_iter().map(|period| period.as_secs_f64()).collect();
        /// The unit of a trace whose times are plain numbers.
        time_unit(unit: Duration) => unit.as_secs_f64();
        /// What runs the replicas.
        engine(engine: Engine) => engine;
        /// The share of the nodes that run in each sweep of [`Engine::GpuSweep`].
        sweep_fraction(share: f64) => share;
        /// A part of an adapter's name, or `all`.
        device(name: impl Into<String>) => name.into();
        /// Where the GPU engines rebuild the graph.
        rebuild(place: Rebuild) => place;
        /// The number of CPU threads.
        threads(count: u64) => count;
        /// Stores replicas in this folder as they end, resumes from it, and writes the tables and the report there.
        out(folder: impl Into<PathBuf>) => folder.into();
    }

    /// Runs the study.
    ///
    /// # Errors
    /// For a setting, file or folder that is refused, and for a device or disk that fails.
    pub fn run(&self) -> Result<Results> {
        Plan::new(self, &Silent)?.run(&Silent)
    }
}
