// What every kernel is told of its submission.

struct SubmissionParams {
    // This many rounds run in each dispatch of a kernel that works in rounds.
    rounds: u32,
    // The submission's number.
    number: u32,
    // This is always 2, but no compiler knows that. See `no_loop_was_cut_short`.
    sentinel: u32,
    // This is always 0, but no compiler knows that. See `move_counters_to_vector_registers`.
    opaque_zero: u32,
    // A dispatch of the message kernel ends for a replica once one of its lanes has had this many passes of loops.
    passes: u32,
}

@group(0) @binding(0) var<uniform> submission: SubmissionParams;

// Once the lanes of a vector have made 65,535 passes of loops, lavapipe ends every further loop after one pass. This
// returns false if that has happened.
fn no_loop_was_cut_short() -> bool {
    var passes = 0u;
    while passes < submission.sentinel {
        passes += 1u;
    }
    return passes == submission.sentinel;
}

// Lavapipe runs a workgroup of up to this many lanes as one vector of the processor, one instruction after another. Such
// lanes need no barrier, and a kernel with any takes over twice as long there. The host sets this for lavapipe alone.
const LANES_IN_STEP = 0u;
