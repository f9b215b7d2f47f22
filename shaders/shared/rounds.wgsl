// What the two kernels that work in rounds have in common.

struct Work {
    rounds: u32,
    busy_rounds: u32,
    commits: u32,
    row_reads: u32,
    scanned: u32,
    saturated: bool,
}

fn report_work(lane: u32, work: Work) {
    let seat = task.seat;
    atomicAdd(&statuses[seat].lane_rounds, select(0u, work.rounds, loops_are_whole()));
    atomicAdd(&statuses[seat].commits, work.commits);
    atomicAdd(&statuses[seat].row_reads, work.row_reads);
    atomicOr(&statuses[seat].saturated, u32(work.saturated));
    if lane == 0u {
        atomicAdd(&statuses[seat].busy_rounds, work.busy_rounds);
        atomicAdd(&statuses[seat].scanned, work.scanned);
    }
}

// Loop passes in this dispatch. Short rows are charged as the longest, which needs no exchange.
var<workgroup> loop_passes: atomic<u32>;

fn spend_passes(total: u32) {
    if ROW_STEP != 1u {
        atomicMax(&loop_passes, total);
    }
}

// Called after a barrier that follows `spend_passes`.
fn spent_passes(total_if_short: u32) -> u32 {
    if ROW_STEP != 1u {
        return atomicLoad(&loop_passes);
    }
    return total_if_short;
}

fn skip_bits(bits: u32, n: u32, start: u32, width: u32) -> u32 {
    return select(start, start + width, countOneBits(bits & ((1u << (start + width)) - 1u)) <= n);
}

// The position of the set bit that has `n` set bits below it.
fn nth_set_bit(bits: u32, n: u32) -> u32 {
    let nibble = skip_bits(bits, n, skip_bits(bits, n, skip_bits(bits, n, 0u, 16u), 8u), 4u);
    return skip_bits(bits, n, skip_bits(bits, n, nibble, 2u), 1u);
}
