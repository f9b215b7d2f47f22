// Counts the nodes by level, once a segment that ends in a sample is done. Twin: `src/engine/paper/gpu/twin/tally.rs`.

// For each bucket: nodes, unstable nodes, and the low and high halves of their aggregates.
var<workgroup> counts: array<atomic<u32>, TALLY_WORDS>;

fn count(node: u32) -> u32 {
    let advert = load_advert(node);
    let own = registers_behind(advert, node);
    if own.level == ABSENT {
        return 0u;
    }
    let at = 4u * select(min(own.level, HIGHER_BUCKET), INFINITE_BUCKET, own.level == INFINITE);
    var unstable = false;
    if node != ROOT && (advert & UNSETTLED) != 0u {
        unstable = own.level != level_above(survey(Subject(node, NOBODY, row_of(node), vec2(0u))).lowest);
    }
    atomicAdd(&counts[at], 1u);
    atomicAdd(&counts[at + 1u], u32(unstable));
    atomicAdd(&counts[at + 2u], own.aggregate & 0xFFFFu);
    atomicAdd(&counts[at + 3u], own.aggregate >> 16u);
    return scramble(scramble(scramble(scramble(node) + own.level) + own.parent) + own.aggregate);
}

// The totals hold the aggregate as the two words of one 64-bit number.
fn add_to_totals(at: u32) {
    let total = task.results_at + at;
    atomicAdd(&results[total], atomicLoad(&counts[at]));
    atomicAdd(&results[total + 1u], atomicLoad(&counts[at + 1u]));
    let halves = vec2(atomicLoad(&counts[at + 2u]), atomicLoad(&counts[at + 3u]));
    let low = halves.x + (halves.y << 16u);
    let carry = u32(low < halves.x) + u32(atomicAdd(&results[total + 2u], low) > ~low);
    atomicAdd(&results[total + 3u], (halves.y >> 16u) + carry);
}

@compute @workgroup_size(GROUP)
fn main(
    @builtin(local_invocation_index) lane: u32,
    @builtin(global_invocation_id) id: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
) {
    task = tasks[id.y];
    let done = atomicLoad(&statuses[task.index].cursor) == atomicLoad(&statuses[task.index].end);
    let slots = select(0u, task.slots, asked(SAMPLE) & done & rows_fit());
    for (var word = lane; word < TALLY_WORDS; word += GROUP) {
        atomicStore(&counts[word], 0u);
    }
    // No lane counts before the counts are cleared.
    workgroupBarrier();
    var items = 0u;
    var digest = 0u;
    for (var node = id.x; node < slots; node += groups.x * GROUP) {
        digest += count(node);
        items += 1u;
    }
    // All lanes have counted before any adds up.
    workgroupBarrier();
    for (var at = 4u * lane; at < TALLY_WORDS; at += 4u * GROUP) {
        if atomicLoad(&counts[at]) != 0u {
            add_to_totals(at);
        }
    }
    if digest != 0u {
        atomicAdd(&statuses[task.index].digest, digest);
    }
    count_items(items);
}
