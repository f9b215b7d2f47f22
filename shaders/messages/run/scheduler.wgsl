// Moves nodes from the calendar to the queue, and from there to the lanes.
//
// The *horizon* is the first window that has not been taken from the calendar. Every node whose turn is due before it is
// in the queue. The lanes work through the queue in *sweeps*. A sweep takes the nodes that the last one has put back,
// and as many further windows as fill the lanes. Nodes that must wait for a neighbour go back, but the one with the
// earliest turn never has to, so each sweep makes progress.

// A sweep aims at a few turns less than a round has lanes, so that it seldom needs a second round. Few lanes take several
// rounds for a sweep, so that taking windows costs less.
const TURNS_PER_SWEEP = max(LANES, 64u) * 7u / 8u;
const NO_TICKS = 0x7FFFFFFFi;

// Every lane keeps the same copy of this. The queue is a ring, and its numbers count all nodes that have entered it.
struct Scheduler {
    queue_head: u32,
    queue_tail: u32,
    sweep_end: u32,
    horizon: u32,
    // No turn of any node is due before this, in the calendar's ticks.
    earliest_pending: i32,
    // The number in the queue of the first node in `staged`.
    first_staged: u32,
    // The rounds of this dispatch in which some lane has had a node.
    busy_rounds: u32,
}

var<private> scheduler: Scheduler;

// Most nodes leave the queue in the sweep in which they enter it. So the first that a sweep takes from the calendar stay
// in the workgroup's memory, with the timing that has just been loaded: the slot, `due`, `cycle_time` and `draws`.
const MOST_STAGED = max(LANES, 64u);
var<workgroup> staged: array<vec4<u32>, MOST_STAGED>;

// These count the nodes that have entered the queue in this round: from the calendar, and after a turn or a try.
var<workgroup> taken: atomic<u32>;
var<workgroup> put_back: atomic<u32>;
// The earliest turn among those that this sweep has put back.
var<workgroup> earliest_queued: atomic<i32>;

fn staged_end() -> u32 {
    return min(scheduler.sweep_end, scheduler.first_staged + MOST_STAGED);
}

fn load_scheduler() {
    let index = task.index;
    scheduler.queue_head = atomicLoad(&statuses[index].queue_head);
    scheduler.queue_tail = atomicLoad(&statuses[index].queue_tail);
    scheduler.sweep_end = atomicLoad(&statuses[index].sweep_end);
    scheduler.first_staged = scheduler.sweep_end;
    scheduler.horizon = atomicLoad(&statuses[index].horizon);
    scheduler.earliest_pending = atomicLoad(&statuses[index].earliest_pending);
    atomicStore(&earliest_queued, atomicLoad(&statuses[index].earliest_queued));
    atomicStore(&taken, 0u);
    atomicStore(&put_back, 0u);
}

fn store_scheduler(lane: u32) {
    for (var number = max(scheduler.queue_head, scheduler.first_staged) + lane; number < staged_end(); number += LANES) {
        store_queued(number, Queued(staged[number - scheduler.first_staged].x, 0u));
    }
    if lane != 0u {
        return;
    }
    let index = task.index;
    atomicStore(&statuses[index].queue_head, scheduler.queue_head);
    atomicStore(&statuses[index].queue_tail, scheduler.queue_tail);
    atomicStore(&statuses[index].sweep_end, scheduler.sweep_end);
    atomicStore(&statuses[index].horizon, scheduler.horizon);
    atomicStore(&statuses[index].earliest_pending, scheduler.earliest_pending);
    atomicStore(&statuses[index].earliest_queued, atomicLoad(&earliest_queued));
}

fn horizon_ticks() -> i32 {
    return i32(scheduler.horizon << task.window_shift);
}

fn enqueue_taken(slot: u32, timing: Timing) {
    let index = atomicAdd(&taken, 1u);
    if index < MOST_STAGED {
        staged[index] = vec4(slot, timing.due, timing.cycle_time, timing.draws);
    } else {
        store_queued(scheduler.queue_tail + index, Queued(slot, 0u));
    }
}

// Makes the node of this `number` in the queue the current one, and loads its timing.
fn dequeue(number: u32) -> Queued {
    var queued: Queued;
    if number >= scheduler.first_staged && number < staged_end() {
        let vector = staged[number - scheduler.first_staged];
        queued.slot = vector.x;
        current.timing = Timing(vector.y, END_OF_LIST, vector.z, vector.w);
    } else {
        queued = load_queued(number);
        current.timing = load_timing(queued.slot);
        current.timing.next = END_OF_LIST;
    }
    current.slot = queued.slot;
    return queued;
}

// Moves the nodes of one list to the queue, except for those that belong to a later window.
fn take_list(list_at: u32) {
    let first = load_word(list_at);
    var next = first;
    var kept = END_OF_LIST;
    while next != END_OF_LIST {
        count_pass();
        let slot = next - 1u;
        let timing = load_timing(slot);
        if calendar_ticks(timing.due) < horizon_ticks() {
            enqueue_taken(slot, timing);
        } else {
            store_next(slot, kept);
            kept = next;
        }
        next = timing.next;
    }
    if kept != first {
        store_word(list_at, kept);
    }
}

// Returns how many windows a sweep takes. No node may run further ahead of another than inboxes have room for.
fn windows_to_take(earliest_pending: i32) -> u32 {
    let free_turns = TURNS_PER_SWEEP - min(scheduler.queue_tail - scheduler.queue_head, TURNS_PER_SWEEP);
    let wanted = min((free_turns + task.window_turns / 2u) / task.window_turns, task.windows);
    let horizon_at_most_lead = u32(max(earliest_pending + i32(MOST_LEAD), 0)) >> task.window_shift;
    // The nodes' last turns lie in the windows after the segment's end.
    let last_horizon = ((never() - first_tick()) >> task.window_shift) + task.windows + 1u;
    let furthest_horizon = min(horizon_at_most_lead, last_horizon);
    let allowed = max(furthest_horizon, scheduler.horizon) - scheduler.horizon;
    return min(wanted, allowed);
}

// If the lane `begins_sweep`, this takes its share of the sweep's windows. A barrier must follow.
fn take_windows(lane: u32, begins_sweep: bool) {
    var lists = 0u;
    let first_window = scheduler.horizon;
    if begins_sweep {
        let earliest_pending = min(atomicLoad(&earliest_queued), horizon_ticks());
        let windows = windows_to_take(earliest_pending);
        scheduler.earliest_pending = earliest_pending;
        scheduler.horizon += windows;
        lists = LISTS_PER_WINDOW * windows;
    }
    for (var list = lane; list < lists; list += LANES) {
        take_list(lists_at(first_window + list / LISTS_PER_WINDOW) + list % LISTS_PER_WINDOW);
    }
}

// Follows the barrier after `take_windows`.
fn count_taken(begins_sweep: bool) {
    if begins_sweep {
        scheduler.first_staged = scheduler.queue_tail;
        scheduler.queue_tail += atomicLoad(&taken);
        scheduler.sweep_end = scheduler.queue_tail;
        atomicStore(&earliest_queued, NO_TICKS);
    }
    atomicStore(&put_back, 0u);
}

fn put_back_in_queue(queued: Queued, due: u32) {
    atomicMin(&earliest_queued, calendar_ticks(due));
    store_queued(scheduler.queue_tail + atomicAdd(&put_back, 1u), queued);
}

// Follows the barrier after `put_back_in_queue`.
fn count_put_back() {
    scheduler.queue_tail += atomicLoad(&put_back);
}
