//! The `cpu` engine of the register model. It is exact, but skips the cycles that would change nothing.
//!
//! 1. Before a chunk runs, `links` writes all its joiners' links into the nodes' rows.
//! 2. Between two churn events, `state` draws cycles among the *active* nodes, whose next cycle could change something.
//!    Cycles are Poisson, so it is exact to run the clocks of only those.
//! 3. A cycle takes the node's aggregate from a sum that its children keep up to date. Only an *unsettled* node, whose
//!    level or parent may change, reads its neighbours.
//! 4. It reads one word of each, the *advert*, and `row_ops` compares a whole row of those at once.
//! 5. A change starts the clocks of the nodes that it affects: the parent, and for a new level, some neighbours.

mod overflow;
mod row_ops;

#[cfg(target_arch = "x86_64")]
mod avx2;
mod state;

mod links;
mod prefetch;
mod sample;

mod simulator;

pub use simulator::{row_width, simulate};
