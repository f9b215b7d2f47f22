// Begins a submission: clears the counters and tallies, and rewinds a replica that has a new epoch.

@compute @workgroup_size(GROUP)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let seat = task.seat;
    for (var word = lane; word < select(0u, RESULT_WORDS, asked(SAMPLE | MEASURE)); word += GROUP) {
        atomicStore(&results[task.results_at + word], 0u);
    }
    if lane != 0u {
        return;
    }
    atomicStore(&statuses[seat].serial, dispatch.serial);
    atomicStore(&statuses[seat].items, 0u);
    atomicStore(&statuses[seat].columns, 0u);
    atomicStore(&statuses[seat].lane_rounds, 0u);
    atomicStore(&statuses[seat].busy_rounds, 0u);
    atomicStore(&statuses[seat].commits, 0u);
    atomicStore(&statuses[seat].row_reads, 0u);
    atomicStore(&statuses[seat].scanned, 0u);
    atomicStore(&statuses[seat].digest, 0u);
    if asked(NEW_EPOCH) {
        atomicStore(&statuses[seat].old_links, atomicExchange(&statuses[seat].links, 0u));
        atomicStore(&statuses[seat].cursor, 0u);
        atomicStore(&statuses[seat].next_event, 0u);
        atomicStore(&statuses[seat].logged, 0u);
        atomicStore(&statuses[seat].longest_row, task.longest_row);
    }
}
