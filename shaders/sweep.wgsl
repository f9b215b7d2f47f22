// The approximate kernel: one workgroup runs one replica in synchronous steps.
//
// A step is a sweep, or all churn between two sweeps. It computes new registers from the state
// before the step into a list, and then stores them. A round does one item on each lane, so a
// step can span dispatches. Twin: `twin/sweep.rs`.

const CHOOSE = 0u;
const CHURN = 1u;
const SWEEP = 2u;
const STORE_CHURN = 3u;
const STORE_SWEEP = 4u;

// The list's fields. Sweeps need no stamps, so they lend theirs.
const PENDING_NODE = MARK;
const PENDING_LEVEL = CLAIM;
const PENDING_PARENT = 7u;
const PENDING_AGGREGATE = 8u;

// These only ever rise, so no round has to clear them.
var<workgroup> listed: atomic<u32>;
var<workgroup> most: atomic<u32>;
var<workgroup> loop_passes: atomic<u32>;

fn sweeps_before(event: u32) -> u32 {
    return select(NEVER, graph[task.event_places + min(event, task.events)] - event, event < task.events);
}

fn combine(mask: u32, word: u32, bit: u32) -> u32 {
    return select(mask & word, mask | word, ((task.fraction >> bit) & 1u) != 0u);
}

// Which of 32 successive slots run in a sweep. Each random word settles one bit of the fraction.
fn chosen_slots(block: u32, sweep: u32) -> u32 {
    var mask = 0u;
    for (var bit = firstTrailingBit(task.fraction) & ~3u; bit < 16u; bit += 4u) {
        let words = random(FOR_SWEEPS + bit, block, sweep);
        mask = combine(combine(combine(combine(mask, words.x, bit), words.y, bit + 1u), words.z, bit + 2u), words.w, bit + 3u);
    }
    return select(mask, 0xFFFFFFFFu, task.fraction == 65536u);
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let seat = task.seat;
    let end = select(0u, atomicLoad(&statuses[seat].end), rows_fit());
    var next_event = atomicLoad(&statuses[seat].next_event);
    var sweep = atomicLoad(&statuses[seat].cursor) - next_event;
    var phase = atomicLoad(&statuses[seat].phase);
    var item = atomicLoad(&statuses[seat].item);
    var skip = atomicLoad(&statuses[seat].skip);
    // `listed` plus this is the length of the list.
    var list_shift = atomicLoad(&statuses[seat].pending);
    // The churn events of the current step, once they are computed.
    var step_events = atomicLoad(&statuses[seat].stride);
    var pending = list_shift;
    var passes = 0u;
    var work = Work();

    for (var turn = 0u; turn < dispatch.rounds; turn += 1u) {
        let working = (sweep + next_event < end) & (passes < LOOP_BUDGET);
        if working & (phase == CHOOSE) {
            phase = select(SWEEP, CHURN, sweeps_before(next_event) == sweep);
        }
        let doing = select(CHOOSE, phase, working);
        var code = NOBODY;
        var extent = 0u;
        if doing == CHURN && sweeps_before(next_event + item + lane) == sweep {
            code = graph[task.event_codes + next_event + item + lane];
            extent = lane + 1u;
            // A node that also fails in this step never appears.
            if (code & JOIN) != 0u && sweeps_before(graph[task.died + (code & ~JOIN)] - 1u) == sweep {
                code = NOBODY;
            }
        }
        if doing == SWEEP && 32u * (item + lane) < task.slots {
            let chosen = chosen_slots(item + lane, sweep);
            extent = countOneBits(chosen);
            let slot = 32u * (item + lane) + nth_set_bit(chosen, skip);
            code = select(NOBODY, slot, (skip < extent) & (slot < task.slots));
        }
        var row = vec2(0u);
        if code != NOBODY {
            let node = code & ~JOIN;
            let before = load_registers(node);
            var after = Registers(ABSENT, NOBODY, 0u);
            if select((code & JOIN) != 0u, before.level != ABSENT, doing == SWEEP) {
                row = row_of(node);
                after = cycle(node, before, row, random(FOR_TIES + u32(doing == SWEEP), node, sweep).xy);
            }
            if differ(before, after) {
                let index = atomicAdd(&listed, 1u) + list_shift;
                atomicStore(&nodes[field(PENDING_NODE, index)], node);
                atomicStore(&nodes[field(PENDING_LEVEL, index)], after.level);
                atomicStore(&nodes[field(PENDING_PARENT, index)], after.parent);
                atomicStore(&nodes[field(PENDING_AGGREGATE, index)], after.aggregate);
            }
            work.saturated |= is_saturated(after);
            work.row_reads += row.y - row.x;
            work.commits += 1u;
        }
        if doing >= STORE_CHURN && item + lane < pending {
            let node = atomicLoad(&nodes[field(PENDING_NODE, item + lane)]);
            let after = Registers(
                atomicLoad(&nodes[field(PENDING_LEVEL, item + lane)]),
                atomicLoad(&nodes[field(PENDING_PARENT, item + lane)]),
                atomicLoad(&nodes[field(PENDING_AGGREGATE, item + lane)]),
            );
            store_registers(node, load_registers(node), after);
        }
        atomicMax(&most, 512u * turn + extent);
        atomicMax(&loop_passes, passes + (row.y - row.x) / ROW_STEP + 4u);
        synchronise();

        extent = atomicLoad(&most) % 512u;
        passes = atomicLoad(&loop_passes);
        pending = atomicLoad(&listed) + list_shift;
        if doing == CHURN {
            item += extent;
            if extent < LANES {
                step_events = item;
                item = 0u;
                phase = STORE_CHURN;
            }
        } else if doing == SWEEP {
            skip = select(0u, skip + 1u, skip + 1u < extent);
            item += select(0u, LANES, skip == 0u);
            if 32u * item >= task.slots {
                item = 0u;
                phase = STORE_SWEEP;
            }
        } else if working {
            item += LANES;
        }
        if working & (phase >= STORE_CHURN) & (item >= pending) {
            next_event += select(0u, step_events, phase == STORE_CHURN);
            sweep += u32(phase == STORE_SWEEP);
            list_shift -= pending;
            pending = 0u;
            item = 0u;
            phase = CHOOSE;
        }
        work.busy_rounds += u32(working);
        work.rounds += 1u;
        synchronise();
    }

    report_work(lane, work);
    if lane == 0u {
        atomicStore(&statuses[seat].cursor, sweep + next_event);
        atomicStore(&statuses[seat].next_event, next_event);
        atomicStore(&statuses[seat].phase, phase);
        atomicStore(&statuses[seat].item, item);
        atomicStore(&statuses[seat].skip, skip);
        atomicStore(&statuses[seat].pending, pending);
        atomicStore(&statuses[seat].stride, step_events);
    }
}
