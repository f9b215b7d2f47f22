// Gives each node a new row and a new inbox, with room for the links that it gains. The row moves to the other half,
// without the links of nodes that nothing can refer to any more.

// An agenda has room for a change of each entry, for a second one of each new entry, and for these two: START and FAIL.
const OWN_CHANGES = 2u;

fn items() -> u32 {
    return task.slots;
}

fn is_released(slot: u32) -> bool {
    return load_word(shared_word(slot, IS_RELEASED)) != 0u;
}

// Copies the entries that stay from the `old` row, and returns their number. A link is freed by the node that brought
// it.
fn keep_entries(old: Row, row: Row, is_node_released: bool) -> u32 {
    var kept = 0u;
    for (var position = 0u; position < old.entries; position++) {
        let pair = load_pair(other_half_at(old, position));
        let entry = Entry(pair.x, pair.y);
        // A live node has dropped the link long before its neighbour is released.
        let is_surely_kept = old.stage != GONE && position < old.links_up;
        if is_surely_kept || !(is_node_released || is_released(entry.neighbour)) {
            store_entry(row, kept, entry);
            if kept != position {
                store_position(entry.end, kept);
            }
            if has_cuts() {
                store_pair(cuts_of_end_at(entry.end), vec2(0u));
            }
            kept++;
        } else if leads_to_older_node(entry.end) {
            store_word(task.spare_at + add_to_word(task.counters_at + SPARE_LINKS, 1u), entry.end / 2u);
        }
    }
    return kept;
}

fn restore_packets(slot: u32, entries: u32) {
    let saved = load_inbox(slot);
    // A saved inbox is exactly full.
    let in_flight = saved.places;
    let places = max(entries * task.places_per_link, in_flight);
    let first_place = allocate(INBOX_PLACES, places, task.place_capacity, OUT_OF_SPACE);
    if has_room {
        let inbox = move_packets(saved, in_flight, first_place, places);
        store_inbox(slot, inbox);
        store_address(slot, inbox);
        store_word(shared_word(slot, SENT_TO), in_flight);
    }
}

fn work_on(slot: u32) {
    let old = load_row(slot);
    let is_node_released = old.stage == GONE && is_released(slot);
    let gained = exchange_word(shared_word(slot, ADDED), 0u);
    // No link goes down while the starting network is founded.
    let changes_of_new_entry = select(2u, 1u, has_action(FOUNDING));
    var room = select(old.entries, 0u, is_node_released) + changes_of_new_entry * gained + OWN_CHANGES;
    if has_cuts() {
        room += exchange_word(shared_word(slot, CUT_CHANGES), 0u);
    }
    var row = old;
    row.offset = allocate(ROW_ENTRIES, room, task.row_capacity, OUT_OF_SPACE);
    if !has_room {
        return;
    }
    row.entries = keep_entries(old, row, is_node_released) + gained;
    if row.entries > MOST_ENTRIES {
        fault(TOO_LONG);
    }
    store_row(slot, row);
    // A node that has failed keeps its inbox closed, and keeps the time of its failure for its neighbours' detectors.
    let may_get_joiner = old.entries == 0u || is_node_released;
    let may_live = old.stage != GONE || may_get_joiner;
    if may_live {
        restore_packets(slot, row.entries);
    }
    if has_heartbeats() {
        store_word(shared_word(slot, JOIN_TIME), task.start_tick - 1u);
        if may_live {
            store_word(shared_word(slot, FAILURE_TIME), never());
        }
    }
}
