// The buffers that every kernel uses. The host puts its constants in front of this file, and tests these structs
// against its own.
//
// A segment is a sequence of *events*. Each is a churn event, or a *tick*: the cycle of a random slot, or a sweep. The
// *place* of an event is its index in that sequence.

// What one replica does in this submission, and where its data lie. A name that ends in `_at` is an offset in a
// buffer, in words.
struct Task {
    // The replica's key for `random`.
    key: vec4<u32>,
    // The replica's index in `statuses`.
    index: u32,
    // Any of NEW_SEGMENT, DRAW_LINKS, REBUILD, SAMPLE, MEASURE and EXPORT_LOG.
    actions: u32,
    // The segment's number, a word of every random counter.
    segment: u32,
    // Every node of the segment has a slot below this.
    slots: u32,
    // A random word picks no slot if the low half of its product with `slots` is below this.
    reject_below: u32,
    // The number of the segment's joins and failures.
    churn_events: u32,
    // The mean degree of drawn links, in the form that `draw_count` takes.
    degree: u32,
    // The sweep fraction in 65,536ths, or 0 for the exact kernel.
    fraction: u32,

    // In `feed`: each event's code and the ticks before it.
    feed_events_at: u32,
    // In `feed`, in the first segment only: the three registers of each of `start_slots` slots.
    start_registers_at: u32,
    start_slots: u32,
    // In `feed`: the ends of `listed_links` new links, or all rows if the host has built them.
    feed_links_at: u32,
    listed_links: u32,

    // In `nodes`: one array of `slot_capacity` words for each field.
    nodes_at: u32,
    slot_capacity: u32,
    // The most links that a segment can hold.
    link_capacity: u32,

    // In `graph`, by slot: where its row begins and ends among the entries.
    row_starts_at: u32,
    row_ends_at: u32,
    // In `graph`, by slot: the number of events after which its node is first alive, and first dead.
    born_at: u32,
    died_at: u32,
    // In `graph`, by event: its slot with the JOIN bit, and its place in the segment. One more place marks the end.
    event_codes_at: u32,
    event_places_at: u32,
    // The ends of the last segment's links and of this one's. The two regions swap with each segment.
    old_links_at: u32,
    new_links_at: u32,
    // The rows' entries. They overwrite the old links, which are no longer needed by then.
    entries_at: u32,
    // The length of the longest row if the host has built the rows, or else 0.
    longest_row: u32,

    // In `graph`, by event: the time since the one before. It serves the averages over time.
    event_waits_at: u32,
    // In `nodes`: up to `log_capacity` changes of the root's count.
    log_at: u32,
    log_capacity: u32,
    // The segment's unit of time is 2^time_shift / 65,536 ticks. It is chosen so that the segment lasts under 2^31
    // units.
    time_shift: u32,
    // When measuring begins, in that unit, and the size at the segment's start.
    measured_from: u32,
    first_size: u32,
    // The tolerance in units of 2^-24.
    tolerance: u32,
    // Where the replica's part of `results` begins.
    results_at: u32,
    // Every size is below 2 to this power. It decides the number of the error's bins.
    size_bits: u32,
    // A task is padded to 256 bytes, the step by which a binding can be offset.
    @size(100) padding: u32,
}

// A replica's progress, which the host reads back after every submission.
struct Status {
    // The first fields are kept between submissions. A segment is a sequence of `end` ticks (cycles or sweeps) and
    // churn events. Of those, `cursor` are done, among them `next_churn` churn events.
    cursor: atomic<u32>,
    end: atomic<u32>,
    next_churn: atomic<u32>,
    // The numbers of links in this segment and in the last.
    links: atomic<u32>,
    old_links: atomic<u32>,
    longest_row: atomic<u32>,
    // The number of changes of the root's count in this segment.
    logged: atomic<u32>,
    // Whether a register has ever reached its largest value.
    saturated: atomic<u32>,
    // `exact.wgsl` sizes its window by this.
    scaled_advance: atomic<u32>,
    // The state of a sweep that is under way, and the number of lanes that it is valid for. See `SweepState`.
    last_lanes: atomic<u32>,
    phase: atomic<u32>,
    item: atomic<u32>,
    skip: atomic<u32>,
    pending: atomic<u32>,

    // The remaining fields are counted anew in each submission. The host checks these four against what it sent: the
    // submission's number; the slots, events and links worked through; the row entries given out; and the rounds summed
    // over the lanes.
    submission_number: atomic<u32>,
    items: atomic<u32>,
    row_entries: atomic<u32>,
    lane_rounds: atomic<u32>,
    // These serve the pacing of submissions and `bench`: rounds that had work, events committed, row entries read, and
    // places scanned.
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
// The nodes' fields. Lanes exchange them, so they are atomic.
@group(0) @binding(4) var<storage, read_write> nodes: array<atomic<u32>>;
@group(0) @binding(5) var<storage, read_write> statuses: array<Status>;
// For each replica: a sample, the segment's integrals, its time in each bin of the error, and with EXPORT_LOG
// the timed log.
@group(0) @binding(6) var<storage, read_write> results: array<atomic<u32>>;
// The links and rows. A word is atomic in the kernels that build them. In those that only read, it is plain, so that it
// is cached.
@group(0) @binding(7) var<storage, read_write> graph: array<GraphWord>;

var<private> task: Task;

fn has_action(action: u32) -> bool {
    return (task.actions & action) != 0u;
}

fn is_sweep() -> bool {
    return task.fraction != 0u;
}

// Returns 1 if adding `a` and `b` carries into a higher word, and else 0.
fn carry_of(a: u32, b: u32) -> u32 {
    return u32(a > ~b);
}

// Reports the items that an invocation has worked through, for the host to check.
fn count_items(items: u32) {
    if no_loop_was_cut_short() && items != 0u {
        atomicAdd(&statuses[task.index].items, items);
    }
}

// The number of bins among which `measure.wgsl` divides the measured time.
fn error_bins() -> u32 {
    return 1u + ((2u * task.size_bits + COUNT_BITS) << ERROR_BIN_BITS);
}
