// Takes the rows that the host has built: their offsets, then their columns.

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[id.y];
    var items = 0u;
    var longest = 0u;
    for (var node = id.x; node < select(0u, task.slots, asked(NEW_EPOCH)); node += groups.x * GROUP) {
        let start = feed[task.feed_links + node];
        let end = feed[task.feed_links + node + 1u];
        atomicStore(&graph[task.row_starts + node], start);
        atomicStore(&graph[task.row_ends + node], end);
        longest = max(longest, end - start);
        items += 1u;
    }
    for (var entry = id.x; entry < select(0u, 2u * task.listed_links, asked(NEW_EPOCH)); entry += groups.x * GROUP) {
        atomicStore(&graph[task.columns + entry], feed[task.feed_links + task.slots + 1u + entry]);
        items += 1u;
    }
    atomicMax(&statuses[task.seat].longest_row, longest);
    count_items(items);
}
