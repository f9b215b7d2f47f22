// This is `elements.wgsl` for lavapipe, which takes as long to load an integer of 64 bits as one of 32.

alias Pair = u64;
alias Vector = vec2<u64>;

fn read_pair(at: u32) -> vec2<u32> {
    let wide = pairs[at];
    return vec2(u32(wide), u32(wide >> 32u));
}

fn write_pair(at: u32, pair: vec2<u32>) {
    pairs[at] = u64(pair.x) | (u64(pair.y) << 32u);
}

fn write_first_of_pair(at: u32, word: u32) {
    write_pair(at, vec2(word, read_pair(at).y));
}

fn read_vector(at: u32) -> vec4<u32> {
    let wide = vectors[at];
    return vec4(u32(wide.x), u32(wide.x >> 32u), u32(wide.y), u32(wide.y >> 32u));
}

fn write_vector(at: u32, vector: vec4<u32>) {
    vectors[at] = vec2<u64>(vector.xz) | (vec2<u64>(vector.yw) << vec2(32u));
}

fn read_component(at: u32, component: u32) -> u32 {
    return u32(vectors[at][component / 2u] >> (32u * (component % 2u)));
}

fn write_component(at: u32, component: u32, word: u32) {
    let shift = 32u * (component % 2u);
    let other_half = vectors[at][component / 2u] & ~(u64(0xFFFFFFFFu) << shift);
    vectors[at][component / 2u] = other_half | (u64(word) << shift);
}
