// Sends and receives messages. A packet lies at the sender's end of its link, and is linked into the receiver's inbox.

// A packet's number is made of its sender's end and its place there. An end has numbers for MOST_PACKETS places, and
// memory for `task.packet_places` of them.
fn packet_number(end: u32, place: u32) -> u32 {
    return end * MOST_PACKETS + place;
}

fn senders_end(packet: u32) -> u32 {
    return packet / MOST_PACKETS;
}

fn packet_at(packet: u32) -> u32 {
    let place = packet % MOST_PACKETS;
    return end_at(senders_end(packet)) + END_HEADER + LINK_WORDS + place * (PACKET_HEADER + MESSAGE_WORDS);
}

// Counts a message in the load of the running node. `word` is LOAD_SENT or LOAD_RECEIVED.
fn count_load(word: u32) {
    if task.load_nodes > 1u {
        atomicAdd(&results[task.results_at + LOAD_AT + LOAD_WORDS * load(current.at + ID) + word], 1u);
    } else if is_root() {
        atomicAdd(&results[task.results_at + LOAD_AT + word], 1u);
    }
}

fn send_packet(link: u32, message: own_Message) {
    work.sent++;
    count_load(LOAD_SENT);
    current.has_sent = 1u;
    let entry = entry_at(link);
    let inbox = node_of(load(entry + NEIGHBOUR)) + INBOX;
    // A neighbour that has failed has closed its inbox.
    var arrives = load(inbox) != CLOSED && work.faults == 0u;
    if task.loss != 0u {
        arrives &= random_word() >= task.loss;
    }
    if arrives {
        let first = packet_number(load(entry + END), 0u);
        var place = 0u;
        while place < task.packet_places && load(packet_at(first + place) + NEXT_PACKET) != FREE && may_loop() {
            place++;
        }
        let has_place = place < task.packet_places;
        work.faults |= select(TOO_MANY_PACKETS, 0u, has_place);
        if has_place {
            // The receiver does not run in this round, so the packet can be linked before it is written.
            let at = packet_at(first + place);
            store(at + NEXT_PACKET, atomicExchange(&memory[inbox], first + place));
            store(at + ARRIVAL, current.now + task.delay);
            store_message(at + PACKET_HEADER, message);
        }
    }
}

// Of two packets that arrive in the same tick, the one on the older link comes first.
fn arrives_before(other: u32, packet: u32, arrival: u32) -> bool {
    let others_arrival = load(packet_at(other) + ARRIVAL);
    if others_arrival != arrival {
        return is_before(others_arrival, arrival);
    }
    return load(end_at(senders_end(other)) + LINK_ID) < load(end_at(senders_end(packet)) + LINK_ID);
}

// Sorts the inbox, appends it to the packets that were sorted before, and returns the first of all. Senders that are
// not adjacent run in any order, so the inbox is only nearly in the reverse order of arrival. All packets have the same
// delay, so none arrives before those that were sorted earlier.
fn sort_inbox() -> u32 {
    var packet = atomicExchange(&memory[current.at + INBOX], NO_PACKET);
    var first = NO_PACKET;
    var last = NO_PACKET;
    while packet != NO_PACKET && may_loop() {
        let at = packet_at(packet);
        let arrival = load(at + ARRIVAL);
        var before = NO_PACKET;
        var after = first;
        while after != NO_PACKET && arrives_before(after, packet, arrival) && may_loop() {
            before = after;
            after = load(packet_at(after) + NEXT_PACKET);
        }
        if before != NO_PACKET {
            store(packet_at(before) + NEXT_PACKET, packet);
        }
        first = select(first, packet, before == NO_PACKET);
        last = select(last, packet, after == NO_PACKET);
        packet = atomicExchange(&memory[at + NEXT_PACKET], after);
    }
    let earlier = load(current.at + FIRST_PACKET);
    if first != NO_PACKET {
        let earlier_last = atomicExchange(&memory[current.at + LAST_PACKET], last);
        if earlier != NO_PACKET {
            store(packet_at(earlier_last) + NEXT_PACKET, first);
        }
    }
    return select(earlier, first, earlier == NO_PACKET);
}

// Returns the position in the receiver's row of the link by which `packet` came.
fn position_of_link(packet: u32) -> u32 {
    return load(end_at(far_end(senders_end(packet))) + POSITION);
}

fn is_from_older_node(packet: u32) -> bool {
    return (load(entry_in(current.row, position_of_link(packet)) + NEIGHBOUR) & IS_OLDER) != 0u;
}

// Receives the packets from `first` on that have arrived before `time`, and returns the first of the rest. A joiner's
// first cycle asks only for its own greetings, since those of later joiners come after that cycle.
fn receive_before(first: u32, time: u32, only_greetings: bool) -> u32 {
    var packet = first;
    while packet != NO_PACKET
        && is_before(load(packet_at(packet) + ARRIVAL), time)
        && (!only_greetings || is_from_older_node(packet))
        && may_loop() {
        let at = packet_at(packet);
        current.now = load(at + ARRIVAL);
        let link = position_of_link(packet);
        // A packet is discarded if its link is down at this end.
        if link < current.links_up {
            if HAS_TABLE {
                current.received_table_at = copy_at(node_of(load(entry_at(link) + NEIGHBOUR)), current.now - task.delay);
            }
            count_load(LOAD_RECEIVED);
            call_receive(link, load_message(at + PACKET_HEADER));
            log_count();
        }
        packet = atomicExchange(&memory[at + NEXT_PACKET], FREE);
    }
    return packet;
}
