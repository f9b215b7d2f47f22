// The buffers of the message model. The host puts its constants in front of this file, and tests these structs
// against its own. Times are ticks, LAP to a cycle, and wrap around.

// What one replica does in this submission, and where its data lie. Places in buffers are in words.
struct Task {
    // The replica's key for `threefry`.
    key: vec4<u32>,
    // Its index in `statuses`.
    seat: u32,
    // Any of NEW_EPOCH, SAMPLE, EVERYWHERE and ONE_BY_ONE.
    actions: u32,
    // The epoch's number, a word of every random counter.
    epoch: u32,
    // When it ends. Every node then has a slot below `slots`.
    end: u32,
    slots: u32,
    // Its events and then its readings come in `feed`, and are kept in `timetable`.
    events: u32,
    readings: u32,
    feed_at: u32,
    timetable_at: u32,

    delay: u32,
    // A message is lost if a random word is below this.
    loss: u32,

    // In `memory`: the nodes, each with its table and so many older copies of that, a power of two,
    nodes_at: u32,
    node_words: u32,
    table_words: u32,
    table_copies: u32,
    // the ends of links, each with places for the mail that it has sent,
    ends_at: u32,
    end_words: u32,
    mail_places: u32,
    // the nodes' rows,
    rows_at: u32,
    // the ring of coming cycles, whose length is a power of two,
    cycles_at: u32,
    cycle_room: u32,
    // and the events that lanes held when the last dispatch ended.
    held_at: u32,

    // In `results`: a sample's tally, the sums of the readings, and the changes of the root's count.
    results_at: u32,
    log_room: u32,
    // For the host.
    most_rounds: u32,
    padding: array<u32, 19>,
    // The values of the protocol's `override`s.
    options: array<u32, 16>,
}

struct Status {
    // The cycles that have been taken from the ring, and put in.
    cycles_taken: atomic<u32>,
    cycles_listed: atomic<u32>,
    held: atomic<u32>,
    // In this epoch: the events taken from the timetable, and from both;
    cursor: atomic<u32>,
    taken: atomic<u32>,
    // the messages, and the changes of the root's count;
    sent: atomic<u32>,
    logged: atomic<u32>,
    // and at its end, the live nodes and a digest of their states.
    live: atomic<u32>,
    digest: atomic<u32>,
    // In this submission.
    serial: atomic<u32>,
    lane_rounds: atomic<u32>,
    busy_rounds: atomic<u32>,
    commits: atomic<u32>,
    // For good.
    copied: atomic<u32>,
    saturated: atomic<u32>,
    faults: atomic<u32>,
    // The passes of the longest event in the high half, and in the low one the line of its last loop.
    longest_loop: atomic<u32>,
}

@group(0) @binding(1) var<storage, read> tasks: array<Task>;
@group(0) @binding(2) var<storage, read> feed: array<u32>;
// Lanes exchange these, so they are atomic.
@group(0) @binding(4) var<storage, read_write> memory: array<atomic<u32>>;
@group(0) @binding(5) var<storage, read_write> statuses: array<Status>;
@group(0) @binding(6) var<storage, read_write> results: array<atomic<u32>>;
@group(0) @binding(7) var<storage, read_write> timetable: array<u32>;

var<private> task: Task;

// The words of a node. Its protocol's state follows them, and then its table.
// The oldest event that lanes hold for it, inverted, or 0.
const STAMP = 0u;
// The last mail that was sent to it, which names the one before. CLOSED in an empty slot.
const INBOX = 1u;
// Its earlier mail, in the order of arrival.
const FIRST_MAIL = 2u;
const LAST_MAIL = 3u;
const ROW = 4u;
// The links that are up, and in the high half those together with the suspected, which follow them in the row.
const LENGTHS = 5u;
const DRAWS = 6u;
// The serial of the last node that failed in this slot.
const GONE = 7u;
const COUNT = 8u;
const NEXT_READING = 9u;
const ID = 10u;

// The words of a link's end. Its protocol's state follows them, and then its mail. The far end differs in the last bit.
const POSITION = 0u;
const LINK_ID = 1u;

// The words of mail. Its message follows them. Mail is named by its sender's end, and its place there.
const NEXT_MAIL = 0u;
const ARRIVAL = 1u;

// In place of mail: an inbox that takes none, or a place that is free; and the end of a list.
const CLOSED = 0u;
const NO_MAIL = 1u;
const NOWHERE = 0xFFFFFFFFu;

fn load(at: u32) -> u32 {
    return atomicLoad(&memory[at]);
}

fn store(at: u32, word: u32) {
    atomicStore(&memory[at], word);
}

fn asked(action: u32) -> bool {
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

// An event's words are its time, its kind with its slot, and three that `timetable.rs` gives for each kind.
fn event_word(index: u32, word: u32) -> u32 {
    return timetable[task.timetable_at + EVENT_WORDS * index + word];
}
