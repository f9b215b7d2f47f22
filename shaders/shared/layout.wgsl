// The buffers that every kernel sees. The host puts its constants in front of this file, and
// tests these structs against its own.

struct Dispatch {
    rounds: u32,
    serial: u32,
    // Always 2, but no compiler knows. See `loops_are_whole`.
    sentinel: u32,
    padding: u32,
}

// What one replica does in this submission, and where its data lie.
struct Task {
    key: vec4<u32>,
    seat: u32,
    actions: u32,
    epoch: u32,
    slots: u32,
    // Random words whose product with `slots` has a low half below this pick no slot.
    reject_below: u32,
    events: u32,
    // The mean degree of drawn links, as a tick count.
    degree: u32,
    // The sweep fraction, in 65,536ths.
    fraction: u32,
    // In `feed`.
    feed_events: u32,
    feed_start: u32,
    start_slots: u32,
    feed_links: u32,
    listed_links: u32,
    // In `nodes`: one array of `slot_room` words for each field.
    nodes_at: u32,
    slot_room: u32,
    link_room: u32,
    // In `graph`.
    row_starts: u32,
    row_ends: u32,
    born: u32,
    died: u32,
    event_codes: u32,
    event_places: u32,
    old_links: u32,
    new_links: u32,
    columns: u32,
    // Where the host has built the rows; else 0.
    longest_row: u32,
    padding_a: u32,
    padding_b: u32,
}

// A replica's progress, which the host reads back after every submission.
struct Status {
    // Kept between submissions. An epoch is a sequence of `end` cycles (or sweeps) and churn events.
    cursor: atomic<u32>,
    end: atomic<u32>,
    next_event: atomic<u32>,
    links: atomic<u32>,
    old_links: atomic<u32>,
    longest_row: atomic<u32>,
    saturated: atomic<u32>,
    stride: atomic<u32>,
    phase: atomic<u32>,
    item: atomic<u32>,
    skip: atomic<u32>,
    pending: atomic<u32>,
    // Counted anew in each submission.
    serial: atomic<u32>,
    items: atomic<u32>,
    columns: atomic<u32>,
    lane_rounds: atomic<u32>,
    busy_rounds: atomic<u32>,
    commits: atomic<u32>,
    row_reads: atomic<u32>,
    scanned: atomic<u32>,
    digest: atomic<u32>,
    faults: atomic<u32>,
}

@group(0) @binding(0) var<uniform> dispatch: Dispatch;
@group(0) @binding(1) var<storage, read> tasks: array<Task>;
@group(0) @binding(2) var<storage, read> feed: array<u32>;
@group(0) @binding(3) var<storage, read> poisson_table: array<u32>;
// Lanes exchange these, so they are atomic.
@group(0) @binding(4) var<storage, read_write> nodes: array<atomic<u32>>;
@group(0) @binding(5) var<storage, read_write> statuses: array<Status>;
@group(0) @binding(6) var<storage, read_write> tallies: array<atomic<u32>>;
// Atomic where it is built, and plain, so that it is cached, where it is only read.
@group(0) @binding(7) var<storage, read_write> graph: array<GraphWord>;

var<private> task: Task;

fn asked(action: u32) -> bool {
    return (task.actions & action) != 0u;
}

// Lavapipe ends every loop after one pass once an invocation has used up its budget.
fn loops_are_whole() -> bool {
    var passes = 0u;
    while passes < dispatch.sentinel {
        passes += 1u;
    }
    return passes == dispatch.sentinel;
}

// Reports the items that an invocation has worked through, for the host to check.
fn count_items(items: u32) {
    if loops_are_whole() && items != 0u {
        atomicAdd(&statuses[task.seat].items, items);
    }
}
