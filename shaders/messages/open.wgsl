// Begins a submission, and perhaps an epoch. That takes six steps, each a kernel with its own STEP, after which the
// rows hold every link of the epoch and the ring holds the nodes that are first.

// No code of a protocol runs here, so every loop ends.
fn may_loop() -> bool {
    return true;
}

fn fault(cause: u32) {
    atomicOr(&statuses[task.seat].faults, cause);
}

fn join_word(join: u32, word: u32) -> u32 {
    return feed[task.feed_at + task.targets + JOIN_WORDS * join + word];
}

fn marks_at() -> u32 {
    return task.feed_at + task.targets + JOIN_WORDS * task.joins;
}

// A joiner's targets lie from the first of these places in `feed` up to the second.
fn targets_of(join: u32) -> vec2<u32> {
    return task.feed_at + vec2(select(join_word(max(join, 1u) - 1u, 3u), 0u, join == 0u), join_word(join, 3u));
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

// Step 0. No node waits between epochs, so WAITS can count the links that each gains.
fn announce(item: u32) {
    if item < task.joins {
        let targets = targets_of(item);
        atomicAdd(&memory[node_at(join_word(item, 0u)) + WAITS], targets.y - targets.x);
        for (var at = targets.x; at < targets.y; at++) {
            atomicAdd(&memory[node_at(feed[at]) + WAITS], 1u);
        }
    } else if item < task.joins + task.releases {
        store(node_at(feed[marks_at() + MARK_WORDS * task.marks + item - task.joins]) + CHANGE, RELEASE << SLOT_BITS);
    } else {
        atomicStore(&results[task.results_at + item - task.joins - task.releases], 0u);
    }
}

fn is_released(node: u32) -> bool {
    return load(node + CHANGE) == RELEASE << SLOT_BITS;
}

// Step 1. Moves a row to the other half, without the links of nodes that nothing can refer to any more.
fn move_row(node: u32) {
    let old_row = load(node + ROW);
    let old_listed = load(node + LISTED);
    let gained = load(node + WAITS);
    let words = ENTRY_WORDS * (old_listed + gained);
    let offset = atomicAdd(&statuses[task.seat].row_words, words);
    if offset + words > task.row_room {
        fault(NO_ROOM);
        return;
    }
    let row = task.rows_at + (task.epoch % 2u) * task.row_room + offset;
    let is_gone = is_released(node);
    var kept = 0u;
    for (var position = 0u; position < old_listed; position++) {
        let end = load(entry_in(old_row, position) + END);
        let neighbour = load(entry_in(old_row, position) + NEIGHBOUR);
        if !is_gone && !is_released(node_of(neighbour)) {
            put_entry(row, kept, end, neighbour);
            kept++;
        } else if (neighbour & IS_OLDER) != 0u {
            store(task.spare_at + u32(atomicAdd(&statuses[task.seat].spare_links, 1)), end / 2u);
        }
    }
    store(node + ROW, row);
    store(node + LISTED, kept + gained);
    store(node + WAITS, kept + gained);
    // One that has failed keeps the time, for its neighbours' detectors.
    if load(node + INBOX) != CLOSED || old_listed == 0u || is_gone {
        store(node + FAILS_AT, never());
    }
    store(node + MISSED_AT, never());
    store(node + NEXT_READING, 0u);
}

// Links are numbered from 1, so that no mail is named 0 or 1.
fn take_link() -> u32 {
    let spare = atomicSub(&statuses[task.seat].spare_links, 1);
    if spare > 0 {
        return load(task.spare_at + u32(spare) - 1u);
    }
    let link = 1u + atomicAdd(&statuses[task.seat].used_links, 1u);
    if link > task.link_room {
        fault(NO_ROOM);
    }
    return min(link, task.link_room);
}

// Step 2. A joiner's own links fill its row from the front, and those that come to a node from the back.
fn attach(join: u32) {
    let slot = join_word(join, 0u);
    let node = node_at(slot);
    let targets = targets_of(join);
    let row = load(node + ROW);
    for (var at = targets.x; at < targets.y; at++) {
        let end = 2u * take_link();
        let other = node_at(feed[at]);
        put_entry(row, at - targets.x, end, feed[at] | IS_OLDER);
        put_entry(load(other + ROW), atomicSub(&memory[other + WAITS], 1u) - 1u, end + 1u, slot | IS_COMING);
        let id = task.first_link + at - task.feed_at;
        for (var side = end; side < end + 2u; side++) {
            store(end_at(side) + LINK_ID, id);
            if has_heartbeats() {
                begin_pulse(side, id, join_word(join, 1u));
            }
        }
    }
note_change(node, Change(join_word(join, 1u), (START << SLOT_BITS) | (targets.y - targets.x)));
    var reading = 0u;
    while reading < task.readings && !is_before(join_word(join, 1u), reading_word(reading, 0u)) {
        reading++;
    }
    store(node + NEXT_READING, reading);
    store(node + CYCLE_TIME, never());
    store(node + ID, join_word(join, 2u));
    // Its neighbours greet it before it starts.
    store(node + INBOX, NO_MAIL);
    store(node + FIRST_MAIL, NO_MAIL);
}

// A mark sets a word of a node.
fn mark(at: u32) {
    store(node_of(feed[at]) + (feed[at] >> SLOT_BITS), feed[at + 1u]);
}

// The part of this epoch in which a node lives, in ticks from its start.
fn life_of(node: u32) -> vec2<i32> {
    let born = select(task.start, load(node + CHANGE_TIME), load(node + CHANGE) >> SLOT_BITS == START);
    return clamp(bitcast<vec2<i32>>(vec2(born, load(node + FAILS_AT)) - task.start), vec2(0), vec2(i32(task.end - task.start)));
}

// Step 3, for a `part` of a row. Heartbeats are counted by the time in which both ends live.
fn listen(node: u32, part: u32) {
    let life = life_of(node);
    let is_born = load(node + CHANGE) >> SLOT_BITS != START;
    let listed = select(load(node + LISTED), 0u, load(node + INBOX) == CLOSED);
    for (var position = part; position < listed; position += ROW_PARTS) {
        let entry = entry_in(load(node + ROW), position);
        let neighbour = load(entry + NEIGHBOUR);
        let other_life = life_of(node_of(neighbour));
        add_result(DETECTED_AT, u32(max(min(life.y, other_life.y) - max(life.x, other_life.x), 0)));
        foresee(load(entry + END), neighbour, position < load(node + LENGTH) || !is_born || (neighbour & IS_COMING) != 0u);
    }
}

// Step 4.
fn plan(node: u32) {
    if load(node + INBOX) == CLOSED {
        store(node + CHANGE_TIME, never());
    } else if load(node + CHANGE) >> SLOT_BITS != START {
        note_change(node, next_change(node, load(node + LENGTH)));
    }
    store(node + DUE, next_due(node));
}

// Step 5.
fn queue_up(slot: u32) {
    let node = node_at(slot);
    let due = load(node + DUE);
    let row = load(node + ROW);
    var waits = 0u;
    let listed = select(load(node + LISTED), 0u, due == never());
    for (var first = 0u; first < listed; first += 4u) {
        waits += dot(come_first(four_of(row, first, listed), due), vec4(1u));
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

fn step(item: u32) {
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
        step(item);
        done++;
    }
    if !loops_are_whole() {
        fault(TOO_LONG);
    } else if done != 0u {
        atomicAdd(&statuses[task.seat].opened, done);
    }
}
