// Gives each slot its range of the entries. Rows may lie in any order.

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[id.y];
    var items = 0u;
    var longest = 0u;
    let slots = select(0u, task.slots, has_action(NEW_SEGMENT));
    for (var node = id.x; node < slots; node += groups.x * GROUP) {
        let entries = atomicLoad(&graph[task.row_ends_at + node]);
        let start = atomicAdd(&statuses[task.index].row_entries, entries);
        atomicStore(&graph[task.row_starts_at + node], start);
        atomicStore(&graph[task.row_ends_at + node], start);
        longest = max(longest, entries);
        items += 1u;
    }
    atomicMax(&statuses[task.index].longest_row, longest);
    count_items(items);
}
