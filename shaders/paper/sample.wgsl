// Counts the nodes by level, once a segment that ends in a sample is done. Twin: `src/engine/paper/gpu/twin/sample.rs`.

// The workgroup's part of the sample. Here the aggregates are summed in halves of 16 bits, so that no sum overflows.
var<workgroup> counts: array<atomic<u32>, SAMPLE_WORDS>;

// Adds a node to the counts, and returns a hash of its registers.
fn count_and_hash(node: u32) -> u32 {
    let advert = load_advert(node);
    let own = load_registers_given_advert(advert, node);
    if own.level == ABSENT {
        return 0u;
    }
    let at = BUCKET_WORDS * select(min(own.level, HIGHER_BUCKET), INFINITE_BUCKET, own.level == INFINITE);
    var unstable = false;
    if node != ROOT && (advert & UNSETTLED) != 0u {
        unstable = own.level != level_above(survey(Surveyed(node, NOBODY, row_of(node), vec2(0u))).lowest);
    }
    atomicAdd(&counts[at + POPULATION], 1u);
    atomicAdd(&counts[at + UNSTABLE], u32(unstable));
    atomicAdd(&counts[at + AGGREGATE_LOW], own.aggregate & 0xFFFFu);
    atomicAdd(&counts[at + AGGREGATE_HIGH], own.aggregate >> 16u);
    return scramble(scramble(scramble(scramble(node) + own.level) + own.parent) + own.aggregate);
}

// The totals hold the aggregate as the two words of one 64-bit number.
fn add_to_totals(at: u32) {
    let total = task.results_at + at;
    atomicAdd(&results[total + POPULATION], atomicLoad(&counts[at + POPULATION]));
    atomicAdd(&results[total + UNSTABLE], atomicLoad(&counts[at + UNSTABLE]));
    let low_halves = atomicLoad(&counts[at + AGGREGATE_LOW]);
    let high_halves = atomicLoad(&counts[at + AGGREGATE_HIGH]);
    let low = low_halves + (high_halves << 16u);
    let held = atomicAdd(&results[total + AGGREGATE_LOW], low);
    let carry = carry_of(low_halves, high_halves << 16u) + carry_of(held, low);
    atomicAdd(&results[total + AGGREGATE_HIGH], (high_halves >> 16u) + carry);
}

@compute @workgroup_size(GROUP)
fn main(
    @builtin(local_invocation_index) lane: u32,
    @builtin(global_invocation_id) id: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
) {
    task = tasks[id.y];
    let done = atomicLoad(&statuses[task.index].cursor) == atomicLoad(&statuses[task.index].end);
    let slots = select(0u, task.slots, has_action(SAMPLE) & done & rows_fit());
    for (var word = lane; word < SAMPLE_WORDS; word += GROUP) {
        atomicStore(&counts[word], 0u);
    }
    // No lane counts before the counts are cleared.
    workgroupBarrier();
    var items = 0u;
    var digest = 0u;
    for (var node = id.x; node < slots; node += groups.x * GROUP) {
        digest += count_and_hash(node);
        items += 1u;
    }
    // All lanes have counted before any adds up.
    workgroupBarrier();
    for (var at = BUCKET_WORDS * lane; at < SAMPLE_WORDS; at += BUCKET_WORDS * GROUP) {
        if atomicLoad(&counts[at + POPULATION]) != 0u {
            add_to_totals(at);
        }
    }
    if digest != 0u {
        atomicAdd(&statuses[task.index].digest, digest);
    }
    count_items(items);
}
