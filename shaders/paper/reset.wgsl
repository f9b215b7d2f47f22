// Clears each slot's old stamps. In a new segment, it also prepares the slots of failed nodes for reuse.

// The least mark that keeps a node awake. It is below every stamp.
const AWAKE = 1u;

fn load_start(node: u32) {
    let at = task.start_registers_at + REGISTER_WORDS * node;
    store_registers(node, Registers(ABSENT, NOBODY, 0u), Registers(feed[at], feed[at + 1u], feed[at + 2u]), true);
    atomicStore(&nodes[field(MARK, node)], select(0u, AWAKE, feed[at] != ABSENT));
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
    if has_action(REBUILD) {
        atomicStore(&graph[task.row_ends_at + node], 0u);
        atomicStore(&graph[task.born_at + node], select(NEVER, 0u, live));
        atomicStore(&graph[task.died_at + node], NEVER);
    }
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[id.y];
    var items = 0u;
    for (var node = id.x; node < task.slots; node += groups.x * GROUP) {
        if !is_sweep() {
            // Round numbers begin anew in each submission, so no old stamp may stay.
            atomicMin(&nodes[field(MARK, node)], AWAKE);
            atomicStore(&nodes[field(CLAIM, node)], 0u);
        }
        if has_action(NEW_SEGMENT) {
            begin_segment(node);
        }
        items += 1u;
    }
    count_items(items);
}
