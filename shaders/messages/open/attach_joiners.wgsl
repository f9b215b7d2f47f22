// Adds the links of the joiners. A joiner's own links fill its row from the front, and the links that later joiners
// bring to a node fill its row from the back.

fn items() -> u32 {
    return task.joins;
}

fn take_link() -> u32 {
    let spare = bitcast<i32>(add_to_word(task.counters_at + SPARE_LINKS, bitcast<u32>(-1i)));
    if spare > 0 {
        return load_word(task.spare_at + u32(spare) - 1u);
    }
    return min(allocate(USED_LINKS, 1u, task.link_capacity, OUT_OF_SPACE), task.link_capacity - 1u);
}

fn add_entry(row: Row, position: u32, entry: Entry, link_id: u32, time: u32) {
    store_entry(row, position, entry);
    store_end(entry.end, End(position, link_id));
    if has_heartbeats() {
        begin_heartbeats(entry.end, link_id, time);
    }
    if has_cuts() {
        store_pair(cuts_of_end_at(entry.end), vec2(0u));
    }
}

fn work_on(index: u32) {
    let joiner = load_join(index);
    let row = load_row(joiner.slot);
    for (var at = joiner.first_target; at < joiner.targets_end; at++) {
        let end = 2u * take_link();
        let target_slot = load_feed(at);
        let link_id = task.first_link + at;
        add_entry(row, at - joiner.first_target, Entry(target_slot, end), link_id, joiner.time);
        let target_row = load_row(target_slot);
        // So far the target's agenda holds only a LINK_UP for each new entry. So this is both the agenda's next index and
        // the entry's distance from the back of the row.
        let added = add_to_word(shared_word(target_slot, ADDED), 1u);
        add_entry(target_row, target_row.entries - 1u - added, Entry(joiner.slot, far_end(end)), link_id, joiner.time);
        store_change(target_row, added, Change(joiner.time, LINK_UP, far_end(end)));
    }
}
