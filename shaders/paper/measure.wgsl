// Integrates the root's count against the size over a segment that is done, and finds their peak and the tails of
// the error. Twin: `src/engine/paper/gpu/twin/measure.rs`.
//
// The device knows the order of cycles, but not their times. Between two churn events those times are uniform, and
// nothing depends on them, so each cycle is given its mean time. That keeps every average unbiased.

// A time and a size, or what some gaps between churn events add to both.
struct TimeAndSize {
    time: u32,
    size: u32,
}

// What each lane's gaps add.
var<workgroup> lane_totals: array<TimeAndSize, GROUP>;

// A number of 64 bits.
struct Wide {
    low: u32,
    high: u32,
}

// The results hold these in this order, in two words each.
struct SegmentIntegrals {
    time: u32,
    count: Wide,
    size: Wide,
    error: Wide,
    within: u32,
}

const TIME_AT = SAMPLE_WORDS;
const COUNT_AT = TIME_AT + 2u;
const SIZE_AT = COUNT_AT + 2u;
const ERROR_AT = SIZE_AT + 2u;
const WITHIN_AT = ERROR_AT + 2u;
// The fields of `Extremes` follow, also in two words each.
const EXTREMES_AT = WITHIN_AT + 2u;

// A number of nodes over the size. A size of 0 stands for no ratio.
struct Ratio {
    nodes: u32,
    size: u32,
}

// The stretches of some time in which the count is outside the tolerance.
struct Misses {
    // The one with which the time begins, or NEVER if the count is never within the tolerance.
    first: u32,
    // The one with which it ends.
    last: u32,
    longest: u32,
}

struct Extremes {
    // The highest ratio of the count, and of its distance from the size.
    peak: Ratio,
    worst: Ratio,
    misses: Misses,
}

var<workgroup> lane_extremes: array<Extremes, GROUP>;

// The root's count changes at `place`.
struct LogEntry {
    place: u32,
    count_before: u32,
}

var<private> sums: SegmentIntegrals;
var<private> extremes: Extremes;
var<private> now: u32;

fn add_product(sum: Wide, a: u32, b: u32) -> Wide {
    return Wide(sum.low + a * b, sum.high + high_product(vec4(a), b).x + carry_of(sum.low, a * b));
}

fn add(a: TimeAndSize, b: TimeAndSize) -> TimeAndSize {
    return TimeAndSize(a.time + b.time, a.size + b.size);
}

// Of two equal ratios the earlier one stays. They are compared by their cross products, which are exact.
fn higher(earlier: Ratio, later: Ratio) -> Ratio {
    let ours = add_product(Wide(), earlier.nodes, later.size);
    let theirs = add_product(Wide(), later.nodes, earlier.size);
    let is_higher = (theirs.high > ours.high) | ((theirs.high == ours.high) & (theirs.low > ours.low));
    if is_higher | (earlier.size == 0u) {
        return later;
    }
    return earlier;
}

fn join_misses(earlier: Misses, later: Misses) -> Misses {
    let is_unbroken = later.first == NEVER;
    let across = earlier.last + select(later.first, later.last, is_unbroken);
    let first = select(earlier.first, across, (earlier.first == NEVER) & !is_unbroken);
    return Misses(first, select(later.last, across, is_unbroken), max(across, max(earlier.longest, later.longest)));
}

fn append_extremes(later: Extremes) {
    extremes.peak = higher(extremes.peak, later.peak);
    extremes.worst = higher(extremes.worst, later.worst);
    extremes.misses = join_misses(extremes.misses, later.misses);
}

// The bin of the error `distance / size`. `src/engine/paper/gpu/error_bins.rs` defines the bins.
fn error_bin(distance: u32, size: u32) -> u32 {
    let is_below_1 = distance < size;
    let shift = 31u - firstLeadingBit(distance | 1u);
    // Sizes have 24 bits at most, so this has 8 or more.
    let quotient = ((distance | u32(distance == 0u)) << shift) / select(size, size - distance, is_below_1);
    let top_bit = firstLeadingBit(quotient);
    let octave = select(2u, 1u, is_below_1) * task.size_bits + top_bit - shift;
    let step = (quotient >> (top_bit - ERROR_BIN_BITS)) - (1u << ERROR_BIN_BITS);
    return select(1u + (octave << ERROR_BIN_BITS) + step, 0u, distance == 0u);
}

// Computes min(1, distance / size) in units of 2^-24, by long division. Sizes have 24 bits at most.
fn error_of(distance: u32, size: u32) -> u32 {
    let first = min(distance, size) << 8u;
    let second = (first % size) << 8u;
    let third = (second % size) << 8u;
    return ((first / size) << 16u) + ((second / size) << 8u) + third / size;
}

fn advance(until: u32, count: u32, size: u32) {
    let length = max(until, task.measured_from) - max(now, task.measured_from);
    let distance = max(count, size) - min(count, size);
    let error = error_of(distance, size);
    let is_within = error <= task.tolerance;
    now = until;
    sums.time += length;
    sums.within += select(0u, length, is_within);
    sums.count = add_product(sums.count, length, count);
    sums.size = add_product(sums.size, length, size);
    sums.error = add_product(sums.error, length, error);
    // Rounding can put one unit of time between two events of the same instant.
    if length > 1u {
        let miss = select(length, 0u, is_within);
        let misses = Misses(select(NEVER, 0u, is_within), miss, miss);
        append_extremes(Extremes(Ratio(count, size), Ratio(distance, size), misses));
        atomicAdd(&results[task.results_at + RESULT_WORDS + error_bin(distance, size)], length);
    }
}

// Returns the time up to a churn event, and what that event adds to the size.
fn gap_before(event: u32) -> TimeAndSize {
    const MINUS_ONE = 0xFFFFFFFFu;
    let is_join = (graph[task.event_codes_at + event] & JOIN) != 0u;
    return TimeAndSize(graph[task.event_waits_at + event], select(MINUS_ONE, 1u, is_join));
}

// Beyond the last entry, this returns the present count, which never changes.
fn log_entry(entry: u32, entries: u32) -> LogEntry {
    let exists = entry < entries;
    let at = task.log_at + 2u * entry;
    let count_at = select(field(AGGREGATE, ROOT), at + 1u, exists);
    let place = select(NEVER, atomicLoad(&nodes[select(count_at, at, exists)]), exists);
    return LogEntry(place, atomicLoad(&nodes[count_at]));
}

fn entries_before(place: u32, entries: u32) -> u32 {
    var count = 0u;
    for (var step = 1u << firstLeadingBit(entries | 1u); step != 0u; step /= 2u) {
        count += select(0u, step, log_entry(count + step - 1u, entries).place < place);
    }
    return count;
}

// Computes `whole * passed / parts` within 32 bits. If there are very many parts, `passed` and `parts` lose their low
// bits.
fn part_of(whole: u32, passed: u32, parts: u32) -> u32 {
    let shift = max(firstLeadingBit(parts), 15u) - 15u;
    let few_passed = passed >> shift;
    let few_parts = parts >> shift;
    return whole / few_parts * few_passed + whole % few_parts * few_passed / few_parts;
}

fn timed_log_at() -> u32 {
    return task.results_at + RESULT_WORDS + error_bins();
}

// Writes an entry of the timed log, which tells the host when the count changed. `src/engine/paper/gpu/layout.rs` gives
// its form.
fn write_timed_log_entry(entry: u32, event: u32, share: u32, count: u32) {
    if has_action(EXPORT_LOG) {
        let at = timed_log_at() + 1u + TIMED_LOG_ENTRY_WORDS * entry;
        atomicStore(&results[at], event);
        atomicStore(&results[at + 1u], share);
        atomicStore(&results[at + 2u], count);
    }
}

// Integrates over the gaps from `first` to `end`. `start` holds the time and the size at the first of them.
fn integrate(first: u32, end: u32, start: TimeAndSize) {
    let entries = min(atomicLoad(&statuses[task.index].logged), task.log_capacity);
    var first_tick = select(graph[task.event_places_at + max(first, 1u) - 1u] + 1u, 0u, first == 0u);
    var entry = entries_before(first_tick, entries);
    var change = log_entry(entry, entries);
    var size = start.size;
    now = start.time;
    for (var event = first; event < end; event += 1u) {
        let gap = gap_before(event);
        let place = graph[task.event_places_at + event];
        let began = now;
        while change.place < place {
            let passed = change.place - first_tick + 1u;
            let parts = place - first_tick + 1u;
            advance(began + part_of(gap.time, passed, parts), change.count_before, size);
            write_timed_log_entry(entry, event, part_of(WHOLE_GAP, passed, parts), change.count_before);
            entry += 1u;
            change = log_entry(entry, entries);
        }
        advance(began + gap.time, change.count_before, size);
        size += gap.size;
        first_tick = place + 1u;
    }
}

fn add_to_total(word: u32, sum: Wide) {
    let at = task.results_at + word;
    let held = atomicAdd(&results[at], sum.low);
    atomicAdd(&results[at + 1u], sum.high + carry_of(held, sum.low));
}

fn write_extremes() {
    let at = task.results_at + EXTREMES_AT;
    atomicStore(&results[at], extremes.peak.nodes);
    atomicStore(&results[at + 2u], extremes.peak.size);
    atomicStore(&results[at + 4u], extremes.worst.nodes);
    atomicStore(&results[at + 6u], extremes.worst.size);
    atomicStore(&results[at + 8u], extremes.misses.first);
    atomicStore(&results[at + 10u], extremes.misses.last);
    atomicStore(&results[at + 12u], extremes.misses.longest);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let done = atomicLoad(&statuses[task.index].cursor) == atomicLoad(&statuses[task.index].end);
    let gaps = select(0u, task.churn_events + 1u, has_action(MEASURE) & done & rows_fit());
    let gaps_per_lane = (gaps + GROUP - 1u) / GROUP;
    let first = min(lane * gaps_per_lane, gaps);
    let end = min(first + gaps_per_lane, gaps);
    extremes.misses.first = NEVER;
    var own = TimeAndSize();
    for (var event = first; event < end; event += 1u) {
        own = add(own, gap_before(event));
    }
    lane_totals[lane] = own;
    // Every lane has written its totals before any reads another's.
    workgroupBarrier();
    if first < end {
        var start = TimeAndSize(0u, task.first_size);
        for (var other = 0u; other < lane; other += 1u) {
            start = add(start, lane_totals[other]);
        }
        integrate(first, end, start);
        add_to_total(TIME_AT, Wide(sums.time, 0u));
        add_to_total(COUNT_AT, sums.count);
        add_to_total(SIZE_AT, sums.size);
        add_to_total(ERROR_AT, sums.error);
        add_to_total(WITHIN_AT, Wide(sums.within, 0u));
    }
    lane_extremes[lane] = extremes;
    // Every lane has written its extremes before the first lane reads them all.
    workgroupBarrier();
    if lane == 0u && gaps > 0u {
        for (var other = 1u; other < GROUP; other += 1u) {
            append_extremes(lane_extremes[other]);
        }
        write_extremes();
    }
    if lane == 0u && has_action(EXPORT_LOG) {
        atomicStore(&results[timed_log_at()], atomicLoad(&nodes[field(AGGREGATE, ROOT)]));
    }
    count_items(end - first);
}
