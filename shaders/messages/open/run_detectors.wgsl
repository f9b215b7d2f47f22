// With heartbeats, adds the first decision of each end to the agendas, and counts the heartbeats. ROW_PARTS threads
// share a row.

fn items() -> u32 {
    return task.slots * ROW_PARTS * u32(has_heartbeats());
}

// The part of this segment in which a node lives, in ticks from its start.
struct Life {
    first: i32,
    last: i32,
}

fn ticks_into_segment(slot: u32, word: u32) -> i32 {
    let time = load_word(shared_word(slot, word));
    return clamp(bitcast<i32>(time - task.start_tick), 0, i32(task.end_tick - task.start_tick));
}

fn life_of(slot: u32) -> Life {
    return Life(ticks_into_segment(slot, JOIN_TIME), ticks_into_segment(slot, FAILURE_TIME));
}

fn work_on(item: u32) {
    let slot = item / ROW_PARTS;
    let row = load_row(slot);
    let life = life_of(slot);
    let entries = select(row.entries, 0u, row.stage == GONE);
    for (var position = item % ROW_PARTS; position < entries; position += ROW_PARTS) {
        let entry = load_entry(row, position);
        // Heartbeats are counted by the time in which both ends live.
        let other_life = life_of(entry.neighbour);
        let overlap = min(life.last, other_life.last) - max(life.first, other_life.first);
        add_to_wide_result(LINK_TICKS_AT, u32(max(overlap, 0)));
        // A link that is still to come up will be trusted.
        let is_new = load_end(entry.end).link_id - task.first_link < task.targets;
        let decision = next_decision(entry, position < row.links_up || is_new);
        if decision.time != never() {
            add_change(slot, row, decision);
        }
    }
}
