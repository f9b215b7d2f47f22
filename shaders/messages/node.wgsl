// The state of the node whose event a lane is running. No neighbour of it runs meanwhile.

struct Current {
    slot: u32,
    // The offsets of the node's words and of its row.
    at: u32,
    row: u32,
    // The links that are up, which come first in the row.
    links_up: u32,
    now: u32,
    // The bits of the node's count. At the root, `logged_count` has those of the last count in the log.
    count: u32,
    logged_count: u32,
    link_id: u32,
    // Where the table of the message that is being received lies.
    received_table_at: u32,
    has_sent: u32,
    // These random words are left over from the last draw. The next to be used comes first.
    words: vec4<u32>,
    words_left: u32,
}

// What a lane has done in this dispatch.
struct Work {
    sent: u32,
    faults: u32,
    saturated: u32,
    // The passes of all loops so far, and those of them that came before the present event.
    passes: u32,
    earlier_passes: u32,
    // The line of the protocol's last loop.
    line: u32,
}

var<private> current: Current;
var<private> work: Work;

// Counts one pass of a loop, and returns false once the present event has had too many. Every loop of a protocol calls
// this, as do those of the kernel that a protocol could prolong, so that none runs for ever.
fn may_loop() -> bool {
    work.passes++;
    return work.passes - work.earlier_passes < MOST_PASSES;
}

fn may_loop_at(line: u32) -> bool {
    work.line = select(work.line, line, work.passes - work.earlier_passes < MOST_PASSES);
    return may_loop();
}

// Returns `index` if it is below `bound`. Otherwise it notes the `fault`, and returns 0.
fn checked(index: u32, bound: u32, fault: u32) -> u32 {
    work.faults |= select(fault, 0u, index < bound);
    return select(0u, index, index < bound);
}

fn entry_at(link: u32) -> u32 {
    return entry_in(current.row, checked(link, current.links_up, NO_SUCH_LINK));
}

fn table_at(node: u32) -> u32 {
    return node + NODE_HEADER + STATE_WORDS;
}

// Returns where the copy of the table lies that the node sent at `time`.
fn copy_at(node: u32, time: u32) -> u32 {
    return table_at(node) + task.table_words * (1u + ((time / TICKS_PER_CYCLE) & (task.table_copies - 1u)));
}
