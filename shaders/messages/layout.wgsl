// The buffers of the message model. The host puts its constants in front of this file, and tests these structs against
// its own. Times are in ticks, TICKS_PER_CYCLE to a cycle, and wrap around.
//
// Indices and offsets are all `u32`, so only their names tell them apart. A `slot` numbers a node, and a `node` is the
// offset of its words in `memory`. A name that ends in `_at` is an offset too, in `memory` unless it names another
// buffer. An `end` numbers one end of a link. A `position` is an index in a row, which a protocol calls a `link`. A
// `packet` numbers the place in which a message lies.

// Says what one replica does in this submission, and where its data lie. Offsets in buffers are counted in words.
struct Task {
    // The replica's key for `threefry`.
    key: vec4<u32>,
    // The replica's index in `statuses`.
    index: u32,
    // This has any of the flags NEW_SEGMENT, FOUNDING, SAMPLE, READ_EVERYWHERE, JOIN_TOGETHER, HAS_LAGS and
    // ONE_BY_ONE. `layout.rs` says what they mean.
    actions: u32,
    // The segment's number. It is a word of every random counter.
    segment: u32,
    // The ticks in which the segment begins and ends. Every node in it has a slot below `slots`.
    start_tick: u32,
    end_tick: u32,
    slots: u32,
    // From `feed_at` on, `feed` holds four lists of these lengths, in this order. `churn_lists.rs` says what they
    // contain.
    feed_at: u32,
    targets: u32,
    joins: u32,
    failure_times: u32,
    releases: u32,
    // The id of the link to the first target.
    first_link: u32,
    // The segment's readings come last in `feed`, and are copied to `readings_at` in the buffer `readings`.
    readings: u32,
    readings_at: u32,

    delay: u32,
    // A message is lost if a random word is below this.
    loss: u32,
    // The period of heartbeats, or 0 if there are none. An end drops its link one timeout after the last heartbeat that
    // arrived, which takes `fatal_losses` in a row.
    heartbeat: u32,
    timeout: u32,
    fatal_losses: u32,

    // The next five regions lie in `memory`. First come the nodes. Each has its table, and `table_copies` older copies
    // of that, which is a power of two.
    nodes_at: u32,
    node_words: u32,
    table_words: u32,
    table_copies: u32,
    // Then come the two ends of each link. Each has places for the packets that it has sent.
    ends_at: u32,
    end_words: u32,
    packet_places: u32,
    // Then comes a stack of the links that are free.
    spare_at: u32,
    link_capacity: u32,
    // Then come the nodes' rows. They have two halves of `row_capacity` words, which the segments use in turn.
    rows_at: u32,
    row_capacity: u32,
    // Last comes the ring of the nodes that are ready. Its length is a power of two.
    ready_at: u32,
    ready_capacity: u32,

    // From here on, `results` holds a sample's counts by level, the sums of the readings and of the detector, the
    // load of some nodes, some counts of each reading, and the log of the root's count.
    results_at: u32,
    // On a topology, the load of each of its nodes is counted by its id. Elsewhere this is 1, for the root.
    load_nodes: u32,
    log_capacity: u32,
    // The mean passes of loops in recent events. Only the host reads this.
    usual_passes: u32,
    padding: array<u32, 8>,
    // The values of the protocol's `override`s.
    options: array<u32, 16>,
}

struct Status {
    // These counters begin at 0 in each segment. The first two count the nodes that have been taken from the ring, and
    // those that have been put in.
    ring_head: atomic<u32>,
    ring_tail: atomic<u32>,
    // The words that the rows take up.
    row_words: atomic<u32>,
    // The messages that have been sent, and the changes of the root's count that have been logged.
    sent: atomic<u32>,
    logged: atomic<u32>,
    // The live nodes at the segment's end, and a digest of their states.
    live: atomic<u32>,
    digest: atomic<u32>,
    // These are set anew in each submission. A round has one or more turns, in each of which every lane can run one
    // event.
    submission_number: atomic<u32>,
    lane_rounds: atomic<u32>,
    busy_rounds: atomic<u32>,
    turns: atomic<u32>,
    events_run: atomic<u32>,
    passes: atomic<u32>,
    // The rest are never reset. These count the links that have ever been used, and those of them that are free again.
    used_links: atomic<u32>,
    spare_links: atomic<i32>,
    // The items of all opening steps so far.
    opened: atomic<u32>,
    saturated: atomic<u32>,
    faults: atomic<u32>,
    // After a fault, the high half has the passes of the longest event, and the low half the line of its last loop.
    longest_loop: atomic<u32>,
}

@group(0) @binding(1) var<storage, read> tasks: array<Task>;
@group(0) @binding(2) var<storage, read> feed: array<u32>;
// Binding 3 has constants, which only the paper's model needs.
// Lanes exchange data through these buffers, so their words are atomic.
@group(0) @binding(4) var<storage, read_write> memory: array<atomic<u32>>;
@group(0) @binding(5) var<storage, read_write> statuses: array<Status>;
@group(0) @binding(6) var<storage, read_write> results: array<atomic<u32>>;
@group(0) @binding(7) var<storage, read_write> readings: array<u32>;

var<private> task: Task;

// These are the words of a node. Its protocol's state follows them, and then its *table*, which is an array that a
// protocol may keep and send whole, such as a sketch's registers. The first two words are declared in `layout.rs`:
// FAILURE_TIME is when the node fails, and NOTICE_TIME is when its neighbours notice that, if there are no heartbeats.

// When the node's next event is due, and how many neighbours have an earlier one.
const DUE = 2u;
const WAITS = 3u;
// No node waits between segments, so `rows.wgsl` uses that word for two other things.
const LINKS_GAINED = WAITS;
const FILL_CURSOR = WAITS;
const CYCLE_TIME = 4u;
// The time and the code of its next `Change`.
const CHANGE_TIME = 5u;
const CHANGE = 6u;
// The inbox is a linked list of packets. This is the one that was sent last, or CLOSED in an empty slot.
const INBOX = 7u;
// The packets that have been sorted out of the inbox form a second list, in the order of their arrival.
const FIRST_PACKET = 8u;
const LAST_PACKET = 9u;
// The node's row has an entry for each link that it has at some time in the segment. There are ROW_ENTRIES of them, and
// the first LINKS_UP are up.
const ROW = 10u;
const LINKS_UP = 11u;
const ROW_ENTRIES = 12u;
// How often the node has drawn random words, which is the counter of its next draw.
const DRAWS = 13u;
// The bits of its count, and the index of the next reading that will compare that with the size.
const COUNT = 14u;
const NEXT_READING = 15u;
// The id that a protocol sees.
const ID = 16u;
// Until the node's first cycle this has any of the two flags below, and afterwards it is 0.
const FIRST_CYCLE_FLAGS = 17u;
// The first cycle also receives the packets of its own tick.
const TAKES_OWN_TICK = 1u;
const IS_JOINER = 2u;

// An entry of a row has two words: this node's end of the link, and the neighbour's slot with the flags below.
const END = 0u;
const NEIGHBOUR = 1u;
const IS_OLDER = 1u << SLOT_BITS;
// The neighbour has not joined yet.
const IS_COMING = 2u << SLOT_BITS;

// These are the words of a link's end. The protocol's state for the link follows them, and then the packets.
// POSITION is that of the link in the row of this end's node.
const POSITION = 0u;
const LINK_ID = 1u;

// These are the words of a packet, and its message follows them. A packet's number is made of its sender's end and its
// place there.
const NEXT_PACKET = 0u;
const ARRIVAL = 1u;

// These stand in place of a packet's number. CLOSED marks an inbox that takes no packets, FREE marks a place that holds
// none, and NO_PACKET ends a list.
const CLOSED = 0u;
const FREE = 0u;
const NO_PACKET = 1u;

// These say what a random number is for.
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

// The numbers of a link's two ends differ in their last bit.
fn far_end(end: u32) -> u32 {
    return end ^ 1u;
}

fn end_at(end: u32) -> u32 {
    return task.ends_at + end * task.end_words;
}

// Returns a time that lies after this segment.
fn never() -> u32 {
    return task.end_tick + 1u;
}

fn entry_in(row: u32, position: u32) -> u32 {
    return row + ENTRY_WORDS * position;
}

fn put_entry(row: u32, position: u32, end: u32, neighbour: u32) {
    store(entry_in(row, position) + END, end);
    store(entry_in(row, position) + NEIGHBOUR, neighbour);
    store(end_at(end) + POSITION, position);
}

// The node whose slot is in the low bits of `word`.
fn node_of(word: u32) -> u32 {
    return node_at(word & SLOT_MASK);
}

fn ready_at(number: u32) -> u32 {
    return task.ready_at + (number & (task.ready_capacity - 1u));
}

// These two are offsets among a replica's results. All that lies before the log is cleared for each segment.
fn exported_counts_at() -> u32 {
    return LOAD_AT + LOAD_WORDS * task.load_nodes;
}

fn log_at() -> u32 {
    return exported_counts_at() + EXPORTED_COUNTS * task.readings;
}

// Adds to a sum of two words among the results.
fn add_result(at: u32, value: u32) {
    // The sum carries into its high word if the low one had no room for `value`.
    if value != 0u && atomicAdd(&results[task.results_at + at], value) > ~value {
        atomicAdd(&results[task.results_at + at + 1u], 1u);
    }
}
