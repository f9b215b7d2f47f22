//! The host's side of `shaders/shared/layout.wgsl`: shared structs, constants and buffer regions.

use crate::protocol::{ABSENT, INFINITE, MAX_LEVEL, NOBODY, ROOT};
use crate::statistics::{BUCKETS, HIGHER_BUCKET, INFINITE_BUCKET};
use bytemuck::{Pod, Zeroable};

/// Declares a struct of 32-bit words, and lists its fields for the test against naga's layout.
macro_rules! shared_struct {
    ($name:ident { $($field:ident $(: $length:literal)?),* $(,)? }) => {
        #[repr(C)]
        #[derive(Debug, Clone, Copy, Default, Pod, Zeroable)]
        pub struct $name { $(pub $field: shared_struct!(@type $($length)?)),* }

        #[cfg(test)]
        impl $name {
            pub const FIELDS: &[(&str, usize)] = &[$((stringify!($field), std::mem::offset_of!($name, $field))),*];
        }
    };
    (@type) => { u32 };
    (@type $length:literal) => { [u32; $length] };
}

// `layout.wgsl` says what each field holds.
shared_struct!(Dispatch { rounds, serial, sentinel, padding });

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
    macro_rules! declare {
        ($($name:ident),*) => { [$(format!("const {} = {}u;\n", stringify!($name), $name)),*].concat() };
    }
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

/// The words of the starting networks that are drawn and sent together.
pub const STARTING_WORDS: u64 = 1 << 21;

/// The words of one bank's buffers.
#[derive(Debug, Clone, Copy, Default)]
pub struct Words {
    pub seats: u64,
    pub nodes: u64,
    pub graph: u64,
    pub results: u64,
    steady_feeds: u64,
    first_feeds: u64,
    largest_first_feed: u64,
}

impl Words {
    /// First epochs are far larger than the rest, so large replicas start a few at a time.
    pub fn feed(self) -> u64 {
        self.steady_feeds.max(self.largest_first_feed).max(self.first_feeds.min(STARTING_WORDS))
    }

    pub fn largest_bytes(self) -> u64 {
        4 * self.nodes.max(self.graph).max(self.feed()).max(self.results)
    }

    /// What is read back has a second buffer.
    pub fn total_bytes(self) -> u64 {
        let by_seat = (2 * size_of::<Task>() + 2 * size_of::<Status>()) as u64;
        4 * (self.nodes + self.graph + self.feed() + 2 * self.results) + self.seats * by_seat
    }

    /// Places one more replica after these words, and returns a task that says where.
    pub fn allot(&mut self, room: Capacity, has_trail: bool) -> Task {
        let trail = if has_trail { 1 + TRAIL_ENTRY_WORDS as u64 * room.log_entries } else { 0 };
        let take = |used: &mut u64, words: u64| std::mem::replace(used, *used + words) as u32;
        self.steady_feeds += room.steady_feed;
        self.first_feeds += room.first_feed;
        self.largest_first_feed = self.largest_first_feed.max(room.first_feed);
        // Rows from the host come as offsets and columns in one piece, and lie over the first three regions.
        Task {
            seat: take(&mut self.seats, 1),
            nodes_at: take(&mut self.nodes, room.fields * room.slots),
            slot_room: room.slots as u32,
            link_room: room.links as u32,
            row_starts: take(&mut self.graph, room.slots),
            row_ends: take(&mut self.graph, room.slots),
            old_links: take(&mut self.graph, 2 * room.links),
            new_links: take(&mut self.graph, 2 * room.links),
            born: take(&mut self.graph, room.slots),
            died: take(&mut self.graph, room.slots),
            event_codes: take(&mut self.graph, room.events + 1),
            event_places: take(&mut self.graph, room.events + 1),
            event_waits: take(&mut self.graph, room.events + 1),
            log_at: take(&mut self.nodes, 2 * room.log_entries),
            results_at: take(&mut self.results, RESULT_WORDS as u64 + trail),
            log_room: room.log_entries as u32,
            ..Task::default()
        }
    }
}
