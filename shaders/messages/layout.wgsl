// The buffers of the message model. The host puts its constants in front of this file, and tests these structs
// against its own. Times are ticks, TICKS_PER_CYCLE to a cycle, and wrap around.

// What one replica does in this submission, and where its data lie. Places in buffers are in words.
struct Task {
    // The replica's key for `threefry`.
    key: vec4<u32>,
    // Its index in `statuses`.
    index: u32,
    // Any of NEW_SEGMENT, FOUNDING, SAMPLE, EVERYWHERE, JOIN_TOGETHER, HAS_LAGS and ONE_BY_ONE.
    actions: u32,
    // The segment's number, a word of every random counter.
    segment: u32,
    // When it begins and ends. Every node then has a slot below `slots`.
    start: u32,
    end: u32,
    slots: u32,
    // So many of each lie in `feed`, in this order. `timetable.rs` says what they hold.
    feed_at: u32,
    targets: u32,
    joins: u32,
    failure_times: u32,
    releases: u32,
    // The id of the link to the first target.
    first_link: u32,
    // These come last in `feed`, and are kept in `readings`.
    readings: u32,
    readings_at: u32,

    delay: u32,
    // A message is lost if a random word is below this.
    loss: u32,
    // The period of heartbeats, or 0. A link is dropped a timeout after the last that arrived, if so many were lost.
    heartbeat: u32,
    timeout: u32,
    fatal_losses: u32,

    // In `memory`: the nodes, each with its table and so many older copies of that, a power of two,
    nodes_at: u32,
    node_words: u32,
    table_words: u32,
    table_copies: u32,
    // the two ends of each link, each with places for the mail that it has sent,
    ends_at: u32,
    end_words: u32,
    packet_places: u32,
    // a stack of the links that are spare,
    spare_at: u32,
    link_capacity: u32,
    // the nodes' rows, in two halves of so many words that the segments use in turn,
    rows_at: u32,
    row_capacity: u32,
    // and the ring of the nodes that are ready, whose length is a power of two.
    ready_at: u32,
    ready_capacity: u32,

    // In `results`: a sample's tally, the sums of the readings and of the detector, and the log of the root's count.
    results_at: u32,
    log_capacity: u32,
    // For the host: the mean passes of loops in recent events.
    usual_passes: u32,
    padding: array<u32, 9>,
    // The values of the protocol's `override`s.
    options: array<u32, 16>,
}

struct Status {
    // In this segment: the nodes that have been taken from the ring, and put in;
    taken: atomic<u32>,
    listed: atomic<u32>,
    // the words of the rows;
    row_words: atomic<u32>,
    // the messages, and the changes of the root's count;
    sent: atomic<u32>,
    logged: atomic<u32>,
    // and at its end, the live nodes and a digest of their states.
    live: atomic<u32>,
    digest: atomic<u32>,
    // In this submission. In a turn, each lane can run one event.
    submission_number: atomic<u32>,
    lane_rounds: atomic<u32>,
    busy_rounds: atomic<u32>,
    turns: atomic<u32>,
    commits: atomic<u32>,
    passes: atomic<u32>,
    // For good: the links that have been used, and those of them that are spare;
    used_links: atomic<u32>,
    spare_links: atomic<i32>,
    // the items of all steps that have opened a segment;
    opened: atomic<u32>,
    saturated: atomic<u32>,
    faults: atomic<u32>,
    // and the passes of the longest event in the high half, with the line of its last loop in the low one.
    longest_loop: atomic<u32>,
}

@group(0) @binding(1) var<storage, read> tasks: array<Task>;
@group(0) @binding(2) var<storage, read> feed: array<u32>;
// Lanes exchange these, so they are atomic.
@group(0) @binding(4) var<storage, read_write> memory: array<atomic<u32>>;
@group(0) @binding(5) var<storage, read_write> statuses: array<Status>;
@group(0) @binding(6) var<storage, read_write> results: array<atomic<u32>>;
@group(0) @binding(7) var<storage, read_write> readings: array<u32>;

var<private> task: Task;

// The words of a node. Its protocol's state follows them, and then its table. The host names the first two: FAILS_AT
// is when it fails, and NOTICED_AT when a free detector tells its neighbours.

// When its next event is due, and the neighbours whose own comes earlier.
const DUE = 2u;
const WAITS = 3u;
const CYCLE_TIME = 4u;
// Its next event that is no cycle. See `Change`.
const CHANGE_TIME = 5u;
const CHANGE = 6u;
// The last mail that was sent to it, which names the one before. CLOSED in an empty slot.
const INBOX = 7u;
// Its earlier mail, in the order of arrival.
const FIRST_PACKET = 8u;
const LAST_PACKET = 9u;
// Its row has an entry for each link that it has at some time in the segment. Those that are up come first.
const ROW = 10u;
const LENGTH = 11u;
const LISTED = 12u;
const DRAWS = 13u;
const COUNT = 14u;
const NEXT_READING = 15u;
const ID = 16u;
// Until its first cycle, any of the two flags below, and then 0.
const IS_FRESH = 17u;
// That cycle takes in the mail of its own tick too.
const TAKES_OWN_TICK = 1u;
const IS_JOINER = 2u;

// The words of an entry: this node's end of the link, and the neighbour's slot with the flags below.
const END = 0u;
const NEIGHBOUR = 1u;
const IS_OLDER = 1u << SLOT_BITS;
// It has not joined yet.
const IS_COMING = 2u << SLOT_BITS;

// The words of a link's end. Its protocol's state follows them, and then its mail. The far end differs in the last bit.
const POSITION = 0u;
const LINK_ID = 1u;

// The words of mail. Its message follows them. Mail is named by its sender's end, and its place there.
const NEXT_PACKET = 0u;
const ARRIVAL = 1u;

// In place of mail: an inbox that takes none, or a place that is free; and the end of a list.
const CLOSED = 0u;
const NO_PACKET = 1u;

// What a random number is for.
const FOR_NODES = 0u;
const FOR_HASHES = 1u;
const FOR_HEARTBEATS = 2u;

fn load(at: u32) -> u32 {
    return atomicLoad(&memory[at]);
}

fn store(at: u32, word: u32) {
    atomicStore(&memory[at], word);
}

fn has_action(action: u32) -> bool {
    return (task.actions & action) != 0u;
}

fn is_before(time: u32, other: u32) -> bool {
    return bitcast<i32>(time - other) < 0;
}

fn node_at(slot: u32) -> u32 {
    return task.nodes_at + slot * task.node_words;
}

fn end_at(end: u32) -> u32 {
    return task.ends_at + end * task.end_words;
}

// A time that is not in this segment.
fn never() -> u32 {
    return task.end + 1u;
}

fn entry_in(row: u32, position: u32) -> u32 {
    return row + ENTRY_WORDS * position;
}

fn put_entry(row: u32, position: u32, end: u32, neighbour: u32) {
    store(entry_in(row, position) + END, end);
    store(entry_in(row, position) + NEIGHBOUR, neighbour);
    store(end_at(end) + POSITION, position);
}

// The node that a word with a slot names.
fn node_of(word: u32) -> u32 {
    return node_at(word & SLOT_MASK);
}

fn ready_at(number: u32) -> u32 {
    return task.ready_at + (number & (task.ready_capacity - 1u));
}

// Adds to a sum of two words among the results.
fn add_result(at: u32, value: u32) {
    if value != 0u && atomicAdd(&results[task.results_at + at], value) > ~value {
        atomicAdd(&results[task.results_at + at + 1u], 1u);
    }
}
