// The exact kernel: one workgroup runs one replica's sequence of events, a window at a time.
//
// Each round, the lanes pass over the idle cycles of the window and take its first `LANES` other
// events. Each computes its event from the current state and stamps the nodes that its result
// would affect. Everything before the first event on a node with an earlier stamp commits, which
// is the sequential result. Twin: `twin/exact.rs`, which runs every cycle.

const WINDOW = 2048u;
const LAST_OFFSET = 4095u;
const NO_EVENT = 4095u;

// A bit for each place in the window whose event is not idle.
var<workgroup> busy: array<atomic<u32>, WINDOW / 32u>;
// At the place of a churn event, the round's stamp plus the lane that found it.
var<workgroup> churn: array<u32, WINDOW>;
// A Bloom filter of the nodes stamped in this round.
var<workgroup> stamped: array<atomic<u32>, 2>;
// These only ever rise, so no round has to clear them.
var<workgroup> first_conflict: atomic<u32>;
var<workgroup> churn_committed: atomic<u32>;

var<private> round_stamp: u32;
// This lane's part of `stamped`.
var<private> own_stamped: vec2<u32>;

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

// The slots whose cycles come at four successive places.
fn slots_at(place: u32) -> vec4<u32> {
    return pick_slots(random(FOR_CYCLES, place / 4u, 0u));
}

fn bits_of(flags: vec4<bool>) -> u32 {
    return dot(select(vec4(0u), vec4(1u, 2u, 4u, 8u), flags), vec4(1u));
}

// Each lane takes `share` successive places, a multiple of 4 up to 64.
fn find_busy(lane: u32, base: u32, inside: vec2<u32>, share: u32, next_event: u32) {
    let end = min((lane + 1u) * share, inside.y);
    var offset = lane * share;
    while offset < end {
        let word = offset / 32u;
        var bits = 0u;
        for (; offset < min(end, 32u * word + 32u); offset += 4u) {
            let four = slots_at(base + offset);
            let marks = vec4(load_mark(four.x), load_mark(four.y), load_mark(four.z), load_mark(four.w));
            let offsets = offset + vec4(0u, 1u, 2u, 3u);
            bits |= (bits_of(marks != vec4(0u)) & bits_of(offsets >= inside.xxxx) & bits_of(offsets < inside.yyyy)) << (offset % 32u);
        }
        atomicOr(&busy[word], bits);
    }
    // A churn event takes the place of the cycle drawn there.
    offset = graph[task.event_places + min(next_event + lane, task.events)] - base;
    if offset < inside.y {
        atomicOr(&busy[offset / 32u], 1u << (offset % 32u));
        churn[offset] = round_stamp + lane;
    }
}

// The offset of the window's `lane`-th busy place.
fn pick_event(lane: u32, span: u32) -> u32 {
    var skip = lane;
    var word = 0u;
    var bits = 0u;
    loop {
        bits = atomicLoad(&busy[word]);
        if (skip < countOneBits(bits)) | (32u * word + 32u >= span) {
            break;
        }
        skip -= countOneBits(bits);
        word += 1u;
    }
    return select(NO_EVENT, 32u * word + nth_set_bit(bits, skip), skip < countOneBits(bits));
}

fn wake(node: u32, offset: u32) {
    if node != NOBODY {
        atomicMax(&nodes[field(MARK, node)], stamp(offset));
        own_stamped |= vec2(1u) << (vec2(node, node / 32u) % 32u);
    }
}

fn unsettle(node: u32, offset: u32) {
    wake(node, offset);
    atomicOr(&nodes[field(FACE, node)], UNSETTLED);
}

// `change` is the node, the level above which it attracts, and the event's offset.
fn announce(entry: u32, row: vec2<u32>, change: vec3<u32>) {
    let other = neighbour_at(entry, row);
    let face = load_face(other);
    if is_involved(face, change.x) | ((face != 0u) & (level_in(face) > change.y)) {
        unsettle(other, change.z);
    }
}

fn announce_four(entry: u32, row: vec2<u32>, change: vec3<u32>) {
    announce(entry, row, change);
    announce(entry + 1u, row, change);
    announce(entry + 2u, row, change);
    announce(entry + 3u, row, change);
}

// A new aggregate matters to the parent, and a new level to the children, to the nodes that it
// would attract, and to any event under way. Stamping more than these costs time only.
fn stamp_affected(subject: Subject, found: Survey, before: Registers, after: Registers, offset: u32) {
    wake(select(NOBODY, before.parent, before.parent != after.parent), offset);
    wake(select(NOBODY, after.parent, (before.parent != after.parent) | (before.aggregate != after.aggregate)), offset);
    let row = subject.row;
    let threshold = min(after.level + 1u, MAX_LEVEL - 1u);
    if ROW_STEP == 1u {
        let attracted = select(select(vec2(0u), found.at_highest, found.highest.x > threshold), found.live, found.highest.y > threshold);
        var left = select(vec2(0u), found.involved | attracted, before.level != after.level);
        while (left.x | left.y) != 0u {
            let place = select(firstTrailingBit(left.x), 32u + firstTrailingBit(left.y), left.x == 0u);
            left &= left - vec2(1u, u32(left.x == 0u));
            unsettle(neighbour_at(row.x + place, row), offset);
        }
    } else {
        for (var entry = select(row.y, row.x, before.level != after.level); entry < row.y; entry += ROW_STEP) {
            let change = vec3(subject.node, threshold, offset);
            announce_four(entry, row, change);
            announce_four(entry + 4u, row, change);
            announce_four(entry + 8u, row, change);
            announce_four(entry + 12u, row, change);
        }
    }
}

// Finds this lane's first cycle, idle until now or not, on a node that an earlier event stamped.
fn find_conflict(lane: u32, base: u32, reach: u32) -> u32 {
    let sieve = vec2(atomicLoad(&stamped[0]), atomicLoad(&stamped[1]));
    var first = NO_EVENT;
    for (var offset = 4u * lane; offset < reach; offset += 4u * LANES) {
        let four = slots_at(base + offset);
        var suspects = bits_of(((sieve.xxxx >> (four % 32u)) & (sieve.yyyy >> (four / 32u % 32u)) & vec4(1u)) != vec4(0u));
        while suspects != 0u {
            let index = firstTrailingBit(suspects);
            first = min(first, select(NO_EVENT, offset + index, load_mark(four[index]) > stamp(offset + index)));
            suspects &= suspects - 1u;
        }
    }
    return first;
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let seat = task.seat;
    let end = select(0u, atomicLoad(&statuses[seat].end), rows_fit());
    let longest_row = atomicLoad(&statuses[seat].longest_row);
    let first_event = atomicLoad(&statuses[seat].next_event);
    let earlier_rounds = atomicLoad(&statuses[seat].busy_rounds);
    var cursor = atomicLoad(&statuses[seat].cursor);
    // A running mean of how far a round gets, times 8. It sizes the window and affects no result.
    var stride = atomicLoad(&statuses[seat].stride);
    var passes = 0u;
    var work = Work();

    for (var turn = 0u; turn < dispatch.rounds; turn += 1u) {
        let next_event = first_event + atomicLoad(&churn_committed);
        let working = (cursor < end) & (passes < LOOP_BUDGET);
        let base = cursor & ~3u;
        let share = min(4u * (stride / (32u * LANES) + 1u), min(WINDOW / LANES, 64u));
        let span = select(0u, min(LANES * share, end - base), working);
        work.busy_rounds += u32(working);
        round_stamp = (earlier_rounds + work.busy_rounds + 1u) * (LAST_OFFSET + 1u);
        find_busy(lane, base, vec2(cursor - base, span), share, next_event);
        workgroupBarrier();

        let offset = pick_event(lane, span);
        let seated = offset != NO_EVENT;
        var code = NOBODY;
        var is_churn = false;
        var face = 0u;
        if seated {
            let finder = churn[offset] - round_stamp;
            is_churn = finder < LANES;
            code = slots_at(base + offset)[offset % 4u];
            if is_churn {
                code = graph[task.event_codes + next_event + finder];
            }
            atomicMax(&nodes[field(CLAIM, code & ~JOIN)], stamp(offset));
            face = atomicOr(&nodes[field(FACE, code & ~JOIN)], CLAIMED);
        }
        let node = code & ~JOIN;
        if seated & (lane == LANES - 1u) {
            atomicMax(&first_conflict, stamp(offset + 1u));
        }
        if lane < 2u {
            atomicStore(&stamped[lane], 0u);
        }
        synchronise();

        for (var word = lane; 32u * word < span; word += LANES) {
            atomicStore(&busy[word], 0u);
        }
        let reach = window_end(span);
        // A node's second cycle in a window changes nothing, unless a stamp lies between the two.
        let owner = seated & (atomicLoad(&nodes[field(CLAIM, node)]) == stamp(offset));
        var before = Registers(ABSENT, NOBODY, 0u);
        var after = before;
        var row = vec2(0u);
        own_stamped = vec2(0u);
        if owner {
            before = registers_behind(face, node);
            let reads_row = is_churn | ((face & UNSETTLED) != 0u);
            if reads_row {
                row = row_of(node);
            }
            let subject = Subject(node, before.parent, row, random(FOR_TIES, base + offset, 0u).xy);
            let found = survey(subject);
            if select(before.level != ABSENT, (code & JOIN) != 0u, is_churn) {
                after = cycle(node, before, found);
                after.level = select(before.level, after.level, reads_row);
                after.parent = select(before.parent, after.parent, reads_row);
            }
            stamp_affected(subject, found, before, after, offset);
            atomicOr(&stamped[0], own_stamped.x);
            atomicOr(&stamped[1], own_stamped.y);
        }
        let scan_passes = 2u * share + span / 16u;
        spend_passes(passes + 2u * (row.y - row.x) / ROW_STEP + scan_passes);
        synchronise();

        passes = spent_passes(passes + 2u * longest_row + scan_passes);
        let mark = load_mark(node);
        let blocked = is_churn & (!owner | (mark > stamp(offset)));
        let conflict = min(find_conflict(lane, base, reach), select(NO_EVENT, offset, blocked));
        if conflict < reach {
            atomicMax(&first_conflict, stamp(conflict));
        }
        synchronise();

        let advance = window_end(span);
        let commits = offset < advance;
        if owner {
            // An event that does not commit stores what was there, which ends its claim.
            if !commits {
                after = before;
            }
            store_registers(node, before, after, (mark >= round_stamp) | (!commits & ((face & UNSETTLED) != 0u)));
            work.saturated |= commits & is_saturated(after);
        }
        if owner & commits & (mark < round_stamp) {
            atomicStore(&nodes[field(MARK, node)], 0u);
        }
        if commits & is_churn {
            atomicAdd(&churn_committed, 1u);
        }
        work.commits += u32(commits);
        work.row_reads += row.y - row.x;
        work.scanned += span;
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
