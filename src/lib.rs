//! How wrong is an aggregation protocol while nodes keep joining and failing, and how fast must it
//! run to be right?
//!
//! A [`Study`] simulates ensembles of aggregation protocols: the GAP tree on a GPU or on the CPU, and
//! the tree, its gossip rivals and any [`Protocol`] of yours under timers, loss, delay and timeouts.
//! [`solve_tokens`] and [`solve`] give two analytic theories of the tree to lay over them.
//!
//! ```
//! let results = churnsim::Study::new().nodes([1000]).degrees([8.0]).ratios([10.0]).run()?;
//! let (low, high) = results.points()[0].accuracy().and_then(|mean| mean.interval()).unwrap();
//! println!("the root counts {low:.3} to {high:.3} of the nodes");
//! assert!(0.5 < low && high < 0.7);
//! # Ok::<(), churnsim::Error>(())
//! ```
//!
//! Time is in mean node lifetimes throughout.

#![warn(missing_docs)]
// Much of what prints, times and plans is called by the command alone.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// Each group of modules uses only the groups before it, and `tests/layers.rs` checks that.
mod error;
mod graph;
mod machine;
mod sorting;

mod random;
mod units;

mod scenario;

mod protocol;

mod churn;
mod statistics;

mod engine;
mod input;
mod theory;

mod results;

mod store;

mod output;

mod report;

mod study;

#[cfg(feature = "cli")]
mod cli;

#[cfg(test)]
mod testing;

#[cfg(feature = "cli")]
pub use cli::Command;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as command_main;
pub use engine::device::adapters::devices;
pub use error::{Error, ErrorKind};
pub use protocol::{Node, Options, OwnMeasure, Protocol, TreePlace};
pub use results::{LevelSummary, NodeLoad, Results, Summary};
pub use scenario::{
    Against, Aggregate, Attach, Clock, Device, Engine, Lifetimes, Measure, Outages, ReadAt, Rebuild, Shock, Swing,
};
pub use statistics::Mean;
pub use study::Study;
pub use theory::{ModelLevel, Solution, solve, solve_tokens};
