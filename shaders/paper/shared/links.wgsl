// The list of an epoch's links, from which its rows are built.

// Makes room for `count` links, or reports that there is none and returns `link_room`.
fn reserve_links(count: u32) -> u32 {
    let first = atomicAdd(&statuses[task.seat].links, count);
    if first + count > task.link_room {
        atomicOr(&statuses[task.seat].faults, FAULT_NO_ROOM);
        return task.link_room;
    }
    return first;
}

// Until `rows.wgsl` runs, a row's end holds its length.
fn store_link(index: u32, a: u32, b: u32) {
    atomicStore(&graph[task.new_links + 2u * index], a);
    atomicStore(&graph[task.new_links + 2u * index + 1u], b);
    atomicAdd(&graph[task.row_ends + a], 1u);
    atomicAdd(&graph[task.row_ends + b], 1u);
}
