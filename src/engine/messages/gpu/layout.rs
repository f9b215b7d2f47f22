//! The host's side of `shaders/messages/layout.wgsl`, which says what each field holds.

use crate::engine::device::layout::{declare, shared_struct};
use crate::protocol::ROOT;
use crate::statistics::{BUCKETS, HIGHER_BUCKET, INFINITE_BUCKET};

shared_struct!(Task {
    key: 4,
    seat,
    actions,
    epoch,
    end,
    slots,
    events,
    readings,
    feed_at,
    timetable_at,
    delay,
    loss,
    nodes_at,
    node_words,
    table_words,
    table_copies,
    ends_at,
    end_words,
    mail_places,
    rows_at,
    cycles_at,
    cycle_room,
    held_at,
    results_at,
    log_room,
    most_rounds,
    padding: 19,
    options: 16,
});

shared_struct!(Status {
    cycles_taken,
    cycles_listed,
    held,
    cursor,
    taken,
    sent,
    logged,
    live,
    digest,
    serial,
    lane_rounds,
    busy_rounds,
    commits,
    copied,
    saturated,
    faults,
    longest_loop,
});

/// The ticks of a cycle. Times 512 cycles apart cannot be compared.
pub const LAP: u32 = 1 << 22;

// A task's actions.
pub const NEW_EPOCH: u32 = 1;
pub const SAMPLE: u32 = 2;
pub const EVERYWHERE: u32 = 4;
pub const ONE_BY_ONE: u32 = 8;

// The kinds of events.
const NOTHING: u32 = 0;
pub const CYCLE: u32 = 1;
pub const EARLY_CYCLE: u32 = 2;
pub const FOUND: u32 = 3;
pub const JOIN: u32 = 4;
pub const FAIL: u32 = 5;
pub const LINK: u32 = 6;
pub const DROP: u32 = 7;
pub const SUSPECT: u32 = 8;
pub const TRUST: u32 = 9;
pub const TRUST_ANEW: u32 = 10;
const CLOSE: u32 = 11;

pub const SLOT_BITS: u32 = 28;
const SLOT_MASK: u32 = (1 << SLOT_BITS) - 1;
pub const EVENT_WORDS: usize = 5;
pub type Entry = [u32; EVENT_WORDS];

// A status's faults.
pub const NO_ROOM: u32 = 1;
pub const TOO_LONG: u32 = 2;
pub const NO_SUCH_LINK: u32 = 4;
pub const NO_SUCH_WORD: u32 = 8;
pub const TOO_MUCH_MAIL: u32 = 16;
pub const TOO_MANY_COUNTS: u32 = 32;

pub const NODE_HEADER: u32 = 11;
pub const END_HEADER: u32 = 2;
pub const MAIL_HEADER: u32 = 2;
/// At one end of a link.
pub const MOST_MAIL: u32 = 64;
pub const MOST_OPTIONS: usize = 16;
pub const MOST_LANES: u32 = 256;
pub const GROUP: u32 = 64;

// Lavapipe before Mesa 25 gives the loops of eight lanes 65,535 passes in total. A dispatch stops once a lane has
// had its share of half of them, which leaves the rest to one long event.
pub const LANE_PASSES: u32 = 4000;
pub const MOST_PASSES: u32 = 40_000;

// In the results, after a sample's tally: four sums of two words, and the log of the root's count.
pub const READINGS_AT: usize = 4 * BUCKETS;
pub const LOG_AT: usize = READINGS_AT + 8;
/// The units of a reading's error, of the fraction of its count over the size, and of its weight.
pub const ERROR_ONE: u32 = 1 << 16;
pub const RATIO_ONE: u32 = 1 << 24;
pub const WEIGHT_ONE: f64 = 32_768.0;

/// The root is the first node to get a slot.
const ROOT_SLOT: u32 = ROOT;

/// The constants that the shaders take from the host.
pub fn wgsl_constants() -> String {
    declare!(LAP, NEW_EPOCH, SAMPLE, EVERYWHERE, ONE_BY_ONE, SLOT_BITS, SLOT_MASK, EVENT_WORDS, ROOT_SLOT, GROUP)
        + &declare!(NOTHING, CYCLE, EARLY_CYCLE, FOUND, JOIN, FAIL, LINK, DROP, SUSPECT, TRUST, TRUST_ANEW, CLOSE)
        + &declare!(NO_ROOM, TOO_LONG, NO_SUCH_LINK, NO_SUCH_WORD, TOO_MUCH_MAIL, TOO_MANY_COUNTS)
        + &declare!(NODE_HEADER, END_HEADER, MAIL_HEADER, MOST_MAIL, LANE_PASSES, MOST_PASSES)
        + &declare!(READINGS_AT, LOG_AT, ERROR_ONE, RATIO_ONE, HIGHER_BUCKET, INFINITE_BUCKET)
}
