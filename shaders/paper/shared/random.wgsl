// Draws uniform slots and Poisson counts. Twin: `src/engine/paper/gpu/random.rs`.

// Returns an exactly uniform slot for each word, or `NOBODY` for the few words that would bias the draw.
fn pick_slots(words: vec4<u32>) -> vec4<u32> {
    return select(high_product(words, task.slots), vec4(NOBODY), (words * task.slots) < vec4(task.reject_below));
}

fn look_up_poisson(row: u32, mean: u32, word: u32) -> u32 {
    // The last thresholds of a row are rounded to the largest word, which must not pass them.
    let capped_word = min(word, 0xFFFFFFFEu);
    var below = 0u;
    for (var step = POISSON_ROW / 2u; step != 0u; step /= 2u) {
        below += select(0u, step, poisson_table[row * POISSON_ROW + below + step - 1u] <= capped_word);
    }
    return max(mean, POISSON_ROW / 2u) - POISSON_ROW / 2u + below;
}

// If `count_or_mean` has the bit IS_EXACT_COUNT, this returns that count. Otherwise it draws a Poisson count of that
// mean, which is in fixed point.
fn draw_count(count_or_mean: u32, purpose: u32, index: u32) -> u32 {
    if (count_or_mean & IS_EXACT_COUNT) != 0u {
        return count_or_mean ^ IS_EXACT_COUNT;
    }
    let words = random(purpose, index, 0u);
    let whole = count_or_mean >> FRACTION_BITS;
    let fraction = count_or_mean - (whole << FRACTION_BITS);
    let ones = whole % POISSON_BLOCK;
    let blocks = whole / POISSON_BLOCK;
    var count = look_up_poisson(ones, ones, words.x) + look_up_poisson(POISSON_BLOCK + blocks, POISSON_BLOCK * blocks, words.y);
    // The fractional part of the mean is drawn by thinning a Poisson count of mean 1.
    for (var trial = look_up_poisson(1u, 1u, words.z); trial != 0u; trial -= 1u) {
        count += u32((random(purpose, index, trial).x >> (32u - FRACTION_BITS)) < fraction);
    }
    return count;
}
