// Completes each node's agenda, and schedules its first turn.

fn items() -> u32 {
    return task.slots;
}

// Adds a change, unless it lies after the segment.
fn append(row: ptr<function, Row>, change: Change) {
    if change.time != never() {
        store_change(*row, (*row).changes, change);
        (*row).changes++;
    }
}

fn complete_agenda(slot: u32, row: ptr<function, Row>) {
    append(row, Change(load_word(shared_word(slot, FAILURE_TIME)), FAIL, 0u));
    // The free detector drops a link when the neighbour's failure is noticed.
    let watched = select((*row).entries, 0u, has_heartbeats());
    for (var position = 0u; position < watched; position++) {
        let entry = load_entry(*row, position);
        append(row, Change(load_word(shared_word(entry.neighbour, NOTICE_TIME)), DROP, entry.end));
    }
    order_agenda(row);
}

fn work_on(slot: u32) {
    var row = load_row(slot);
    var timing = load_timing(slot);
    row.changes = exchange_word(shared_word(slot, ADDED), 0u);
    timing.due = never();
    if row.stage != GONE {
        complete_agenda(slot, &row);
        store_row(slot, row);
        if task.readings != 0u && row.stage != YET_TO_START {
            store_count(slot, Count(load_count(slot).bits, 0u));
        }
        timing.due = next_due(slot, row, timing.cycle_time);
        count_atomic(true);
        atomicAdd(&statuses[task.index].unfinished, 1u);
        if ticks_until(timing.due) < 0 {
            atomicMin(&statuses[task.index].earliest_queued, ticks_until(timing.due));
            store_queued(atomicAdd(&statuses[task.index].queue_tail, 1u), Queued(slot, 0u));
        } else {
            timing.next = add_to_calendar(slot, timing.due);
        }
    }
    store_timing(slot, timing);
}
