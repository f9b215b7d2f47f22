// Begins a submission: clears the counters and results, and rewinds a replica that has a new segment.

@compute @workgroup_size(GROUP)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let index = task.index;
    for (var word = lane; word < select(0u, RESULT_WORDS + error_bins(), has_action(SAMPLE | MEASURE)); word += GROUP) {
        atomicStore(&results[task.results_at + word], 0u);
    }
    if lane != 0u {
        return;
    }
    atomicStore(&statuses[index].submission_number, submission.number);
    atomicStore(&statuses[index].items, 0u);
    atomicStore(&statuses[index].row_entries, 0u);
    atomicStore(&statuses[index].lane_rounds, 0u);
    atomicStore(&statuses[index].busy_rounds, 0u);
    atomicStore(&statuses[index].commits, 0u);
    atomicStore(&statuses[index].row_reads, 0u);
    atomicStore(&statuses[index].scanned, 0u);
    atomicStore(&statuses[index].digest, 0u);
    if has_action(NEW_SEGMENT) {
        atomicStore(&statuses[index].old_links, atomicExchange(&statuses[index].links, 0u));
        atomicStore(&statuses[index].cursor, 0u);
        atomicStore(&statuses[index].next_churn, 0u);
        atomicStore(&statuses[index].logged, 0u);
        atomicStore(&statuses[index].longest_row, task.longest_row);
    }
}
