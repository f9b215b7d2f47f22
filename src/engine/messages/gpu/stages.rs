//! The kernels of a submission.

use super::layout::{NEW_SEGMENT, ROW_PARTS, Task};
use crate::engine::device::layout::shader;

/// The steps that open a segment, in their order. Each has a file of its name in `shaders/messages/open`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OpeningStep {
    CountAdditions,
    SavePackets,
    MoveRows,
    AttachJoiners,
    PrepareJoiners,
    AddFailures,
    AddCuts,
    RunDetectors,
    ScheduleNodes,
}

impl OpeningStep {
    pub const ALL: [Self; 9] = [
        Self::CountAdditions,
        Self::SavePackets,
        Self::MoveRows,
        Self::AttachJoiners,
        Self::PrepareJoiners,
        Self::AddFailures,
        Self::AddCuts,
        Self::RunDetectors,
        Self::ScheduleNodes,
    ];

    /// The first step also clears the counters of a submission, so it always runs.
    pub fn is_first(self) -> bool {
        self == Self::ALL[0]
    }

    pub fn shader(self) -> &'static str {
        match self {
            Self::CountAdditions => shader!("messages/open/count_additions"),
            Self::SavePackets => shader!("messages/open/save_packets"),
            Self::MoveRows => shader!("messages/open/move_rows"),
            Self::AttachJoiners => shader!("messages/open/attach_joiners"),
            Self::PrepareJoiners => shader!("messages/open/prepare_joiners"),
            Self::AddFailures => shader!("messages/open/add_failures"),
            Self::AddCuts => shader!("messages/open/add_cuts"),
            Self::RunDetectors => shader!("messages/open/run_detectors"),
            Self::ScheduleNodes => shader!("messages/open/schedule_nodes"),
        }
    }

    /// How many items the threads of this step share out. `items` in its shader must agree with it.
    pub fn items(self, task: &Task) -> u32 {
        match self {
            _ if task.actions & NEW_SEGMENT == 0 => 0,
            Self::CountAdditions => task.joins + task.releases + task.cut_changes + task.log_at() as u32,
            Self::AttachJoiners | Self::PrepareJoiners => task.joins,
            Self::AddFailures => task.failures + task.notices,
            Self::AddCuts => task.cut_links + task.cut_changes,
            Self::RunDetectors => task.slots * ROW_PARTS * u32::from(task.heartbeat != 0),
            Self::SavePackets | Self::MoveRows | Self::ScheduleNodes => task.slots,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Open(OpeningStep),
    /// This runs the events, and is the only kernel with the protocol's code. Its files are in `shaders/messages/run`.
    Rounds,
}
