// The buffers of the message model. The host puts its constants in front of this file, and tests these structs against
// its own. Times are in ticks, TICKS_PER_CYCLE to a cycle, and wrap around.
//
// Indices are all `u32`, so only their names tell them apart. A `slot` numbers a node, and an `end` numbers one end of a
// link. A `position` is an index in a row, which a protocol calls a `link`. A `place` has room for one packet. A name
// that ends in `_at` is an index into a buffer.

// Says what one replica does in this submission, and where its data lie.
struct Task {
    // The replica's key for `threefry`.
    key: vec4<u32>,
    // The replica's index in `statuses`.
    index: u32,
    // This has any of the flags that `layout.rs` lists as a task's actions.
    actions: u32,
    // The segment's number. It is a word of the counter of every `random_word`.
    segment: u32,
    // The ticks in which the segment begins and ends. Every node in it has a slot below `slots`.
    start_tick: u32,
    end_tick: u32,
    slots: u32,
    // From `feed_at` on, `feed` holds seven lists of these lengths, in this order. `churn_lists.rs` says what the first
    // five contain, and `cut_lists.rs` the others.
    feed_at: u32,
    targets: u32,
    joins: u32,
    failures: u32,
    notices: u32,
    releases: u32,
    cut_links: u32,
    cut_changes: u32,
    // Three more lists follow them, and are copied to `readings_at` in `pairs`. The last has the values.
    readings: u32,
    cuts: u32,
    readings_at: u32,
    // The id of the link to the first target.
    first_link: u32,

    delay: u32,
    // An event need not wait for a neighbour's that is up to this much earlier, since nothing could arrive in time.
    lookahead: u32,
    // A message is lost if a random word is below this.
    loss: u32,
    // The period of heartbeats, or 0 if there are none. An end drops its link one timeout after the last heartbeat that
    // arrived, which takes `fatal_losses` in a row.
    heartbeat: u32,
    timeout: u32,
    fatal_losses: u32,

    // These regions lie in `vectors`. Each node has its records, its state, its table, and `table_copies` older copies
    // of that, which is a power of two.
    nodes_at: u32,
    node_vectors: u32,
    table_words: u32,
    table_copies: u32,
    // The protocol's state for each end of a link.
    link_states_at: u32,
    // The message in each place, unless it is small enough to lie beside its header.
    messages_at: u32,
    message_vectors: u32,

    // These regions lie in `pairs`. The first has the records of each end.
    ends_at: u32,
    end_pairs: u32,
    // Where each node's inbox lies, and the header of the packet in each place.
    addresses_at: u32,
    headers_at: u32,
    // The rows have two halves of `row_capacity` entries, which the segments use in turn. The other half has the agendas.
    rows_at: u32,
    row_capacity: u32,
    // The ring of the nodes whose turn has come. Its length is a power of two.
    queue_at: u32,
    queue_capacity: u32,

    // The first `place_capacity` places make up the inboxes, which have `places_per_link` for each entry of their row.
    // The rest hold the packets in flight while the inboxes are laid out anew.
    place_capacity: u32,
    places_per_link: u32,
    saved_capacity: u32,

    // These regions lie in `words`: the replica's counters, the shared words of each node, and a stack of the free links.
    counters_at: u32,
    shared_at: u32,
    spare_at: u32,
    link_capacity: u32,
    // The calendar lies there too. It has a power of two of `windows`, each of 2 to the `window_shift` ticks.
    calendar_at: u32,
    windows: u32,
    window_shift: u32,
    // The mean number of turns in a window, which is at least 1.
    window_turns: u32,

    // From here on, `results` holds what `layout.rs` lists.
    results_at: u32,
    // On a topology, the load of each of its nodes is counted by its id. Elsewhere this is 1, for the root.
    load_nodes: u32,
    log_capacity: u32,
    event_capacity: u32,
    // The values of the protocol's `override`s.
    options: array<u32, 16>,
}

// A binding can begin only at certain multiples of bytes.
struct PaddedTask {
    @size(512) task: Task,
}

struct Status {
    // These are about the present segment. The first six are the scheduler's state, which `run/scheduler.wgsl` explains.
    queue_head: atomic<u32>,
    queue_tail: atomic<u32>,
    sweep_end: atomic<u32>,
    horizon: atomic<u32>,
    earliest_pending: atomic<i32>,
    earliest_queued: atomic<i32>,
    // The nodes that have events left.
    unfinished: atomic<u32>,
    // The messages that have been sent, and the changes of the root's count that have been logged.
    sent: atomic<u32>,
    logged: atomic<u32>,
    // The live nodes at the segment's end, and a digest of their states.
    live: atomic<u32>,
    digest: atomic<u32>,
    // These are set anew in each submission. A round is busy if some lane has a node. A node that must wait for a
    // neighbour has not had a turn.
    submission_number: atomic<u32>,
    lane_rounds: atomic<u32>,
    busy_rounds: atomic<u32>,
    turns: atomic<u32>,
    passes: atomic<u32>,
    // The length of the log of events.
    events: atomic<u32>,
    // The rest are never reset. This counts the items of all opening steps.
    opened: atomic<u32>,
    saturated: atomic<u32>,
    faults: atomic<u32>,
    // The first lane to report has had these faults, in this callback, at the node of this id, and in this tick. The
    // last loop of that event was on this line of the protocol.
    first_faults: atomic<u32>,
    fault_callback: atomic<u32>,
    fault_id: atomic<u32>,
    fault_tick: atomic<u32>,
    fault_line: atomic<u32>,
    // Kernels that are compiled with COUNTS_ACCESSES add their `Accesses` to these.
    accesses: atomic<u32>,
    accessed_words: atomic<u32>,
    atomic_accesses: atomic<u32>,
    modifying_accesses: atomic<u32>,
}

@group(0) @binding(1) var<storage, read> tasks: array<PaddedTask>;
@group(0) @binding(2) var<storage, read> feed: array<u32>;
// Binding 3 has constants, which only the register model needs.
// These two are plain. Between two barriers, a lane that writes an element is the only one that touches it.
@group(0) @binding(4) /* coherent */ var<storage, read_write> vectors: array<Vector>;
@group(0) @binding(7) /* coherent */ var<storage, read_write> pairs: array<Pair>;
// These three are atomic, since several lanes may write one of their words at once.
@group(0) @binding(5) var<storage, read_write> statuses: array<Status>;
@group(0) @binding(6) var<storage, read_write> results: array<atomic<u32>>;
@group(0) @binding(8) var<storage, read_write> words: array<atomic<u32>>;

// These say what a random number is for.
const FOR_NODES = 0u;
const FOR_HASHES = 1u;
const FOR_HEARTBEATS = 2u;

fn has_action(action: u32) -> bool {
    return (task.actions & action) != 0u;
}

fn is_before(time: u32, other: u32) -> bool {
    return bitcast<i32>(time - other) < 0;
}

fn earlier_of(time: u32, other: u32) -> u32 {
    return select(other, time, is_before(time, other));
}

// Returns the first tick after this segment. It stands for any later time.
fn never() -> u32 {
    return task.end_tick + 1u;
}

// These two are offsets among a replica's results. All that lies before the log is cleared for each segment.
fn exported_counts_at() -> u32 {
    return LOAD_AT + LOAD_WORDS * task.load_nodes;
}

fn log_at() -> u32 {
    return exported_counts_at() + EXPORTED_COUNTS * task.readings;
}
