// Draws each joiner's links. It draws uniform slots until enough distinct ones hold a node at that time. Twin:
// `src/engine/paper/gpu/rebuild.rs`.

fn attach(event: u32, node: u32) {
    let count = draw_count(task.degree, FOR_DEGREES, event);
    let first = reserve_links(count);
    let wanted = select(0u, count, first < task.link_capacity);
    var found = 0u;
    // A Bloom filter of the targets so far spares nearly every search among them.
    var seen = vec4(0u);
    for (var trial = 0u; found < wanted && trial < LINK_TRIALS; trial += 1u) {
        let other = pick_slots(random(FOR_LINKS, event, trial)).x;
        let bits = vec4(1u) << (vec4(other, other >> 3u, other >> 6u, scramble(other)) % 32u);
        var is_new_live_target = (atomicLoad(&graph[task.born_at + other]) <= event) & (atomicLoad(&graph[task.died_at + other]) > event);
        let may_be_repeat = all((seen & bits) == bits);
        for (var earlier = select(found, 0u, may_be_repeat); earlier < found; earlier += 1u) {
            is_new_live_target &= atomicLoad(&graph[task.new_links_at + 2u * (first + earlier) + 1u]) != other;
        }
        if is_new_live_target {
            store_link(first + found, node, other);
            seen |= bits;
            found += 1u;
        }
    }
    if found < wanted {
        atomicOr(&statuses[task.index].faults, FAULT_NO_TARGET);
    }
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[id.y];
    var items = 0u;
    let events = select(0u, task.churn_events, has_action(DRAW_LINKS));
    for (var event = id.x; event < events; event += groups.x * GROUP) {
        let code = atomicLoad(&graph[task.event_codes_at + event]);
        if (code & JOIN) != 0u {
            attach(event, code & ~JOIN);
        }
        items += 1u;
    }
    count_items(items);
}
