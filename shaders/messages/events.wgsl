// What each kind of event does at its node.

struct Event {
    time: u32,
    // The kind and the slot.
    code: u32,
    // Its index in the timetable. A cycle has its node's serial.
    detail: u32,
    // Its place among the events of the epoch.
    order: u32,
}

fn is_start(kind: u32) -> bool {
    return kind == JOIN || kind == FOUND;
}

// The links that an event brings up are those of so many events, the last of which is given too. A joiner's are
// brought up at its neighbours just before.
fn raised_by(event: Event) -> vec2<u32> {
    let kind = event.code >> SLOT_BITS;
    if is_start(kind) {
        return vec2(event_word(event.detail, 2u), event.detail - 1u);
    }
    return vec2(u32(kind == LINK || kind == TRUST || kind == TRUST_ANEW), event.detail);
}

// The end and the neighbour that the link of the event `index` has at the node in `slot`.
fn link_of(index: u32, slot: u32) -> vec2<u32> {
    let its_slot = event_word(index, 1u) & SLOT_MASK;
    return select(vec2(event_word(index, 2u) ^ 1u, its_slot), vec2(event_word(index, 2u), event_word(index, 3u)), its_slot == slot);
}

fn has_failed(slot: u32, serial: u32) -> bool {
    return !is_before(load(node_at(slot) + GONE), serial);
}

fn begin_life(event: Event, has_neighbours: bool) {
    var first_count = bitcast<u32>(1.0f);
    if asked(EVERYWHERE) && event.code >> SLOT_BITS == JOIN && has_neighbours {
        first_count = load(node_at(link_of(event.detail - event_word(event.detail, 2u), current.slot).y) + COUNT);
    }
    store(current.at + COUNT, first_count);
    current.count = first_count;
    current.kept_count = first_count;
    store(current.at + FIRST_MAIL, NO_MAIL);
    store(current.at + NEXT_READING, 0u);
    pass_readings(event.time, false);
    for (var word = 0u; HAS_TABLE && word < task.table_words && may_loop(); word++) {
        store(table_at(current.at) + word, 0u);
    }
    state = own_State();
    call_start(event.code >> SLOT_BITS == FOUND);
}

// The host gives a full row a larger block.
fn move_row(row: u32) {
    for (var word = 0u; row != current.row && word < 2u * current.listed && may_loop(); word++) {
        store(row + word, load(current.row + word));
    }
    current.row = row;
    store(current.at + ROW, row);
}

fn raise_link(kind: u32, index: u32) {
    let link = link_of(index, current.slot);
    let at = end_at(link.x);
    if kind != TRUST && kind != TRUST_ANEW {
        // No other recent link of this node has the same.
        store(at + LINK_ID, task.epoch * 0x100000u + index);
        for (var place = 0u; place < task.mail_places && may_loop(); place++) {
            store(mail_at(link.x * MOST_MAIL + place) + NEXT_MAIL, CLOSED);
        }
    }
    if kind != TRUST {
        put_entry(current.listed, link.x, link.y);
        current.listed++;
    }
    swap_entries(load(at + POSITION), current.length);
    store_link(at + END_HEADER, own_Link());
    current.link_id = load(at + LINK_ID);
    current.length++;
    call_link_up(current.length - 1u);
}

// A suspected link stays in the row, so that this node still waits for its neighbour's events.
fn drop_link(end: u32, is_suspected: bool) {
    let at = end_at(end);
    let was_up = load(at + POSITION) < current.length;
    if was_up {
        current.length--;
        swap_entries(load(at + POSITION), current.length);
    }
    if !is_suspected {
        current.listed--;
        swap_entries(load(at + POSITION), current.listed);
        store(at + POSITION, NOWHERE);
    }
    if was_up {
        current.link_id = load(at + LINK_ID);
        call_link_down(load_link(at + END_HEADER));
    }
}

fn run_cycle() {
    call_cycle();
    let copy = copy_at(current.at, current.now);
    for (var word = 0u; HAS_TABLE && current.has_sent != 0u && word < task.table_words && may_loop(); word++) {
        store(copy + word, load(table_at(current.at) + word));
    }
}

fn close_epoch() {
    store(current.at + NEXT_READING, 0u);
    atomicAdd(&statuses[task.seat].live, 1u);
    atomicAdd(&statuses[task.seat].digest, scramble(digest_of_state(current.slot ^ current.count)));
    if HAS_TREE && asked(SAMPLE) {
        let place = call_place_in_tree();
        let bucket = 4u * select(min(place.level, HIGHER_BUCKET), INFINITE_BUCKET, place.level >= INFINITE_LEVEL);
        atomicAdd(&results[task.results_at + bucket], 1u);
        atomicAdd(&results[task.results_at + bucket + 1u], u32(place.is_unstable));
        add_result(bucket + 2u, place.aggregate);
    }
}

// Each callback has one caller, so that a protocol is compiled once.
fn run(event: Event) {
    let kind = event.code >> SLOT_BITS;
    let raised = raised_by(event);
    current.now = event.time;
    current.heard_at = table_at(current.at);
    current.has_sent = 0u;
    current.words_left = 0u;
    if raised.x != 0u || is_start(kind) {
        move_row(task.rows_at + event_word(event.detail, 4u));
    }
    if is_start(kind) {
        begin_life(event, raised.x != 0u);
    } else {
        state = load_state(current.at + NODE_HEADER);
        current.count = load(current.at + COUNT);
        current.kept_count = current.count;
        catch_up(event.time);
    }
    for (var left = raised.x; left != 0u && may_loop(); left--) {
        raise_link(kind, raised.y + 1u - left);
    }
    if kind == CYCLE || kind == EARLY_CYCLE {
        run_cycle();
    } else if kind == DROP || kind == SUSPECT {
        drop_link(event_word(event.detail, 2u), kind == SUSPECT);
    }
    settle_count(event.time + u32(kind == CLOSE), kind == FAIL || kind == CLOSE);
    if kind == FAIL {
        store(current.at + INBOX, CLOSED);
        store(current.at + GONE, event_word(event.detail, 2u));
    } else if kind == CLOSE {
        close_epoch();
    }
    store_state(current.at + NODE_HEADER, state);
    store(current.at + LENGTHS, current.length | (current.listed << 16u));
}
