//! The host's side of `shaders/messages/layout.wgsl`, which says what each field holds.

use crate::engine::device::layout::{SAMPLE_WORDS, declare, sample_constants, shared_struct};
use crate::engine::messages::simultaneous::Step;
use crate::protocol::ROOT;

shared_struct!(Task {
    key: 4,
    index,
    actions,
    segment,
    start_tick,
    end_tick,
    slots,
    feed_at,
    targets,
    joins,
    failure_times,
    releases,
    first_link,
    readings,
    readings_at,
    delay,
    loss,
    heartbeat,
    timeout,
    fatal_losses,
    nodes_at,
    node_words,
    table_words,
    table_copies,
    ends_at,
    end_words,
    packet_places,
    spare_at,
    link_capacity,
    rows_at,
    row_capacity,
    ready_at,
    ready_capacity,
    results_at,
    load_nodes,
    log_capacity,
    usual_passes,
    padding: 8,
    options: 16,
});

shared_struct!(Status {
    ring_head,
    ring_tail,
    row_words,
    sent,
    logged,
    live,
    digest,
    submission_number,
    lane_rounds,
    busy_rounds,
    turns,
    events_run,
    passes,
    used_links,
    spare_links,
    opened,
    saturated,
    faults,
    longest_loop,
});

/// Ticks wrap around in 32 bits, so times that are 512 cycles apart cannot be compared.
pub const TICKS_PER_CYCLE: u32 = 1 << 22;

// These flags are a task's actions.
pub const NEW_SEGMENT: u32 = 1;
/// The nodes are counted by level at the segment's end.
pub const SAMPLE: u32 = 2;
/// Every node's count is read, and not only the root's.
pub const READ_EVERYWHERE: u32 = 4;
/// Each round runs only the earliest event. Only the device check asks for that.
pub const ONE_BY_ONE: u32 = 8;
/// The segment has no length, and its joiners are the starting network.
pub const FOUNDING: u32 = 16;
/// The joiners of one instant come together, as in a trace. Those of a shock come one after another.
pub const JOIN_TOGETHER: u32 = 32;
/// A joiner's cycles after its first are put off by `CYCLE_LAG` ticks, which orders simultaneous events.
pub const HAS_LAGS: u32 = 64;
const CYCLE_LAG: u32 = Step::Cycles as u32;

// These are the kinds of changes, in the order that they have within a tick.
const START: u32 = 1;
/// A joiner's link comes up at its target.
const LINK_UP: u32 = 2;
/// The failure detector takes a link down.
const DROP: u32 = 3;
/// It brings a link up again after a false suspicion.
const TRUST: u32 = 4;
const FAIL: u32 = 5;
const END_SEGMENT: u32 = 6;
/// This is no event. It marks a failed node whose slot and links are about to be reused.
const RELEASE: u32 = 7;

// The host sets these two words of a node, through the list of failure times.
pub const FAILURE_TIME: u32 = 0;
pub const NOTICE_TIME: u32 = 1;

pub const SLOT_BITS: u32 = 28;
const SLOT_MASK: u32 = (1 << SLOT_BITS) - 1;
pub const JOIN_WORDS: usize = 4;
pub const FAILURE_TIME_WORDS: usize = 2;
pub const READING_WORDS: usize = 7;

// These flags are a status's faults.
pub const OUT_OF_SPACE: u32 = 1;
pub const TOO_LONG: u32 = 2;
pub const NO_SUCH_LINK: u32 = 4;
pub const NO_SUCH_WORD: u32 = 8;
pub const TOO_MANY_PACKETS: u32 = 16;
pub const TOO_MANY_COUNTS: u32 = 32;

pub const NODE_HEADER: u32 = 18;
pub const HEARTBEAT_WORDS: u32 = 3;
pub const ENTRY_WORDS: u32 = 2;
pub const END_HEADER: u32 = 2;
pub const PACKET_HEADER: u32 = 2;
/// At most this many packets can wait at one end of a link.
pub const MOST_PACKETS: u32 = 64;
pub const MOST_OPTIONS: usize = 16;

/// A round runs up to this many events even on fewer lanes, so that its changes can run side by side.
pub const LEAST_EVENTS_PER_ROUND: u32 = 64;
pub const GROUP: u32 = 64;
/// This many threads share the heartbeats of a row.
pub const ROW_PARTS: u32 = 8;

// Lavapipe before Mesa 25 gives the loops of eight lanes 65,535 passes in total. A dispatch stops once a lane has
// had its share of half of them, which leaves the rest to one long event.
pub const LANE_PASSES: u32 = 4000;
pub const MOST_PASSES: u32 = 40_000;

// The results begin with a sample's counts by level. Then come the sums of the readings and of the detector, in two
// words each, the load of some nodes, some counts of each reading, and the log of the root's count.
pub const READING_SUMS_AT: usize = SAMPLE_WORDS;
/// The detector's sums are the ticks in which ends have sent heartbeats to live neighbours, and the false suspicions.
pub const DETECTOR_SUMS_AT: usize = READING_SUMS_AT + 8;
pub const LOAD_AT: usize = DETECTOR_SUMS_AT + 4;
/// A node's load is the messages that it has sent, and those that it has received.
pub const LOAD_WORDS: usize = 2;
pub const LOAD_SENT: usize = 0;
pub const LOAD_RECEIVED: usize = 1;
/// A reading has places for this many counts, of which the first is the root's.
pub const EXPORTED_COUNTS: usize = 32;
/// These stand for 1 in a reading's error, in the fraction of its count over the size, and in its weight.
pub const ERROR_ONE: u32 = 1 << 16;
pub const RATIO_ONE: u32 = 1 << 24;
pub const WEIGHT_ONE: f64 = 32_768.0;

impl Task {
    /// This and [`Self::log_at`] are offsets among the replica's results.
    pub fn exported_counts_at(&self) -> usize {
        LOAD_AT + LOAD_WORDS * self.load_nodes as usize
    }

    pub fn log_at(&self) -> usize {
        self.exported_counts_at() + EXPORTED_COUNTS * self.readings as usize
    }
}

/// The root is the first node to get a slot.
const ROOT_SLOT: u32 = ROOT;

/// The constants that the shaders take from the host.
pub fn wgsl_constants() -> String {
    [
        sample_constants(),
        declare!(TICKS_PER_CYCLE, CYCLE_LAG, SLOT_BITS, SLOT_MASK, ROOT_SLOT, FAILURE_TIME, NOTICE_TIME),
        declare!(NEW_SEGMENT, FOUNDING, SAMPLE, READ_EVERYWHERE, ONE_BY_ONE, JOIN_TOGETHER, HAS_LAGS),
        declare!(START, LINK_UP, DROP, TRUST, FAIL, END_SEGMENT, RELEASE),
        declare!(JOIN_WORDS, FAILURE_TIME_WORDS, READING_WORDS),
        declare!(OUT_OF_SPACE, TOO_LONG, NO_SUCH_LINK, NO_SUCH_WORD, TOO_MANY_PACKETS, TOO_MANY_COUNTS),
        declare!(NODE_HEADER, HEARTBEAT_WORDS, ENTRY_WORDS, END_HEADER, PACKET_HEADER, MOST_PACKETS),
        declare!(GROUP, ROW_PARTS, LEAST_EVENTS_PER_ROUND, LANE_PASSES, MOST_PASSES),
        declare!(READING_SUMS_AT, DETECTOR_SUMS_AT, ERROR_ONE, RATIO_ONE),
        declare!(LOAD_AT, LOAD_WORDS, LOAD_SENT, LOAD_RECEIVED, EXPORTED_COUNTS),
    ]
    .concat()
}
