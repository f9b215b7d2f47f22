// A node's count, as the readings judge it and as the root logs it.

fn judge_count(reading: u32) {
    let own = bitcast<f32>(current.count);
    let ratio = exact_multiply(own, bitcast<f32>(reading_word(reading, 1u)));
    let is_within = own >= bitcast<f32>(reading_word(reading, 2u)) && own <= bitcast<f32>(reading_word(reading, 3u));
    let weight = reading_word(reading, 4u);
    // Scaling by a power of two, and taking the whole part, are exact on every device.
    let whole = min(floor(ratio), 4294967040.0);
    let in_units = (u32(min(ratio, 2.0) * f32(2u * ERROR_ONE)) + 1u) / 2u;
    add_result(READINGS_AT, u32(whole));
    add_result(READINGS_AT + 2u, u32(min(ratio - whole, 1.0) * f32(RATIO_ONE)));
    add_result(READINGS_AT + 4u, weight * (max(in_units, ERROR_ONE) - min(in_units, ERROR_ONE)));
    add_result(READINGS_AT + 6u, weight * u32(is_within));
}

// After a callback, notes a change of the root's count.
fn log_count() {
    if current.count != current.logged_count && is_root() {
        let entry = checked(atomicAdd(&statuses[task.seat].logged, 1u), task.log_room, TOO_MANY_COUNTS);
        atomicStore(&results[task.results_at + LOG_AT + 2u * entry], current.now);
        atomicStore(&results[task.results_at + LOG_AT + 2u * entry + 1u], current.count);
        current.logged_count = current.count;
    }
}
