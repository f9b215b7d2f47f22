// The node whose event a lane runs: its row, its mail and its count. No neighbour runs meanwhile.

struct Current {
    slot: u32,
    at: u32,
    now: u32,
    row: u32,
    length: u32,
    // With the suspected links.
    listed: u32,
    // The bits of its count, and of the one in memory, which follows after each callback.
    count: u32,
    kept_count: u32,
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

// A row holds an end and a neighbour's slot for each link.
fn entry_at(link: u32) -> u32 {
    return current.row + 2u * checked(link, current.length, NO_SUCH_LINK);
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

fn put_entry(position: u32, end: u32, neighbour: u32) {
    store(current.row + 2u * position, end);
    store(current.row + 2u * position + 1u, neighbour);
    store(end_at(end) + POSITION, position);
}

fn swap_entries(a: u32, b: u32) {
    if a != b {
        let end = load(current.row + 2u * a);
        let neighbour = load(current.row + 2u * a + 1u);
        put_entry(a, load(current.row + 2u * b), load(current.row + 2u * b + 1u));
        put_entry(b, end, neighbour);
    }
}

fn post(link: u32, message: own_Message) {
    work.sent++;
    current.has_sent = 1u;
    let entry = entry_at(link);
    let inbox = node_at(load(entry + 1u)) + INBOX;
    var arrives = load(inbox) != CLOSED && work.faults == 0u;
    if task.loss != 0u {
        arrives &= random_word() >= task.loss;
    }
    if arrives {
        let first = load(entry) * MOST_MAIL;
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
    let ends = vec2(other, mail) / MOST_MAIL;
    let ids = vec2(load(end_at(ends.x) + LINK_ID), load(end_at(ends.y) + LINK_ID));
    return ids.x < ids.y || (ids.x == ids.y && ends.x < ends.y);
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

// Receives what has arrived before `time`. That sends nothing, so it could wait until now.
fn catch_up(time: u32) {
    var mail = sort_mail();
    while mail != NO_MAIL && is_before(load(mail_at(mail) + ARRIVAL), time) && may_loop() {
        let at = mail_at(mail);
        let link = load(end_at((mail / MOST_MAIL) ^ 1u) + POSITION);
        if link < current.length {
            current.now = load(at + ARRIVAL);
            if HAS_TABLE {
                current.heard_at = copy_at(node_at(load(entry_at(link) + 1u)), current.now - task.delay);
            }
            call_receive(link, load_message(at + MAIL_HEADER));
            settle_count(current.now, false);
        }
        mail = atomicExchange(&memory[at + NEXT_MAIL], CLOSED);
    }
    store(current.at + FIRST_MAIL, mail);
    current.heard_at = table_at(current.at);
    current.now = time;
}

// Adds to a sum of two words among the results.
fn add_result(at: u32, value: u32) {
    if value != 0u && atomicAdd(&results[task.results_at + at], value) > ~value {
        atomicAdd(&results[task.results_at + at + 1u], 1u);
    }
}

// A reading's words are its time, 1 over the size, the least and the most count within the tolerance, and its weight.
fn judge_count(reading: u32) {
    let own = bitcast<f32>(current.kept_count);
    let ratio = exact_multiply(own, bitcast<f32>(event_word(reading, 1u)));
    let is_within = own >= bitcast<f32>(event_word(reading, 2u)) && own <= bitcast<f32>(event_word(reading, 3u));
    let weight = event_word(reading, 4u);
    // Scaling by a power of two, and taking the whole part, are exact on every device.
    let whole = min(floor(ratio), 4294967040.0);
    let in_units = (u32(min(ratio, 2.0) * f32(2u * ERROR_ONE)) + 1u) / 2u;
    add_result(READINGS_AT, u32(whole));
    add_result(READINGS_AT + 2u, u32(min(ratio - whole, 1.0) * f32(RATIO_ONE)));
    add_result(READINGS_AT + 4u, weight * (max(in_units, ERROR_ONE) - min(in_units, ERROR_ONE)));
    add_result(READINGS_AT + 6u, weight * u32(is_within));
}

// Passes the readings before `time`. The node's count stood still meanwhile, if it `was_there`.
fn pass_readings(time: u32, was_there: bool) {
    if task.readings != 0u {
        var next = load(current.at + NEXT_READING);
        while next < task.readings && is_before(event_word(task.events + next, 0u), time) && may_loop() {
            if was_there {
                judge_count(task.events + next);
            }
            next++;
        }
        store(current.at + NEXT_READING, next);
    }
}

// The count that was kept until `time` is judged if it has changed, or if it `is_over`.
fn settle_count(time: u32, is_over: bool) {
    let has_changed = current.count != current.kept_count;
    if has_changed || is_over {
        pass_readings(time, true);
        store(current.at + COUNT, current.count);
        current.kept_count = current.count;
    }
    if has_changed && is_root() {
        let entry = checked(atomicAdd(&statuses[task.seat].logged, 1u), task.log_room, TOO_MANY_COUNTS);
        atomicStore(&results[task.results_at + LOG_AT + 2u * entry], current.now);
        atomicStore(&results[task.results_at + LOG_AT + 2u * entry + 1u], current.count);
    }
}
