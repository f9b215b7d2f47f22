// Tells both ends of each link where its cuts are listed, and adds the changes that cuts and restarts cause to the
// agendas.

fn items() -> u32 {
    return task.cut_links + task.cut_changes;
}

// The host names a link by its two nodes. This returns the end that the node of `row` has.
fn end_towards(row: Row, neighbour: u32) -> u32 {
    var end = 0u;
    for (var position = 0u; position < row.entries; position++) {
        let entry = load_entry(row, position);
        end = select(end, entry.end, entry.neighbour == neighbour);
    }
    return end;
}

fn work_on(item: u32) {
    if item < task.cut_links {
        let at = cut_link_at(item);
        let end = end_towards(load_row(load_feed(at)), load_feed(at + 1u));
        let cuts = vec2(load_feed(at + 2u), load_feed(at + 3u));
        store_pair(cuts_of_end_at(end), cuts);
        store_pair(cuts_of_end_at(far_end(end)), cuts);
    } else {
        let change = load_cut_change(item - task.cut_links);
        let row = load_row(change.slot);
        add_change(change.slot, row, Change(change.time, change.kind, end_towards(row, change.neighbour)));
    }
}
