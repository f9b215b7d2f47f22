// A node runs its events in *turns*. This file finds when the next is due, and keeps the node until then in a calendar
// queue. The segment's time is cut into windows, and each has a few linked lists of nodes. The calendar wraps around, so
// a list may also hold nodes for a later window.

// A list names a node by its slot plus 1, so that 0 ends it.
const END_OF_LIST = 0u;

// The scheduler counts time in ticks from this one on. Turns that are due earlier never enter the calendar.
fn first_tick() -> u32 {
    return task.start_tick + 1u;
}

fn calendar_ticks(time: u32) -> i32 {
    return bitcast<i32>(time - first_tick());
}

// Where a window's lists begin. The many nodes of one instant are spread over them.
fn lists_at(window: u32) -> u32 {
    return task.calendar_at + LISTS_PER_WINDOW * (window & (task.windows - 1u));
}

// Adds a node to the calendar, and returns the `next` of its timing.
fn add_to_calendar(slot: u32, due: u32) -> u32 {
    return exchange_word(lists_at((due - first_tick()) >> task.window_shift) + slot % LISTS_PER_WINDOW, slot + 1u);
}

// A node that the calendar has given out, and that waits for a lane.
struct Queued {
    slot: u32,
    // The first so many entries of its row are known to have no neighbour that it must wait for.
    cleared: u32,
}

fn load_queued(number: u32) -> Queued {
    let pair = load_pair(task.queue_at + (number & (task.queue_capacity - 1u)));
    return Queued(pair.x, pair.y);
}

fn store_queued(number: u32, queued: Queued) {
    store_pair(task.queue_at + (number & (task.queue_capacity - 1u)), vec2(queued.slot, queued.cleared));
}

// Within one tick a cycle comes before a change, so without delay a joiner can run a cycle before a later joiner links
// to it.
fn is_cycle_next(row: Row, cycle_time: u32) -> bool {
    return row.stage != YET_TO_START && !is_before(earlier_of(row.change_time, task.end_tick), cycle_time);
}

// Returns when a node's next turn is due. A change that no other node can notice waits for the turn of the next cycle.
// The last turn ends the segment for the node and sends nothing, so the last turns are spread over later windows.
fn next_due(slot: u32, row: Row, cycle_time: u32) -> u32 {
    let due = select(earlier_of(cycle_time, row.change_time), cycle_time, defers_changes());
    let windows_after_end = (slot / task.window_turns) % task.windows;
    let last_turn = never() + (windows_after_end << task.window_shift);
    return select(last_turn, due, is_before(due, never()));
}

// Returns when a node's next cycle is due, which is usually `wait` from `now`. But a founder gets a random phase. The
// root may start before time 0, to run its `early_root_cycles`, and then has a cycle in every tick until 0.
fn next_cycle_time(slot: u32, now: u32, wait: u32) -> u32 {
    // The phase is never 0, since that tick still belongs to the start of the network.
    let phase = 1u + scramble(scramble(slot ^ task.key.x) + task.key.y) % TICKS_PER_CYCLE;
    let of_founder = select(phase, now + 1u, is_before(now + 1u, 0u));
    return select(now + wait, of_founder, has_action(FOUNDING));
}
