// Runs a replica's events in one workgroup. A node is *ready* once no neighbour has an earlier event. Ready nodes are
// never neighbours, so they can run in any order, and the result is the sequential one for any number of lanes.
//
// The ready nodes wait in a ring. A round has three phases, with a barrier after each:
// 1. Lanes take nodes from the ring. Each node receives its packets, and runs its cycle if that is next.
// 2. The nodes whose event is a change run that.
// 3. Each node compares its new next event with its neighbours', and those that are now ready go into the ring.

// A round has at most this many events. If there are fewer lanes, each runs several.
const EVENTS_PER_ROUND = max(LANES, LEAST_EVENTS_PER_ROUND);

// How many nodes have been put into the ring. `ring_head` counts those that have been taken out.
var<workgroup> ring_tail: atomic<u32>;
// These count, within a round, how often lanes have asked for an event, and the nodes whose event is a change.
var<workgroup> claims: atomic<u32>;
var<workgroup> changes: atomic<u32>;
var<workgroup> changing: array<atomic<u32>, EVENTS_PER_ROUND>;
var<workgroup> halted: atomic<u32>;

fn make_ready(slot: u32) {
    store(ready_at(atomicAdd(&ring_tail, 1u)), slot);
}

// Subtracts `amount`, which is 0 or 1, from the number of neighbours that `node` waits for. Returns 1 if that makes it
// ready. Subtracting 0 takes the place of a branch.
fn decrement_waits(node: u32, amount: u32) -> u32 {
    return u32(atomicSub(&memory[node + WAITS], amount) == 1u) * amount;
}

// After an event, the neighbours that now come first no longer wait for its node, which waits for them instead.
fn update_waits(slot: u32) {
    let node = node_at(slot);
    let due = next_due(node);
    let row = load(node + ROW);
    let links = entries_to_watch(node);
    var waits = 0u;
    for (var first = 0u; first < links; first += 4u) {
        let four = load_four_entries(row, first, links);
        let nodes = nodes_of(four);
        let ahead = come_earlier(four, due);
        let became_ready = vec4(
            decrement_waits(nodes.x, ahead.x),
            decrement_waits(nodes.y, ahead.y),
            decrement_waits(nodes.z, ahead.z),
            decrement_waits(nodes.w, ahead.w),
        );
        // `left` has a bit for each of those, and each pass clears the lowest.
        for (var left = dot(became_ready, vec4(1u, 2u, 4u, 8u)); left != 0u; left &= left - 1u) {
            let is_next = vec4(firstTrailingBit(left)) == vec4(0u, 1u, 2u, 3u);
            // The dot product picks one component without indexing the vector.
            make_ready(dot(four.neighbours, vec4<u32>(is_next)) & SLOT_MASK);
        }
        waits += dot(ahead, vec4(1u));
    }
    // Both loops together take about this many passes.
    work.passes += links / 2u;
    store(node + DUE, due);
    store(node + WAITS, select(waits, 0u, due == never()));
    if waits == 0u && due != never() {
        make_ready(slot);
    }
}

// Brings the earliest of the `ready` nodes to the front of the ring. Its event is the earliest of all.
fn put_earliest_first(ring_head: u32, ready: u32) {
    for (var left = ready; left > 1u; left--) {
        let first = load(ready_at(ring_head));
        let other = load(ready_at(ring_head + left - 1u));
        if is_before(load(node_at(other) + DUE), load(node_at(first) + DUE)) {
            store(ready_at(ring_head), other);
            store(ready_at(ring_head + left - 1u), first);
        }
        work.passes++;
    }
}

fn barrier() {
    storageBarrier();
    workgroupBarrier();
}

struct RoundStats {
    busy_rounds: u32,
    turns: u32,
}

fn report(lane: u32, rounds: u32, stats: RoundStats, ring_head: u32) {
    let index = task.index;
    let is_complete = no_loop_was_cut_short();
    atomicAdd(&statuses[index].lane_rounds, rounds);
    atomicAdd(&statuses[index].sent, work.sent);
    atomicAdd(&statuses[index].passes, work.passes);
    atomicOr(&statuses[index].saturated, work.saturated);
    if work.faults != 0u || !is_complete {
        atomicOr(&statuses[index].faults, work.faults | select(TOO_LONG, 0u, is_complete));
        atomicMax(&statuses[index].longest_loop, (min(work.passes - work.earlier_passes, 0xFFFFu) << 16u) | work.line);
    }
    if lane == 0u {
        atomicAdd(&statuses[index].events_run, ring_head - atomicExchange(&statuses[index].ring_head, ring_head));
        atomicStore(&statuses[index].ring_tail, atomicLoad(&ring_tail));
        atomicAdd(&statuses[index].busy_rounds, stats.busy_rounds);
        atomicAdd(&statuses[index].turns, stats.turns);
    }
}

// AMD's scalar registers cannot hold all of the task. Adding a 0 that seems to differ by lane makes the compiler keep
// these fields in vector registers.
fn move_task_to_vector_registers(lane: u32) {
    let nothing = lane * submission.opaque_zero;
    task.key += vec4(nothing);
    task.index += nothing;
    task.segment += nothing;
    task.end_tick += nothing;
    task.readings += nothing;
    task.readings_at += nothing;
    task.heartbeat += nothing;
    task.timeout += nothing;
    task.fatal_losses += nothing;
    task.loss += nothing;
    task.results_at += nothing;
    task.log_capacity += nothing;
}

fn must_halt() -> bool {
    return work.faults != 0u || work.passes > LANE_PASSES;
}

// Returns whether the lane has got one of the events that are `offered`.
fn claim_event(claim: ptr<function, u32>, offered: u32) -> bool {
    *claim = atomicAdd(&claims, u32(!must_halt()));
    return !must_halt() && *claim < offered;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    move_task_to_vector_registers(lane);
    load_options();
    var ring_head = atomicLoad(&statuses[task.index].ring_head);
    var rounds = 0u;
    var stats: RoundStats;
    atomicStore(&ring_tail, atomicLoad(&statuses[task.index].ring_tail));
    atomicStore(&halted, atomicLoad(&statuses[task.index].faults));
    atomicStore(&claims, 0u);
    atomicStore(&changes, 0u);
    barrier();

    for (; rounds < submission.rounds; rounds++) {
        let ready = select(atomicLoad(&ring_tail) - ring_head, 0u, atomicLoad(&halted) != 0u);
        let offered = min(ready, select(EVENTS_PER_ROUND, 1u, has_action(ONE_BY_ONE)));
        // Phase 1. Lanes claim events one by one, so that a lane which must halt can leave the rest in the ring.
        var claim = 0u;
        while claim_event(&claim, offered) {
            // This does nothing except in the device check.
            put_earliest_first(ring_head, select(0u, ready, has_action(ONE_BY_ONE)));
            let slot = load(ready_at(ring_head + claim));
            let was_cycle = receive_and_run_if_cycle(slot);
            if !was_cycle {
                atomicStore(&changing[atomicAdd(&changes, 1u)], slot);
            }
        }
        barrier();

        // Phase 2 runs the changes.
        let events = min(atomicLoad(&claims), offered);
        for (var change = lane; change < atomicLoad(&changes) && work.faults == 0u; change += LANES) {
            run_change(atomicLoad(&changing[change]));
        }
        barrier();

        // Phase 3 finds the nodes that are ready now.
        for (var event = lane; event < events && work.faults == 0u; event += LANES) {
            update_waits(load(ready_at(ring_head + event)));
        }
        atomicStore(&claims, 0u);
        atomicStore(&changes, 0u);
        atomicOr(&halted, u32(must_halt()));
        ring_head += events;
        stats.busy_rounds += u32(events != 0u);
        stats.turns += (events + LANES - 1u) / LANES;
        barrier();
    }
    report(lane, rounds, stats, ring_head);
}
