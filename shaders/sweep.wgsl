// The approximate kernel: one workgroup runs one replica in synchronous steps.
//
// A sweep computes new registers from the state before it into a list, and then stores them.
// Between sweeps, churn events commit up to the first that touches another, so they act in order.
// A round does one item on each lane, so a sweep can span dispatches. Twin: `twin/sweep.rs`.

const IDLE = 0u;
const CHURN = 1u;
const SWEEP = 2u;
const STORE = 3u;

// The list's fields. Sweeps need no stamps, so they lend theirs.
const PENDING_NODE = MARK;
const PENDING_LEVEL = CLAIM;
const PENDING_PARENT = 7u;
const PENDING_AGGREGATE = 8u;

// These only ever rise, so no round has to clear them.
var<workgroup> listed: atomic<u32>;
var<workgroup> most: atomic<u32>;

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

fn add_to_list(index: u32, node: u32, registers: Registers) {
    atomicStore(&nodes[field(PENDING_NODE, index)], node);
    atomicStore(&nodes[field(PENDING_LEVEL, index)], registers.level);
    atomicStore(&nodes[field(PENDING_PARENT, index)], registers.parent);
    atomicStore(&nodes[field(PENDING_AGGREGATE, index)], registers.aggregate);
}

fn listed_registers(index: u32) -> Registers {
    return Registers(
        atomicLoad(&nodes[field(PENDING_LEVEL, index)]),
        atomicLoad(&nodes[field(PENDING_PARENT, index)]),
        atomicLoad(&nodes[field(PENDING_AGGREGATE, index)]),
    );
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
    var pending = list_shift;
    let longest_row = atomicLoad(&statuses[seat].longest_row);
    var passes = 0u;
    var work = Work();

    for (var turn = 0u; turn < dispatch.rounds; turn += 1u) {
        let working = (sweep + next_event < end) & (passes < LOOP_BUDGET);
        let doing = select(IDLE, select(phase, select(SWEEP, CHURN, sweeps_before(next_event) == sweep), phase == IDLE), working);
        var code = NOBODY;
        // For churn, the lanes from this one on that must wait; for a sweep, this lane's cycles.
        var extent = 0u;
        if doing == CHURN {
            extent = LANES - lane;
            if sweeps_before(next_event + lane) == sweep {
                code = graph[task.event_codes + next_event + lane];
                atomicOr(&nodes[field(FACE, code & ~JOIN)], CLAIMED);
            }
        } else if doing == SWEEP && 32u * (item + lane) < task.slots {
            let chosen = chosen_slots(item + lane, sweep);
            extent = countOneBits(chosen);
            let slot = 32u * (item + lane) + nth_set_bit(chosen, skip);
            code = select(NOBODY, slot, (skip < extent) & (slot < task.slots));
        } else if doing == STORE && item + lane < pending {
            code = atomicLoad(&nodes[field(PENDING_NODE, item + lane)]);
        }
        let node = code & ~JOIN;
        synchronise();

        let before = load_registers(node);
        var after = Registers(ABSENT, NOBODY, 0u);
        var row = vec2(0u);
        // The failure of a node that is still to join waits for it.
        var waits = before.level == ABSENT;
        if ((code & JOIN) != 0u) | ((doing == SWEEP) & (before.level != ABSENT)) {
            row = row_of(node);
            let found = survey(Subject(node, before.parent, row, random(FOR_TIES + u32(doing == SWEEP), node, sweep).xy));
            after = cycle(node, before, found);
            waits = (lane != 0u) & ((found.faces & CLAIMED) != 0u);
        }
        if doing == CHURN && !waits {
            extent = 0u;
        } else if doing == SWEEP && differ(before, after) {
            add_to_list(atomicAdd(&listed, 1u) + list_shift, node, after);
        } else if doing == STORE && node != NOBODY {
            after = listed_registers(item + lane);
        }
        atomicMax(&most, 512u * turn + extent);
        spend_passes(passes + (row.y - row.x) / ROW_STEP + 4u);
        synchronise();

        extent = atomicLoad(&most) % 512u;
        passes = spent_passes(passes + longest_row + 4u);
        pending = atomicLoad(&listed) + list_shift;
        let commits = (node != NOBODY) & ((doing != CHURN) | (lane < LANES - extent));
        if commits & (doing != SWEEP) {
            // Sweeps keep no track of who is settled.
            store_registers(node, before, after, true);
        } else if doing == CHURN && node != NOBODY {
            atomicAnd(&nodes[field(FACE, node)], ~CLAIMED);
        }
        if doing == CHURN {
            next_event += LANES - extent;
        } else if doing == SWEEP {
            skip = select(0u, skip + 1u, skip + 1u < extent);
            item += select(0u, LANES, skip == 0u);
            phase = select(SWEEP, STORE, 32u * item >= task.slots);
            item = select(item, 0u, phase == STORE);
        } else if doing == STORE {
            item += LANES;
        }
        if working & (phase == STORE) & (item >= pending) {
            sweep += 1u;
            list_shift -= pending;
            pending = 0u;
            item = 0u;
            phase = IDLE;
        }
        work.saturated |= commits & is_saturated(after);
        work.commits += u32(commits);
        work.row_reads += row.y - row.x;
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
    }
}
