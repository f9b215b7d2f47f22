// One cycle of the GAP protocol. Twin: `src/protocol/registers.rs`.
//
// A loop over a row takes `ROW_STEP` entries in each pass. That is 8 on hardware, where waiting for memory is the cost,
// and 1 on software devices, where each load is. It is 16 where hubs could exceed lavapipe's limit on loops. Entries
// past the end repeat the last one, which changes nothing.

// A range of the entries.
struct Row {
    start: u32,
    end: u32,
}

// What one pass over a node's neighbours finds.
struct Survey {
    lowest: u32,
    // The neighbour drawn among those of lowest level, and its rank in the draw.
    drawn: u32,
    rank: u32,
    parent_level: u32,
    or_of_adverts: u32,
    // The two highest different levels of live neighbours.
    highest: u32,
    second_highest: u32,
    // Three masks of 64 bits, with the low word first and a bit for each entry of a short row. They hold the live
    // neighbours, those of the highest level, and those that are children or claimed.
    live: vec2<u32>,
    at_highest: vec2<u32>,
    involved: vec2<u32>,
}

// The node whose neighbours are surveyed.
struct Surveyed {
    node: u32,
    parent: u32,
    row: Row,
    salt: vec2<u32>,
}

fn level_above(lowest: u32) -> u32 {
    return select(min(lowest + 1u, MAX_LEVEL), INFINITE, lowest >= INFINITE);
}

// The root reads no levels, so its row is empty.
fn row_of(node: u32) -> Row {
    let end = graph[task.row_ends_at + node];
    return Row(select(graph[task.row_starts_at + node], end, node == ROOT), end);
}

fn row_length(row: Row) -> u32 {
    return row.end - row.start;
}

fn neighbour_at(entry: u32, row: Row) -> u32 {
    return graph[task.entries_at + min(entry, row.end - 1u)];
}

fn neighbours_at(entries: vec4<u32>, row: Row) -> vec4<u32> {
    return vec4(neighbour_at(entries.x, row), neighbour_at(entries.y, row), neighbour_at(entries.z, row), neighbour_at(entries.w, row));
}

fn load_adverts(four: vec4<u32>) -> vec4<u32> {
    return vec4(load_advert(four.x), load_advert(four.y), load_advert(four.z), load_advert(four.w));
}

// Whether a neighbour may be a child of `node`, or has an event under way.
fn is_involved(advert: u32, node: u32) -> bool {
    return (advert != 0u) & (((advert & PARENT_TAG_MASK) == (node & PARENT_TAG_MASK)) | ((advert & CLAIMED) != 0u));
}

// Of the neighbours with the lowest level, the one with the least rank becomes the parent. Ranks are a salted bijection
// of the slot, so the winner does not depend on the row's order.
fn tie_rank(node: u32, salt: vec2<u32>) -> u32 {
    return scramble(scramble(node ^ salt.x) + salt.y);
}

// Adds one neighbour to the survey.
fn consider(found: Survey, entry: u32, neighbour: u32, advert: u32, surveyed: Surveyed) -> Survey {
    let level = level_in(advert);
    let rank = tie_rank(neighbour, surveyed.salt);
    let wins = (level < found.lowest) | ((level == found.lowest) & (rank < found.rank));
    let position = min(entry, surveyed.row.end - 1u) - surveyed.row.start;
    let bit = select(vec2(0u), vec2(1u << (position % 32u)), vec2(position / 32u) == vec2(0u, 1u));
    let level_or_zero = select(level, 0u, level == ABSENT);

    var next: Survey;
    next.lowest = min(level, found.lowest);
    next.drawn = select(found.drawn, neighbour, wins);
    next.rank = select(found.rank, rank, wins);
    next.parent_level = select(found.parent_level, level, neighbour == surveyed.parent);
    next.or_of_adverts = found.or_of_adverts | advert;
    next.highest = max(found.highest, level_or_zero);
    next.second_highest = max(found.second_highest, select(min(found.highest, level_or_zero), 0u, level_or_zero == found.highest));
    next.live = found.live | select(vec2(0u), bit, advert != 0u);
    let still_at_highest = select(found.at_highest, vec2(0u), level_or_zero > found.highest);
    next.at_highest = still_at_highest | select(vec2(0u), bit, level_or_zero >= found.highest);
    next.involved = found.involved | select(vec2(0u), bit, is_involved(advert, surveyed.node));
    return next;
}

fn consider_four(found: Survey, entry: u32, four: vec4<u32>, adverts: vec4<u32>, surveyed: Surveyed) -> Survey {
    let half = consider(consider(found, entry, four.x, adverts.x, surveyed), entry + 1u, four.y, adverts.y, surveyed);
    return consider(consider(half, entry + 2u, four.z, adverts.z, surveyed), entry + 3u, four.w, adverts.w, surveyed);
}

// Adds eight neighbours to the survey. It waits for memory twice: once for the entries, and once for their adverts.
fn consider_eight(found: Survey, entry: u32, surveyed: Surveyed) -> Survey {
    let low = neighbours_at(entry + vec4(0u, 1u, 2u, 3u), surveyed.row);
    let high = neighbours_at(entry + vec4(4u, 5u, 6u, 7u), surveyed.row);
    let low_adverts = load_adverts(low);
    let high_adverts = load_adverts(high);
    return consider_four(consider_four(found, entry, low, low_adverts, surveyed), entry + 4u, high, high_adverts, surveyed);
}

fn survey(surveyed: Surveyed) -> Survey {
    var found = Survey();
    found.lowest = ABSENT;
    found.parent_level = ABSENT;
    for (var entry = surveyed.row.start; entry < surveyed.row.end; entry += ROW_STEP) {
        if ROW_STEP == 1u {
            let node = neighbour_at(entry, surveyed.row);
            found = consider(found, entry, node, load_advert(node), surveyed);
        } else {
            found = consider_eight(found, entry, surveyed);
        }
        if HAS_HUBS {
            found = consider_eight(found, entry + 8u, surveyed);
        }
    }
    return found;
}

fn cycle(node: u32, before: Registers, aggregate: u32, found: Survey) -> Registers {
    let parent = select(found.drawn, before.parent, found.parent_level == found.lowest);
    let level = select(level_above(found.lowest), 0u, node == ROOT);
    return Registers(level, select(parent, NOBODY, found.lowest == ABSENT), aggregate);
}

// The host switches to the kernels for hubs when it sees a row that these may not read.
fn rows_fit() -> bool {
    return atomicLoad(&statuses[task.index].longest_row) <= LONGEST_ROW;
}

fn barrier() {
    storageBarrier();
    workgroupBarrier();
}
