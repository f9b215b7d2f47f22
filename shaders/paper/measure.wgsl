// Integrates the root's count against the size over a segment that is done. Twin:
// `src/engine/paper/gpu/twin/measure.rs`.
//
// The device knows the order of cycles, but not their times. Between two churn events those times are uniform, and
// nothing depends on them, so each cycle is given its mean time. That keeps every average unbiased.

// What each lane's gaps add to the time and to the size.
var<workgroup> shares: array<vec2<u32>, GROUP>;

// The sums over a segment. Those of 64 bits have their low word first.
struct Integrals {
    time: u32,
    within: u32,
    count: vec2<u32>,
    size: vec2<u32>,
    error: vec2<u32>,
}

var<private> sums: Integrals;
var<private> now: u32;

fn add_product(sum: vec2<u32>, a: u32, b: u32) -> vec2<u32> {
    let low = sum.x + a * b;
    return vec2(low, sum.y + high_product(vec4(a), b).x + u32(low < sum.x));
}

// Computes min(1, |count - size| / size) in units of 2^-24, by long division. Sizes have 24 bits at most.
fn error_of(count: u32, size: u32) -> u32 {
    let first = min(max(count, size) - min(count, size), size) << 8u;
    let second = (first % size) << 8u;
    let third = (second % size) << 8u;
    return ((first / size) << 16u) + ((second / size) << 8u) + third / size;
}

fn advance(until: u32, count: u32, size: u32) {
    let length = max(until, task.measured_from) - max(now, task.measured_from);
    let error = error_of(count, size);
    now = until;
    sums.time += length;
    sums.within += select(0u, length, error <= task.tolerance);
    sums.count = add_product(sums.count, length, count);
    sums.size = add_product(sums.size, length, size);
    sums.error = add_product(sums.error, length, error);
}

// Returns the time up to a churn event, and what that event adds to the size.
fn gap_before(event: u32) -> vec2<u32> {
    return vec2(graph[task.event_waits + event], select(0xFFFFFFFFu, 1u, (graph[task.event_codes + event] & JOIN) != 0u));
}

// Returns the place of a log entry, and the count up to there. Beyond the last entry, it returns the present count.
fn log_entry(entry: u32, entries: u32) -> vec2<u32> {
    let at = task.log_at + 2u * entry;
    let count_at = select(field(AGGREGATE, ROOT), at + 1u, entry < entries);
    return vec2(select(NEVER, atomicLoad(&nodes[select(count_at, at, entry < entries)]), entry < entries), atomicLoad(&nodes[count_at]));
}

fn entries_before(place: u32, entries: u32) -> u32 {
    var count = 0u;
    for (var step = 1u << firstLeadingBit(entries | 1u); step != 0u; step /= 2u) {
        count += select(0u, step, log_entry(count + step - 1u, entries).x < place);
    }
    return count;
}

// Computes `whole * passed / parts` within 32 bits. If there are very many parts, `passed` and `parts` lose their low
// bits.
fn part_of(whole: u32, passed: u32, parts: u32) -> u32 {
    let shift = max(firstLeadingBit(parts), 15u) - 15u;
    let few = vec2(passed, parts) >> vec2(shift);
    return whole / few.y * few.x + whole % few.y * few.x / few.y;
}

// Writes an entry of the timed log, which tells the host when the count changed. `src/engine/paper/gpu/layout.rs` gives
// its form.
fn write_timed_log_entry(entry: u32, event: u32, share: u32, count: u32) {
    if asked(EXPORT_LOG) {
        let at = task.results_at + RESULT_WORDS + 1u + 3u * entry;
        atomicStore(&results[at], event);
        atomicStore(&results[at + 1u], share);
        atomicStore(&results[at + 2u], count);
    }
}

// Integrates over the gaps from `first` to `end`. `start` holds the time and the size at the first of them.
fn integrate(first: u32, end: u32, start: vec2<u32>) {
    let entries = min(atomicLoad(&statuses[task.index].logged), task.log_capacity);
    var first_tick = select(graph[task.event_places + max(first, 1u) - 1u] + 1u, 0u, first == 0u);
    var entry = entries_before(first_tick, entries);
    var change = log_entry(entry, entries);
    var size = start.y;
    now = start.x;
    for (var event = first; event < end; event += 1u) {
        let gap = gap_before(event);
        let place = graph[task.event_places + event];
        let began = now;
        while change.x < place {
            let passed = change.x - first_tick + 1u;
            let parts = place - first_tick + 1u;
            advance(began + part_of(gap.x, passed, parts), change.y, size);
            write_timed_log_entry(entry, event, part_of(WHOLE_GAP, passed, parts), change.y);
            entry += 1u;
            change = log_entry(entry, entries);
        }
        advance(began + gap.x, change.y, size);
        size += gap.y;
        first_tick = place + 1u;
    }
}

fn add_to_total(word: u32, sum: vec2<u32>) {
    let at = task.results_at + TALLY_WORDS + word;
    atomicAdd(&results[at + 1u], sum.y + u32(atomicAdd(&results[at], sum.x) > ~sum.x));
}

@compute @workgroup_size(GROUP)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let done = atomicLoad(&statuses[task.index].cursor) == atomicLoad(&statuses[task.index].end);
    let gaps = select(0u, task.events + 1u, asked(MEASURE) & done & rows_fit());
    let share = (gaps + GROUP - 1u) / GROUP;
    let first = min(lane * share, gaps);
    let end = min(first + share, gaps);
    var own = vec2(0u);
    for (var event = first; event < end; event += 1u) {
        own += gap_before(event);
    }
    shares[lane] = own;
    // Every lane has written its share before any reads another's.
    workgroupBarrier();
    if first < end {
        var start = vec2(0u, task.first_size);
        for (var other = 0u; other < lane; other += 1u) {
            start += shares[other];
        }
        integrate(first, end, start);
        add_to_total(0u, vec2(sums.time, 0u));
        add_to_total(2u, sums.count);
        add_to_total(4u, sums.size);
        add_to_total(6u, sums.error);
        add_to_total(8u, vec2(sums.within, 0u));
    }
    if lane == 0u && asked(EXPORT_LOG) {
        atomicStore(&results[task.results_at + RESULT_WORDS], atomicLoad(&nodes[field(AGGREGATE, ROOT)]));
    }
    count_items(end - first);
}
