//! The kernels of a submission.

use super::layout::{NEW_SEGMENT, ROW_PARTS, Task};

/// The steps that open a segment, in their order. `open.wgsl` has a constant of the same name for each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OpeningStep {
    CountNewLinks,
    MoveRows,
    AttachJoiners,
    PrepareHeartbeats,
    FindFirstEvents,
    CountWaits,
}

impl OpeningStep {
    pub const ALL: [Self; 6] = [
        Self::CountNewLinks,
        Self::MoveRows,
        Self::AttachJoiners,
        Self::PrepareHeartbeats,
        Self::FindFirstEvents,
        Self::CountWaits,
    ];

    /// How many items the threads of this step share out. `items` in `open.wgsl` must agree with it.
    pub fn items(self, task: &Task) -> u32 {
        match self {
            _ if task.actions & NEW_SEGMENT == 0 => 0,
            Self::CountNewLinks => task.joins + task.releases + task.log_at() as u32,
            Self::AttachJoiners => task.joins + task.failure_times,
            Self::PrepareHeartbeats => task.slots * ROW_PARTS * u32::from(task.heartbeat != 0),
            Self::MoveRows | Self::FindFirstEvents | Self::CountWaits => task.slots,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Open(OpeningStep),
    /// This runs the events, and is the only kernel with the protocol's code.
    Rounds,
}
