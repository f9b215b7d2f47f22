// One cycle of the GAP protocol. Twin: `src/protocol/registers.rs`.
//
// A loop over a row takes `ROW_STEP` entries in each pass. That is 8 on hardware, where waiting for memory is the cost,
// and 1 on software devices, where each load is. It is 16 where hubs could exceed lavapipe's limit on loops. Entries
// past the end repeat the last one, which changes nothing.

// What one pass over a node's neighbours finds.
struct Survey {
    lowest: u32,
    // The neighbour drawn among those of lowest level, and its rank in the draw.
    drawn: u32,
    rank: u32,
    parent_level: u32,
    // The bitwise OR of the neighbours' adverts.
    adverts: u32,
    // The two highest levels of live neighbours.
    highest: vec2<u32>,
    // Three masks with a bit for each entry of a short row: the live neighbours, those of the highest level, and those
    // that are children or claimed.
    live: vec2<u32>,
    at_highest: vec2<u32>,
    involved: vec2<u32>,
}

// The node whose neighbours are surveyed.
struct Subject {
    node: u32,
    parent: u32,
    row: vec2<u32>,
    salt: vec2<u32>,
}

fn level_above(lowest: u32) -> u32 {
    return select(min(lowest + 1u, MAX_LEVEL), INFINITE, lowest >= INFINITE);
}

// The first entry and the end of the node's row. The root reads no levels.
fn row_of(node: u32) -> vec2<u32> {
    let end = graph[task.row_ends + node];
    return vec2(select(graph[task.row_starts + node], end, node == ROOT), end);
}

fn neighbour_at(entry: u32, row: vec2<u32>) -> u32 {
    return graph[task.columns + min(entry, row.y - 1u)];
}

fn neighbours_at(entries: vec4<u32>, row: vec2<u32>) -> vec4<u32> {
    return vec4(neighbour_at(entries.x, row), neighbour_at(entries.y, row), neighbour_at(entries.z, row), neighbour_at(entries.w, row));
}

fn load_adverts(four: vec4<u32>) -> vec4<u32> {
    return vec4(load_advert(four.x), load_advert(four.y), load_advert(four.z), load_advert(four.w));
}

// Whether a neighbour may be a child of `node`, or has an event under way.
fn is_involved(advert: u32, node: u32) -> bool {
    return (advert != 0u) & (((advert & PARENT_TAG) == (node & PARENT_TAG)) | ((advert & CLAIMED) != 0u));
}

// Adds one neighbour to the survey. Ranks are a salted bijection of the slot, so the winner does not depend on the
// row's order.
fn consider(found: Survey, entry: u32, node: u32, advert: u32, subject: Subject) -> Survey {
    let level = level_in(advert);
    let rank = scramble(scramble(node ^ subject.salt.x) + subject.salt.y);
    let wins = (level < found.lowest) | ((level == found.lowest) & (rank < found.rank));
    let place = min(entry, subject.row.y - 1u) - subject.row.x;
    let bit = select(vec2(0u), vec2(1u << (place % 32u)), vec2(place / 32u) == vec2(0u, 1u));
    let height = select(level, 0u, level == ABSENT);
    return Survey(
        min(level, found.lowest),
        select(found.drawn, node, wins),
        select(found.rank, rank, wins),
        select(found.parent_level, level, node == subject.parent),
        found.adverts | advert,
        vec2(max(found.highest.x, height), max(found.highest.y, select(min(found.highest.x, height), 0u, height == found.highest.x))),
        found.live | select(vec2(0u), bit, advert != 0u),
        select(found.at_highest, vec2(0u), height > found.highest.x) | select(vec2(0u), bit, height >= found.highest.x),
        found.involved | select(vec2(0u), bit, is_involved(advert, subject.node)),
    );
}

fn consider_four(found: Survey, entry: u32, four: vec4<u32>, adverts: vec4<u32>, subject: Subject) -> Survey {
    let half = consider(consider(found, entry, four.x, adverts.x, subject), entry + 1u, four.y, adverts.y, subject);
    return consider(consider(half, entry + 2u, four.z, adverts.z, subject), entry + 3u, four.w, adverts.w, subject);
}

// Adds eight neighbours to the survey. It waits for memory twice: once for the entries, and once for their adverts.
fn consider_eight(found: Survey, entry: u32, subject: Subject) -> Survey {
    let low = neighbours_at(entry + vec4(0u, 1u, 2u, 3u), subject.row);
    let high = neighbours_at(entry + vec4(4u, 5u, 6u, 7u), subject.row);
    let low_adverts = load_adverts(low);
    let high_adverts = load_adverts(high);
    return consider_four(consider_four(found, entry, low, low_adverts, subject), entry + 4u, high, high_adverts, subject);
}

fn survey(subject: Subject) -> Survey {
    var found = Survey();
    found.lowest = ABSENT;
    found.parent_level = ABSENT;
    for (var entry = subject.row.x; entry < subject.row.y; entry += ROW_STEP) {
        if ROW_STEP == 1u {
            let node = neighbour_at(entry, subject.row);
            found = consider(found, entry, node, load_advert(node), subject);
        } else {
            found = consider_eight(found, entry, subject);
        }
        if HAS_HUBS {
            found = consider_eight(found, entry + 8u, subject);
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

fn synchronise() {
    storageBarrier();
    workgroupBarrier();
}
