//! The host's side of `shaders/paper/shared/layout.wgsl`: shared structs, constants and buffer regions.

use crate::engine::device::layout::{
    BufferSizes, SAMPLE_WORDS, declare, reserve_words, sample_constants, shared_struct,
};
use crate::protocol::{ABSENT, INFINITE, MAX_LEVEL, NOBODY, ROOT};

// `layout.wgsl` says what each field holds.

shared_struct!(Task {
    key: 4,
    index,
    actions,
    segment,
    slots,
    reject_below,
    churn_events,
    degree,
    fraction,
    feed_events_at,
    start_registers_at,
    start_slots,
    feed_links_at,
    listed_links,
    nodes_at,
    slot_capacity,
    link_capacity,
    row_starts_at,
    row_ends_at,
    born_at,
    died_at,
    event_codes_at,
    event_places_at,
    old_links_at,
    new_links_at,
    entries_at,
    longest_row,
    event_waits_at,
    log_at,
    log_capacity,
    time_shift,
    measured_from,
    first_size,
    tolerance,
    results_at,
    size_bits,
    padding: 25,
});

shared_struct!(Status {
    cursor,
    end,
    next_churn,
    links,
    old_links,
    longest_row,
    logged,
    saturated,
    scaled_advance,
    last_lanes,
    phase,
    item,
    skip,
    pending,
    submission_number,
    items,
    row_entries,
    lane_rounds,
    busy_rounds,
    commits,
    row_reads,
    scanned,
    digest,
    faults,
});

impl Task {
    pub fn is_sweep(&self) -> bool {
        self.fraction != 0
    }
}

// The bits of a task's `actions`.
pub const NEW_SEGMENT: u32 = 1;
pub const DRAW_LINKS: u32 = 2;
pub const SAMPLE: u32 = 4;
pub const REBUILD: u32 = 8;
pub const MEASURE: u32 = 16;
pub const EXPORT_LOG: u32 = 32;

// The bits of a status's `faults`.
pub const FAULT_OUT_OF_SPACE: u32 = 1;
pub const FAULT_NO_TARGET: u32 = 2;

/// An event's code is its slot, with this bit set for a join.
pub const JOIN: u32 = 1 << 31;
/// This bit marks a number of ticks as exact. Without it, the number is the mean of a Poisson count.
pub const IS_EXACT_COUNT: u32 = 1 << 31;
/// The event number of a birth or death that is not in this segment.
pub const NEVER: u32 = u32::MAX;
/// The most draws for one joiner's links. Fewer than 200 are ever needed in practice.
pub const LINK_TRIALS: u32 = 1024;

// The purposes of random numbers. The purpose is one word of the generator's counter.
pub const FOR_CYCLES: u32 = 0;
pub const FOR_GAPS: u32 = 1;
pub const FOR_DEGREES: u32 = 2;
pub const FOR_LINKS: u32 = 3;
/// Ties use this purpose and the next.
pub const FOR_TIES: u32 = 4;
/// Sweeps use this purpose and the next fifteen.
pub const FOR_SWEEPS: u32 = 16;

/// Poisson means, degrees and the sweep fraction go to the device in fixed point, in which this is 1.
pub const FIXED_ONE: f64 = (1 << FRACTION_BITS) as f64;
pub const FRACTION_BITS: u32 = 16;
/// The Poisson table has rows of this many counts.
pub const POISSON_ROW: u32 = 512;
/// It has a row for each mean below this, and then one for each multiple of it.
pub const POISSON_BLOCK: u32 = 32;
/// The device draws Poisson counts of means below this, as the sum of two from the table.
pub const LARGEST_MEAN: u32 = POISSON_BLOCK * POISSON_BLOCK;

/// The workgroup size of the kernels that work item by item.
pub const GROUP: u32 = 64;
/// No dispatch has more workgroups than this along one axis.
pub const MOST_WORKGROUPS: u32 = 65_535;
/// A lane of the sample kernel reads this many rows, which keeps it within the limit on loops.
pub const SAMPLE_SLOTS_PER_LANE: u32 = 2;
/// Variants with this many lanes or more are meant for hardware.
pub const WIDE_FROM_LANES: u32 = 32;

/// In the feed, a churn event has its code, and then the ticks before it.
pub const EVENT_WORDS: usize = 2;
/// In the feed, a node of the starting network has its level, its parent and its aggregate.
pub const REGISTER_WORDS: usize = 3;
/// A slot has this many words, which `registers.wgsl` names. Sweeps need two more, for a list of new registers.
pub const EXACT_FIELDS: u64 = 7;
pub const SWEEP_FIELDS: u64 = EXACT_FIELDS + 2;
/// The results begin with a sample and the segment's integrals. The time in each bin of the error follows.
pub const RESULT_WORDS: usize = SAMPLE_WORDS + size_of::<SegmentIntegrals>() / 4;

/// There are 2 to this power of the error's bins in each octave.
pub const ERROR_BIN_BITS: u32 = 5;
/// A count has this many bits, and so an error has no more octaves above 1.
pub const COUNT_BITS: u32 = u32::BITS;

/// The number of the error's bins where sizes have `size_bits`.
pub fn error_bins(size_bits: u32) -> usize {
    1 + ((2 * size_bits + COUNT_BITS) << ERROR_BIN_BITS) as usize
}

/// A replica that the host measures too has a *timed log* after its other results. It holds the root's last count, and an entry
/// for each change of the count: the churn event that follows, the share of the gap before that event which has passed,
/// and the count until then.
pub const TIMED_LOG_ENTRY_WORDS: usize = 3;
/// The share that stands for a whole gap.
pub const WHOLE_GAP: u32 = 1 << 30;

/// The sums that `measure.wgsl` makes over a segment, in this order and in the segment's unit of time, and its
/// extremes. The extremes leave out what lasts no more than one unit.
#[derive(Debug, Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct SegmentIntegrals {
    pub time: u64,
    pub count: u64,
    pub size: u64,
    pub error: u64,
    pub within: u64,
    /// The count and the size when their ratio is highest. Both are 0 if nothing lasted.
    pub peak_count: u64,
    pub peak_size: u64,
    /// The count's distance from the size, and the size, when the error is highest.
    pub worst_distance: u64,
    pub worst_size: u64,
    /// The stretch outside the tolerance with which the segment begins, or [`NEVER`] if that does not end.
    pub first_miss: u64,
    /// The one with which it ends.
    pub last_miss: u64,
    pub longest_miss: u64,
}

/// The error of a count that is wholly wrong.
pub const ERROR_ONE: u32 = 1 << 24;

// Lavapipe before Mesa 25 allows all loops of an invocation 65,535 passes in total. A dispatch stays below that: it
// spends at most its budget, then one last round of two rows, and three dozen passes in each idle round.
pub const MAX_ROUNDS: u32 = 256;

/// How a variant of the kernels reads rows.
#[derive(Debug, Clone, Copy)]
pub struct RowLimits {
    pub longest: u32,
    pub loop_budget: u32,
}

pub const SHORT_ROWS: RowLimits = RowLimits { longest: 64, loop_budget: 54_000 };
pub const HUB_ROWS: RowLimits = RowLimits { longest: 16 * 16_384, loop_budget: 22_000 };

/// The constants that the shaders take from the host.
pub fn wgsl_constants() -> String {
    sample_constants()
        + &declare!(NOBODY, ROOT, ABSENT, INFINITE, MAX_LEVEL)
        + &declare!(EVENT_WORDS, REGISTER_WORDS, TIMED_LOG_ENTRY_WORDS, FRACTION_BITS, POISSON_BLOCK)
        + &declare!(
            NEW_SEGMENT,
            DRAW_LINKS,
            SAMPLE,
            REBUILD,
            FAULT_OUT_OF_SPACE,
            FAULT_NO_TARGET,
            JOIN,
            IS_EXACT_COUNT,
            NEVER
        )
        + &declare!(MEASURE, EXPORT_LOG, WHOLE_GAP, RESULT_WORDS, LINK_TRIALS, GROUP, POISSON_ROW)
        + &declare!(ERROR_BIN_BITS, COUNT_BITS)
        + &declare!(FOR_CYCLES, FOR_DEGREES, FOR_GAPS, FOR_LINKS, FOR_SWEEPS, FOR_TIES)
}

/// The most that one replica holds in any segment.
#[derive(Debug, Clone, Copy)]
pub struct Capacity {
    pub slots: u64,
    /// The number of words in each slot.
    pub fields: u64,
    pub events: u64,
    pub links: u64,
    pub log_entries: u64,
    /// The words that the host sends for the first segment, and for any other.
    pub first_feed: u64,
    pub steady_feed: u64,
}

impl Capacity {
    /// Every size is below 2 to this power.
    pub fn size_bits(self) -> u32 {
        self.slots.ilog2() + 1
    }

    /// Adds a replica to the `sizes` of a buffer set, and returns a task that says where its data lie.
    pub fn reserve(self, sizes: &mut BufferSizes, has_timed_log: bool) -> Task {
        let timed_log = if has_timed_log { 1 + TIMED_LOG_ENTRY_WORDS as u64 * self.log_entries } else { 0 };
        // The first three regions of the graph must stay in this order, since rows from the host are copied over them
        // in one piece.
        Task {
            index: sizes.add_replica(self.first_feed, self.steady_feed),
            nodes_at: reserve_words(&mut sizes.nodes, self.fields * self.slots),
            slot_capacity: self.slots as u32,
            link_capacity: self.links as u32,
            row_starts_at: reserve_words(&mut sizes.graph, self.slots),
            row_ends_at: reserve_words(&mut sizes.graph, self.slots),
            old_links_at: reserve_words(&mut sizes.graph, 2 * self.links),
            new_links_at: reserve_words(&mut sizes.graph, 2 * self.links),
            born_at: reserve_words(&mut sizes.graph, self.slots),
            died_at: reserve_words(&mut sizes.graph, self.slots),
            event_codes_at: reserve_words(&mut sizes.graph, self.events + 1),
            event_places_at: reserve_words(&mut sizes.graph, self.events + 1),
            event_waits_at: reserve_words(&mut sizes.graph, self.events + 1),
            log_at: reserve_words(&mut sizes.nodes, 2 * self.log_entries),
            results_at: reserve_words(
                &mut sizes.results,
                (RESULT_WORDS + error_bins(self.size_bits())) as u64 + timed_log,
            ),
            log_capacity: self.log_entries as u32,
            ..Task::default()
        }
    }
}
