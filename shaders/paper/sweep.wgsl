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
// The round's index lies above the extent here, so a later round always wins.
var<workgroup> largest_extent: atomic<u32>;
const EXTENTS_PER_ROUND = 512u;

fn sweeps_before(event: u32) -> u32 {
    return select(NEVER, graph[task.event_places_at + min(event, task.churn_events)] - event, event < task.churn_events);
}

fn combine(mask: u32, word: u32, bit: u32) -> u32 {
    return select(mask & word, mask | word, ((task.fraction >> bit) & 1u) != 0u);
}

// Returns the mask of those of 32 successive slots that run in a sweep. From the fraction's lowest bit up, a 1 ORs a
// random word into the mask, and a 0 ANDs one. Each bit of the mask is then set with just that probability.
fn chosen_slots(block: u32, sweep: u32) -> u32 {
    var mask = 0u;
    for (var bit = firstTrailingBit(task.fraction) & ~3u; bit < FRACTION_BITS; bit += 4u) {
        let words = random(FOR_SWEEPS + bit, block, sweep);
        mask = combine(combine(combine(combine(mask, words.x, bit), words.y, bit + 1u), words.z, bit + 2u), words.w, bit + 3u);
    }
    return select(mask, 0xFFFFFFFFu, task.fraction == 1u << FRACTION_BITS);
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
struct SweepState {
    next_churn: u32,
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
    row: Row,
}

fn load_state() -> SweepState {
    let status = &statuses[task.index];
    var state: SweepState;
    state.next_churn = atomicLoad(&(*status).next_churn);
    state.sweep = atomicLoad(&(*status).cursor) - state.next_churn;
    state.phase = atomicLoad(&(*status).phase);
    // `skip` is not valid for another number of lanes. Nothing is stored yet, so the sweep can begin again.
    let begins_again = state.phase == SWEEP && atomicLoad(&(*status).last_lanes) != LANES;
    if !begins_again {
        state.item = atomicLoad(&(*status).item);
        state.skip = atomicLoad(&(*status).skip);
        state.pending = atomicLoad(&(*status).pending);
        state.list_shift = state.pending;
    }
    return state;
}

fn store_state(state: SweepState) {
    let status = &statuses[task.index];
    atomicStore(&(*status).cursor, state.sweep + state.next_churn);
    atomicStore(&(*status).next_churn, state.next_churn);
    atomicStore(&(*status).phase, state.phase);
    atomicStore(&(*status).item, state.item);
    atomicStore(&(*status).skip, state.skip);
    atomicStore(&(*status).pending, state.pending);
    atomicStore(&(*status).last_lanes, LANES);
}

// Phase 1: takes a churn event and claims its node, or a chosen slot, or an entry of the list.
fn take_item(lane: u32, doing: u32, state: SweepState) -> Item {
    var item = Item();
    if doing == CHURN {
        item.extent = LANES - lane;
        if sweeps_before(state.next_churn + lane) == state.sweep {
            item.code = graph[task.event_codes_at + state.next_churn + lane];
            atomicOr(&nodes[field(ADVERT, item.code & ~JOIN)], CLAIMED);
        }
    } else if doing == SWEEP && 32u * (state.item + lane) < task.slots {
        let chosen = chosen_slots(state.item + lane, state.sweep);
        item.extent = countOneBits(chosen);
        let slot = 32u * (state.item + lane) + nth_set_bit(chosen, state.skip);
        item.code = select(NOBODY, slot, (state.skip < item.extent) & (slot < task.slots));
    } else if doing == STORE && state.item + lane < state.pending {
        item.code = atomicLoad(&nodes[field(PENDING_NODE, state.item + lane)]);
    }
    return item;
}

// Phase 2: finds the item's new registers. A sweep lists them, and a churn event finds out whether it must wait.
fn evaluate(lane: u32, doing: u32, state: SweepState, taken: Item) -> Item {
    let node = taken.code & ~JOIN;
    var item = Item(taken.code, taken.extent, load_registers(node), Registers(ABSENT, NOBODY, 0u), Row());
    // If a node is still to join, its failure must wait for that.
    var waits = item.before.level == ABSENT;
    if ((item.code & JOIN) != 0u) | ((doing == SWEEP) & (item.before.level != ABSENT)) {
        item.row = row_of(node);
        let aggregate = next_aggregate(node);
        let found = survey(Surveyed(node, item.before.parent, item.row, random(FOR_TIES + u32(doing == SWEEP), node, state.sweep).xy));
        item.after = cycle(node, item.before, aggregate, found);
        waits = (lane != 0u) & ((found.or_of_adverts & CLAIMED) != 0u);
    }
    if doing == CHURN && !waits {
        item.extent = 0u;
    } else if doing == SWEEP && differ(item.before, item.after) {
        add_to_list(atomicAdd(&listed, 1u) + state.list_shift, node, item.after);
    } else if doing == STORE && node != NOBODY {
        item.after = listed_registers(state.item + lane);
    }
    return item;
}

// Phase 3: stores the item's registers, or ends the claim of a churn event that waits.
fn commit(doing: u32, state: SweepState, item: Item, commits: bool) {
    let node = item.code & ~JOIN;
    if commits & (doing != SWEEP) {
        // Sweeps do not track which nodes are settled.
        store_registers(node, item.before, item.after, true);
        if node == ROOT {
            log_count(state.sweep + state.next_churn, item.before.aggregate);
        }
    } else if doing == CHURN && node != NOBODY {
        atomicAnd(&nodes[field(ADVERT, node)], ~CLAIMED);
    }
}

// Returns the state after a round. `extent` is the largest among the round's items.
fn advanced(before: SweepState, doing: u32, extent: u32) -> SweepState {
    var state = before;
    state.pending = atomicLoad(&listed) + state.list_shift;
    if doing == CHURN {
        state.next_churn += LANES - extent;
    } else if doing == SWEEP {
        state.skip = select(0u, state.skip + 1u, state.skip + 1u < extent);
        state.item += select(0u, LANES, state.skip == 0u);
        state.phase = select(SWEEP, STORE, 32u * state.item >= task.slots);
        state.item = select(state.item, 0u, state.phase == STORE);
    } else if doing == STORE {
        state.item += LANES;
    }
    if (doing != IDLE) & (state.phase == STORE) & (state.item >= state.pending) {
        // The sweep is over, and the next begins with an empty list.
        state.sweep += 1u;
        state.phase = IDLE;
        state.item = 0u;
        state.list_shift -= state.pending;
        state.pending = 0u;
    }
    return state;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let end = select(0u, atomicLoad(&statuses[task.index].end), rows_fit());
    let longest_row = atomicLoad(&statuses[task.index].longest_row);
    var state = load_state();
    var passes = 0u;
    var work = Work();
    atomicStore(&listed, 0u);
    atomicStore(&largest_extent, 0u);
    clear_passes();
    // No lane writes workgroup memory before it is cleared.
    workgroupBarrier();

    for (var round_index = 0u; round_index < submission.rounds; round_index += 1u) {
        let working = (state.sweep + state.next_churn < end) & (passes < LOOP_BUDGET);
        let between_sweeps = select(SWEEP, CHURN, sweeps_before(state.next_churn) == state.sweep);
        let doing = select(IDLE, select(state.phase, between_sweeps, state.phase == IDLE), working);
        work.busy_rounds += u32(working);

        let taken = take_item(lane, doing, state);
        // Every claim is made before any lane looks at a neighbour, and `largest_extent` is read before it is raised
        // again.
        barrier();

        let item = evaluate(lane, doing, state, taken);
        work.row_reads += row_length(item.row);
        atomicMax(&largest_extent, EXTENTS_PER_ROUND * round_index + item.extent);
        record_passes(passes + row_length(item.row) / ROW_STEP + 4u);
        // All lanes have read the old registers, and agree on the extent and the list, before any stores.
        barrier();

        let extent = atomicLoad(&largest_extent) % EXTENTS_PER_ROUND;
        passes = passes_so_far(passes + longest_row + 4u);
        let commits = (item.code != NOBODY) & ((doing != CHURN) | (lane < LANES - extent));
        commit(doing, state, item, commits);
        state = advanced(state, doing, extent);
        count_round(&work, commits, commits & is_saturated(item.after));
        // The next round reads what this one stored.
        storageBarrier();
    }

    report_work(lane, work);
    if lane == 0u {
        store_state(state);
    }
}
