// The elements of the message model's plain buffers. `wide_elements.wgsl` takes this file's place on lavapipe.

alias Pair = vec2<u32>;
alias Vector = vec4<u32>;

fn read_pair(at: u32) -> vec2<u32> {
    return pairs[at];
}

fn write_pair(at: u32, pair: vec2<u32>) {
    pairs[at] = pair;
}

fn write_first_of_pair(at: u32, word: u32) {
    pairs[at].x = word;
}

fn read_vector(at: u32) -> vec4<u32> {
    return vectors[at];
}

fn write_vector(at: u32, vector: vec4<u32>) {
    vectors[at] = vector;
}

fn read_component(at: u32, component: u32) -> u32 {
    return vectors[at][component];
}

fn write_component(at: u32, component: u32, word: u32) {
    vectors[at][component] = word;
}
