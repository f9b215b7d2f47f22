// What the two kernels that work in rounds have in common.

struct Work {
    rounds: u32,
    busy_rounds: u32,
    commits: u32,
    row_reads: u32,
    scanned: u32,
    saturated: bool,
}

fn count_round(work: ptr<function, Work>, commits: bool, saturates: bool) {
    (*work).rounds += 1u;
    (*work).commits += u32(commits);
    (*work).saturated |= saturates;
}

fn report_work(lane: u32, work: Work) {
    let index = task.index;
    atomicAdd(&statuses[index].lane_rounds, select(0u, work.rounds, no_loop_was_cut_short()));
    atomicAdd(&statuses[index].commits, work.commits);
    atomicAdd(&statuses[index].row_reads, work.row_reads);
    atomicOr(&statuses[index].saturated, u32(work.saturated));
    if lane == 0u {
        atomicAdd(&statuses[index].busy_rounds, work.busy_rounds);
        atomicAdd(&statuses[index].scanned, work.scanned);
    }
}

// Lavapipe cuts loops short after 65,535 passes. So a dispatch keeps an upper bound on its passes, and idles once that
// has reached LOOP_BUDGET. Without hubs, each lane counts every row as the longest, and all get the same bound. With
// hubs that would be far too high, so the lanes agree on the largest of their true counts through this word.
var<workgroup> loop_passes: atomic<u32>;

fn clear_passes() {
    if HAS_HUBS {
        atomicStore(&loop_passes, 0u);
    }
}

fn record_passes(total: u32) {
    if HAS_HUBS {
        atomicMax(&loop_passes, total);
    }
}

// Returns the loop passes so far. Call it after a barrier that follows `record_passes`.
fn passes_so_far(total_if_short: u32) -> u32 {
    if HAS_HUBS {
        return atomicLoad(&loop_passes);
    }
    return total_if_short;
}

// Records for `measure.wgsl` that the root's count was `before` up to `place`. A round does so once at most.
fn log_count(place: u32, before: u32) {
    let entry = atomicAdd(&statuses[task.index].logged, 1u);
    if entry < task.log_capacity {
        atomicStore(&nodes[task.log_at + 2u * entry], place);
        atomicStore(&nodes[task.log_at + 2u * entry + 1u], before);
    }
}

// Returns a mask with a bit for each of the flags.
fn bits_of(flags: vec4<bool>) -> u32 {
    return dot(select(vec4(0u), vec4(1u, 2u, 4u, 8u), flags), vec4(1u));
}

// One step of a binary search. Moves `start` on by `width`, unless the bit that is looked for lies before that.
fn skip_bits(bits: u32, n: u32, start: u32, width: u32) -> u32 {
    return select(start, start + width, countOneBits(bits & ((1u << (start + width)) - 1u)) <= n);
}

// The position of the set bit that has `n` set bits below it.
fn nth_set_bit(bits: u32, n: u32) -> u32 {
    let nibble = skip_bits(bits, n, skip_bits(bits, n, skip_bits(bits, n, 0u, 16u), 8u), 4u);
    return skip_bits(bits, n, skip_bits(bits, n, nibble, 2u), 1u);
}
