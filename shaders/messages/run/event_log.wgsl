// A kernel that is compiled with LOGS_EVENTS logs what its nodes do. The host empties the log after each submission, and
// puts the events into the order of their times.

// An event has its tick, its node's slot and its kind, and then these fields.
struct EventDetails {
    // The neighbour's slot, or in a state the node's level in the tree.
    other: u32,
    count: u32,
    aggregate: u32,
    // The words of a message or of a state.
    words: array<vec4<u32>, 4>,
}

// The replica waits for the host once half of the log is used, which leaves the rest to the round that is running.
fn is_log_filling(events: u32) -> bool {
    return LOGS_EVENTS && events > task.event_capacity / 2u;
}

fn store_four_results(at: u32, four: vec4<u32>) {
    store_result(at, four.x);
    store_result(at + 1u, four.y);
    store_result(at + 2u, four.z);
    store_result(at + 3u, four.w);
}

fn log_event(kind: u32, details: EventDetails) {
    let index = checked(atomicAdd(&statuses[task.index].events, 1u), task.event_capacity, OUT_OF_LOG);
    work.has_filled_log |= is_log_filling(index);
    let at = log_at() + 2u * task.log_capacity + EVENT_WORDS * index;
    store_four_results(at, vec4(current.now, current.slot, kind, details.other));
    store_result(at + 4u, details.count);
    store_result(at + 5u, details.aggregate);
    store_four_results(at + 6u, details.words[0]);
    store_four_results(at + 10u, details.words[1]);
    store_four_results(at + 14u, details.words[2]);
    store_four_results(at + 18u, details.words[3]);
}

fn logs_all() -> bool {
    return LOGS_EVENTS && has_action(LOGS_ALL);
}

fn log_at_node(kind: u32) {
    if logs_all() || (LOGS_EVENTS && kind != IN_CYCLE) {
        log_event(kind, EventDetails());
    }
}

// Logs that the link at this `position` in the row comes up or goes down.
fn log_at_link(kind: u32, position: u32) {
    if LOGS_EVENTS {
        var details: EventDetails;
        details.other = load_entry(current.row, position).neighbour;
        log_event(kind, details);
    }
}

fn log_message(kind: u32, link: u32, payload: Payload) {
    if logs_all() && work.faults == 0u {
        log_event(kind, EventDetails(entry_of(link).neighbour, 0u, 0u, array(payload.low, payload.high, vec4(0u), vec4(0u))));
    }
}

fn log_state(is_needed: bool) {
    if LOGS_EVENTS && is_needed && work.faults == 0u {
        // Looking at a node must change nothing, whatever `place_in_tree` does. So this pretends that there is a fault,
        // after which no setter writes to memory.
        let node_before = current;
        let state_before = state;
        let work_before = work;
        work.faults = TOO_LONG;
        let in_tree = call_place_in_tree();
        let passes = work.passes - work_before.passes;
        current = node_before;
        state = state_before;
        work = work_before;
        work.passes += passes;
        work.earlier_passes += passes;
        log_event(NEW_STATE, EventDetails(in_tree.level, current.count.bits, in_tree.aggregate, words_of_state()));
    }
}

// Notes whether the lane's first fault has happened in this `callback`.
fn note_fault(callback: u32) {
    if work.faults != 0u && work.fault_callback == 0u {
        work.fault_callback = callback;
        work.fault_tick = current.now;
    }
}

fn after_callback(callback: u32) {
    note_fault(callback);
    log_state(logs_all());
}
