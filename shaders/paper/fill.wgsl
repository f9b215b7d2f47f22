// Writes each link into the rows of both its ends.

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[id.y];
    let whole = has_action(NEW_SEGMENT) && atomicLoad(&statuses[task.index].faults) == 0u;
    let links = select(0u, atomicLoad(&statuses[task.index].links), whole);
    var items = 0u;
    for (var link = id.x; link < links; link += groups.x * GROUP) {
        let a = atomicLoad(&graph[task.new_links_at + 2u * link]);
        let b = atomicLoad(&graph[task.new_links_at + 2u * link + 1u]);
        atomicStore(&graph[task.entries_at + atomicAdd(&graph[task.row_ends_at + a], 1u)], b);
        atomicStore(&graph[task.entries_at + atomicAdd(&graph[task.row_ends_at + b], 1u)], a);
        items += 1u;
    }
    count_items(items);
}
