// Plays a replica's events, in a workgroup. The timetable and the ring of cycles merge into one order. Each lane
// holds one event, runs it once no lane holds an earlier one of its node or a neighbour, and takes the next. That is
// the sequential result for any number of lanes.

// How far the two lists have been taken. Every lane keeps a copy.
struct Cursors {
    cycles_taken: u32,
    cycles_listed: u32,
    events: u32,
    order: u32,
}

const TICKET_WORDS = (LANES + 31u) / 32u;
// `takings` has three counts of so many bits: cycles, events of the timetable, and those of both that recur.
const TAKING_BITS = 10u;

// In this round: the lanes that have asked for an event, what they took, and by ticket, which of those recur.
var<workgroup> tickets: atomic<u32>;
var<workgroup> takings: atomic<u32>;
var<workgroup> recurring: array<atomic<u32>, TICKET_WORDS>;
// In this dispatch.
var<workgroup> finished: atomic<u32>;
var<workgroup> halted: atomic<u32>;

var<private> cursors: Cursors;

// A cycle's words are its time, its code and its node's serial.
fn cycle_at(number: u32) -> u32 {
    return task.cycles_at + 3u * (number & (task.cycle_room - 1u));
}

fn cycle_time(steps: u32) -> u32 {
    return load(cycle_at(cursors.cycles_taken + steps));
}

// After the timetable's own events, every slot closes the epoch.
fn event_time(steps: u32) -> u32 {
    let index = cursors.events + steps;
    return select(task.end, event_word(min(index, task.events - 1u) * u32(task.events != 0u), 0u), index < task.events);
}

fn events_left() -> u32 {
    return task.events + task.slots - cursors.events;
}

// How many of the next `ticket` events are cycles of the ring. In one tick those come last.
fn cycles_among(ticket: u32) -> u32 {
    var fewest = ticket - min(ticket, events_left());
    var most = min(ticket, cursors.cycles_listed - cursors.cycles_taken);
    while fewest < most {
        let middle = (fewest + most) / 2u;
        let is_among = is_before(cycle_time(middle), event_time(ticket - 1u - middle));
        fewest = select(fewest, middle + 1u, is_among);
        most = select(middle, most, is_among);
    }
    return fewest;
}

// The event that has `ticket` before it, and counts it as taken. Its code is NOTHING if there is none.
fn take(ticket: u32) -> Event {
    let listed = cursors.cycles_listed - cursors.cycles_taken;
    let cycles = cycles_among(ticket);
    let index = cursors.events + ticket - cycles;
    var event = Event(event_time(ticket - cycles), (CLOSE << SLOT_BITS) | (index - task.events), index, cursors.order + ticket);
    let is_cycle = cycles < listed && is_before(cycle_time(cycles), event.time);
    if is_cycle {
        let at = cycle_at(cursors.cycles_taken + cycles);
        event = Event(load(at), load(at + 1u), load(at + 2u), event.order);
    } else if index < task.events {
        event.code = event_word(index, 1u);
        event.detail = select(index, event_word(index, 2u), event.code >> SLOT_BITS == CYCLE);
    }
    // The ring holds one lap, and gets the next as this one is taken.
    let is_known = is_before(event.time, event_time(0u) + LAP) && (listed == 0u || is_before(event.time, cycle_time(0u) + LAP));
    if !is_known || cycles > listed || ticket - cycles >= events_left() {
        return Event(0u, NOTHING, 0u, 0u);
    }
    let recurs = event.code >> SLOT_BITS == CYCLE && !has_failed(event.code & SLOT_MASK, event.detail);
    atomicAdd(&takings, select(1u << TAKING_BITS, 1u, is_cycle) + (u32(recurs) << (2u * TAKING_BITS)));
    atomicOr(&recurring[ticket / 32u], u32(recurs) << (ticket % 32u));
    return event;
}

// Lists the next cycle of a node whose cycle has just been taken.
fn relist(event: Event, ticket: u32) {
    let own_word = atomicLoad(&recurring[ticket / 32u]);
    if ((own_word >> (ticket % 32u)) & 1u) != 0u {
        var before = countOneBits(own_word & ((1u << (ticket % 32u)) - 1u));
        for (var word = 0u; TICKET_WORDS > 1u && word < ticket / 32u; word++) {
            before += countOneBits(atomicLoad(&recurring[word]));
        }
        let at = cycle_at(cursors.cycles_listed + before);
        store(at, event.time + LAP);
        store(at + 1u, event.code);
        store(at + 2u, event.detail);
    }
}

// Moves the cursors past what all lanes took. Returns how many events that is.
fn move_cursors() -> u32 {
    let counts = (vec3(atomicLoad(&takings)) >> vec3(0u, TAKING_BITS, 2u * TAKING_BITS)) & vec3((1u << TAKING_BITS) - 1u);
    cursors.cycles_taken += counts.x;
    cursors.events += counts.y;
    cursors.cycles_listed += counts.z;
    cursors.order += counts.x + counts.y;
    work.faults |= select(0u, NO_ROOM, cursors.cycles_listed - cursors.cycles_taken > task.cycle_room);
    return counts.x + counts.y;
}

// Runs `event` if it is ready. Returns whether it is done.
fn attempt(event: Event) -> bool {
    let kind = event.code >> SLOT_BITS;
    current.slot = event.code & SLOT_MASK;
    current.at = node_at(current.slot);
    if load(current.at + STAMP) != ~event.order {
        return false;
    } else if load(current.at + INBOX) == CLOSED || (kind == CYCLE && has_failed(current.slot, event.detail)) {
        return true;
    }
    let lengths = select(load(current.at + LENGTHS), 0u, is_start(kind));
    current.row = load(current.at + ROW);
    current.length = lengths & 0xFFFFu;
    current.listed = lengths >> 16u;
    var oldest = 0u;
    for (var link = 0u; link < current.listed && may_loop(); link++) {
        oldest = max(oldest, load(node_at(load(current.row + 2u * link + 1u)) + STAMP));
    }
    let raised = raised_by(event);
    for (var left = raised.x; left != 0u && may_loop(); left--) {
        oldest = max(oldest, load(node_at(link_of(raised.y + 1u - left, current.slot).y) + STAMP));
    }
    if oldest > ~event.order {
        return false;
    }
    run(event);
    return true;
}

fn barrier() {
    storageBarrier();
    workgroupBarrier();
}

fn clear_round(lane: u32) {
    if lane < TICKET_WORDS {
        atomicStore(&recurring[lane], 0u);
        atomicStore(&tickets, 0u);
        atomicStore(&takings, 0u);
    }
}

fn report(lane: u32, rounds: u32, busy_rounds: u32, held: u32) {
    let seat = task.seat;
    let is_whole = loops_are_whole();
    let passes = work.passes - work.earlier_passes;
    atomicAdd(&statuses[seat].lane_rounds, rounds);
    atomicAdd(&statuses[seat].sent, work.sent);
    atomicOr(&statuses[seat].saturated, work.saturated);
    if work.faults != 0u || !is_whole {
        atomicOr(&statuses[seat].faults, work.faults | select(TOO_LONG, 0u, is_whole));
        atomicMax(&statuses[seat].longest_loop, (min(passes, 0xFFFFu) << 16u) | work.line);
    }
    if lane == 0u {
        atomicStore(&statuses[seat].cycles_taken, cursors.cycles_taken);
        atomicStore(&statuses[seat].cycles_listed, cursors.cycles_listed);
        atomicStore(&statuses[seat].cursor, cursors.events);
        atomicStore(&statuses[seat].taken, cursors.order);
        atomicStore(&statuses[seat].held, held);
        atomicAdd(&statuses[seat].busy_rounds, busy_rounds);
        atomicAdd(&statuses[seat].commits, atomicLoad(&finished));
    }
}

// AMD's scalar registers cannot hold all of the task. What seems to differ by lane goes into the other kind.
fn spread_task(lane: u32) {
    let nothing = lane * dispatch.padding;
    task.key += vec4(nothing);
    task.seat += nothing;
    task.epoch += nothing;
    task.end += nothing;
    task.slots += nothing;
    task.events += nothing;
    task.readings += nothing;
    task.timetable_at += nothing;
    task.loss += nothing;
    task.rows_at += nothing;
    task.cycles_at += nothing;
    task.cycle_room += nothing;
    task.held_at += nothing;
    task.results_at += nothing;
    task.log_room += nothing;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    spread_task(lane);
    load_options();
    let seat = task.seat;
    cursors.cycles_taken = atomicLoad(&statuses[seat].cycles_taken);
    cursors.cycles_listed = atomicLoad(&statuses[seat].cycles_listed);
    cursors.events = atomicLoad(&statuses[seat].cursor);
    cursors.order = atomicLoad(&statuses[seat].taken);
    let kept_at = task.held_at + 4u * lane;
    var event = Event(load(kept_at), load(kept_at + 1u), load(kept_at + 2u), load(kept_at + 3u));
    var begun = atomicLoad(&statuses[seat].held);
    var held = begun;
    var is_halted = atomicLoad(&statuses[seat].faults) != 0u;
    var rounds = 0u;
    var busy_rounds = 0u;
    clear_round(lane);
    atomicStore(&finished, 0u);
    atomicStore(&halted, 0u);
    barrier();

    for (; rounds < dispatch.rounds; rounds++) {
        let is_busy = !is_halted && (held != 0u || events_left() != 0u);
        let takes = is_busy && event.code == NOTHING && (lane == 0u || !asked(ONE_BY_ONE));
        var ticket = 0u;
        if takes {
            ticket = atomicAdd(&tickets, 1u);
            event = take(ticket);
        }
        barrier();

        let tries = is_busy && event.code != NOTHING;
        if takes && tries {
            relist(event, ticket);
        }
        begun += move_cursors();
        if tries {
            atomicMax(&memory[node_at(event.code & SLOT_MASK) + STAMP], ~event.order);
        }
        barrier();

        clear_round(lane);
        var is_done = false;
        if tries {
            work.earlier_passes = work.passes;
            is_done = attempt(event);
            work.faults |= select(TOO_LONG, 0u, may_loop());
            atomicAdd(&finished, u32(is_done));
            atomicOr(&halted, u32(work.faults != 0u || work.passes > LANE_PASSES));
        }
        barrier();

        if is_done {
            store(current.at + STAMP, 0u);
            event.code = NOTHING;
        }
        held = begun - atomicLoad(&finished);
        is_halted |= atomicLoad(&halted) != 0u;
        busy_rounds += u32(is_busy);
    }
    store(kept_at, event.time);
    store(kept_at + 1u, event.code);
    store(kept_at + 2u, event.detail);
    store(kept_at + 3u, event.order);
    report(lane, rounds, busy_rounds, held);
}
