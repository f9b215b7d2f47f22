// The exact kernel: one workgroup runs one replica's sequence of events, a window at a time.
//
// Each round, the lanes pass over the idle cycles of the window and take its first `LANES` other
// events. Each computes its event from the current state and stamps the nodes that its result
// would affect. Everything before the first event on a node with an earlier stamp commits, which
// is the sequential result. Twin: `twin/exact.rs`, which runs every cycle.

const WINDOW = 2048u;
const LAST_OFFSET = 4095u;
const NO_EVENT = 4095u;

// A bit for each place in the window: is the event there not idle, and is it churn?
var<workgroup> busy: array<atomic<u32>, WINDOW / 32u>;
var<workgroup> churn: array<atomic<u32>, WINDOW / 32u>;
// These only ever rise, so no round has to clear them.
var<workgroup> first_conflict: atomic<u32>;
var<workgroup> churn_committed: atomic<u32>;
var<workgroup> loop_passes: atomic<u32>;

var<private> round_stamp: u32;

// Larger for later rounds and, within a round, for earlier events.
fn stamp(offset: u32) -> u32 {
    return round_stamp + LAST_OFFSET - offset;
}

fn window_end(span: u32) -> u32 {
    return min(span, round_stamp + LAST_OFFSET - max(atomicLoad(&first_conflict), round_stamp));
}

fn load_mark(node: u32) -> u32 {
    return atomicLoad(&nodes[field(MARK, node)]);
}

// The marks of the nodes whose cycles come at four successive places.
fn marks_at(place: u32) -> vec4<u32> {
    let four = pick_slots(random(FOR_CYCLES, place / 4u, 0u));
    return vec4(load_mark(four.x), load_mark(four.y), load_mark(four.z), load_mark(four.w));
}

fn bits_of(flags: vec4<bool>) -> u32 {
    return dot(select(vec4(0u), vec4(1u, 2u, 4u, 8u), flags), vec4(1u));
}

fn find_busy(lane: u32, base: u32, passed: u32, span: u32, next_event: u32) {
    for (var offset = 4u * lane; offset < span; offset += 4u * LANES) {
        let offsets = offset + vec4(0u, 1u, 2u, 3u);
        let inside = bits_of(offsets >= vec4(passed)) & bits_of(offsets < vec4(span));
        atomicOr(&busy[offset / 32u], (bits_of(marks_at(base + offset) != vec4(0u)) & inside) << (offset % 32u));
    }
    // A churn event takes the place of the cycle drawn there.
    let offset = graph[task.event_places + min(next_event + lane, task.events)] - base;
    if offset < span {
        atomicOr(&busy[offset / 32u], 1u << (offset % 32u));
        atomicOr(&churn[offset / 32u], 1u << (offset % 32u));
    }
}

struct Pick {
    offset: u32,
    is_churn: bool,
    churn_before: u32,
}

// The `lane`-th busy place of the window.
fn pick_event(lane: u32, span: u32) -> Pick {
    var pick = Pick(NO_EVENT, false, 0u);
    var skip = lane;
    var word = 0u;
    var bits = 0u;
    var churn_bits = 0u;
    for (; 32u * word < span; word += 1u) {
        bits = atomicLoad(&busy[word]);
        churn_bits = atomicLoad(&churn[word]);
        if skip < countOneBits(bits) {
            break;
        }
        skip -= countOneBits(bits);
        pick.churn_before += countOneBits(churn_bits);
    }
    if 32u * word < span {
        let bit = nth_set_bit(bits, skip);
        pick.offset = 32u * word + bit;
        pick.is_churn = ((churn_bits >> bit) & 1u) != 0u;
        pick.churn_before += countOneBits(churn_bits & ((1u << bit) - 1u));
    }
    return pick;
}

fn wake(node: u32, offset: u32) {
    if node != NOBODY {
        atomicMax(&nodes[field(MARK, node)], stamp(offset));
    }
}

// A new level matters to children, to nodes that it would attract, and to any event under way.
// `change` is the node's parent tag, the level above which it attracts, and the event's offset.
fn announce(entry: u32, row: vec2<u32>, change: vec3<u32>) {
    let other = neighbour_at(entry, row);
    let face = load_face(other);
    let affected = ((face & PARENT_TAG) == change.x) | (level_in(face) > change.y) | ((face & CLAIMED) != 0u);
    if affected & (face != 0u) {
        atomicMax(&nodes[field(MARK, other)], stamp(change.z));
    }
}

fn announce_four(entry: u32, row: vec2<u32>, change: vec3<u32>) {
    announce(entry, row, change);
    announce(entry + 1u, row, change);
    announce(entry + 2u, row, change);
    announce(entry + 3u, row, change);
}

fn stamp_affected(node: u32, before: Registers, after: Registers, row: vec2<u32>, offset: u32) {
    wake(select(NOBODY, before.parent, before.parent != after.parent), offset);
    wake(select(NOBODY, after.parent, (before.parent != after.parent) | (before.aggregate != after.aggregate)), offset);
    let change = vec3(node & PARENT_TAG, min(after.level + 1u, MAX_LEVEL - 1u), offset);
    for (var entry = select(row.y, row.x, before.level != after.level); entry < row.y; entry += ROW_STEP) {
        if ROW_STEP == 1u {
            announce(entry, row, change);
        } else {
            announce_four(entry, row, change);
            announce_four(entry + 4u, row, change);
            announce_four(entry + 8u, row, change);
            announce_four(entry + 12u, row, change);
        }
    }
}

// Finds this lane's first cycle, idle until now or not, on a node that an earlier event stamped.
fn find_conflict(lane: u32, base: u32, reach: u32) -> u32 {
    var first = NO_EVENT;
    for (var offset = 4u * lane; offset < reach; offset += 4u * LANES) {
        let late = bits_of(marks_at(base + offset) > stamp(offset) - vec4(0u, 1u, 2u, 3u));
        first = min(first, select(NO_EVENT, offset + firstTrailingBit(late), late != 0u));
    }
    return first;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let seat = task.seat;
    let end = select(0u, atomicLoad(&statuses[seat].end), rows_fit());
    let first_event = atomicLoad(&statuses[seat].next_event);
    let earlier_rounds = atomicLoad(&statuses[seat].busy_rounds);
    var cursor = atomicLoad(&statuses[seat].cursor);
    // A running mean of how far a round gets, times 8. It sizes the window and affects no result.
    var stride = atomicLoad(&statuses[seat].stride);
    var work = Work();

    for (var turn = 0u; turn < dispatch.rounds; turn += 1u) {
        let next_event = first_event + atomicLoad(&churn_committed);
        let passes = atomicLoad(&loop_passes);
        let working = (cursor < end) & (passes < LOOP_BUDGET);
        let base = cursor & ~3u;
        let blocks = min((stride / 8u + stride / 32u) / (4u * LANES) + 1u, WINDOW / (4u * LANES));
        let span = select(0u, min(4u * LANES * blocks, end - base), working);
        work.busy_rounds += u32(working);
        round_stamp = (earlier_rounds + work.busy_rounds + 1u) * (LAST_OFFSET + 1u);
        find_busy(lane, base, cursor - base, span, next_event);
        workgroupBarrier();

        let pick = pick_event(lane, span);
        let seated = pick.offset != NO_EVENT;
        var code = NOBODY;
        if seated {
            code = pick_slots(vec4(random(FOR_CYCLES, (base + pick.offset) / 4u, 0u)[pick.offset % 4u])).x;
            code = select(code, graph[task.event_codes + next_event + pick.churn_before], pick.is_churn);
            atomicMax(&nodes[field(CLAIM, code & ~JOIN)], stamp(pick.offset));
            atomicOr(&nodes[field(FACE, code & ~JOIN)], CLAIMED);
            if lane == LANES - 1u {
                atomicMax(&first_conflict, stamp(pick.offset + 1u));
            }
        }
        let node = code & ~JOIN;
        synchronise();

        for (var word = lane; 32u * word < span; word += LANES) {
            atomicStore(&busy[word], 0u);
            atomicStore(&churn[word], 0u);
        }
        let reach = window_end(span);
        // A node's second cycle in a window changes nothing, unless a stamp lies between the two.
        let owner = seated & (atomicLoad(&nodes[field(CLAIM, node)]) == stamp(pick.offset));
        var before = Registers(ABSENT, NOBODY, 0u);
        var after = before;
        var row = vec2(0u);
        if owner {
            before = load_registers(node);
            row = row_of(node);
            let runs = select(before.level != ABSENT, (code & JOIN) != 0u, pick.is_churn);
            let salt = random(FOR_TIES, base + pick.offset, 0u).xy;
            let result = cycle(node, before, lowest_in(select(row.yy, row, runs), salt));
            if runs {
                after = result;
            }
            stamp_affected(node, before, after, row, pick.offset);
            work.row_reads += (row.y - row.x) * (u32(runs) + u32(before.level != after.level));
        }
        atomicMax(&loop_passes, passes + 2u * ((row.y - row.x) / ROW_STEP + blocks) + span / 16u);
        synchronise();

        let blocked = pick.is_churn & (!owner | (load_mark(node) > stamp(pick.offset)));
        let conflict = min(find_conflict(lane, base, reach), select(NO_EVENT, pick.offset, blocked));
        atomicMax(&first_conflict, stamp(conflict));
        workgroupBarrier();

        let advance = window_end(span);
        if owner {
            if pick.offset < advance {
                store_registers(node, before, after);
                if load_mark(node) < round_stamp {
                    atomicStore(&nodes[field(MARK, node)], 0u);
                }
                atomicAdd(&churn_committed, u32(pick.is_churn));
                work.saturated |= is_saturated(after);
            } else {
                atomicStore(&nodes[field(FACE, node)], face_of(before));
            }
        }
        work.commits += u32(pick.offset < advance);
        work.scanned += span + reach;
        work.rounds += 1u;
        if working {
            // A window that ran out is taken to be half as long again.
            stride += select(advance, advance + advance / 2u, advance == span) - stride / 8u;
            cursor = base + advance;
        }
        synchronise();
    }

    report_work(lane, work);
    if lane == 0u {
        atomicStore(&statuses[seat].cursor, cursor);
        atomicStore(&statuses[seat].next_event, first_event + atomicLoad(&churn_committed));
        atomicStore(&statuses[seat].stride, stride);
    }
}
