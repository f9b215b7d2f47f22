// Finds a node's next event, and whether a neighbour's comes before it. An event is either a cycle or a *change*, which
// is anything else that happens to a node.

struct Change {
    time: u32,
    // The high bits have the kind of the change. The low bits have a link's position in the row, or for START, how many
    // links the node brings.
    code: u32,
}

// These are the words of a reading, at which every node's count is compared with the true size.
const READING_TIME = 0u;
const INVERSE_SIZE = 1u;
// These two are the least and the most count within the tolerance.
const LEAST_WITHIN = 2u;
const MOST_WITHIN = 3u;
const READING_WEIGHT = 4u;
// A slot that is this phase modulo this stride exports its count.
const READING_STRIDE = 5u;
const READING_PHASE = 6u;

fn reading_word(reading: u32, word: u32) -> u32 {
    return readings[task.readings_at + READING_WORDS * reading + word];
}

// Rows are read four entries at a time, so that their loads overlap. Past the end, the last is repeated.
struct FourEntries {
    positions: vec4<u32>,
    neighbours: vec4<u32>,
    // This is 0 for a repeated entry, and else 1.
    are_in_row: vec4<u32>,
}

fn load_four_entries(row: u32, first: u32, entries: u32) -> FourEntries {
    let wanted = first + vec4(0u, 1u, 2u, 3u);
    let positions = min(wanted, vec4(entries - 1u));
    return FourEntries(positions, load_four(row + ENTRY_WORDS * positions + NEIGHBOUR), vec4<u32>(wanted == positions));
}

fn nodes_of(four: FourEntries) -> vec4<u32> {
    return task.nodes_at + (four.neighbours & vec4(SLOT_MASK)) * task.node_words;
}

fn are_coming(four: FourEntries) -> vec4<bool> {
    return (four.neighbours & vec4(IS_COMING)) != vec4(0u);
}

fn load_four(at: vec4<u32>) -> vec4<u32> {
    return vec4(load(at.x), load(at.y), load(at.z), load(at.w));
}

// A change whose code has the neighbour's slot in place of the position. The order of the links that are not up depends
// on the device, so the slot must break ties.
struct Candidate {
    change: Change,
    position: u32,
}

// Returns the earlier of `best` and the next change of a link, which is due at `time`.
fn earlier(best: Candidate, position: u32, neighbour: u32, time: u32, links_up: u32) -> Candidate {
    let kind = select(select(TRUST, DROP, position < links_up), LINK_UP, (neighbour & IS_COMING) != 0u);
    let is_gone_for_good = kind == TRUST && !has_heartbeats();
    let own = Change(select(time, never(), is_gone_for_good), (kind << SLOT_BITS) | (neighbour & SLOT_MASK));
    let wins_tie = own.code < best.change.code;
    if is_before(own.time, best.change.time + u32(wins_tie)) {
        return Candidate(own, position);
    }
    return best;
}

// Finds the earliest change of a live node that has `links_up` links up. Within one tick, changes come in the order of
// their kinds.
fn next_change(node: u32, links_up: u32) -> Change {
    let row = load(node + ROW);
    let entries = load(node + ROW_ENTRIES);
    var best = Candidate(Change(load(node + FAILURE_TIME), FAIL << SLOT_BITS), 0u);
    if best.change.time == never() {
        best.change = Change(task.end_tick, END_SEGMENT << SLOT_BITS);
    }
    for (var first = 0u; first < entries && may_loop(); first += 4u) {
        let four = load_four_entries(row, first, entries);
        var decisions_at = nodes_of(four) + NOTICE_TIME;
        if has_heartbeats() {
            let ends = load_four(row + ENTRY_WORDS * four.positions + END);
            decisions_at = heartbeat_state_at(0u) + ends * task.end_words + DECISION_TIME;
        }
        let times = load_four(select(decisions_at, nodes_of(four) + CHANGE_TIME, are_coming(four)));
        best = earlier(best, four.positions.x, four.neighbours.x, times.x, links_up);
        best = earlier(best, four.positions.y, four.neighbours.y, times.y, links_up);
        best = earlier(best, four.positions.z, four.neighbours.z, times.z, links_up);
        best = earlier(best, four.positions.w, four.neighbours.w, times.w, links_up);
    }
    return Change(best.change.time, (best.change.code & ~SLOT_MASK) | best.position);
}

fn note_change(node: u32, change: Change) {
    store(node + CHANGE_TIME, change.time);
    store(node + CHANGE, change.code);
}

// Returns when the node's next event is due. Within one tick a cycle comes before a change, so without delay a joiner
// can run a cycle before a later joiner links to it. No cycle comes after the last change.
fn next_due(node: u32) -> u32 {
    let cycle_time = load(node + CYCLE_TIME);
    let change_time = load(node + CHANGE_TIME);
    return select(change_time, cycle_time, !is_before(change_time, cycle_time) && change_time != never());
}

// Returns how many entries at the front of a row have neighbours that can have events. With heartbeats that is all of
// them, since the link to a live neighbour can be down.
fn entries_to_watch(node: u32) -> u32 {
    return load(node + select(LINKS_UP, ROW_ENTRIES, has_heartbeats()));
}

// Returns 1 for each neighbour that has joined, and whose next event comes before one that is `due`. Within one tick,
// the older node is first.
fn come_earlier(four: FourEntries, due: u32) -> vec4<u32> {
    // This is `is_before` for four times at once: the sign bit of their difference. Subtracting 1 more lets an older
    // neighbour win a tie, unless the node has no event left.
    let win_ties = vec4<u32>((four.neighbours & vec4(IS_OLDER)) != vec4(0u)) * u32(due != never());
    let are_earlier = (load_four(nodes_of(four) + DUE) - due - win_ties) >> vec4(31u);
    return select(are_earlier * four.are_in_row, vec4(0u), are_coming(four));
}
