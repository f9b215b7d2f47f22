// Begins a submission: clears the counters, and for a new epoch keeps its timetable and opens its joiners' inboxes.

fn clear_counters(seat: u32) {
    atomicStore(&statuses[seat].serial, dispatch.serial);
    atomicStore(&statuses[seat].lane_rounds, 0u);
    atomicStore(&statuses[seat].busy_rounds, 0u);
    atomicStore(&statuses[seat].commits, 0u);
    if asked(NEW_EPOCH) {
        atomicStore(&statuses[seat].cursor, 0u);
        atomicStore(&statuses[seat].taken, 0u);
        atomicStore(&statuses[seat].sent, 0u);
        atomicStore(&statuses[seat].logged, 0u);
        atomicStore(&statuses[seat].live, 0u);
        atomicStore(&statuses[seat].digest, 0u);
    }
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) thread: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[thread.y];
    if thread.x == 0u {
        clear_counters(task.seat);
    }
    if !asked(NEW_EPOCH) {
        return;
    }
    let stride = GROUP * groups.x;
    for (var word = thread.x; word < LOG_AT; word += stride) {
        atomicStore(&results[task.results_at + word], 0u);
    }
    // A reading is as long as an event.
    var copied = 0u;
    for (var index = thread.x; index < task.events + task.readings; index += stride) {
        let given = task.feed_at + EVENT_WORDS * index;
        for (var word = 0u; word < EVENT_WORDS; word++) {
            timetable[task.timetable_at + EVENT_WORDS * index + word] = feed[given + word];
        }
        // Its neighbours greet a joiner before it starts.
        let kind = feed[given + 1u] >> SLOT_BITS;
        if index < task.events && (kind == JOIN || kind == FOUND) {
            let joiner = node_at(feed[given + 1u] & SLOT_MASK);
            store(joiner + INBOX, NO_MAIL);
            store(joiner + ID, feed[given + 3u]);
        }
        copied++;
    }
    if loops_are_whole() && copied != 0u {
        atomicAdd(&statuses[task.seat].copied, copied);
    }
}
