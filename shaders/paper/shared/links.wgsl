// The list of a segment's links, from which its rows are built.

// Reserves space for `count` links, and returns where it begins. If there is none, it reports a fault and returns
// `link_capacity`.
fn reserve_links(count: u32) -> u32 {
    let first = atomicAdd(&statuses[task.index].links, count);
    if first + count > task.link_capacity {
        atomicOr(&statuses[task.index].faults, FAULT_OUT_OF_SPACE);
        return task.link_capacity;
    }
    return first;
}

// Until `rows.wgsl` runs, a row's end holds its length.
fn store_link(index: u32, a: u32, b: u32) {
    atomicStore(&graph[task.new_links_at + 2u * index], a);
    atomicStore(&graph[task.new_links_at + 2u * index + 1u], b);
    atomicAdd(&graph[task.row_ends_at + a], 1u);
    atomicAdd(&graph[task.row_ends_at + b], 1u);
}
