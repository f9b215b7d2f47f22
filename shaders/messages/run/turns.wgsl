// A node's *turn* runs its next event that other nodes can notice, and all that has waited for that event: the packets
// that have arrived, the readings, and the changes that are deferred. The turn has two parts with a barrier between
// them. In the receiving part a node reads what its neighbours have written. In the sending part it writes what they read.

// These say how far a turn has come after its receiving part.
const NO_NODE = 0u;
// A neighbour must run first, or the inbox is not sorted yet.
const WAITING = 1u;
// The lane must halt among the deferred changes.
const INTERRUPTED = 2u;
const CYCLE_IS_NEXT = 3u;
const CHANGE_IS_NEXT = 4u;
// The node has no events left in this segment.
const FINISHED = 5u;

// Whether the neighbour of `entry` may still send something that arrives by `time`. Within one tick, the older node is
// first.
fn must_wait_for(entry: Entry, time: u32) -> bool {
    let first_arrival = load_due(entry.neighbour) + task.lookahead;
    return is_before(first_arrival, time + u32(leads_to_older_node(entry.end)));
}

// Returns the position of the first neighbour that the node must wait for, or else the length of its row. No turn of
// any node is due before `earliest_pending`.
fn first_to_wait_for(cleared: u32, earliest_pending: i32) -> u32 {
    let time = earlier_of(current.timing.due, task.end_tick);
    let is_within_lookahead = calendar_ticks(time - task.lookahead) < earliest_pending;
    var position = select(cleared, current.row.entries, is_within_lookahead);
    var is_clear = true;
    while is_clear && position < current.row.entries {
        count_pass();
        is_clear = !must_wait_for(load_entry(current.row, position), time);
        position += u32(is_clear);
    }
    return position;
}

// Receives the packets and takes the readings that are due before `time`, in their order.
fn catch_up_to(time: u32, only_greetings: bool) {
    if !READS_EVERYWHERE {
        receive_before(time, only_greetings);
        return;
    }
    var is_reading_due = true;
    while is_reading_due && may_loop() {
        var until = never();
        if current.count.next_reading < task.readings {
            until = reading_time(current.count.next_reading);
        }
        // A reading in the segment's last tick still belongs to this segment.
        is_reading_due = is_before(until, time + u32(time == task.end_tick));
        receive_before(select(time, until, is_reading_due), only_greetings);
        if is_reading_due {
            compare_count(current.count.next_reading);
            current.count.next_reading++;
        }
    }
}

// Catches up to the node's next event, and returns whether that is a cycle.
fn approach_next_event() -> bool {
    begin_event();
    let is_cycle = is_cycle_next(current.row, current.timing.cycle_time);
    let is_first_cycle = is_cycle && current.row.stage != CYCLING;
    // The first cycle also receives the packets of its own tick, unless it has been put off to the next.
    let takes_own_tick = is_first_cycle && !has_action(JOIN_TOGETHER);
    let time = select(earlier_of(current.row.change_time, task.end_tick), current.timing.cycle_time, is_cycle);
    catch_up_to(time + u32(takes_own_tick), is_first_cycle && current.row.stage == JOINER_BEFORE_CYCLES);
    return is_cycle;
}

// Runs all that comes before the turn's own event, and returns how far the turn has come.
fn catch_up() -> u32 {
    if !defers_changes() {
        inherit_count();
        return select(CHANGE_IS_NEXT, CYCLE_IS_NEXT, approach_next_event());
    }
    var progress = select(CHANGE_IS_NEXT, INTERRUPTED, work.faults != 0u);
    while progress == CHANGE_IS_NEXT {
        if approach_next_event() {
            progress = CYCLE_IS_NEXT;
        } else if !run_change() {
            progress = FINISHED;
        } else if must_halt() {
            progress = INTERRUPTED;
        }
        count_pass();
        // As in `receive_before`, this spares a pass.
        if progress != CHANGE_IS_NEXT { break; }
    }
    return progress;
}

// This is the receiving part. It updates how much of the row is `cleared`, and returns how far the turn has come.
fn begin_turn(queued: ptr<function, Queued>, earliest_pending: i32) -> u32 {
    current.row = load_row(current.slot);
    (*queued).cleared = first_to_wait_for((*queued).cleared, earliest_pending);
    var progress = WAITING;
    if (*queued).cleared == current.row.entries {
        current.inbox = load_inbox(current.slot);
        let sent = load_word(shared_word(current.slot, SENT_TO));
        let has_packets = sent != current.inbox.received;
        if sort_inbox(sent) {
            load_node();
            progress = catch_up();
            // These two are not needed any more, and clearing them frees their registers.
            current.timing.due = 0u;
            (*queued).cleared = 0u;
        }
        if has_packets {
            store_inbox(current.slot, current.inbox);
        }
    } else {
        atomicAdd(&waits, 1u);
    }
    return progress;
}

// A node's table travels with all that it sends in a cycle. This keeps one copy of it, which its receivers read.
fn keep_sent_table() {
    let copy = copy_at(current.slot, current.now);
    for (var vector = 0u; HAS_TABLE && current.sent != 0u && vector < table_vectors() && may_loop(); vector++) {
        store_vector(copy + vector, load_vector(table_at(current.slot) + vector));
    }
}

fn run_cycle() {
    current.now = current.timing.cycle_time;
    log_at_node(IN_CYCLE);
    call_cycle();
    keep_sent_table();
    after_callback(IN_CYCLE);
    log_count();
    let lag = CYCLE_LAG * u32(current.row.stage == JOINER_BEFORE_CYCLES && has_action(HAS_LAGS));
    current.timing.cycle_time = next_cycle_time(current.slot, current.now, TICKS_PER_CYCLE + lag);
    current.has_row_changed |= current.row.stage != CYCLING;
    current.row.stage = CYCLING;
}

// This is the sending part, for a node that is not WAITING. Returns whether it has events left in this segment.
fn end_turn(progress: u32) -> bool {
    var has_events = progress != FINISHED;
    if progress == CYCLE_IS_NEXT {
        run_cycle();
    } else if !defers_changes() {
        has_events = run_change();
    }
    store_node();
    current.timing.due = select(never(), next_due(current.slot, current.row, current.timing.cycle_time), has_events);
    if !has_events {
        atomicAdd(&finished_nodes, 1u);
    }
    return has_events;
}
