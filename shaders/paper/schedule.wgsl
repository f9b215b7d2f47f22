// Draws how many cycles come before each churn event, and records when the event's node lives. One more entry holds the
// cycles after the last event. Twin: `src/engine/paper/gpu/schedule.rs`.

// The time before an event, in the segment's unit. In the exact kernel, the number of cycles or its mean stands for
// that time. Sweeps are too few for that, so the host sends their times after the events.
fn wait_before(event: u32, ticks: u32) -> u32 {
    var wait = ticks >> task.time_shift;
    if is_sweep() {
        wait = feed[task.feed_events_at + EVENT_WORDS * (task.churn_events + 1u) + event];
    } else if (ticks & IS_EXACT_COUNT) != 0u {
        // Of these two shifts, one is 0. Together they turn the count into fixed point, and that into the unit.
        let left_shift = FRACTION_BITS - min(task.time_shift, FRACTION_BITS);
        let right_shift = max(task.time_shift, FRACTION_BITS) - FRACTION_BITS;
        wait = ((ticks ^ IS_EXACT_COUNT) << left_shift) >> right_shift;
    }
    // A segment must last at least one unit.
    return wait + u32(event == task.churn_events);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[id.y];
    var items = 0u;
    let entries = select(0u, task.churn_events + 1u, has_action(NEW_SEGMENT));
    for (var event = id.x; event < entries; event += groups.x * GROUP) {
        let code = feed[task.feed_events_at + EVENT_WORDS * event];
        atomicStore(&graph[task.event_codes_at + event], code);
        let ticks = feed[task.feed_events_at + EVENT_WORDS * event + 1u];
        atomicStore(&graph[task.event_places_at + event], draw_count(ticks, FOR_GAPS, event));
        if has_action(MEASURE) {
            atomicStore(&graph[task.event_waits_at + event], wait_before(event, ticks));
        }
        if has_action(REBUILD) && event < task.churn_events {
            atomicStore(&graph[select(task.died_at, task.born_at, (code & JOIN) != 0u) + (code & ~JOIN)], event + 1u);
        }
        items += 1u;
    }
    count_items(items);
}
