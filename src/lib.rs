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

// Data flows one way: scenario, churn, engine, samples, statistics, then output and report.
mod churn;
mod cli;
mod csr;
mod draws;
mod engine;
mod error;
mod input;
mod output;
mod protocol;
mod report;
mod samples;
mod scenario;
mod statistics;
mod store;
mod study;
#[cfg(test)]
mod testing;
mod theory;
mod vector;

#[doc(hidden)]
pub use cli::main as command_main;
pub use engine::gpu::adapters::{Device, devices};
pub use engine::{Engine, Rebuild};
pub use error::{Error, ErrorKind};
pub use scenario::{Attach, Lifetimes};
pub use statistics::{LevelSummary, Mean, Summary};
pub use study::{Results, Study};
pub use theory::{ModelLevel, Solution, solve};
