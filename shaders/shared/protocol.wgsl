// One cycle of the GAP protocol. Twin: `src/protocol.rs`.
//
// A loop over a row takes `ROW_STEP` entries a pass: 1, or 16 where hubs would exhaust lavapipe's
// loop budget. Entries past the end repeat the last one, which changes nothing.

struct Lowest {
    level: u32,
    rank: u32,
    node: u32,
    // All neighbours' faces, or-ed together.
    faces: u32,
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

// Ranks are a salted bijection of the slot, so the winner does not depend on the row's order.
fn consider(lowest: Lowest, entry: u32, row: vec2<u32>, salt: vec2<u32>) -> Lowest {
    let node = neighbour_at(entry, row);
    let face = load_face(node);
    let level = level_in(face);
    let rank = scramble(scramble(node ^ salt.x) + salt.y);
    let wins = (level < lowest.level) | ((level == lowest.level) & (rank < lowest.rank));
    return Lowest(min(level, lowest.level), select(lowest.rank, rank, wins), select(lowest.node, node, wins), lowest.faces | face);
}

fn consider_four(lowest: Lowest, entry: u32, row: vec2<u32>, salt: vec2<u32>) -> Lowest {
    let half = consider(consider(lowest, entry, row, salt), entry + 1u, row, salt);
    return consider(consider(half, entry + 2u, row, salt), entry + 3u, row, salt);
}

fn lowest_in(row: vec2<u32>, salt: vec2<u32>) -> Lowest {
    var lowest = Lowest(ABSENT, 0u, NOBODY, 0u);
    for (var entry = row.x; entry < row.y; entry += ROW_STEP) {
        if ROW_STEP == 1u {
            lowest = consider(lowest, entry, row, salt);
        } else {
            lowest = consider_four(consider_four(lowest, entry, row, salt), entry + 4u, row, salt);
            lowest = consider_four(consider_four(lowest, entry + 8u, row, salt), entry + 12u, row, salt);
        }
    }
    return lowest;
}

fn cycle(node: u32, before: Registers, lowest: Lowest) -> Registers {
    let overflowed = atomicLoad(&nodes[field(REPORTED_HIGH, node)]) != 0u;
    let aggregate = select(min(atomicLoad(&nodes[field(REPORTED, node)]), 0xFFFFFFFEu) + 1u, 0xFFFFFFFFu, overflowed);
    let parent = select(lowest.node, before.parent, level_in(load_face(before.parent)) == lowest.level);
    let level = select(level_above(lowest.level), 0u, node == ROOT);
    return Registers(level, select(parent, NOBODY, lowest.level == ABSENT), aggregate);
}

// The host switches to the kernels for hubs when it sees a row that these may not read.
fn rows_fit() -> bool {
    return atomicLoad(&statuses[task.seat].longest_row) <= ROW_PASSES * ROW_STEP;
}

fn synchronise() {
    storageBarrier();
    workgroupBarrier();
}
