// Begins a submission, and perhaps a segment. That takes the six steps below, each of which is compiled as a kernel
// with its own STEP. Afterwards the rows hold every link of the segment, and the ring holds the nodes that are ready.

const COUNT_NEW_LINKS = 0u;
const MOVE_ROWS = 1u;
const ATTACH_JOINERS = 2u;
const PREPARE_HEARTBEATS = 3u;
const FIND_FIRST_EVENTS = 4u;
const COUNT_WAITS = 5u;

// No code of a protocol runs here, so every loop ends.
fn may_loop() -> bool {
    return true;
}

fn clear_counters(index: u32) {
    atomicStore(&statuses[index].submission_number, submission.number);
    atomicStore(&statuses[index].lane_rounds, 0u);
    atomicStore(&statuses[index].busy_rounds, 0u);
    atomicStore(&statuses[index].turns, 0u);
    atomicStore(&statuses[index].events_run, 0u);
    atomicStore(&statuses[index].passes, 0u);
    if has_action(NEW_SEGMENT) {
        atomicStore(&statuses[index].ring_head, 0u);
        atomicStore(&statuses[index].ring_tail, 0u);
        atomicStore(&statuses[index].row_words, 0u);
        atomicStore(&statuses[index].sent, 0u);
        atomicStore(&statuses[index].logged, 0u);
        atomicStore(&statuses[index].live, 0u);
        atomicStore(&statuses[index].digest, 0u);
        atomicMax(&statuses[index].spare_links, 0);
    }
}

fn is_yet_to_join(node: u32) -> bool {
    return load(node + CHANGE) >> SLOT_BITS == START;
}

// The part of this segment in which a node lives, in ticks from its start.
struct Life {
    first: i32,
    last: i32,
}

fn ticks_into_segment(time: u32) -> i32 {
    return clamp(bitcast<i32>(time - task.start_tick), 0, i32(task.end_tick - task.start_tick));
}

fn life_of(node: u32) -> Life {
    let joined = select(task.start_tick, load(node + CHANGE_TIME), is_yet_to_join(node));
    return Life(ticks_into_segment(joined), ticks_into_segment(load(node + FAILURE_TIME)));
}

// This is the step PREPARE_HEARTBEATS, for a `part` of a row. Heartbeats are counted by the time in which both ends
// live.
fn prepare_heartbeats(node: u32, part: u32) {
    let life = life_of(node);
    let entries = select(load(node + ROW_ENTRIES), 0u, load(node + INBOX) == CLOSED);
    for (var position = part; position < entries; position += ROW_PARTS) {
        let entry = entry_in(load(node + ROW), position);
        let neighbour = load(entry + NEIGHBOUR);
        let other_life = life_of(node_of(neighbour));
        let overlap = min(life.last, other_life.last) - max(life.first, other_life.first);
        add_result(LINK_TICKS_AT, u32(max(overlap, 0)));
        // A link that is still to come up will be trusted.
        let is_up = position < load(node + LINKS_UP) || is_yet_to_join(node) || (neighbour & IS_COMING) != 0u;
        find_next_decision(load(entry + END), neighbour, is_up);
    }
}

// This is the step FIND_FIRST_EVENTS.
fn find_first_event(node: u32) {
    if load(node + INBOX) == CLOSED {
        store(node + CHANGE_TIME, never());
    } else if !is_yet_to_join(node) {
        note_change(node, next_change(node, load(node + LINKS_UP)));
    }
    store(node + DUE, next_due(node));
}

// This is the step COUNT_WAITS. It puts the nodes that wait for no neighbour into the ring.
fn count_waits(slot: u32) {
    let node = node_at(slot);
    let due = load(node + DUE);
    let row = load(node + ROW);
    // A joiner waits until each of its targets has brought up their link.
    var waits = select(0u, load(node + CHANGE) & SLOT_MASK, is_yet_to_join(node));
    let links = select(entries_to_watch(node), 0u, due == never() || is_yet_to_join(node));
    for (var first = 0u; first < links; first += 4u) {
        waits += dot(come_earlier(load_four_entries(row, first, links), due), vec4(1u));
    }
    store(node + WAITS, waits);
    if waits == 0u && due != never() {
        store(ready_at(atomicAdd(&statuses[task.index].ring_tail, 1u)), slot);
    }
}

// `OpeningStep::items` is the host's side of this.
fn items() -> u32 {
    switch STEP {
        case COUNT_NEW_LINKS: { return task.joins + task.releases + log_at(); }
        case ATTACH_JOINERS: { return task.joins + task.failure_times; }
        case PREPARE_HEARTBEATS: { return task.slots * ROW_PARTS * u32(has_heartbeats()); }
        default: { return task.slots; }
    }
}

fn work_on(item: u32) {
    if STEP == COUNT_NEW_LINKS {
        count_new_links(item);
    } else if STEP == MOVE_ROWS {
        move_row(node_at(item));
    } else if STEP == ATTACH_JOINERS && item < task.joins {
        attach(item);
    } else if STEP == ATTACH_JOINERS {
        set_failure_time(failure_times_at() + FAILURE_TIME_WORDS * (item - task.joins));
    } else if STEP == PREPARE_HEARTBEATS {
        prepare_heartbeats(node_at(item / ROW_PARTS), item % ROW_PARTS);
    } else if STEP == FIND_FIRST_EVENTS {
        find_first_event(node_at(item));
    } else if STEP == COUNT_WAITS {
        count_waits(item);
    }
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) thread: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[thread.y];
    if STEP == COUNT_NEW_LINKS && thread.x == 0u {
        clear_counters(task.index);
    }
    if !has_action(NEW_SEGMENT) || atomicLoad(&statuses[task.index].faults) != 0u {
        return;
    }
    var done = 0u;
    for (var item = thread.x; item < items(); item += GROUP * groups.x) {
        work_on(item);
        done++;
    }
    if !no_loop_was_cut_short() {
        fault(TOO_LONG);
    } else if done != 0u {
        atomicAdd(&statuses[task.index].opened, done);
    }
}
