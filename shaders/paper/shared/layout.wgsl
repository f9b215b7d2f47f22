// The buffers that every kernel sees. The host puts its constants in front of this file, and
// tests these structs against its own.

// What one replica does in this submission, and where its data lie. Places in buffers are in words.
struct Task {
    // The replica's key for `random`.
    key: vec4<u32>,
    // Its index in `statuses`.
    index: u32,
    // Any of NEW_SEGMENT, DRAW_LINKS, REBUILD, SAMPLE, MEASURE and EXPORT_LOG.
    actions: u32,
    // The segment's number, a word of every random counter.
    segment: u32,
    // Every node of the segment has a slot below this.
    slots: u32,
    // Random words whose product with `slots` has a low half below this pick no slot.
    reject_below: u32,
    // The segment's joins and failures.
    events: u32,
    // The mean degree of drawn links, as a tick count.
    degree: u32,
    // The sweep fraction, in 65,536ths; 0 for the exact kernel.
    fraction: u32,

    // In `feed`: each event's code and the ticks before it,
    feed_events: u32,
    // the three registers of each of `start_slots` slots, in the first segment only,
    feed_start: u32,
    start_slots: u32,
    // and the ends of `listed_links` new links, or all rows if the host has built them.
    feed_links: u32,
    listed_links: u32,

    // In `nodes`: one array of `slot_capacity` words for each field.
    nodes_at: u32,
    slot_capacity: u32,
    // The most links that a segment can hold.
    link_capacity: u32,

    // In `graph`, by slot: where its row begins and ends in `columns`,
    row_starts: u32,
    row_ends: u32,
    // and the number of events after which its node is first alive, and first dead.
    born: u32,
    died: u32,
    // By event: its slot with the JOIN bit, and its place in the segment. One more place is the end.
    event_codes: u32,
    event_places: u32,
    // The ends of the last segment's links and of this one's. The two regions swap with each segment.
    old_links: u32,
    new_links: u32,
    // The rows' entries. They overwrite the old links, which are of no more use by then.
    columns: u32,
    // Where the host has built the rows; else 0.
    longest_row: u32,

    // For the averages over time. In `graph`, by event: the time since the one before.
    event_waits: u32,
    // In `nodes`: up to `log_capacity` changes of the root's count.
    log_at: u32,
    log_capacity: u32,
    // The segment's unit of time is 2 to this power of 65,536ths of a tick, so that it lasts under 2^31 of them.
    time_shift: u32,
    // When measuring begins, in that unit, and the size at the segment's start.
    measured_from: u32,
    first_size: u32,
    // In 2^-24ths.
    tolerance: u32,
    // Where its part of `results` begins.
    results_at: u32,
    // Up to 256 bytes, the steps in which a binding can be offset.
    @size(104) padding: u32,
}

// A replica's progress, which the host reads back after every submission.
struct Status {
    // Kept between submissions. A segment is a sequence of `end` ticks (cycles or sweeps) and churn
    // events, of which `cursor` are done, `next_event` of them churn events.
    cursor: atomic<u32>,
    end: atomic<u32>,
    next_event: atomic<u32>,
    // The links of this segment and of the last.
    links: atomic<u32>,
    old_links: atomic<u32>,
    longest_row: atomic<u32>,
    // The changes of the root's count in this segment.
    logged: atomic<u32>,
    // Whether a register has ever reached its largest value.
    saturated: atomic<u32>,
    // For `exact.wgsl`, what sizes the window; for `sweep.wgsl`, the lanes that last ran.
    stride: atomic<u32>,
    // A sweep under way: see `Progress` in `sweep.wgsl`.
    phase: atomic<u32>,
    item: atomic<u32>,
    skip: atomic<u32>,
    pending: atomic<u32>,

    // Counted anew in each submission. The host checks these four against what it sent: the
    // submission's number, the slots, events and links worked through, the row entries given out,
    // and the rounds summed over the lanes.
    submission_number: atomic<u32>,
    items: atomic<u32>,
    columns: atomic<u32>,
    lane_rounds: atomic<u32>,
    // For pacing and `bench`: rounds that had work, events committed, row entries read, places scanned.
    busy_rounds: atomic<u32>,
    commits: atomic<u32>,
    row_reads: atomic<u32>,
    scanned: atomic<u32>,
    // A sum of hashes of all registers at a sample, to compare with the twin.
    digest: atomic<u32>,
    // Any of FAULT_OUT_OF_SPACE and FAULT_NO_TARGET. It is never cleared.
    faults: atomic<u32>,
}

@group(0) @binding(1) var<storage, read> tasks: array<Task>;
@group(0) @binding(2) var<storage, read> feed: array<u32>;
@group(0) @binding(3) var<storage, read> poisson_table: array<u32>;
// Lanes exchange these, so they are atomic.
@group(0) @binding(4) var<storage, read_write> nodes: array<atomic<u32>>;
@group(0) @binding(5) var<storage, read_write> statuses: array<Status>;
// By seat: a sample's tally, the segment's integrals, and under EXPORT_LOG the changes of the root's count.
@group(0) @binding(6) var<storage, read_write> results: array<atomic<u32>>;
// Atomic where it is built, and plain, so that it is cached, where it is only read.
@group(0) @binding(7) var<storage, read_write> graph: array<GraphWord>;

var<private> task: Task;

fn asked(action: u32) -> bool {
    return (task.actions & action) != 0u;
}

// Reports the items that an invocation has worked through, for the host to check.
fn count_items(items: u32) {
    if loops_are_whole() && items != 0u {
        atomicAdd(&statuses[task.index].items, items);
    }
}
