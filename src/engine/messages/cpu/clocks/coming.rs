//! A guess at whose cycles come next, for prefetching.

use crate::protocol::{NodeId, ROOT};

/// Cycles are predicted in batches of this size.
pub const BATCH: usize = 8;

/// The nodes of the next three batches. A wrong guess costs only time.
#[derive(Clone, Copy)]
pub struct Coming {
    pub far: [NodeId; BATCH],
    pub near: [NodeId; BATCH],
    pub next: [NodeId; BATCH],
}

impl Coming {
    /// The root stands in where there is no guess, since it always lives.
    pub const NONE: Self = Self { far: [ROOT; BATCH], near: [ROOT; BATCH], next: [ROOT; BATCH] };
}
