// Begins a submission, and perhaps an epoch. That takes six steps, each a kernel with its own STEP, after which the
// rows hold every link of the epoch and the ring holds the nodes that are first.

// No code of a protocol runs here, so every loop ends.
fn may_loop() -> bool {
    return true;
}

fn clear_counters(seat: u32) {
    atomicStore(&statuses[seat].serial, dispatch.serial);
    atomicStore(&statuses[seat].lane_rounds, 0u);
    atomicStore(&statuses[seat].busy_rounds, 0u);
    atomicStore(&statuses[seat].turns, 0u);
    atomicStore(&statuses[seat].commits, 0u);
    atomicStore(&statuses[seat].passes, 0u);
    if asked(NEW_EPOCH) {
        atomicStore(&statuses[seat].taken, 0u);
        atomicStore(&statuses[seat].listed, 0u);
        atomicStore(&statuses[seat].row_words, 0u);
        atomicStore(&statuses[seat].sent, 0u);
        atomicStore(&statuses[seat].logged, 0u);
        atomicStore(&statuses[seat].live, 0u);
        atomicStore(&statuses[seat].digest, 0u);
        atomicMax(&statuses[seat].spare_links, 0);
    }
}

fn is_unborn(node: u32) -> bool {
    return load(node + CHANGE) >> SLOT_BITS == START;
}

// The part of this epoch in which a node lives, in ticks from its start.
fn life_of(node: u32) -> vec2<i32> {
    let born = select(task.start, load(node + CHANGE_TIME), is_unborn(node));
    let since_start = bitcast<vec2<i32>>(vec2(born, load(node + FAILS_AT)) - task.start);
    return clamp(since_start, vec2(0), vec2(i32(task.end - task.start)));
}

// Step 3, for a `part` of a row. Heartbeats are counted by the time in which both ends live.
fn listen(node: u32, part: u32) {
    let life = life_of(node);
    let listed = select(load(node + LISTED), 0u, load(node + INBOX) == CLOSED);
    for (var position = part; position < listed; position += ROW_PARTS) {
        let entry = entry_in(load(node + ROW), position);
        let neighbour = load(entry + NEIGHBOUR);
        let other_life = life_of(node_of(neighbour));
        add_result(DETECTED_AT, u32(max(min(life.y, other_life.y) - max(life.x, other_life.x), 0)));
        // A link that is still to come up will be trusted.
        let is_up = position < load(node + LENGTH) || is_unborn(node) || (neighbour & IS_COMING) != 0u;
        foresee(load(entry + END), neighbour, is_up);
    }
}

// Step 4.
fn plan(node: u32) {
    if load(node + INBOX) == CLOSED {
        store(node + CHANGE_TIME, never());
    } else if !is_unborn(node) {
        note_change(node, next_change(node, load(node + LENGTH)));
    }
    store(node + DUE, next_due(node));
}

// Step 5.
fn queue_up(slot: u32) {
    let node = node_at(slot);
    let due = load(node + DUE);
    let row = load(node + ROW);
    // A joiner waits until each of its targets has brought up their link.
    var waits = select(0u, load(node + CHANGE) & SLOT_MASK, is_unborn(node));
    let links = select(reach_of(node), 0u, due == never() || is_unborn(node));
    for (var first = 0u; first < links; first += 4u) {
        waits += dot(come_first(four_of(row, first, links), due), vec4(1u));
    }
    store(node + WAITS, waits);
    if waits == 0u && due != never() {
        store(ready_at(atomicAdd(&statuses[task.seat].listed, 1u)), slot);
    }
}

// `Stage::items` is the host's side of this.
fn items() -> u32 {
    switch STEP {
        case 0u: { return task.joins + task.releases + LOG_AT; }
        case 2u: { return task.joins + task.marks; }
        case 3u: { return task.slots * ROW_PARTS * u32(has_heartbeats()); }
        default: { return task.slots; }
    }
}

fn work_on(item: u32) {
    if STEP == 0u {
        announce(item);
    } else if STEP == 1u {
        move_row(node_at(item));
    } else if STEP == 2u && item < task.joins {
        attach(item);
    } else if STEP == 2u {
        mark(marks_at() + MARK_WORDS * (item - task.joins));
    } else if STEP == 3u {
        listen(node_at(item / ROW_PARTS), item % ROW_PARTS);
    } else if STEP == 4u {
        plan(node_at(item));
    } else {
        queue_up(item);
    }
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) thread: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[thread.y];
    if STEP == 0u && thread.x == 0u {
        clear_counters(task.seat);
    }
    if !asked(NEW_EPOCH) || atomicLoad(&statuses[task.seat].faults) != 0u {
        return;
    }
    var done = 0u;
    for (var item = thread.x; item < items(); item += GROUP * groups.x) {
        work_on(item);
        done++;
    }
    if !loops_are_whole() {
        fault(TOO_LONG);
    } else if done != 0u {
        atomicAdd(&statuses[task.seat].opened, done);
    }
}
