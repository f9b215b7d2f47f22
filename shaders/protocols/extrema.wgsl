// Extrema propagation, restarted by the root. Its twin is `src/protocol/extrema.rs`. The table holds uniform words,
// which sort as the exponential numbers that they stand for.

override k: u32 = 64;
// The epoch goes out to the furthest node, and its minima come back.
override epoch: u32 = u32(ceil(2.0 * DEPTH * (0.45 / max(1.0 - LOSS, 0.05) + DELAY_IN_CYCLES)));
override refresh: u32 = select(0u, 10u, LOSS > 0.0);
const_assert k >= 3 && epoch >= 1;

override TABLE_WORDS: u32 = k;
override BYTES: u32 = 4 + 4 * k;

// A joiner is in epoch 0.
struct State {
    epoch: u32,
    has_changed: bool,
    quiet_cycles: u32,
    // The root's cycles in this epoch.
    cycles: u32,
}

// The sender's table is sent with each message.
struct Message {
    epoch: u32,
}

// For a uniform u, -ln(1 - u) is ln(1 + u / (1 - u)).
fn exponential(word: u32) -> f32 {
    return exact_log1p(exact_divide(exact_add(exact_from(word), 0.5), exact_add(exact_from(~word), 0.5)));
}

fn enter(new_epoch: u32) {
    if is_read() && state.epoch > 0u {
        var sum = 0.0;
        for (var index = 0u; index < k; index++) {
            sum = exact_add(sum, exponential(table(index)));
        }
        set_count(exact_divide(exact_from(k - 1u), sum));
    }
    state.epoch = new_epoch;
    state.has_changed = true;
    for (var index = 0u; index < k; index++) {
        set_table(index, random_word());
    }
}

// Nodes follow the highest epoch, so a root that has restarted skips far ahead.
fn first_epoch() -> u32 {
    return 1u + (restarts() << 20u);
}

fn start(is_founder: bool) {
    if is_founder {
        enter(first_epoch());
    }
}

fn cycle() {
    state.cycles += u32(is_root());
    if state.cycles == epoch {
        state.cycles = 0u;
        enter(state.epoch + 1u);
    }
    state.quiet_cycles += u32(refresh > 0u && state.epoch > 0u);
    if state.has_changed || (refresh > 0u && state.quiet_cycles == refresh) {
        state.has_changed = false;
        state.quiet_cycles = 0u;
        broadcast(Message(state.epoch));
    }
}

fn receive(link: u32, theirs: Message) {
    if theirs.epoch > state.epoch {
        enter(theirs.epoch);
    }
    // The words that fill up the last vector are 0 at every node.
    for (var index = 0u; 4u * index < k && theirs.epoch == state.epoch; index++) {
        let own = table_vector(index);
        let merged = min(own, heard_table_vector(index));
        if any(merged != own) {
            set_table_vector(index, merged);
            state.has_changed = true;
        }
    }
}
