// The exact kernel: one workgroup runs one replica's sequence of events, a window at a time.
//
// In each round, the lanes skip the idle cycles of the window and take its first `LANES` other events. Each lane
// computes its event from the current state, and stamps the nodes that its result would affect. All events commit up to
// the first one on a node with an earlier stamp, which gives the sequential result. Twin:
// `src/engine/paper/gpu/twin/exact.rs`, which runs every cycle.
//
// A phase issues all the loads that it can before it uses any, so that it waits for memory only once.

const WINDOW = 2048u;
const STAMPS_PER_ROUND = 4096u;
const LAST_OFFSET = STAMPS_PER_ROUND - 1u;
// The stamp of this offset is the least of its round, so it stands for a round without a conflict too.
const NO_EVENT = LAST_OFFSET;
// One call of the generator gives the slots of this many places.
const PLACES_PER_DRAW = 4u;
const MOST_PLACES_PER_LANE = 64u;
// `scaled_advance` is this many times a running mean of how far a round gets. It affects no result.
const MEAN_SCALE = 8u;
// This position lies past the end of every short row.
const NO_POSITION = 64u;

// A bit for each place in the window whose event is not idle.
var<workgroup> busy: array<atomic<u32>, WINDOW / 32u>;
// The offsets of the next `LANES` churn events. Successive rounds use the two halves in turn.
var<workgroup> churn_offsets: array<u32, 2u * LANES>;
var<workgroup> churn_codes: array<u32, LANES>;
// A Bloom filter of the nodes stamped in this round.
var<workgroup> stamped_filter: array<atomic<u32>, 2>;
// The stamp of the round's first conflict. It only ever rises, so no round has to clear it.
var<workgroup> first_conflict: atomic<u32>;

var<private> round_stamp: u32;
// This lane's part of `stamped_filter`.
var<private> own_filter: vec2<u32>;

// The part of the segment that a round works on. All lanes hold the same values. Offsets count from `base`.
struct Window {
    base: u32,
    // The places from `first` up to `span` are still to run.
    first: u32,
    span: u32,
    // How many successive places each lane scans.
    places_per_lane: u32,
    next_churn: u32,
    // This round's half of `churn_offsets`.
    half: u32,
}

// A lane's event, and what it read of its node.
struct Event {
    offset: u32,
    // The offset after the last event that has a lane.
    reach: u32,
    is_churn: bool,
    is_join: bool,
    node: u32,
    advert: u32,
    before: Registers,
    next_aggregate: u32,
    row: Row,
}

// The result of an event. A node's second cycle in a window changes nothing, unless a stamp lies between the two. So
// only the node's first event, its *owner*, has a result.
struct EventResult {
    is_owner: bool,
    after: Registers,
}

// The stamp of the event at `offset`. It is larger for later rounds and, within a round, for earlier events.
fn stamp(offset: u32) -> u32 {
    return round_stamp + LAST_OFFSET - offset;
}

fn offset_of(stamp_of_round: u32) -> u32 {
    return round_stamp + LAST_OFFSET - stamp_of_round;
}

fn load_mark(node: u32) -> u32 {
    return atomicLoad(&nodes[field(MARK, node)]);
}

fn load_marks(four: vec4<u32>) -> vec4<u32> {
    return vec4(load_mark(four.x), load_mark(four.y), load_mark(four.z), load_mark(four.w));
}

// The slots whose cycles come at four successive places.
fn slots_at(place: u32) -> vec4<u32> {
    return pick_slots(random(FOR_CYCLES, place / PLACES_PER_DRAW, 0u));
}

fn clear_busy(lane: u32, span: u32) {
    for (var word = lane; 32u * word < span; word += LANES) {
        atomicStore(&busy[word], 0u);
    }
}

// Chooses the window of a round. It begins at a whole draw, and is a little longer than a round usually gets.
fn open_window(cursor: u32, end: u32, scaled_advance: u32, next_churn: u32, round_index: u32) -> Window {
    var draws_per_lane = scaled_advance / (MEAN_SCALE * PLACES_PER_DRAW * LANES) + 1u;
    // A wide variant loads the marks of two draws at once.
    if IS_WIDE && draws_per_lane > 1u {
        draws_per_lane += draws_per_lane % 2u;
    }
    var window: Window;
    window.first = cursor % PLACES_PER_DRAW;
    window.base = cursor - window.first;
    window.places_per_lane = min(PLACES_PER_DRAW * draws_per_lane, min(WINDOW / LANES, MOST_PLACES_PER_LANE));
    window.span = select(0u, min(LANES * window.places_per_lane, end - window.base), cursor < end);
    window.next_churn = next_churn;
    window.half = round_index % 2u * LANES;
    return window;
}

// Phase 1: flags the places whose node has a mark, and those of churn events.
fn scan(lane: u32, window: Window) {
    let event = min(window.next_churn + lane, task.churn_events);
    let churn_offset = graph[task.event_places_at + event] - window.base;
    let churn_code = graph[task.event_codes_at + event];
    let end = min((lane + 1u) * window.places_per_lane, window.span);
    let step = select(4u, 8u, IS_WIDE && window.places_per_lane > 4u);
    var offset = lane * window.places_per_lane;
    while offset < end {
        let word = offset / 32u;
        var bits = 0u;
        for (; offset < min(end, 32u * word + 32u); offset += step) {
            let marks = load_marks(slots_at(window.base + offset));
            var more = vec4(0u);
            if IS_WIDE && step == 8u {
                more = load_marks(slots_at(window.base + offset + 4u));
            }
            let has_mark = bits_of(marks != vec4(0u)) | (bits_of(more != vec4(0u)) << 4u);
            let before_end = (1u << min(end - offset, 8u)) - 1u;
            // The places before the window's first have run already.
            let from_first = 0xFFu << select(0u, window.first, offset == 0u);
            bits |= (has_mark & before_end & from_first) << (offset % 32u);
        }
        atomicOr(&busy[word], bits);
    }
    // A churn event takes the place of the cycle drawn there.
    if churn_offset < window.span {
        atomicOr(&busy[churn_offset / 32u], 1u << (churn_offset % 32u));
    }
    churn_offsets[window.half + lane] = churn_offset;
    churn_codes[lane] = churn_code;
    if lane < 2u {
        atomicStore(&stamped_filter[lane], 0u);
    }
}

struct Picked {
    own_offset: u32,
    last_lanes_offset: u32,
}

// Finds the window's `lane`-th busy place and the last lane's, as the two components of each vector. All lanes go
// through all words, because lavapipe corrupts a value that is carried out of a loop which lanes leave at different
// times.
fn pick_places(lane: u32, span: u32) -> Picked {
    var skip = vec2(lane, LANES - 1u);
    var found_word = vec2(0u);
    var found_bits = vec2(0u);
    var found_skip = vec2(0u);
    for (var word = 0u; 32u * word < span; word += 1u) {
        let bits = atomicLoad(&busy[word]);
        // Once its place is passed, a count wraps around and never fits again.
        let is_here = skip < vec2(countOneBits(bits));
        found_word = select(found_word, vec2(word), is_here);
        found_bits = select(found_bits, vec2(bits), is_here);
        found_skip = select(found_skip, skip, is_here);
        skip -= vec2(countOneBits(bits));
    }
    let in_word = vec2(nth_set_bit(found_bits.x, found_skip.x), nth_set_bit(found_bits.y, found_skip.y));
    let offsets = select(32u * found_word + in_word, vec2(NO_EVENT), found_bits == vec2(0u));
    return Picked(offsets.x, offsets.y);
}

struct ChurnBefore {
    count: u32,
    // The offset of the churn event after these.
    next_offset: u32,
}

// Finds those of the next `LANES` churn events that lie before `offset`.
fn find_churn(window: Window, offset: u32) -> ChurnBefore {
    var count = 0u;
    var next = churn_offsets[window.half + LANES - 1u];
    let all_before = next < offset;
    for (var step = LANES / 2u; step != 0u; step /= 2u) {
        let probe = churn_offsets[window.half + count + step - 1u];
        count += select(0u, step, probe < offset);
        next = select(probe, next, probe < offset);
    }
    return ChurnBefore(count + u32(all_before), next);
}

// Phase 2: takes one event, claims its node and reads that node's own state.
fn claim(lane: u32, window: Window) -> Event {
    let picked = pick_places(lane, window.span);
    var event = Event();
    event.offset = picked.own_offset;
    event.reach = min(window.span, picked.last_lanes_offset + 1u);
    if event.offset != NO_EVENT {
        let churn = find_churn(window, event.offset);
        event.is_churn = churn.next_offset == event.offset;
        let code = select(slots_at(window.base + event.offset)[event.offset % PLACES_PER_DRAW], churn_codes[churn.count % LANES], event.is_churn);
        event.is_join = (code & JOIN) != 0u;
        event.node = code & ~JOIN;
        atomicMax(&nodes[field(CLAIM, event.node)], stamp(event.offset));
        event.advert = atomicOr(&nodes[field(ADVERT, event.node)], CLAIMED);
        event.next_aggregate = next_aggregate(event.node);
        let row = row_of(event.node);
        event.before = load_registers_given_advert(event.advert, event.node);
        event.row = Row(select(0u, row.start, reads_row(event)), select(0u, row.end, reads_row(event)));
    }
    return event;
}

fn reads_row(event: Event) -> bool {
    return event.is_churn | ((event.advert & UNSETTLED) != 0u);
}

// A node has one bit in each of the filter's two words.
fn filter_bits(node: u32) -> vec2<u32> {
    return vec2(1u) << (vec2(node, node / 32u) % 32u);
}

// Says for four nodes at once whether the filter has both their `filter_bits`.
fn may_be_stamped(filter_words: vec2<u32>, four: vec4<u32>) -> vec4<bool> {
    return ((filter_words.xxxx >> (four % 32u)) & (filter_words.yyyy >> (four / 32u % 32u)) & vec4(1u)) != vec4(0u);
}

fn wake(node: u32, offset: u32) {
    if node != NOBODY {
        atomicMax(&nodes[field(MARK, node)], stamp(offset));
        own_filter |= filter_bits(node);
    }
}

fn unsettle(node: u32, offset: u32) {
    if node != NOBODY {
        wake(node, offset);
        atomicOr(&nodes[field(ADVERT, node)], UNSETTLED);
    }
}

fn unsettle_four(four: vec4<u32>, offset: u32) {
    unsettle(four.x, offset);
    unsettle(four.y, offset);
    unsettle(four.z, offset);
    unsettle(four.w, offset);
}

// Clears the lowest set bit of a short row's mask. Returns its position, or NO_POSITION if there is none.
fn take_first(bits: ptr<function, vec2<u32>>) -> u32 {
    let left = *bits;
    let is_in_high_word = left.x == 0u;
    *bits = left & (left - vec2(1u, u32(is_in_high_word)));
    let in_high_word = select(32u + firstTrailingBit(left.y), NO_POSITION, left.y == 0u);
    return select(firstTrailingBit(left.x), in_high_word, is_in_high_word);
}

fn unsettle_in_short_row(event: Event, affected: vec2<u32>) {
    var left = affected;
    while (left.x | left.y) != 0u {
        if IS_WIDE {
            let positions = vec4(take_first(&left), take_first(&left), take_first(&left), take_first(&left));
            unsettle_four(select(neighbours_at(event.row.start + positions, event.row), vec4(NOBODY), positions == vec4(NO_POSITION)), event.offset);
        } else {
            unsettle(neighbour_at(event.row.start + take_first(&left), event.row), event.offset);
        }
    }
}

fn unsettle_affected_of_four(entry: u32, event: Event, threshold: u32) {
    let others = neighbours_at(entry + vec4(0u, 1u, 2u, 3u), event.row);
    let adverts = load_adverts(others);
    let affected = vec4(
        is_affected(adverts.x, event.node, threshold),
        is_affected(adverts.y, event.node, threshold),
        is_affected(adverts.z, event.node, threshold),
        is_affected(adverts.w, event.node, threshold),
    );
    unsettle_four(select(vec4(NOBODY), others, affected), event.offset);
}

fn is_affected(advert: u32, node: u32, threshold: u32) -> bool {
    return is_involved(advert, node) | ((advert != 0u) & (level_in(advert) > threshold));
}

// Stamps the nodes that an event's result would affect. A new aggregate matters to the parent. A new level matters to
// the children, to the nodes that it would attract, and to any event under way. Stamping more nodes than these would
// only cost time.
fn stamp_affected(event: Event, found: Survey, after: Registers) {
    let before = event.before;
    // The node attracts the neighbours above this level.
    let threshold = min(after.level + 1u, MAX_LEVEL - 1u);
    if HAS_HUBS {
        for (var entry = select(event.row.end, event.row.start, before.level != after.level); entry < event.row.end; entry += ROW_STEP) {
            unsettle_affected_of_four(entry, event, threshold);
            unsettle_affected_of_four(entry + 4u, event, threshold);
            unsettle_affected_of_four(entry + 8u, event, threshold);
            unsettle_affected_of_four(entry + 12u, event, threshold);
        }
    } else {
        // The survey knows only who has the highest level. If a second level is attracted too, all are stamped.
        let attracted_at_highest = select(vec2(0u), found.at_highest, found.highest > threshold);
        let attracted = select(attracted_at_highest, found.live, found.second_highest > threshold);
        unsettle_in_short_row(event, select(vec2(0u), found.involved | attracted, before.level != after.level));
    }
    wake(select(NOBODY, before.parent, before.parent != after.parent), event.offset);
    wake(select(NOBODY, after.parent, (before.parent != after.parent) | (before.aggregate != after.aggregate)), event.offset);
}

// Phase 3: computes the event from the current state, and stamps the nodes that its result would affect.
fn evaluate(window: Window, event: Event) -> EventResult {
    var result = EventResult(false, Registers(ABSENT, NOBODY, 0u));
    if event.offset != NO_EVENT {
        let first_claim = atomicLoad(&nodes[field(CLAIM, event.node)]);
        let found = survey(Surveyed(event.node, event.before.parent, event.row, random(FOR_TIES, window.base + event.offset, 0u).xy));
        result.is_owner = first_claim == stamp(event.offset);
        let runs_cycle = select(event.before.level != ABSENT, event.is_join, event.is_churn);
        if runs_cycle {
            result.after = cycle(event.node, event.before, event.next_aggregate, found);
            result.after.level = select(event.before.level, result.after.level, reads_row(event));
            result.after.parent = select(event.before.parent, result.after.parent, reads_row(event));
        }
        if result.is_owner {
            own_filter = vec2(0u);
            stamp_affected(event, found, result.after);
            atomicOr(&stamped_filter[0], own_filter.x);
            atomicOr(&stamped_filter[1], own_filter.y);
        }
    }
    return result;
}

// Up to four cycles whose node may have been stamped. Unused components hold `NO_EVENT`.
struct Candidates {
    nodes: vec4<u32>,
    offsets: vec4<u32>,
}

fn first_stamped(candidates: Candidates) -> u32 {
    let is_stamped = load_marks(candidates.nodes) > vec4(round_stamp + LAST_OFFSET) - candidates.offsets;
    let offsets = select(vec4(NO_EVENT), candidates.offsets, is_stamped);
    return min(min(offsets.x, offsets.y), min(offsets.z, offsets.w));
}

// Finds this lane's first cycle on a node that an earlier event stamped, even if that cycle was idle until now.
fn first_stamped_cycle(lane: u32, base: u32, reach: u32) -> u32 {
    let filter_words = vec2(atomicLoad(&stamped_filter[0]), atomicLoad(&stamped_filter[1]));
    var first = NO_EVENT;
    var waiting = Candidates(vec4(NOBODY), vec4(NO_EVENT));
    for (var offset = 4u * lane; offset < reach; offset += 4u * LANES) {
        let four = slots_at(base + offset);
        var left = bits_of(may_be_stamped(filter_words, four));
        for (; left != 0u; left &= left - 1u) {
            let index = firstTrailingBit(left);
            if !IS_WIDE {
                first = min(first, select(NO_EVENT, offset + index, load_mark(four[index]) > stamp(offset + index)));
            } else {
                if waiting.offsets.w != NO_EVENT {
                    first = min(first, first_stamped(waiting));
                    waiting.offsets = vec4(NO_EVENT);
                }
                waiting = Candidates(vec4(four[index], waiting.nodes.xyz), vec4(offset + index, waiting.offsets.xyz));
            }
        }
    }
    if IS_WIDE {
        first = min(first, first_stamped(waiting));
    }
    return first;
}

// Phase 4: finds the first event that an earlier one would change. Returns the mark of this lane's node.
fn find_conflict(lane: u32, window: Window, event: Event, result: EventResult) -> u32 {
    let mark = load_mark(event.node);
    let cycle_at = first_stamped_cycle(lane, window.base, event.reach);
    let is_churn_conflict = event.is_churn & (!result.is_owner | (mark > stamp(event.offset)));
    let conflict = min(cycle_at, select(NO_EVENT, event.offset, is_churn_conflict));
    if conflict < event.reach {
        atomicMax(&first_conflict, stamp(conflict));
    }
    clear_busy(lane, window.span);
    return mark;
}

// Phase 5: stores the owner's result. An event that does not commit stores what was there, which ends its claim.
fn commit(window: Window, event: Event, computed: Registers, mark: u32, commits: bool) {
    var after = event.before;
    if commits {
        after = computed;
    }
    let is_stamped = mark >= round_stamp;
    if commits & !is_stamped {
        atomicStore(&nodes[field(MARK, event.node)], 0u);
    }
    let stays_unsettled = !commits & ((event.advert & UNSETTLED) != 0u);
    store_registers(event.node, event.before, after, is_stamped | stays_unsettled);
    if event.node == ROOT && after.aggregate != event.before.aggregate {
        log_count(window.base + event.offset, event.before.aggregate);
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let index = task.index;
    let end = select(0u, atomicLoad(&statuses[index].end), rows_fit());
    let longest_row = atomicLoad(&statuses[index].longest_row);
    let earlier_rounds = atomicLoad(&statuses[index].busy_rounds);
    var next_churn = atomicLoad(&statuses[index].next_churn);
    var cursor = atomicLoad(&statuses[index].cursor);
    var scaled_advance = atomicLoad(&statuses[index].scaled_advance);
    var passes = 0u;
    var work = Work();
    clear_busy(lane, WINDOW);
    atomicStore(&first_conflict, 0u);
    clear_passes();
    // No lane writes workgroup memory before it is cleared.
    workgroupBarrier();

    for (var round_index = 0u; round_index < submission.rounds; round_index += 1u) {
        let working = (cursor < end) & (passes < LOOP_BUDGET);
        let window = open_window(cursor, select(0u, end, working), scaled_advance, next_churn, round_index);
        work.busy_rounds += u32(working);
        round_stamp = (earlier_rounds + work.busy_rounds + 1u) * STAMPS_PER_ROUND;

        scan(lane, window);
        // Every flag and churn event is listed before any lane picks one.
        workgroupBarrier();

        let event = claim(lane, window);
        // Every claim is made, and every node's own state read, before any lane looks at a neighbour or stamps one.
        storageBarrier();

        let result = evaluate(window, event);
        work.row_reads += row_length(event.row);
        work.scanned += window.span;
        // This bounds the passes of the loops that read no row.
        let fixed_passes = 2u * window.places_per_lane + window.span / 16u;
        record_passes(passes + 2u * row_length(event.row) / ROW_STEP + fixed_passes);
        // Every stamp and the filter of them are written before any lane looks for a conflict.
        barrier();

        passes = passes_so_far(passes + 2u * longest_row + fixed_passes);
        let mark = find_conflict(lane, window, event, result);
        // All lanes agree on the first conflict, and have read the marks, before any clears one.
        barrier();

        let advance = min(event.reach, offset_of(max(atomicLoad(&first_conflict), round_stamp)));
        let commits = event.offset < advance;
        if result.is_owner {
            commit(window, event, result.after, mark, commits);
        }
        count_round(&work, commits, commits & result.is_owner & is_saturated(result.after));
        if working {
            // If a round used up its window, the next window is made half as long again.
            scaled_advance += select(advance, advance + advance / 2u, advance == window.span) - scaled_advance / MEAN_SCALE;
            cursor = window.base + advance;
            next_churn += find_churn(window, advance).count;
        }
        // The next round reads what this one stored.
        storageBarrier();
    }

    report_work(lane, work);
    if lane == 0u {
        atomicStore(&statuses[index].cursor, cursor);
        atomicStore(&statuses[index].next_churn, next_churn);
        atomicStore(&statuses[index].scaled_advance, scaled_advance);
    }
}
