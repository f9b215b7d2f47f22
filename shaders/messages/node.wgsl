// The node whose event a lane runs: its row, its mail and its count. No neighbour runs meanwhile.

struct Current {
    slot: u32,
    at: u32,
    now: u32,
    row: u32,
    length: u32,
    // The bits of its count, and at the root, of the last one in the log.
    count: u32,
    logged_count: u32,
    link_id: u32,
    // Where the table of the message that is being received lies.
    heard_at: u32,
    has_sent: u32,
    // Random words that are left over, the next first.
    words: vec4<u32>,
    words_left: u32,
}

// What a lane has done in this dispatch.
struct Work {
    sent: u32,
    faults: u32,
    saturated: u32,
    // The passes of loops: all, and those before the present event.
    passes: u32,
    earlier_passes: u32,
    // Of the protocol's last loop.
    line: u32,
}

var<private> current: Current;
var<private> work: Work;

// Every loop asks this, the protocol's too, so that none runs for ever.
fn may_loop() -> bool {
    work.passes++;
    return work.passes - work.earlier_passes < MOST_PASSES;
}

fn may_loop_at(line: u32) -> bool {
    work.line = select(work.line, line, work.passes - work.earlier_passes < MOST_PASSES);
    return may_loop();
}

// `index`, or after a fault 0.
fn checked(index: u32, bound: u32, fault: u32) -> u32 {
    work.faults |= select(fault, 0u, index < bound);
    return select(0u, index, index < bound);
}

fn entry_at(link: u32) -> u32 {
    return entry_in(current.row, checked(link, current.length, NO_SUCH_LINK));
}

fn table_at(node: u32) -> u32 {
    return node + NODE_HEADER + STATE_WORDS;
}

// Of the table as the node sent it at `time`.
fn copy_at(node: u32, time: u32) -> u32 {
    return table_at(node) + task.table_words * (1u + ((time / LAP) & (task.table_copies - 1u)));
}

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

// Receives `mail` and what follows it, as far as that has arrived before `time`. Returns the rest.
fn receive_before(first: u32, time: u32) -> u32 {
    var mail = first;
    while mail != NO_MAIL && may_loop() {
        let at = mail_at(mail);
        current.now = load(at + ARRIVAL);
        if !is_before(current.now, time) {
            break;
        }
        let link = load(end_at((mail / MOST_MAIL) ^ 1u) + POSITION);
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

// Takes in the mail and the readings before `time`. Neither sends anything, so they could wait until now.
fn catch_up(time: u32) {
    var mail = sort_mail();
    var reading = 0u;
    if task.readings != 0u {
        reading = load(current.at + NEXT_READING);
    }
    loop {
        var until = never();
        if reading < task.readings {
            until = reading_word(reading, 0u);
        }
        // The epoch's last tick is its own.
        let is_read_first = is_before(until, time + u32(time == task.end));
        mail = receive_before(mail, select(time, until, is_read_first));
        if !is_read_first || !may_loop() {
            break;
        }
        judge_count(reading);
        reading++;
        store(current.at + NEXT_READING, reading);
    }
    store(current.at + FIRST_MAIL, mail);
    current.heard_at = table_at(current.at);
    current.now = time;
}

fn judge_count(reading: u32) {
    let own = bitcast<f32>(current.count);
    let ratio = exact_multiply(own, bitcast<f32>(reading_word(reading, 1u)));
    let is_within = own >= bitcast<f32>(reading_word(reading, 2u)) && own <= bitcast<f32>(reading_word(reading, 3u));
    let weight = reading_word(reading, 4u);
    // Scaling by a power of two, and taking the whole part, are exact on every device.
    let whole = min(floor(ratio), 4294967040.0);
    let in_units = (u32(min(ratio, 2.0) * f32(2u * ERROR_ONE)) + 1u) / 2u;
    add_result(READINGS_AT, u32(whole));
    add_result(READINGS_AT + 2u, u32(min(ratio - whole, 1.0) * f32(RATIO_ONE)));
    add_result(READINGS_AT + 4u, weight * (max(in_units, ERROR_ONE) - min(in_units, ERROR_ONE)));
    add_result(READINGS_AT + 6u, weight * u32(is_within));
}

// After a callback, notes a change of the root's count.
fn log_count() {
    if current.count != current.logged_count && is_root() {
        let entry = checked(atomicAdd(&statuses[task.seat].logged, 1u), task.log_room, TOO_MANY_COUNTS);
        atomicStore(&results[task.results_at + LOG_AT + 2u * entry], current.now);
        atomicStore(&results[task.results_at + LOG_AT + 2u * entry + 1u], current.count);
        current.logged_count = current.count;
    }
}
