//! The shader stages and their sources.

use super::layout::{HUB_ROWS, RowLimits, SHORT_ROWS, WIDE_FROM_LANES, wgsl_constants};
use crate::engine::device::layout::shader;
use crate::engine::device::{KernelKind, KernelVariant};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stage {
    Open,
    Reset,
    Schedule,
    Places,
    Compact,
    Attach,
    Rows,
    Fill,
    Exact,
    Sweep,
    Sample,
    Measure,
}

pub const fn variant(lanes: u32, hubs: bool) -> KernelVariant {
    KernelVariant { kind: KernelKind::ANY, lanes, hubs }
}

pub fn row_limits(variant: KernelVariant) -> RowLimits {
    if variant.hubs { HUB_ROWS } else { SHORT_ROWS }
}

impl Stage {
    pub fn source(self, variant: KernelVariant) -> String {
        let own = match self {
            Self::Open => shader!("paper/open"),
            Self::Reset => shader!("paper/reset"),
            Self::Schedule => shader!("paper/schedule"),
            Self::Places => shader!("paper/places"),
            Self::Compact => shader!("paper/shared/links", "paper/compact"),
            Self::Attach => shader!("paper/shared/links", "paper/attach"),
            Self::Rows => shader!("paper/rows"),
            Self::Fill => shader!("paper/fill"),
            Self::Exact => shader!("paper/shared/protocol", "paper/shared/rounds", "paper/exact"),
            Self::Sweep => shader!("paper/shared/protocol", "paper/shared/rounds", "paper/sweep"),
            Self::Sample => shader!("paper/shared/protocol", "paper/sample"),
            Self::Measure => shader!("paper/shared/protocol", "paper/measure"),
        };
        let RowLimits { longest, loop_budget } = row_limits(variant);
        // Hardware waits long for memory but can load side by side, so wide variants ask for more at once. A software
        // device pays for each load.
        let (is_wide, has_hubs) = (variant.lanes >= WIDE_FROM_LANES, variant.hubs);
        // This is the number of entries that a loop over a row takes in one pass.
        let step = match (has_hubs, is_wide) {
            (true, _) => 16,
            (false, true) => 8,
            (false, false) => 1,
        };
        let graph_word = if matches!(self, Self::Exact | Self::Sweep | Self::Sample | Self::Measure) {
            "u32"
        } else {
            "atomic<u32>"
        };
        format!(
            "{}const LANES = {}u;\nconst ROW_STEP = {step}u;\nconst LONGEST_ROW = {longest}u;\nconst LOOP_BUDGET = {loop_budget}u;\n\
             const IS_WIDE = {is_wide};\nconst HAS_HUBS = {has_hubs};\nalias GraphWord = {graph_word};\n{}{own}",
            wgsl_constants(),
            variant.lanes,
            shader!(
                "device/submission",
                "device/threefry",
                "paper/shared/layout",
                "paper/shared/random",
                "paper/shared/registers"
            ),
        )
    }
}
