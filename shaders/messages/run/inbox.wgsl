// Sends and receives messages. A sender appends its packet to the receiver's inbox, in the sending part of its turn. The
// receiver sorts its inbox and takes packets out in the receiving part of a later turn.

fn send_packet(link: u32, message: own_Message) {
    current.sent++;
    let entry = entry_of(link);
    var arrives = work.faults == 0u && !is_cut(entry.end, current.now);
    if task.loss != 0u {
        arrives &= random_word() >= task.loss;
    }
    log_message(select(LOST, SENT, arrives), link, pack_message(message));
    if arrives {
        let packet = add_to_word(shared_word(entry.neighbour, SENT_TO), 1u);
        if packet < CLOSED {
            let header = Header(current.now + task.delay, far_end(entry.end));
            store_packet(place_in(load_address(entry.neighbour), packet), header, pack_message(message));
        }
    }
}

// Of two packets that arrive in the same tick, the one on the older link comes first.
fn arrives_before(header: Header, other: Header) -> bool {
    var is_first = is_before(header.arrival, other.arrival);
    if header.arrival == other.arrival {
        is_first = load_end(header.end).link_id < load_end(other.end).link_id;
    }
    return is_first;
}

fn arrival_of(packet: u32) -> u32 {
    return load_header(place_in(current.inbox, packet)).arrival;
}

// Counts the packets as sorted for as long as each arrives later than the one before.
fn pass_packets_in_order(sent: u32) {
    var last_arrival = arrival_of(current.inbox.sorted - 1u);
    var is_in_order = true;
    while is_in_order && current.inbox.sorted != sent {
        count_pass();
        let arrival = arrival_of(current.inbox.sorted);
        is_in_order = is_before(last_arrival, arrival);
        last_arrival = arrival;
        current.inbox.sorted += u32(is_in_order);
    }
}

// Moves the first packet that is not sorted back to where it belongs.
fn insert_packet() {
    var gap = current.inbox.sorted;
    let header = load_header(place_in(current.inbox, gap));
    let payload = load_payload(place_in(current.inbox, gap));
    var is_moving = true;
    while is_moving && gap != current.inbox.received {
        count_pass();
        let place = place_in(current.inbox, gap - 1u);
        let other = load_header(place);
        is_moving = arrives_before(header, other);
        if is_moving {
            store_packet(place_in(current.inbox, gap), other, load_payload(place));
            gap--;
        }
    }
    store_packet(place_in(current.inbox, gap), header, payload);
    current.inbox.sorted++;
}

// Senders run nearly in the order of their times, so an insertion sort has little to do. Returns false if the lane must
// halt before it is done, as it may at a hub. The node's next try goes on from there.
fn sort_inbox(sent: u32) -> bool {
    if has_overflowed(current.inbox, sent) {
        work.faults |= OUT_OF_PLACES;
        current.now = earlier_of(current.timing.due, task.end_tick);
        note_fault(IN_RECEIVE);
        return false;
    }
    // One packet alone is in order.
    current.inbox.sorted = max(current.inbox.sorted, min(current.inbox.received + 1u, sent));
    var may_go_on = true;
    while current.inbox.sorted != sent && may_go_on {
        pass_packets_in_order(sent);
        if current.inbox.sorted != sent {
            insert_packet();
        }
        may_go_on = !must_halt();
    }
    return current.inbox.sorted == sent;
}

fn receive_packet(link: u32, header: Header, place: u32) {
    current.now = header.arrival;
    current.own_link = link;
    current.own_end = header.end;
    if HAS_TABLE {
        current.received_table_at = copy_at(entry_of(link).neighbour, header.arrival - task.delay);
    }
    current.received++;
    let payload = load_payload(place);
    log_message(IN_RECEIVE, link, payload);
    call_receive(link, unpack_message(payload));
    after_callback(IN_RECEIVE);
    log_count();
}

// Receives the packets that have arrived before `time`. A joiner's first cycle asks only for its own greetings, since
// those of later joiners come after that cycle.
fn receive_before(time: u32, only_greetings: bool) {
    var may_be_due = current.inbox.received != current.inbox.sorted;
    while may_be_due && may_loop() {
        let place = place_in(current.inbox, current.inbox.received);
        let header = load_header(place);
        let is_due = is_before(header.arrival, time) && (!only_greetings || leads_to_older_node(header.end));
        // A packet is discarded if its link is down at this end.
        var link = NO_LINK;
        if is_due {
            link = load_end(header.end).position;
        }
        if link < current.row.links_up {
            receive_packet(link, header, place);
        }
        current.inbox.received += u32(is_due);
        forget_links();
        may_be_due = is_due && current.inbox.received != current.inbox.sorted;
        // Lavapipe ends a loop only at its bottom, so without this it would run the body once more for no lane.
        if !may_be_due { break; }
    }
    current.received_table_at = table_at(current.slot);
}
