// Moves the packets that are in flight out of the inboxes, which the next step lays out anew.

fn items() -> u32 {
    return task.slots;
}

fn work_on(slot: u32) {
    let inbox = load_inbox(slot);
    let sent = load_word(shared_word(slot, SENT_TO));
    var saved: Inbox;
    if sent < CLOSED && has_overflowed(inbox, sent) {
        fault(OUT_OF_PLACES);
        atomicStore(&statuses[task.index].fault_id, load_word(shared_word(slot, ID)));
        atomicStore(&statuses[task.index].fault_tick, task.start_tick);
    } else if sent < CLOSED {
        let in_flight = sent - inbox.received;
        let first_place = task.place_capacity + allocate(SAVED_PLACES, in_flight, task.saved_capacity, OUT_OF_PLACES);
        if has_room {
            saved = move_packets(inbox, sent, first_place, in_flight);
        }
    }
    store_inbox(slot, saved);
}
