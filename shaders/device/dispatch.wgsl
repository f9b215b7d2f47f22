// What every kernel is told of its submission.

struct SubmissionParams {
    // This many rounds run in each dispatch of a kernel that works in rounds.
    rounds: u32,
    // The submission's number.
    submission_number: u32,
    // This is always 2, but no compiler knows that. See `no_loop_was_cut_short`.
    sentinel: u32,
    // This is always 0.
    padding: u32,
}

@group(0) @binding(0) var<uniform> dispatch: SubmissionParams;

// Lavapipe ends every loop after one pass once an invocation has used up its budget. This returns false if that has
// happened.
fn no_loop_was_cut_short() -> bool {
    var passes = 0u;
    while passes < dispatch.sentinel {
        passes += 1u;
    }
    return passes == dispatch.sentinel;
}
