// Draws how many cycles come before each churn event, and records when the event's node lives. One more entry holds the
// cycles after the last event. Twin: `src/engine/paper/gpu/schedule.rs`.

// The time before an event, in the segment's unit. In the exact kernel, the number of cycles or its mean stands for
// that time. Sweeps are too few for that, so the host sends their times after the events.
fn wait_before(event: u32, ticks: u32) -> u32 {
    var wait = ticks >> task.time_shift;
    if task.fraction != 0u {
        wait = feed[task.feed_events + 2u * (task.events + 1u) + event];
    } else if (ticks & COUNTED) != 0u {
        wait = ((ticks ^ COUNTED) << (16u - min(task.time_shift, 16u))) >> (max(task.time_shift, 16u) - 16u);
    }
    // A segment must last at least one unit.
    return wait + u32(event == task.events);
}

@compute @workgroup_size(GROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    task = tasks[id.y];
    var items = 0u;
    for (var event = id.x; event < select(0u, task.events + 1u, asked(NEW_SEGMENT)); event += groups.x * GROUP) {
        let code = feed[task.feed_events + 2u * event];
        atomicStore(&graph[task.event_codes + event], code);
        let ticks = feed[task.feed_events + 2u * event + 1u];
        atomicStore(&graph[task.event_places + event], draw_count(ticks, FOR_GAPS, event));
        if asked(MEASURE) {
            atomicStore(&graph[task.event_waits + event], wait_before(event, ticks));
        }
        if asked(REBUILD) && event < task.events {
            atomicStore(&graph[select(task.died, task.born, (code & JOIN) != 0u) + (code & ~JOIN)], event + 1u);
        }
        items += 1u;
    }
    count_items(items);
}
