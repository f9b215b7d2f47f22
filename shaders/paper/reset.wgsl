// Clears each slot's old stamps. In a new segment, it also prepares the slots of failed nodes for reuse.

fn load_start(node: u32) {
    let at = task.feed_start + 3u * node;
    store_registers(node, Registers(ABSENT, NOBODY, 0u), Registers(feed[at], feed[at + 1u], feed[at + 2u]), true);
    atomicStore(&nodes[field(MARK, node)], u32(feed[at] != ABSENT));
}

fn begin_segment(node: u32) {
    if node < task.start_slots {
        load_start(node);
    }
    let advert = load_advert(node);
    let live = advert != 0u;
    if task.start_slots == 0u {
        if !live {
            atomicStore(&nodes[field(REPORTED, node)], 0u);
            atomicStore(&nodes[field(REPORTED_HIGH, node)], 0u);
        }
        // Only an unsettled node can have a failed parent.
        if (advert & UNSETTLED) != 0u && load_advert(atomicLoad(&nodes[field(PARENT, node)])) == 0u {
            atomicStore(&nodes[field(PARENT, node)], NOBODY);
        }
    }
    if asked(REBUILD) {
        atomicStore(&graph[task.row_ends + node], 0u);
        atomicStore(&graph[task.born + node], select(NEVER, 0u, live));
        atomicStore(&graph[task.died + node], NEVER);
    }
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[id.y];
    var items = 0u;
    for (var node = id.x; node < task.slots; node += groups.x * GROUP) {
        if task.fraction == 0u {
            atomicMin(&nodes[field(MARK, node)], 1u);
            atomicStore(&nodes[field(CLAIM, node)], 0u);
        }
        if asked(NEW_SEGMENT) {
            begin_segment(node);
        }
        items += 1u;
    }
    count_items(items);
}
