// Every access to a replica's memory goes through these functions, so that `bench` can count them. Only the task and
// the counters that a lane reports at the end of a dispatch are left out.

struct Accesses {
    all: u32,
    words: u32,
    // Those that are atomic, and those of them that read, modify and write.
    atomic: u32,
    modifying: u32,
}

var<private> accesses: Accesses;

fn count_plain(width: u32) {
    if COUNTS_ACCESSES {
        accesses.all++;
        accesses.words += width;
    }
}

fn count_atomic(is_modifying: bool) {
    count_plain(1u);
    if COUNTS_ACCESSES {
        accesses.atomic++;
        accesses.modifying += u32(is_modifying);
    }
}

fn report_accesses() {
    if COUNTS_ACCESSES {
        atomicAdd(&statuses[task.index].accesses, accesses.all);
        atomicAdd(&statuses[task.index].accessed_words, accesses.words);
        atomicAdd(&statuses[task.index].atomic_accesses, accesses.atomic);
        atomicAdd(&statuses[task.index].modifying_accesses, accesses.modifying);
    }
}

fn load_vector(at: u32) -> vec4<u32> {
    count_plain(4u);
    return read_vector(at);
}

fn store_vector(at: u32, vector: vec4<u32>) {
    count_plain(4u);
    write_vector(at, vector);
}

// These two take the vectors from `at` on as one array of words.
fn load_component(at: u32, index: u32) -> u32 {
    count_plain(1u);
    return read_component(at + index / 4u, index % 4u);
}

fn store_component(at: u32, index: u32, word: u32) {
    count_plain(1u);
    write_component(at + index / 4u, index % 4u, word);
}

fn load_pair(at: u32) -> vec2<u32> {
    count_plain(2u);
    return read_pair(at);
}

fn store_first(at: u32, word: u32) {
    count_plain(1u);
    write_first_of_pair(at, word);
}

fn store_pair(at: u32, pair: vec2<u32>) {
    count_plain(2u);
    write_pair(at, pair);
}

fn load_feed(at: u32) -> u32 {
    count_plain(1u);
    return feed[task.feed_at + at];
}

fn load_word(at: u32) -> u32 {
    count_atomic(false);
    return atomicLoad(&words[at]);
}

fn store_word(at: u32, word: u32) {
    count_atomic(false);
    atomicStore(&words[at], word);
}

// These three return what the word was before.
fn add_to_word(at: u32, amount: u32) -> u32 {
    count_atomic(true);
    return atomicAdd(&words[at], amount);
}

fn exchange_word(at: u32, word: u32) -> u32 {
    count_atomic(true);
    return atomicExchange(&words[at], word);
}

fn add_to_result(at: u32, amount: u32) -> u32 {
    count_atomic(true);
    return atomicAdd(&results[task.results_at + at], amount);
}

fn store_result(at: u32, word: u32) {
    count_atomic(false);
    atomicStore(&results[task.results_at + at], word);
}

// Adds to a sum of two words among the results.
fn add_to_wide_result(at: u32, amount: u32) {
    // The sum carries into its high word if the low one had no room for `amount`.
    if amount != 0u && add_to_result(at, amount) > ~amount {
        add_to_result(at + 1u, 1u);
    }
}
