// Compares a node's count with the true size at a reading, and logs the changes of the root's count.

// These are the sums of the readings among the results, in two words each. The first two together are the sum of the
// counts over the size.
const WHOLE_RATIOS_AT = READING_SUMS_AT;
const RATIO_FRACTIONS_AT = READING_SUMS_AT + 2u;
const ERRORS_AT = READING_SUMS_AT + 4u;
const WITHIN_AT = READING_SUMS_AT + 6u;
// This is the largest f32 that fits a u32.
const LARGEST_WHOLE = 4294967040.0;

fn compare_count(reading: u32) {
    let own = bitcast<f32>(current.count);
    let ratio = exact_multiply(own, bitcast<f32>(reading_word(reading, INVERSE_SIZE)));
    let is_within = own >= bitcast<f32>(reading_word(reading, LEAST_WITHIN)) && own <= bitcast<f32>(reading_word(reading, MOST_WITHIN));
    let weight = reading_word(reading, READING_WEIGHT);
    // Scaling by a power of two, and taking the whole part, are exact on every device.
    let whole = min(floor(ratio), LARGEST_WHOLE);
    // The error is capped at 1, so the ratio is capped at 2. It is rounded to the nearest unit by way of half units.
    let in_units = (u32(min(ratio, 2.0) * f32(2u * ERROR_ONE)) + 1u) / 2u;
    add_result(WHOLE_RATIOS_AT, u32(whole));
    add_result(RATIO_FRACTIONS_AT, u32(min(ratio - whole, 1.0) * f32(RATIO_ONE)));
    add_result(ERRORS_AT, weight * (max(in_units, ERROR_ONE) - min(in_units, ERROR_ONE)));
    add_result(WITHIN_AT, weight * u32(is_within));
    export_count(reading);
}

// The host takes the tails of the error from the root's count and from that of every `stride`-th slot. The bits are
// inverted, so that a place that is left at 0 holds no count.
fn export_count(reading: u32) {
    let stride = reading_word(reading, READING_STRIDE);
    if is_root() || current.slot % stride == reading_word(reading, READING_PHASE) {
        let place = select(1u + current.slot / stride, 0u, is_root());
        atomicStore(&results[task.results_at + exported_counts_at() + EXPORTED_COUNTS * reading + place], ~current.count);
    }
}

// After a callback, this logs the root's count if it has changed.
fn log_count() {
    if current.count != current.logged_count && is_root() {
        let entry = checked(atomicAdd(&statuses[task.index].logged, 1u), task.log_capacity, TOO_MANY_COUNTS);
        atomicStore(&results[task.results_at + log_at() + 2u * entry], current.now);
        atomicStore(&results[task.results_at + log_at() + 2u * entry + 1u], current.count);
        current.logged_count = current.count;
    }
}
