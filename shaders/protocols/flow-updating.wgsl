// Flow updating. Its twin is `src/protocol/flow_updating.rs`. Numbers have 64 bits, of which 48 follow the point.

override BYTES: u32 = 16;
// Averaging diffuses, so it takes the square of the distance.
override CYCLES_TO_SETTLE: f32 = 4.0 * DEPTH * DEPTH * (1.0 + DELAY_IN_CYCLES) / max(1.0 - LOSS, 0.05);

const ONE = vec2(0u, 0x10000u);

struct Link {
    flow: vec2<u32>,
    estimate: vec2<u32>,
}

struct Message {
    flow: vec2<u32>,
    estimate: vec2<u32>,
}

fn cycle() {
    var sum = ONE * u32(is_root());
    for (var link = 0u; link < links(); link++) {
        let own = link_state(link);
        sum = wide_add(sum, wide_subtract(own.estimate, own.flow));
    }
    let average = wide_divide(sum, links() + 1u);
    for (var link = 0u; link < links(); link++) {
        let own = link_state(link);
        let flow = wide_add(own.flow, wide_subtract(average, own.estimate));
        set_link_state(link, Link(flow, average));
        send(link, Message(flow, average));
    }
    if is_read() {
        set_count(exact_divide(exact_from_wide(ONE), exact_from_wide(average)));
    }
}

fn receive(link: u32, theirs: Message) {
    set_link_state(link, Link(wide_subtract(vec2(0u), theirs.flow), theirs.estimate));
}
