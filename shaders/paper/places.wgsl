// Sums the gaps between churn events into each event's place in the segment's sequence.

var<workgroup> sums: array<u32, GROUP>;

@compute @workgroup_size(GROUP)
fn main(@builtin(local_invocation_index) lane: u32, @builtin(workgroup_id) group: vec3<u32>) {
    task = tasks[group.y];
    let entries = select(0u, task.churn_events + 1u, has_action(NEW_SEGMENT));
    let events_per_lane = (entries + GROUP - 1u) / GROUP;
    let first = min(lane * events_per_lane, entries);
    let end = min(first + events_per_lane, entries);
    var sum = 0u;
    for (var event = first; event < end; event += 1u) {
        sum += atomicLoad(&graph[task.event_places_at + event]);
    }
    sums[lane] = sum;
    // Every lane has written its sum before any reads another's.
    workgroupBarrier();
    sum = 0u;
    for (var other = 0u; other < select(0u, lane, first < end); other += 1u) {
        sum += sums[other];
    }
    for (var event = first; event < end; event += 1u) {
        sum += atomicLoad(&graph[task.event_places_at + event]);
        atomicStore(&graph[task.event_places_at + event], sum + event);
    }
    if first < end && end == entries {
        atomicStore(&statuses[task.index].end, sum + task.churn_events);
    }
    count_items(end - first);
}
