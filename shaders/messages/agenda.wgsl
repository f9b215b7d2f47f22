// A *change* is anything that happens to a node, other than a cycle or a message. A node's *agenda* is a binary heap of
// its coming changes in this segment. It lies in the half of the rows that the segment's entries do not use.

struct Change {
    time: u32,
    // The kinds are in `layout.rs`.
    kind: u32,
    // The node's end of the link that changes. For START, this is the number of links that the node brings.
    end: u32,
}

fn links_brought(start: Change) -> u32 {
    return start.end;
}

fn load_change(row: Row, index: u32) -> Change {
    let pair = load_pair(other_half_at(row, index));
    return Change(pair.x, pair.y >> TAG_SHIFT, pair.y & UNTAGGED_MASK);
}

fn store_change(row: Row, index: u32, change: Change) {
    store_pair(other_half_at(row, index), vec2(change.time, (change.kind << TAG_SHIFT) | change.end));
}

fn neighbour_in(row: Row, change: Change) -> u32 {
    return load_entry(row, load_end(change.end).position).neighbour;
}

// Within one tick, changes come in the order of their kinds. The numbers of ends depend on the device, so the slots of
// the neighbours break the ties that remain.
fn comes_first(row: Row, change: Change, other: Change) -> bool {
    var is_first = is_before(change.time, other.time + u32(change.kind < other.kind));
    if change.time == other.time && change.kind == other.kind {
        is_first = neighbour_in(row, change) < neighbour_in(row, other);
    }
    return is_first;
}

// Puts `change` into the gap at `gap_index`, or as far below it as it belongs. Returns the time of what fills the gap.
fn sift_down(row: Row, gap_index: u32, change: Change) -> u32 {
    var gap = gap_index;
    var first_time = change.time;
    var is_sinking = 2u * gap + 1u < row.changes;
    while is_sinking {
        count_pass();
        var child_index = 2u * gap + 1u;
        var child = load_change(row, child_index);
        if child_index + 1u < row.changes {
            let sibling = load_change(row, child_index + 1u);
            if comes_first(row, sibling, child) {
                child = sibling;
                child_index++;
            }
        }
        is_sinking = comes_first(row, child, change);
        if is_sinking {
            store_change(row, gap, child);
            first_time = earlier_of(first_time, child.time);
            gap = child_index;
            is_sinking = 2u * gap + 1u < row.changes;
        }
    }
    store_change(row, gap, change);
    return first_time;
}

// Makes a heap of an agenda whose changes are in any order.
fn order_agenda(row: ptr<function, Row>) {
    (*row).change_time = never();
    for (var parents = ((*row).changes + 1u) / 2u; parents != 0u; parents--) {
        (*row).change_time = sift_down(*row, parents - 1u, load_change(*row, parents - 1u));
    }
}

// Removes the first change of an agenda, and adds its `successor` unless that is due `never()`. Returns the new row.
fn replace_first_change(old_row: Row, successor: Change) -> Row {
    var row = old_row;
    var change = successor;
    if successor.time == never() {
        row.changes--;
        if row.changes != 0u {
            change = load_change(row, row.changes);
        }
    }
    row.change_time = never();
    if row.changes != 0u {
        row.change_time = sift_down(row, 0u, change);
    }
    return row;
}
