// The failure detector with heartbeats. Whether a heartbeat is lost is a hash of its link and its number. So an end can
// look any of them up, and needs to look at only about one in each timeout.

// With heartbeats, these three words lie before each end of a link. The first is the number of the last heartbeat that
// the end has accounted for. The second is when that arrives, or would have arrived.
const BEAT = 0u;
const BEAT_TIME = 1u;
// The third is when the end next drops the link or trusts it again, or else `never()`.
const DECISION_TIME = 2u;

// These are the detector's sums among the results, in two words each.
const LINK_TICKS_AT = DETECTED_AT;
const SUSPICIONS_AT = DETECTED_AT + 2u;

fn has_heartbeats() -> bool {
    return task.heartbeat != 0u;
}

fn heartbeat_state_at(end: u32) -> u32 {
    return end_at(end) - HEARTBEAT_WORDS;
}

// The random word that decides whether a heartbeat is lost. The number of an end depends on the device, but its last
// bit does not.
fn beat_word(end: u32, id: u32, beat: u32) -> u32 {
    return threefry(vec4(id, beat, FOR_HEARTBEATS, end % 2u)).x;
}

// A link that opens at `time` begins as if heartbeat 0 had arrived.
fn begin_heartbeats(end: u32, id: u32, time: u32) {
    store(heartbeat_state_at(end) + BEAT, 0u);
    store(heartbeat_state_at(end) + BEAT_TIME, time + task.delay - high_product(vec4(beat_word(end, id, 0u)), task.heartbeat).x);
}

// Finds when an end next drops or trusts its link in this segment. Only heartbeats that are sent by then matter.
fn find_next_decision(end: u32, neighbour: u32, is_up: bool) {
    let at = heartbeat_state_at(end);
    let id = load(end_at(end) + LINK_ID);
    let last_arrival = load(node_of(neighbour) + FAILURE_TIME) + task.delay;
    var beat = load(at + BEAT);
    var time = load(at + BEAT_TIME);
    // An end that is up waits for any of this many heartbeats, and looks at the latest first. One that is down waits for
    // the next.
    let awaited = select(1u, task.fatal_losses, is_up);
    let longest_wait = select(task.heartbeat, task.timeout, is_up);
    var decision_time = never();
    var lost = 0u;
    var is_open = true;
    while is_open && !is_before(task.end, time + longest_wait) && may_loop() {
        let sent = min(awaited, u32(max(bitcast<i32>(last_arrival - time), 0)) / task.heartbeat);
        let ahead = sent - lost;
        let is_heard = ahead != 0u && beat_word(end, id, beat + ahead) >= task.loss;
        let is_silent = !is_heard && ahead <= 1u;
        if select(is_heard, is_silent, is_up) {
            decision_time = time + longest_wait;
        }
        is_open = decision_time == never() && sent != 0u;
        let passed = select(select(0u, awaited, is_silent), ahead, is_heard);
        beat += passed;
        time += passed * task.heartbeat;
        lost = select(lost + 1u, 0u, passed != 0u);
    }
    store(at + BEAT, beat);
    store(at + BEAT_TIME, time);
    store(at + DECISION_TIME, decision_time);
}
