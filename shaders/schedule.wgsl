// For each churn event: draws how many cycles come before it, and notes when its node lives.
// One more entry holds the cycles after the last event. Twin: `twin/schedule.rs`.

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[id.y];
    var items = 0u;
    for (var event = id.x; event < select(0u, task.events + 1u, asked(NEW_EPOCH)); event += groups.x * GROUP) {
        let code = feed[task.feed_events + 2u * event];
        atomicStore(&graph[task.event_codes + event], code);
        atomicStore(&graph[task.event_places + event], draw_count(feed[task.feed_events + 2u * event + 1u], FOR_GAPS, event));
        if asked(REBUILD) && event < task.events {
            atomicStore(&graph[select(task.died, task.born, (code & JOIN) != 0u) + (code & ~JOIN)], event + 1u);
        }
        items += 1u;
    }
    count_items(items);
}
