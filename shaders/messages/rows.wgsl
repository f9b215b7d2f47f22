// The first three steps of opening a segment, which turn the host's lists into nodes, links and rows.

fn fault(cause: u32) {
    atomicOr(&statuses[task.index].faults, cause);
}

// These are the words of a join in `feed`.
const JOINER_SLOT = 0u;
const JOIN_TIME = 1u;
const JOINER_ID = 2u;
const TARGETS_END = 3u;

fn join_word(join: u32, word: u32) -> u32 {
    return feed[task.feed_at + task.targets + JOIN_WORDS * join + word];
}

fn failure_times_at() -> u32 {
    return task.feed_at + task.targets + JOIN_WORDS * task.joins;
}

// A range of `feed`.
struct Targets {
    start: u32,
    end: u32,
}

fn targets_of(join: u32) -> Targets {
    let of_earlier_joins = select(join_word(max(join, 1u) - 1u, TARGETS_END), 0u, join == 0u);
    return Targets(task.feed_at + of_earlier_joins, task.feed_at + join_word(join, TARGETS_END));
}

fn releases_at() -> u32 {
    return failure_times_at() + FAILURE_TIME_WORDS * task.failure_times;
}

// This is the step COUNT_NEW_LINKS. It counts the links that each node gains, marks the released nodes, and clears the
// results.
fn count_new_links(item: u32) {
    if item < task.joins {
        let targets = targets_of(item);
        atomicAdd(&memory[node_at(join_word(item, JOINER_SLOT)) + LINKS_GAINED], targets.end - targets.start);
        for (var at = targets.start; at < targets.end; at++) {
            atomicAdd(&memory[node_at(feed[at]) + LINKS_GAINED], 1u);
        }
    } else if item < task.joins + task.releases {
        store(node_at(feed[releases_at() + item - task.joins]) + CHANGE, RELEASE << SLOT_BITS);
    } else {
        atomicStore(&results[task.results_at + item - task.joins - task.releases], 0u);
    }
}

fn is_released(node: u32) -> bool {
    return load(node + CHANGE) == RELEASE << SLOT_BITS;
}

// This is the step MOVE_ROWS. It moves a row to the other half, without the links of nodes that nothing can refer to
// any more.
fn move_row(node: u32) {
    let old_row = load(node + ROW);
    let old_entries = load(node + ROW_ENTRIES);
    let gained = load(node + LINKS_GAINED);
    let words = ENTRY_WORDS * (old_entries + gained);
    let offset = atomicAdd(&statuses[task.index].row_words, words);
    if offset + words > task.row_capacity {
        fault(OUT_OF_SPACE);
        return;
    }
    let row = task.rows_at + (task.segment % 2u) * task.row_capacity + offset;
    let is_gone = is_released(node);
    var kept = 0u;
    for (var position = 0u; position < old_entries; position++) {
        let end = load(entry_in(old_row, position) + END);
        let neighbour = load(entry_in(old_row, position) + NEIGHBOUR);
        if !is_gone && !is_released(node_of(neighbour)) {
            put_entry(row, kept, end, neighbour);
            kept++;
        } else if (neighbour & IS_OLDER) != 0u {
            store(task.spare_at + u32(atomicAdd(&statuses[task.index].spare_links, 1)), end / 2u);
        }
    }
    store(node + ROW, row);
    store(node + ROW_ENTRIES, kept + gained);
    store(node + FILL_CURSOR, kept + gained);
    // A node that has failed keeps the time of its failure, since its neighbours' detectors need it.
    if load(node + INBOX) != CLOSED || old_entries == 0u || is_gone {
        store(node + FAILURE_TIME, never());
    }
    store(node + NOTICE_TIME, never());
    store(node + NEXT_READING, 0u);
}

// Links are numbered from 1, so that no packet's number is CLOSED, FREE or NO_PACKET.
fn take_link() -> u32 {
    let spare = atomicSub(&statuses[task.index].spare_links, 1);
    if spare > 0 {
        return load(task.spare_at + u32(spare) - 1u);
    }
    let link = 1u + atomicAdd(&statuses[task.index].used_links, 1u);
    if link > task.link_capacity {
        fault(OUT_OF_SPACE);
    }
    return min(link, task.link_capacity);
}

// This is the step ATTACH_JOINERS. A joiner's own links fill its row from the front, and the links that later joiners
// bring to a node fill its row from the back.
fn attach(join: u32) {
    let slot = join_word(join, JOINER_SLOT);
    let node = node_at(slot);
    let targets = targets_of(join);
    let row = load(node + ROW);
    for (var at = targets.start; at < targets.end; at++) {
        let end = 2u * take_link();
        let other = node_at(feed[at]);
        put_entry(row, at - targets.start, end, feed[at] | IS_OLDER);
        let position = atomicSub(&memory[other + FILL_CURSOR], 1u) - 1u;
        put_entry(load(other + ROW), position, far_end(end), slot | IS_COMING);
        let id = task.first_link + at - task.feed_at;
        for (var side = end; side < end + 2u; side++) {
            store(end_at(side) + LINK_ID, id);
            if has_heartbeats() {
                begin_heartbeats(side, id, join_word(join, JOIN_TIME));
            }
        }
    }
    note_change(node, Change(join_word(join, JOIN_TIME), (START << SLOT_BITS) | (targets.end - targets.start)));
    var reading = 0u;
    while reading < task.readings && !is_before(join_word(join, JOIN_TIME), reading_word(reading, READING_TIME)) {
        reading++;
    }
    store(node + NEXT_READING, reading);
    store(node + CYCLE_TIME, never());
    store(node + LINKS_UP, 0u);
    store(node + ID, join_word(join, JOINER_ID));
    // The inbox opens now, since the joiner's neighbours greet it before it starts.
    store(node + INBOX, NO_PACKET);
    store(node + FIRST_PACKET, NO_PACKET);
}

// An entry of the list of failure times names a node and one of its words, and gives the value for that word.
fn set_failure_time(at: u32) {
    store(node_of(feed[at]) + (feed[at] >> SLOT_BITS), feed[at + 1u]);
}
