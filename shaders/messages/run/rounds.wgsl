// Runs a replica's events in one workgroup. A node's turn can run once no neighbour can still send it anything that
// would arrive in time. So the result is the sequential one for any number of lanes.
//
// A round has three parts, with a barrier after each:
// 1. If the last sweep is over, the lanes move further windows from the calendar to the queue.
// 2. The *receiving part*: each lane takes a node from the queue, and begins its turn.
// 3. The *sending part*: it ends that turn, and schedules the node's next.

var<workgroup> halted: atomic<u32>;

fn barrier() {
    if LANES > LANES_IN_STEP {
        storageBarrier();
        workgroupBarrier();
    }
}

// Ends the turn of the node that the lane has taken from the queue, and schedules its next turn or try.
fn finish(queued: Queued, progress: u32) {
    var has_events = true;
    if progress != WAITING {
        has_events = end_turn(progress);
    }
    let is_before_horizon = calendar_ticks(current.timing.due) < horizon_ticks();
    if has_events && is_before_horizon {
        put_back_in_queue(Queued(current.slot, queued.cleared), current.timing.due);
    } else if has_events {
        current.timing.next = add_to_calendar(current.slot, current.timing.due);
    }
    if progress != WAITING {
        store_timing(current.slot, current.timing);
    }
}

fn report_faults() {
    let index = task.index;
    let faults = work.faults | select(TOO_LONG, 0u, no_loop_was_cut_short());
    if faults != 0u && atomicOr(&statuses[index].faults, faults) == 0u {
        atomicStore(&statuses[index].first_faults, faults);
        atomicStore(&statuses[index].fault_callback, work.fault_callback);
        atomicStore(&statuses[index].fault_id, id());
        atomicStore(&statuses[index].fault_tick, work.fault_tick);
        atomicStore(&statuses[index].fault_line, work.line);
    }
}

fn report(lane: u32, rounds: u32) {
    let index = task.index;
    report_faults();
    report_accesses();
    atomicAdd(&statuses[index].lane_rounds, rounds);
    atomicAdd(&statuses[index].sent, work.sent);
    atomicAdd(&statuses[index].passes, work.passes);
    atomicOr(&statuses[index].saturated, work.saturated);
    if lane == 0u {
        let tries = scheduler.queue_head - atomicLoad(&statuses[index].queue_head);
        atomicAdd(&statuses[index].turns, tries - atomicLoad(&waits));
        atomicAdd(&statuses[index].busy_rounds, scheduler.busy_rounds);
        atomicSub(&statuses[index].unfinished, atomicLoad(&finished_nodes));
        atomicAdd(&statuses[index].live, atomicLoad(&live_nodes));
        atomicAdd(&statuses[index].digest, atomicLoad(&digest));
    }
    store_scheduler(lane);
}

fn clear_counters() {
    atomicStore(&waits, 0u);
    atomicStore(&finished_nodes, 0u);
    atomicStore(&live_nodes, 0u);
    atomicStore(&digest, 0u);
}

// AMD's scalar registers cannot hold all that is the same in every lane. Adding a 0 that seems to differ by lane makes
// the compiler keep these fields in vector registers.
fn move_counters_to_vector_registers(lane: u32) {
    let nothing = lane * submission.opaque_zero;
    scheduler.first_staged += nothing;
    scheduler.earliest_pending += i32(nothing);
    scheduler.busy_rounds = nothing;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    if lane == 0u || IS_TASK_PRIVATE {
        task = tasks[group.y].task;
    }
    barrier();
    load_options();
    load_scheduler();
    move_counters_to_vector_registers(lane);
    clear_counters();
    let must_wait_for_host = is_log_filling(atomicLoad(&statuses[task.index].events));
    atomicStore(&halted, atomicLoad(&statuses[task.index].faults) | u32(must_wait_for_host));
    barrier();

    var rounds = 0u;
    for (; rounds < submission.rounds; rounds++) {
        let is_running = atomicLoad(&halted) == 0u;
        let begins_sweep = is_running && scheduler.queue_head == scheduler.sweep_end;
        take_windows(lane, begins_sweep);
        barrier();

        count_taken(begins_sweep);
        let used_lanes = select(LANES, 1u, has_action(ONE_BY_ONE));
        let offered = select(0u, min(scheduler.sweep_end - scheduler.queue_head, used_lanes), is_running);
        var queued: Queued;
        var progress = NO_NODE;
        if lane < offered {
            queued = dequeue(scheduler.queue_head + lane);
            progress = begin_turn(&queued, scheduler.earliest_pending);
        }
        scheduler.queue_head += offered;
        scheduler.busy_rounds += u32(offered != 0u);
        barrier();

        if progress != NO_NODE {
            finish(queued, progress);
        }
        atomicStore(&taken, 0u);
        work.passes += PASSES_PER_ROUND;
        if must_halt() {
            atomicStore(&halted, 1u);
        }
        barrier();
        count_put_back();
    }
    report(lane, rounds);
}
