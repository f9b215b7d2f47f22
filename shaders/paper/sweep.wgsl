// The approximate kernel: one workgroup runs one replica in synchronous steps.
//
// A sweep computes new registers from the state before it, writes them into a list, and then stores them. Between
// sweeps, churn events commit up to the first that touches another, so they act in order. A round does one item on each
// lane, so a sweep can span dispatches. Twin: `src/engine/paper/gpu/twin/sweep.rs`.

const IDLE = 0u;
const CHURN = 1u;
const SWEEP = 2u;
const STORE = 3u;

// The fields of the list of new registers. Sweeps need no stamps, so the list uses the stamps' fields.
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

// Returns the mask of those of 32 successive slots that run in a sweep. Each random word decides one bit of the
// fraction.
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

// How far the replica has got. All lanes hold the same values.
struct Progress {
    next_event: u32,
    sweep: u32,
    // IDLE between sweeps, and otherwise SWEEP or STORE.
    phase: u32,
    // The first block of slots, or the first entry of the list, that this round takes.
    item: u32,
    // How many of each block's chosen slots have run.
    skip: u32,
    // The length of the list, and that length less `listed`.
    pending: u32,
    list_shift: u32,
}

// A lane's item of a round.
struct Item {
    code: u32,
    // For churn, the number of lanes from this one on that must wait. For a sweep, the number of this lane's cycles.
    extent: u32,
    before: Registers,
    after: Registers,
    row: vec2<u32>,
}

fn load_progress() -> Progress {
    let status = &statuses[task.index];
    let next_event = atomicLoad(&(*status).next_event);
    let pending = atomicLoad(&(*status).pending);
    var at = Progress(next_event, atomicLoad(&(*status).cursor) - next_event, atomicLoad(&(*status).phase), atomicLoad(&(*status).item), atomicLoad(&(*status).skip), pending, pending);
    // `skip` is not valid for another number of lanes. Nothing is stored yet, so the sweep can begin again.
    if at.phase == SWEEP && atomicLoad(&(*status).stride) != LANES {
        at = Progress(at.next_event, at.sweep, SWEEP, 0u, 0u, 0u, 0u);
    }
    return at;
}

fn store_progress(at: Progress) {
    let status = &statuses[task.index];
    atomicStore(&(*status).cursor, at.sweep + at.next_event);
    atomicStore(&(*status).next_event, at.next_event);
    atomicStore(&(*status).phase, at.phase);
    atomicStore(&(*status).item, at.item);
    atomicStore(&(*status).skip, at.skip);
    atomicStore(&(*status).pending, at.pending);
    atomicStore(&(*status).stride, LANES);
}

// Phase 1: takes a churn event and claims its node, or a chosen slot, or an entry of the list.
fn take_item(lane: u32, doing: u32, at: Progress) -> Item {
    var item = Item();
    if doing == CHURN {
        item.extent = LANES - lane;
        if sweeps_before(at.next_event + lane) == at.sweep {
            item.code = graph[task.event_codes + at.next_event + lane];
            atomicOr(&nodes[field(ADVERT, item.code & ~JOIN)], CLAIMED);
        }
    } else if doing == SWEEP && 32u * (at.item + lane) < task.slots {
        let chosen = chosen_slots(at.item + lane, at.sweep);
        item.extent = countOneBits(chosen);
        let slot = 32u * (at.item + lane) + nth_set_bit(chosen, at.skip);
        item.code = select(NOBODY, slot, (at.skip < item.extent) & (slot < task.slots));
    } else if doing == STORE && at.item + lane < at.pending {
        item.code = atomicLoad(&nodes[field(PENDING_NODE, at.item + lane)]);
    }
    return item;
}

// Phase 2: finds the item's new registers. A sweep lists them, and a churn event finds out whether it must wait.
fn evaluate(lane: u32, doing: u32, at: Progress, taken: Item) -> Item {
    let node = taken.code & ~JOIN;
    var item = Item(taken.code, taken.extent, load_registers(node), Registers(ABSENT, NOBODY, 0u), vec2(0u));
    // If a node is still to join, its failure must wait for that.
    var waits = item.before.level == ABSENT;
    if ((item.code & JOIN) != 0u) | ((doing == SWEEP) & (item.before.level != ABSENT)) {
        item.row = row_of(node);
        let aggregate = next_aggregate(node);
        let found = survey(Subject(node, item.before.parent, item.row, random(FOR_TIES + u32(doing == SWEEP), node, at.sweep).xy));
        item.after = cycle(node, item.before, aggregate, found);
        waits = (lane != 0u) & ((found.adverts & CLAIMED) != 0u);
    }
    if doing == CHURN && !waits {
        item.extent = 0u;
    } else if doing == SWEEP && differ(item.before, item.after) {
        add_to_list(atomicAdd(&listed, 1u) + at.list_shift, node, item.after);
    } else if doing == STORE && node != NOBODY {
        item.after = listed_registers(at.item + lane);
    }
    return item;
}

// Phase 3: stores the item's registers, or ends the claim of a churn event that waits.
fn commit(doing: u32, at: Progress, item: Item, commits: bool) {
    let node = item.code & ~JOIN;
    if commits & (doing != SWEEP) {
        // Sweeps do not track which nodes are settled.
        store_registers(node, item.before, item.after, true);
        if node == ROOT {
            log_count(at.sweep + at.next_event, item.before.aggregate);
        }
    } else if doing == CHURN && node != NOBODY {
        atomicAnd(&nodes[field(ADVERT, node)], ~CLAIMED);
    }
}

// Returns the progress after a round. `extent` is the largest among the round's items.
fn advanced(before: Progress, doing: u32, extent: u32) -> Progress {
    var at = before;
    at.pending = atomicLoad(&listed) + at.list_shift;
    if doing == CHURN {
        at.next_event += LANES - extent;
    } else if doing == SWEEP {
        at.skip = select(0u, at.skip + 1u, at.skip + 1u < extent);
        at.item += select(0u, LANES, at.skip == 0u);
        at.phase = select(SWEEP, STORE, 32u * at.item >= task.slots);
        at.item = select(at.item, 0u, at.phase == STORE);
    } else if doing == STORE {
        at.item += LANES;
    }
    if (doing != IDLE) & (at.phase == STORE) & (at.item >= at.pending) {
        at = Progress(at.next_event, at.sweep + 1u, IDLE, 0u, at.skip, 0u, at.list_shift - at.pending);
    }
    return at;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let end = select(0u, atomicLoad(&statuses[task.index].end), rows_fit());
    let longest_row = atomicLoad(&statuses[task.index].longest_row);
    var at = load_progress();
    var passes = 0u;
    var work = Work();
    atomicStore(&listed, 0u);
    atomicStore(&most, 0u);
    clear_passes();
    // No lane writes workgroup memory before it is cleared.
    workgroupBarrier();

    for (var turn = 0u; turn < dispatch.rounds; turn += 1u) {
        let working = (at.sweep + at.next_event < end) & (passes < LOOP_BUDGET);
        let between_sweeps = select(SWEEP, CHURN, sweeps_before(at.next_event) == at.sweep);
        let doing = select(IDLE, select(at.phase, between_sweeps, at.phase == IDLE), working);
        work.busy_rounds += u32(working);

        let taken = take_item(lane, doing, at);
        // Every claim is made before any lane looks at a neighbour, and `most` is read before it is raised again.
        synchronise();

        let item = evaluate(lane, doing, at, taken);
        work.row_reads += item.row.y - item.row.x;
        atomicMax(&most, 512u * turn + item.extent);
        spend_passes(passes + (item.row.y - item.row.x) / ROW_STEP + 4u);
        // All lanes have read the old registers, and agree on the extent and the list, before any stores.
        synchronise();

        let extent = atomicLoad(&most) % 512u;
        passes = spent_passes(passes + longest_row + 4u);
        let commits = (item.code != NOBODY) & ((doing != CHURN) | (lane < LANES - extent));
        commit(doing, at, item, commits);
        at = advanced(at, doing, extent);
        count_round(&work, commits, commits & is_saturated(item.after));
        // The next round reads what this one stored.
        storageBarrier();
    }

    report_work(lane, work);
    if lane == 0u {
        store_progress(at);
    }
}
