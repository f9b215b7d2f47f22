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

// The loop passes in this dispatch. Every short row is counted as the longest one, so that lanes need not exchange
// their counts.
var<workgroup> loop_passes: atomic<u32>;

fn clear_passes() {
    if HAS_HUBS {
        atomicStore(&loop_passes, 0u);
    }
}

fn spend_passes(total: u32) {
    if HAS_HUBS {
        atomicMax(&loop_passes, total);
    }
}

// Returns the loop passes so far. Call it after a barrier that follows `spend_passes`.
fn spent_passes(total_if_short: u32) -> u32 {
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

fn bits_of(flags: vec4<bool>) -> u32 {
    return dot(select(vec4(0u), vec4(1u, 2u, 4u, 8u), flags), vec4(1u));
}

fn skip_bits(bits: u32, n: u32, start: u32, width: u32) -> u32 {
    return select(start, start + width, countOneBits(bits & ((1u << (start + width)) - 1u)) <= n);
}

// The position of the set bit that has `n` set bits below it.
fn nth_set_bit(bits: u32, n: u32) -> u32 {
    let nibble = skip_bits(bits, n, skip_bits(bits, n, skip_bits(bits, n, 0u, 16u), 8u), 4u);
    return skip_bits(bits, n, skip_bits(bits, n, nibble, 2u), 1u);
}
