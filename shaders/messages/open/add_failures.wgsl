// Adds each failure to its node's agenda. Without heartbeats, this also has the neighbours drop their links when they
// notice it.

fn items() -> u32 {
    return task.failures + task.notices;
}

fn drop_links_to(row: Row, time: u32) {
    for (var position = 0u; position < row.entries; position++) {
        let entry = load_entry(row, position);
        let neighbours_row = load_row(entry.neighbour);
        if neighbours_row.stage != GONE {
            add_change(entry.neighbour, neighbours_row, Change(time, DROP, far_end(entry.end)));
        }
    }
}

fn work_on(item: u32) {
    let slot = load_feed(failure_at(item));
    let time = load_feed(failure_at(item) + 1u);
    let row = load_row(slot);
    if item < task.failures {
        store_word(shared_word(slot, FAILURE_TIME), time);
        add_change(slot, row, Change(time, FAIL, 0u));
    } else {
        drop_links_to(row, time);
    }
}
