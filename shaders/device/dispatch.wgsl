// What every kernel is told of its submission.

struct Dispatch {
    // This many rounds run in each dispatch of a kernel that works in rounds.
    rounds: u32,
    // The submission's number.
    submission_number: u32,
    // This is always 2, but no compiler knows that. See `loops_are_whole`.
    sentinel: u32,
    // This is always 0.
    padding: u32,
}

@group(0) @binding(0) var<uniform> dispatch: Dispatch;

// Lavapipe ends every loop after one pass once an invocation has used up its budget. This returns false if that has
// happened.
fn loops_are_whole() -> bool {
    var passes = 0u;
    while passes < dispatch.sentinel {
        passes += 1u;
    }
    return passes == dispatch.sentinel;
}
