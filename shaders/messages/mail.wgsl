// Mail lies at the sender's end of its link, and is linked into the receiver's inbox.

fn mail_at(mail: u32) -> u32 {
    return end_at(mail / MOST_MAIL) + END_HEADER + LINK_WORDS + (mail % MOST_MAIL) * (MAIL_HEADER + MESSAGE_WORDS);
}

fn post(link: u32, message: own_Message) {
    work.sent++;
    current.has_sent = 1u;
    let entry = entry_at(link);
    let inbox = node_of(load(entry + NEIGHBOUR)) + INBOX;
    var arrives = load(inbox) != CLOSED && work.faults == 0u;
    if task.loss != 0u {
        arrives &= random_word() >= task.loss;
    }
    if arrives {
        let first = load(entry + END) * MOST_MAIL;
        var place = 0u;
        while place < task.mail_places && load(mail_at(first + place) + NEXT_MAIL) != CLOSED && may_loop() {
            place++;
        }
        if place == checked(place, task.mail_places, TOO_MUCH_MAIL) {
            let at = mail_at(first + place);
            store(at + NEXT_MAIL, atomicExchange(&memory[inbox], first + place));
            store(at + ARRIVAL, current.now + task.delay);
            store_message(at + MAIL_HEADER, message);
        }
    }
}

// In one tick, the older link comes first.
fn arrives_before(other: u32, mail: u32, arrival: u32) -> bool {
    let others_arrival = load(mail_at(other) + ARRIVAL);
    if others_arrival != arrival {
        return is_before(others_arrival, arrival);
    }
    return load(end_at(other / MOST_MAIL) + LINK_ID) < load(end_at(mail / MOST_MAIL) + LINK_ID);
}

// Puts the inbox behind the earlier mail, and returns the first of all. Senders that are no neighbours of each other
// run in any order, so the inbox is only nearly the latest first.
fn sort_mail() -> u32 {
    var mail = atomicExchange(&memory[current.at + INBOX], NO_MAIL);
    var first = NO_MAIL;
    var last = NO_MAIL;
    while mail != NO_MAIL && may_loop() {
        let at = mail_at(mail);
        let arrival = load(at + ARRIVAL);
        var before = NO_MAIL;
        var after = first;
        while after != NO_MAIL && arrives_before(after, mail, arrival) && may_loop() {
            before = after;
            after = load(mail_at(after) + NEXT_MAIL);
        }
        if before != NO_MAIL {
            store(mail_at(before) + NEXT_MAIL, mail);
        }
        first = select(first, mail, before == NO_MAIL);
        last = select(last, mail, after == NO_MAIL);
        mail = atomicExchange(&memory[at + NEXT_MAIL], after);
    }
    let earlier = load(current.at + FIRST_MAIL);
    if first != NO_MAIL {
        let earlier_last = atomicExchange(&memory[current.at + LAST_MAIL], last);
        if earlier != NO_MAIL {
            store(mail_at(earlier_last) + NEXT_MAIL, first);
        }
    }
    return select(earlier, first, earlier == NO_MAIL);
}

// The position in the row of the link by which `mail` came.
fn link_of(mail: u32) -> u32 {
    return load(end_at((mail / MOST_MAIL) ^ 1u) + POSITION);
}

fn is_from_older_node(mail: u32) -> bool {
    return (load(entry_in(current.row, link_of(mail)) + NEIGHBOUR) & IS_OLDER) != 0u;
}

// Receives `mail` and what follows it, as far as that has arrived before `time`. Returns the rest. A joiner's first
// cycle asks for its own greetings only: those of nodes that joined after it come after that cycle.
fn receive_before(first: u32, time: u32, only_greetings: bool) -> u32 {
    var mail = first;
    while mail != NO_MAIL
        && is_before(load(mail_at(mail) + ARRIVAL), time)
        && (!only_greetings || is_from_older_node(mail))
        && may_loop() {
        let at = mail_at(mail);
        current.now = load(at + ARRIVAL);
        let link = link_of(mail);
        if link < current.length {
            if HAS_TABLE {
                current.heard_at = copy_at(node_of(load(entry_at(link) + NEIGHBOUR)), current.now - task.delay);
            }
            call_receive(link, load_message(at + MAIL_HEADER));
            log_count();
        }
        mail = atomicExchange(&memory[at + NEXT_MAIL], CLOSED);
    }
    return mail;
}
