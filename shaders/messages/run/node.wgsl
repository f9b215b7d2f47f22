// The node whose turn a lane is running.

// The task is too large for a GPU's registers, so it lies in workgroup memory. For software devices, `device/dialect.rs`
// makes it private and sets this constant, which is faster there.
var<workgroup> task: Task;
const IS_TASK_PRIVATE = false;

// The kernel is compiled for the conditions that its replicas have, so that it holds no code for others.
fn has_heartbeats() -> bool {
    return HAS_HEARTBEATS;
}

fn has_cuts() -> bool {
    return HAS_CUTS;
}

// Other nodes notice a change if it sends a greeting, or if a joiner copies a count.
// `Configured::defers_changes` must agree.
fn defers_changes() -> bool {
    return !GREETS && !READS_EVERYWHERE;
}

fn message_vectors() -> u32 {
    return MESSAGE_VECTORS;
}

const NO_LINK = 0xFFFFFFFFu;

struct Current {
    slot: u32,
    timing: Timing,
    row: Row,
    has_row_changed: bool,
    inbox: Inbox,
    count: Count,
    // At the root, the bits of the last count in the log.
    logged_count: u32,
    now: u32,
    link_id: u32,
    // Callbacks often use one link several times in a row, so the lane remembers its entry.
    last_link: u32,
    last_entry: Entry,
    // The link that the running callback is about, and its end.
    own_link: u32,
    own_end: u32,
    // Where the table of the message that is being received lies.
    received_table_at: u32,
    // The messages that the node has sent and received in this turn.
    sent: u32,
    received: u32,
    // These random words are left over from the event's last draw. The next to be used comes first.
    words: vec4<u32>,
    words_left: u32,
}

// What a lane has done in this dispatch.
struct Work {
    sent: u32,
    saturated: u32,
    has_filled_log: bool,
    faults: u32,
    // The callback that was running at the first fault, and its time.
    fault_callback: u32,
    fault_tick: u32,
    // The passes of all loops so far, and those of them that came before the present event.
    passes: u32,
    earlier_passes: u32,
    // The line of the protocol's last loop in the present event, or 0.
    line: u32,
}

var<private> current: Current;
var<private> work: Work;

// The lanes count these together, which spares registers: the tries in which a node had to wait, the nodes that have had
// their last turn, those of them that are alive, and a digest of their states.
var<workgroup> waits: atomic<u32>;
var<workgroup> finished_nodes: atomic<u32>;
var<workgroup> live_nodes: atomic<u32>;
var<workgroup> digest: atomic<u32>;

fn count_pass() {
    work.passes++;
}

// Counts one pass of a loop, and returns false once the present event has had too many. Every loop of a protocol calls
// this, as do those of the kernel that a protocol could prolong, so that none runs for ever.
fn may_loop() -> bool {
    count_pass();
    let is_allowed = work.passes - work.earlier_passes < MOST_PASSES;
    // After another fault, a long loop may be a mere consequence.
    work.faults |= select(TOO_LONG, 0u, is_allowed || work.faults != 0u);
    return is_allowed;
}

fn may_loop_at(line: u32) -> bool {
    work.line = select(work.line, line, work.faults == 0u);
    return may_loop();
}

// A lane that has had its share of passes ends the dispatch for its replica, as does a fault.
fn must_halt() -> bool {
    return work.faults != 0u || work.passes > submission.passes || work.has_filled_log;
}

// Returns `index` if it is below `bound`. Otherwise it notes the `fault`, and returns 0.
fn checked(index: u32, bound: u32, fault: u32) -> u32 {
    work.faults |= select(fault, 0u, index < bound);
    return select(0u, index, index < bound);
}

fn entry_of(link: u32) -> Entry {
    if link != current.last_link || link == NO_LINK {
        current.last_entry = load_entry(current.row, checked(link, current.row.links_up, NO_SUCH_LINK));
    }
    current.last_link = link;
    return current.last_entry;
}

// `receive` and `link_up` know the end of their link, without its entry.
fn end_of(link: u32) -> u32 {
    if link == current.own_link && link != NO_LINK {
        return current.own_end;
    }
    return entry_of(link).end;
}

fn link_state_at(end: u32) -> u32 {
    return task.link_states_at + end * LINK_VECTORS;
}

fn state_at(slot: u32) -> u32 {
    return node_at(slot) + NODE_RECORDS;
}

fn table_at(slot: u32) -> u32 {
    return state_at(slot) + STATE_VECTORS;
}

fn table_vectors() -> u32 {
    return (task.table_words + 3u) / 4u;
}

// Returns where the copy of the table lies that the node sent at `time`.
fn copy_at(slot: u32, time: u32) -> u32 {
    return table_at(slot) + table_vectors() * (1u + ((time / TICKS_PER_CYCLE) & (task.table_copies - 1u)));
}

// Loads the rest of a node whose turn can run.
fn load_node() {
    current.count = Count(FIRST_COUNT, 0u);
    if is_read() {
        current.count = load_count(current.slot);
    }
    current.logged_count = current.count.bits;
    current.has_row_changed = false;
    current.sent = 0u;
    current.received = 0u;
    state = load_state(state_at(current.slot));
}

// Clearing the values too lets the compiler reuse their registers.
fn forget_links() {
    current.last_link = NO_LINK;
    current.last_entry = Entry();
    current.own_link = NO_LINK;
    current.own_end = 0u;
}

// Each event draws its own random words, and has its own limit of passes. The packets that are received before a cycle
// count as a part of it.
fn begin_event() {
    work.earlier_passes = work.passes;
    work.line = select(work.line, 0u, work.faults == 0u);
    current.words = vec4(0u);
    current.words_left = 0u;
    forget_links();
}

// Stores all of the node but its timing, and adds its messages to its load.
fn store_node() {
    store_state(state_at(current.slot), state);
    if current.has_row_changed {
        store_row(current.slot, current.row);
    }
    if is_read() {
        store_count(current.slot, current.count);
    }
    if (task.load_nodes > 1u || is_root()) && current.sent + current.received != 0u {
        let load_at = LOAD_AT + LOAD_WORDS * select(0u, id(), task.load_nodes > 1u);
        add_to_result(load_at + LOAD_SENT, current.sent);
        add_to_result(load_at + LOAD_RECEIVED, current.received);
    }
    work.sent += current.sent;
}
