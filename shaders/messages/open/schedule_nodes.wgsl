// Orders each node's agenda, and schedules its first turn.

fn items() -> u32 {
    return task.slots;
}

fn work_on(slot: u32) {
    var row = load_row(slot);
    var timing = load_timing(slot);
    row.changes = exchange_word(shared_word(slot, ADDED), 0u);
    timing.due = never();
    if row.stage != GONE {
        order_agenda(&row);
        store_row(slot, row);
        if task.readings != 0u && row.stage != YET_TO_START {
            store_count(slot, Count(load_count(slot).bits, 0u));
        }
        timing.due = next_due(slot, row, timing.cycle_time);
        scheduled_nodes++;
        if calendar_ticks(timing.due) < 0 {
            atomicMin(&statuses[task.index].earliest_queued, calendar_ticks(timing.due));
            store_queued(atomicAdd(&statuses[task.index].queue_tail, 1u), Queued(slot, 0u));
        } else {
            timing.next = add_to_calendar(slot, timing.due);
        }
    }
    store_timing(slot, timing);
}
