//! How wrong is a tree-based aggregation protocol while nodes keep joining and failing, and how
//! fast must it run to be right?
//!
//! A [`Study`] simulates ensembles of the GAP counting protocol, on a GPU or on the CPU, and
//! [`solve`] gives the analytic model to lay over them.
//!
//! ```
//! let results = churnsim::Study::new().nodes([1000]).degrees([8.0]).ratios([10.0]).run()?;
//! let point = &results.points()[0];
//! let (low, high) = point.estimate().interval().unwrap();
//! println!("the root counts {low:.0} to {high:.0} of {:.0} nodes", point.size().value());
//! assert!(500.0 < low && high < 700.0);
//! # Ok::<(), churnsim::Error>(())
//! ```
//!
//! Time is in mean node lifetimes throughout.

#![warn(missing_docs)]
// Much of what prints, times and plans is called by the command alone.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// Imports run one way: `tests/floors.rs` gives the order.
mod churn;
#[cfg(feature = "cli")]
mod cli;
mod engine;
mod error;
mod graph;
mod input;
mod machine;
mod output;
mod protocol;
mod random;
mod report;
mod results;
mod scenario;
mod statistics;
mod store;
mod study;
#[cfg(test)]
mod testing;
mod theory;
mod units;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as command_main;
pub use engine::gpu::adapters::devices;
pub use error::{Error, ErrorKind};
pub use results::{LevelSummary, Results, Summary};
pub use scenario::{Attach, Device, Engine, Lifetimes, Rebuild};
pub use statistics::Mean;
pub use study::Study;
pub use theory::{ModelLevel, Solution, solve};
