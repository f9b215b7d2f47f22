// Gives each joiner its start and its first cycle. Other threads have read its row in the step before.

fn items() -> u32 {
    return task.joins;
}

fn first_reading_after(time: u32) -> u32 {
    var reading = 0u;
    while reading < task.readings && !is_before(time, reading_time(reading)) {
        reading++;
    }
    return reading;
}

fn work_on(index: u32) {
    let joiner = load_join(index);
    store_word(shared_word(joiner.slot, ID), joiner.id);
    store_word(shared_word(joiner.slot, JOIN_TIME), joiner.time);
    store_word(shared_word(joiner.slot, IS_RELEASED), 0u);
    var row = load_row(joiner.slot);
    row.stage = YET_TO_START;
    row.links_up = 0u;
    store_row(joiner.slot, row);
    add_change(joiner.slot, row, Change(joiner.time, START, joiner.targets_end - joiner.first_target));

    // The first cycle follows the greetings. It comes within their tick, or in the next one if all joiners of an
    // instant must come first.
    var timing = load_timing(joiner.slot);
    timing.cycle_time = next_cycle_time(joiner.slot, joiner.time, task.delay + u32(has_action(JOIN_TOGETHER)));
    store_timing(joiner.slot, timing);
    store_count(joiner.slot, Count(FIRST_COUNT, first_reading_after(joiner.time)));
}
