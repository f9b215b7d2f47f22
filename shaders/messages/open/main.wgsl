// Begins a submission, and perhaps a segment. That takes the steps in this folder, in the order of `stages.rs`. Each is
// compiled as a kernel with this file, and shares its `items` out among the threads. Afterwards the rows hold every link
// of the segment, the agendas its changes, and the calendar its nodes.

var<private> task: Task;

// These kernels serve all protocols and conditions, so they look up what the kernel that runs events has compiled in.
fn has_heartbeats() -> bool {
    return task.heartbeat != 0u;
}

fn has_cuts() -> bool {
    return has_action(CUTS_LINKS);
}

fn defers_changes() -> bool {
    return has_action(DEFERS_CHANGES);
}

fn message_vectors() -> u32 {
    return task.message_vectors;
}

// Only the kernel that runs events must stop after so many passes of its loops.
fn count_pass() {}

fn fault(cause: u32) {
    if atomicOr(&statuses[task.index].faults, cause) == 0u {
        atomicStore(&statuses[task.index].first_faults, cause);
    }
}

// Takes an `amount` of a region that has this `capacity`, and returns where that begins.
fn allocate(counter: u32, amount: u32, capacity: u32, fault_if_full: u32) -> u32 {
    var first = 0u;
    if amount != 0u {
        first = add_to_word(task.counters_at + counter, amount);
    }
    if first + amount > capacity {
        fault(fault_if_full);
        has_room = false;
    }
    return first;
}

// This becomes false when an allocation has failed.
var<private> has_room: bool = true;

// The nodes that this thread has given their first turn.
var<private> scheduled_nodes: u32;

// Moves an inbox's packets that have not been received to the start of other `places`. Returns the inbox there.
fn move_packets(inbox: Inbox, sent: u32, first_place: u32, places: u32) -> Inbox {
    for (var packet = inbox.received; packet < sent; packet++) {
        let place = place_in(inbox, packet);
        store_packet(first_place + packet - inbox.received, load_header(place), load_payload(place));
    }
    return Inbox(first_place, places, 0u, inbox.sorted - inbox.received);
}

// Adds a change to an agenda that is not in order yet.
fn add_change(slot: u32, row: Row, change: Change) {
    store_change(row, add_to_word(shared_word(slot, ADDED), 1u), change);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) thread: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[thread.y].task;
    if IS_FIRST_STEP && thread.x == 0u {
        clear_counters();
    }
    if !has_action(NEW_SEGMENT) || atomicLoad(&statuses[task.index].faults) != 0u {
        return;
    }
    var done = 0u;
    for (var item = thread.x; item < items(); item += GROUP * groups.x) {
        work_on(item);
        done++;
    }
    report_accesses();
    if !no_loop_was_cut_short() {
        fault(TOO_LONG);
    } else if done != 0u {
        atomicAdd(&statuses[task.index].opened, done);
        atomicAdd(&statuses[task.index].unfinished, scheduled_nodes);
    }
}

fn clear_counters() {
    let index = task.index;
    atomicStore(&statuses[index].submission_number, submission.number);
    atomicStore(&statuses[index].lane_rounds, 0u);
    atomicStore(&statuses[index].busy_rounds, 0u);
    atomicStore(&statuses[index].turns, 0u);
    atomicStore(&statuses[index].passes, 0u);
    atomicStore(&statuses[index].events, 0u);
    if has_action(NEW_SEGMENT) {
        atomicStore(&statuses[index].queue_head, 0u);
        atomicStore(&statuses[index].queue_tail, 0u);
        atomicStore(&statuses[index].sweep_end, 0u);
        atomicStore(&statuses[index].horizon, 0u);
        atomicStore(&statuses[index].earliest_queued, 0);
        atomicStore(&statuses[index].sent, 0u);
        atomicStore(&statuses[index].logged, 0u);
        atomicStore(&statuses[index].live, 0u);
        atomicStore(&statuses[index].digest, 0u);
        store_word(task.counters_at + ROW_ENTRIES, 0u);
        store_word(task.counters_at + INBOX_PLACES, 0u);
        store_word(task.counters_at + SAVED_PLACES, 0u);
        // More links may have been asked for than were spare.
        let spare = task.counters_at + SPARE_LINKS;
        store_word(spare, u32(max(bitcast<i32>(load_word(spare)), 0)));
    }
}
