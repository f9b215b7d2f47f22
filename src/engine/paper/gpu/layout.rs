//! The host's side of `shaders/paper/shared/layout.wgsl`: shared structs, constants and buffer regions.

use crate::engine::device::layout::{Words, declare, shared_struct, take};
use crate::protocol::{ABSENT, INFINITE, MAX_LEVEL, NOBODY, ROOT};
use crate::statistics::{BUCKETS, HIGHER_BUCKET, INFINITE_BUCKET};

// `layout.wgsl` says what each field holds.

shared_struct!(Task {
    key: 4,
    seat,
    actions,
    epoch,
    slots,
    reject_below,
    events,
    degree,
    fraction,
    feed_events,
    feed_start,
    start_slots,
    feed_links,
    listed_links,
    nodes_at,
    slot_room,
    link_room,
    row_starts,
    row_ends,
    born,
    died,
    event_codes,
    event_places,
    old_links,
    new_links,
    columns,
    longest_row,
    event_waits,
    log_at,
    log_room,
    time_shift,
    measured_from,
    first_size,
    tolerance,
    results_at,
    padding: 26,
});

shared_struct!(Status {
    cursor,
    end,
    next_event,
    links,
    old_links,
    longest_row,
    logged,
    saturated,
    stride,
    phase,
    item,
    skip,
    pending,
    serial,
    items,
    columns,
    lane_rounds,
    busy_rounds,
    commits,
    row_reads,
    scanned,
    digest,
    faults,
});

// A task's actions.
pub const NEW_EPOCH: u32 = 1;
pub const DRAW_LINKS: u32 = 2;
pub const SAMPLE: u32 = 4;
pub const REBUILD: u32 = 8;
pub const MEASURE: u32 = 16;
pub const TRAIL: u32 = 32;

// A status's faults.
pub const FAULT_NO_ROOM: u32 = 1;
pub const FAULT_NO_TARGET: u32 = 2;

/// Set in an event's code, beside its slot.
pub const JOIN: u32 = 1 << 31;
/// Set in a tick count that is a count already, not a Poisson mean.
pub const COUNTED: u32 = 1 << 31;
/// The event number of a birth or death that is not in this epoch.
pub const NEVER: u32 = u32::MAX;
/// Draws for one joiner's links before giving up. Fewer than 200 are ever needed in practice.
pub const LINK_TRIALS: u32 = 1024;

// What a random number is for: a word of its counter.
pub const FOR_CYCLES: u32 = 0;
pub const FOR_GAPS: u32 = 1;
pub const FOR_DEGREES: u32 = 2;
pub const FOR_LINKS: u32 = 3;
/// This and the next.
pub const FOR_TIES: u32 = 4;
/// This and the next fifteen.
pub const FOR_SWEEPS: u32 = 16;

pub const POISSON_ROW: u32 = 512;
/// The device draws Poisson counts of means below this, as the sum of two from the table.
pub const LARGEST_MEAN: u32 = 1024;

/// The workgroup size of the kernels that work item by item.
pub const GROUP: u32 = 64;
pub const TALLY_WORDS: usize = 4 * BUCKETS;
pub const RESULT_WORDS: usize = TALLY_WORDS + size_of::<Integrals>() / 4;

/// After those, a replica that is recorded has its trail: the root's last count, and for each change of it the
/// churn event that follows, the share of the gap before that event which has passed, and the count until then.
pub const TRAIL_ENTRY_WORDS: usize = 3;
/// The unit of that share.
pub const WHOLE_GAP: u32 = 1 << 30;

/// Over an epoch: its time, and the integrals of the count, the size, the error and being within the tolerance.
pub type Integrals = [u64; 5];
/// The error of a count that is wholly wrong.
pub const ERROR_ONE: u32 = 1 << 24;

// Lavapipe before Mesa 25 gives all loops of an invocation 65,535 passes in total. A dispatch
// spends at most its budget, one last round of two rows, and three dozen passes in each idle round.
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
    declare!(NOBODY, ROOT, ABSENT, INFINITE, MAX_LEVEL, HIGHER_BUCKET, INFINITE_BUCKET, TALLY_WORDS)
        + &declare!(NEW_EPOCH, DRAW_LINKS, SAMPLE, REBUILD, FAULT_NO_ROOM, FAULT_NO_TARGET, JOIN, COUNTED, NEVER)
        + &declare!(MEASURE, TRAIL, WHOLE_GAP, RESULT_WORDS, LINK_TRIALS, GROUP, POISSON_ROW)
        + &declare!(FOR_CYCLES, FOR_DEGREES, FOR_GAPS, FOR_LINKS, FOR_SWEEPS, FOR_TIES)
}

/// The most that one replica holds in any epoch.
#[derive(Debug, Clone, Copy)]
pub struct Capacity {
    pub slots: u64,
    /// The words of each slot.
    pub fields: u64,
    pub events: u64,
    pub links: u64,
    pub log_entries: u64,
    /// The words that the host sends for the first epoch, and for any other.
    pub first_feed: u64,
    pub steady_feed: u64,
}

impl Capacity {
    /// Places a replica after `words`, and returns a task that says where.
    pub fn allot(self, words: &mut Words, has_trail: bool) -> Task {
        let trail = if has_trail { 1 + TRAIL_ENTRY_WORDS as u64 * self.log_entries } else { 0 };
        // Rows from the host come as offsets and columns in one piece, and lie over the first three regions.
        Task {
            seat: words.add_seat(self.first_feed, self.steady_feed),
            nodes_at: take(&mut words.nodes, self.fields * self.slots),
            slot_room: self.slots as u32,
            link_room: self.links as u32,
            row_starts: take(&mut words.graph, self.slots),
            row_ends: take(&mut words.graph, self.slots),
            old_links: take(&mut words.graph, 2 * self.links),
            new_links: take(&mut words.graph, 2 * self.links),
            born: take(&mut words.graph, self.slots),
            died: take(&mut words.graph, self.slots),
            event_codes: take(&mut words.graph, self.events + 1),
            event_places: take(&mut words.graph, self.events + 1),
            event_waits: take(&mut words.graph, self.events + 1),
            log_at: take(&mut words.nodes, 2 * self.log_entries),
            results_at: take(&mut words.results, RESULT_WORDS as u64 + trail),
            log_room: self.log_entries as u32,
            ..Task::default()
        }
    }
}
