// Draws uniform slots and Poisson counts. Twin: `src/engine/paper/gpu/random.rs`.

// Returns an exactly uniform slot for each word, or `NOBODY` for the few words that would bias the draw.
fn pick_slots(words: vec4<u32>) -> vec4<u32> {
    return select(high_product(words, task.slots), vec4(NOBODY), (words * task.slots) < vec4(task.reject_below));
}

fn look_up_poisson(row: u32, mean: u32, word: u32) -> u32 {
    var below = 0u;
    for (var step = POISSON_ROW / 2u; step != 0u; step /= 2u) {
        below += select(0u, step, poisson_table[row * POISSON_ROW + below + step - 1u] <= min(word, 0xFFFFFFFEu));
    }
    return max(mean, POISSON_ROW / 2u) - POISSON_ROW / 2u + below;
}

// Returns a number of ticks. If `ticks` has the `COUNTED` bit it is that number, and otherwise it is the mean of a
// Poisson draw, in 65,536ths.
fn draw_count(ticks: u32, purpose: u32, index: u32) -> u32 {
    if (ticks & COUNTED) != 0u {
        return ticks ^ COUNTED;
    }
    let words = random(purpose, index, 0u);
    let ones = (ticks >> 16u) % 32u;
    let blocks = (ticks >> 16u) / 32u;
    var count = look_up_poisson(ones, ones, words.x) + look_up_poisson(32u + blocks, 32u * blocks, words.y);
    // The fractional part of the mean is drawn by thinning a Poisson count of mean 1.
    for (var trial = look_up_poisson(1u, 1u, words.z); trial != 0u; trial -= 1u) {
        count += u32((random(purpose, index, trial).x >> 16u) < (ticks & 0xFFFFu));
    }
    return count;
}
