// Runs each kind of event at its node. Each callback is called from one place only, so that a protocol's code is
// compiled once.

fn load_node(slot: u32) {
    work.earlier_passes = work.passes;
    current.slot = slot;
    current.at = node_at(slot);
    current.row = load(current.at + ROW);
    current.links_up = load(current.at + LINKS_UP);
    current.count = load(current.at + COUNT);
    current.logged_count = current.count;
    current.received_table_at = table_at(current.at);
    current.has_sent = 0u;
    current.words_left = 0u;
    state = load_state(current.at + NODE_HEADER);
}

fn store_node() {
    log_count();
    store(current.at + COUNT, current.count);
    store_state(current.at + NODE_HEADER, state);
    work.faults |= select(TOO_LONG, 0u, may_loop());
}

// Schedules the node's next cycle. A founder gets a random phase. The root may start before time 0, to run its
// `early_root_cycles`, and then has a cycle in every tick until 0.
fn schedule_cycle(wait: u32) {
    // The phase is never 0, since that tick still belongs to the start of the network.
    let phase = 1u + scramble(scramble(current.slot ^ task.key.x) + task.key.y) % TICKS_PER_CYCLE;
    let of_founder = select(phase, current.now + 1u, is_before(current.now + 1u, 0u));
    store(current.at + CYCLE_TIME, select(current.now + wait, of_founder, has_action(FOUNDING)));
}

// Receives the packets and takes the readings that are due before `time`, in their order. Neither sends anything, so
// it is safe to put them off until the node's next event.
fn catch_up_to(time: u32, only_greetings: bool) {
    var packet = sort_inbox();
    var reading = 0u;
    if task.readings != 0u {
        reading = load(current.at + NEXT_READING);
    }
    var is_reading_due = true;
    while is_reading_due && may_loop() {
        var until = never();
        if reading < task.readings {
            until = reading_word(reading, READING_TIME);
        }
        // A reading in the segment's last tick still belongs to this segment.
        is_reading_due = is_before(until, time + u32(time == task.end_tick));
        packet = receive_before(packet, select(time, until, is_reading_due), only_greetings);
        if is_reading_due {
            compare_count(reading);
            reading++;
            store(current.at + NEXT_READING, reading);
        }
    }
    store(current.at + FIRST_PACKET, packet);
    current.received_table_at = table_at(current.at);
}

// A node's table travels with all that it sends in a cycle. This keeps one copy of it, which its receivers read.
fn keep_sent_table(sent_at_tick: u32) {
    let copy = copy_at(current.at, sent_at_tick);
    for (var word = 0u; HAS_TABLE && current.has_sent != 0u && word < task.table_words && may_loop(); word++) {
        store(copy + word, load(table_at(current.at) + word));
    }
}

// Receives the packets that arrive before a node's next event. If that event is a cycle, runs it and returns true.
// Otherwise it is a change, which is left to `run_change`.
fn receive_and_run_if_cycle(slot: u32) -> bool {
    load_node(slot);
    let due = load(current.at + DUE);
    let is_cycle = due == load(current.at + CYCLE_TIME);
    var first_cycle_flags = 0u;
    if is_cycle {
        first_cycle_flags = atomicExchange(&memory[current.at + FIRST_CYCLE_FLAGS], 0u);
    }
    let is_first_of_joiner = (first_cycle_flags & IS_JOINER) != 0u;
    let takes_own_tick = (first_cycle_flags & TAKES_OWN_TICK) != 0u;
    catch_up_to(due + u32(takes_own_tick), is_first_of_joiner);
    current.now = due;
    if is_cycle {
        call_cycle();
        keep_sent_table(due);
        schedule_cycle(TICKS_PER_CYCLE + CYCLE_LAG * u32(is_first_of_joiner && has_action(HAS_LAGS)));
    }
    store_node();
    return is_cycle;
}

fn start_node(has_links: bool) {
    var first_count = bitcast<u32>(1.0f);
    if has_action(READ_EVERYWHERE) && !has_action(FOUNDING) && has_links {
        first_count = load(node_of(load(current.row + NEIGHBOUR)) + COUNT);
    }
    current.count = first_count;
    current.logged_count = first_count;
    for (var word = 0u; HAS_TABLE && word < task.table_words && may_loop(); word++) {
        store(table_at(current.at) + word, 0u);
    }
    // The first cycle follows the greetings. It comes within their tick, or in the next one if all joiners of an
    // instant must come first.
    schedule_cycle(task.delay + u32(has_action(JOIN_TOGETHER)));
    let flags = select(TAKES_OWN_TICK, 0u, has_action(JOIN_TOGETHER)) | select(IS_JOINER, 0u, has_action(FOUNDING));
    store(current.at + FIRST_CYCLE_FLAGS, flags);
    state = own_State();
    call_start(has_action(FOUNDING));
}

// The links that are up come first in a row, and the *border* is the first entry behind them. This exchanges the entry
// at `position` with that one.
fn move_to_border(position: u32) {
    let entry = entry_in(current.row, position);
    let border = entry_in(current.row, current.links_up);
    let end = load(entry + END);
    let neighbour = load(entry + NEIGHBOUR);
    put_entry(current.row, position, load(border + END), load(border + NEIGHBOUR));
    put_entry(current.row, current.links_up, end, neighbour & ~IS_COMING);
}

// Brings up the link at the border.
fn bring_up_link(is_new: bool) {
    let end = load(entry_in(current.row, current.links_up) + END);
    for (var place = 0u; is_new && place < task.packet_places && may_loop(); place++) {
        store(packet_at(packet_number(end, place)) + NEXT_PACKET, FREE);
    }
    store_link(end_at(end) + END_HEADER, own_Link());
    current.link_id = load(end_at(end) + LINK_ID);
    current.links_up++;
    call_link_up(current.links_up - 1u);
}

// The detector has just dropped the link at the border, or trusts it again. This counts a false suspicion, and finds
// the next decision.
fn after_decision(is_up: bool) {
    let entry = entry_in(current.row, current.links_up - u32(is_up));
    let neighbour = load(entry + NEIGHBOUR);
    add_result(SUSPICIONS_AT, u32(!is_up && load(node_of(neighbour) + INBOX) != CLOSED));
    find_next_decision(load(entry + END), neighbour, is_up);
}

fn end_segment() {
    atomicAdd(&statuses[task.index].live, 1u);
    atomicAdd(&statuses[task.index].digest, scramble(digest_of_state(current.slot ^ current.count)));
    if HAS_TREE && has_action(SAMPLE) {
        let place = call_place_in_tree();
        let bucket = BUCKET_WORDS * select(min(place.level, HIGHER_BUCKET), INFINITE_BUCKET, place.level >= INFINITE_LEVEL);
        atomicAdd(&results[task.results_at + bucket + POPULATION], 1u);
        atomicAdd(&results[task.results_at + bucket + UNSTABLE], u32(place.is_unstable));
        add_result(bucket + AGGREGATE_LOW, place.aggregate);
    }
}

// Runs the change of a node that has received all earlier packets, and finds the node's next change.
fn run_change(slot: u32) {
    load_node(slot);
    current.now = load(current.at + CHANGE_TIME);
    let code = load(current.at + CHANGE);
    let kind = code >> SLOT_BITS;
    let detail = code & SLOT_MASK;
    let goes_down = kind == DROP;
    let comes_up = kind == LINK_UP || kind == TRUST;
    if kind == START {
        start_node(detail != 0u);
    } else if goes_down || comes_up {
        current.links_up -= u32(goes_down);
        move_to_border(detail);
    }
    let new_links = select(u32(comes_up), detail, kind == START);
    for (var left = new_links; left != 0u && may_loop(); left--) {
        bring_up_link(kind != TRUST);
    }
    if goes_down {
        let at = end_at(load(entry_in(current.row, current.links_up) + END));
        current.link_id = load(at + LINK_ID);
        call_link_down(load_link(at + END_HEADER));
    }
    if has_heartbeats() && (goes_down || kind == TRUST) {
        after_decision(kind == TRUST);
    }
    var next = Change(never(), 0u);
    if kind == FAIL {
        store(current.at + INBOX, CLOSED);
    } else if kind == END_SEGMENT {
        end_segment();
    } else {
        next = next_change(current.at, current.links_up);
    }
    note_change(current.at, next);
    store(current.at + LINKS_UP, current.links_up);
    store_node();
}
