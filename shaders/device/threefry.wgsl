// Counter-based random numbers, made with integers only. They take their key and one word of their counter from `task`.

fn mix_pairs(x: vec4<u32>, by_a: u32, by_b: u32) -> vec4<u32> {
    let a = x.x + x.y;
    let b = x.z + x.w;
    // The odd words are returned exchanged, which pairs them for the next round.
    return vec4(a, ((x.w << by_b) | (x.w >> (32u - by_b))) ^ b, b, ((x.y << by_a) | (x.y >> (32u - by_a))) ^ a);
}

// Threefry-4x32 with 13 rounds (Salmon, Moraes, Dror and Shaw, 2011).
fn threefry(counter: vec4<u32>) -> vec4<u32> {
    let k = task.key;
    let parity = 0x1BD11BDAu ^ k.x ^ k.y ^ k.z ^ k.w;
    var x = counter + k;
    x = mix_pairs(mix_pairs(mix_pairs(mix_pairs(x, 10u, 26u), 11u, 21u), 13u, 27u), 23u, 5u);
    x += vec4(k.y, k.z, k.w, parity + 1u);
    x = mix_pairs(mix_pairs(mix_pairs(mix_pairs(x, 6u, 20u), 17u, 11u), 25u, 10u), 18u, 20u);
    x += vec4(k.z, k.w, parity, k.x + 2u);
    x = mix_pairs(mix_pairs(mix_pairs(mix_pairs(x, 10u, 26u), 11u, 21u), 13u, 27u), 23u, 5u);
    x += vec4(k.w, parity, k.x, k.y + 3u);
    return mix_pairs(x, 6u, 20u).xwzy;
}

fn random(purpose: u32, index: u32, detail: u32) -> vec4<u32> {
    return threefry(vec4(index, task.segment, purpose, detail));
}

// Returns the high words of four 64-bit products.
fn high_product(words: vec4<u32>, factor: u32) -> vec4<u32> {
    let low = words & vec4(0xFFFFu);
    let high = words >> vec4(16u);
    let factor_low = factor & 0xFFFFu;
    let factor_high = factor >> 16u;
    let middle = high * factor_low + ((low * factor_low) >> vec4(16u));
    let carry = low * factor_high + (middle & vec4(0xFFFFu));
    return high * factor_high + (middle >> vec4(16u)) + (carry >> vec4(16u));
}

// A bijection that spreads every input bit.
fn scramble(word: u32) -> u32 {
    var x = (word ^ (word >> 16u)) * 0x85EBCA6Bu;
    x = (x ^ (x >> 13u)) * 0xC2B2AE35u;
    return x ^ (x >> 16u);
}
