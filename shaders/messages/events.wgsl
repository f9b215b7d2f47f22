// What each kind of event does at its node. Each callback has one caller, so that a protocol is compiled once.

fn take_node(slot: u32) {
    work.earlier_passes = work.passes;
    current.slot = slot;
    current.at = node_at(slot);
    current.row = load(current.at + ROW);
    current.length = load(current.at + LENGTH);
    current.count = load(current.at + COUNT);
    current.logged_count = current.count;
    current.heard_at = table_at(current.at);
    current.has_sent = 0u;
    current.words_left = 0u;
    state = load_state(current.at + NODE_HEADER);
}

fn put_node_back() {
    log_count();
    store(current.at + COUNT, current.count);
    store_state(current.at + NODE_HEADER, state);
    work.faults |= select(TOO_LONG, 0u, may_loop());
}

// Sets the timer. Founders get their phases, but the root may have begun before 0, and has a cycle a tick until then.
fn set_timer(wait: u32) {
    // Never 0, which still belongs to the founding.
    let phase = 1u + scramble(scramble(current.slot ^ task.key.x) + task.key.y) % LAP;
    let of_founder = select(phase, current.now + 1u, is_before(current.now + 1u, 0u));
    store(current.at + CYCLE_TIME, select(current.now + wait, of_founder, asked(FOUNDING)));
}

// Takes in the mail and the readings before `time`. Neither sends anything, so they could wait until now.
fn catch_up(time: u32, only_greetings: bool) {
    var mail = sort_mail();
    var reading = 0u;
    if task.readings != 0u {
        reading = load(current.at + NEXT_READING);
    }
    var is_read_first = true;
    while is_read_first && may_loop() {
        var until = never();
        if reading < task.readings {
            until = reading_word(reading, 0u);
        }
        // The epoch's last tick is its own.
        is_read_first = is_before(until, time + u32(time == task.end));
        mail = receive_before(mail, select(time, until, is_read_first), only_greetings);
        if is_read_first {
            judge_count(reading);
            reading++;
            store(current.at + NEXT_READING, reading);
        }
    }
    store(current.at + FIRST_MAIL, mail);
    current.heard_at = table_at(current.at);
}

// Brings a node up to its next event. If that is a cycle, runs it and returns true.
fn run_cycle(slot: u32) -> bool {
    take_node(slot);
    let due = load(current.at + DUE);
    let is_cycle = due == load(current.at + CYCLE_TIME);
    var fresh = 0u;
    if is_cycle {
        fresh = atomicExchange(&memory[current.at + IS_FRESH], 0u);
    }
    let is_first_of_joiner = (fresh & IS_JOINER) != 0u;
    catch_up(due + (fresh & TAKES_OWN_TICK), is_first_of_joiner);
    current.now = due;
    if is_cycle {
        call_cycle();
        let copy = copy_at(current.at, due);
        for (var word = 0u; HAS_TABLE && current.has_sent != 0u && word < task.table_words && may_loop(); word++) {
            store(copy + word, load(table_at(current.at) + word));
        }
        set_timer(LAP + CYCLE_LAG * u32(is_first_of_joiner && asked(HAS_LAGS)));
    }
    put_node_back();
    return is_cycle;
}

fn begin_life(has_links: bool) {
    var first_count = bitcast<u32>(1.0f);
    if asked(EVERYWHERE) && !asked(FOUNDING) && has_links {
        first_count = load(node_of(load(current.row + NEIGHBOUR)) + COUNT);
    }
    current.count = first_count;
    current.logged_count = first_count;
    for (var word = 0u; HAS_TABLE && word < task.table_words && may_loop(); word++) {
        store(table_at(current.at) + word, 0u);
    }
    // Its first cycle follows the greetings: within their tick, or in the next, once all of an instant have joined.
    set_timer(task.delay + u32(asked(JOIN_TOGETHER)));
    store(current.at + IS_FRESH, TAKES_OWN_TICK * u32(!asked(JOIN_TOGETHER)) + IS_JOINER * u32(!asked(FOUNDING)));
    state = own_State();
    call_start(asked(FOUNDING));
}

// Exchanges the entry at `position` with the first one behind the links that are up.
fn move_to_border(position: u32) {
    let entry = entry_in(current.row, position);
    let border = entry_in(current.row, current.length);
    let end = load(entry + END);
    let neighbour = load(entry + NEIGHBOUR);
    put_entry(current.row, position, load(border + END), load(border + NEIGHBOUR));
    put_entry(current.row, current.length, end, neighbour & ~IS_COMING);
}

// Brings up the first link that is not.
fn raise_link(is_new: bool) {
    let end = load(entry_in(current.row, current.length) + END);
    for (var place = 0u; is_new && place < task.mail_places && may_loop(); place++) {
        store(mail_at(end * MOST_MAIL + place) + NEXT_MAIL, CLOSED);
    }
    store_link(end_at(end) + END_HEADER, own_Link());
    current.link_id = load(end_at(end) + LINK_ID);
    current.length++;
    call_link_up(current.length - 1u);
}

// The link at the border has just been dropped, or is trusted again.
fn follow_verdict(is_up: bool) {
    let entry = entry_in(current.row, current.length - u32(is_up));
    let neighbour = load(entry + NEIGHBOUR);
    add_result(DETECTED_AT + 2u, u32(!is_up && load(node_of(neighbour) + INBOX) != CLOSED));
    foresee(load(entry + END), neighbour, is_up);
}

fn close_epoch() {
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

// Runs the change of a node that has been brought up to it, and finds its next.
fn run_change(slot: u32) {
    take_node(slot);
    current.now = load(current.at + CHANGE_TIME);
    let code = load(current.at + CHANGE);
    let kind = code >> SLOT_BITS;
    let detail = code & SLOT_MASK;
    let goes_down = kind == DROP;
    let comes_up = kind == LINK || kind == TRUST;
    if kind == START {
        begin_life(detail != 0u);
    } else if goes_down || comes_up {
        current.length -= u32(goes_down);
        move_to_border(detail);
    }
    for (var left = select(u32(comes_up), detail, kind == START); left != 0u && may_loop(); left--) {
        raise_link(kind != TRUST);
    }
    if goes_down {
        let at = end_at(load(entry_in(current.row, current.length) + END));
        current.link_id = load(at + LINK_ID);
        call_link_down(load_link(at + END_HEADER));
    }
    if has_heartbeats() && (goes_down || kind == TRUST) {
        follow_verdict(kind == TRUST);
    }
    var next = Change(never(), 0u);
    if kind == FAIL {
        store(current.at + INBOX, CLOSED);
    } else if kind == CLOSE {
        close_epoch();
    } else {
        next = next_change(current.at, current.length);
    }
    note_change(current.at, next);
    store(current.at + LENGTH, current.length);
    put_node_back();
}
