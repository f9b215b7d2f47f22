// The failure detector with heartbeats. Whether a heartbeat is lost is a hash of its link and its number. So an end can
// look any of them up, and needs to look at only about one in each timeout.

// With heartbeats, these three words lie before each end of a link. The first is the number of the last heartbeat that
// the end has accounted for. The second is when that arrives, or would have arrived.
const HEARTBEAT_NUMBER = 0u;
const HEARTBEAT_TIME = 1u;
// The third is when the end next drops the link or trusts it again, or else `never()`.
const DECISION_TIME = 2u;

// These are the detector's sums among the results, in two words each.
const LINK_TICKS_AT = DETECTOR_SUMS_AT;
const SUSPICIONS_AT = DETECTOR_SUMS_AT + 2u;

fn has_heartbeats() -> bool {
    return task.heartbeat != 0u;
}

fn heartbeat_state_at(end: u32) -> u32 {
    return end_at(end) - HEARTBEAT_WORDS;
}

// The random word that decides whether a heartbeat is lost. The number of an end depends on the device, but its last
// bit does not.
fn heartbeat_word(end: u32, id: u32, heartbeat: u32) -> u32 {
    return threefry(vec4(id, heartbeat, FOR_HEARTBEATS, end % 2u)).x;
}

// A link that opens at `time` begins as if heartbeat 0 had arrived.
fn begin_heartbeats(end: u32, id: u32, time: u32) {
    store(heartbeat_state_at(end) + HEARTBEAT_NUMBER, 0u);
    let random_phase = high_product(vec4(heartbeat_word(end, id, 0u)), task.heartbeat).x;
    store(heartbeat_state_at(end) + HEARTBEAT_TIME, time + task.delay - random_phase);
}

// Finds when an end next drops or trusts its link in this segment. Only heartbeats that are sent by then matter.
fn find_next_decision(end: u32, neighbour: u32, is_up: bool) {
    let at = heartbeat_state_at(end);
    let id = load(end_at(end) + LINK_ID);
    let last_arrival = load(node_of(neighbour) + FAILURE_TIME) + task.delay;
    var heartbeat = load(at + HEARTBEAT_NUMBER);
    var time = load(at + HEARTBEAT_TIME);
    // An end that is up waits for any of this many heartbeats, and looks at the latest first. One that is down waits
    // for the next.
    let awaited = select(1u, task.fatal_losses, is_up);
    let longest_wait = select(task.heartbeat, task.timeout, is_up);
    var decision_time = never();
    var lost = 0u;
    var is_undecided = true;
    while is_undecided && !is_before(task.end_tick, time + longest_wait) && may_loop() {
        // Of the awaited heartbeats, this many are sent before the neighbour fails. The last `lost` of those are known
        // to be lost, and this pass looks at the one before them.
        let sent = min(awaited, u32(max(bitcast<i32>(last_arrival - time), 0)) / task.heartbeat);
        let ahead = sent - lost;
        let is_heard = ahead != 0u && heartbeat_word(end, id, heartbeat + ahead) >= task.loss;
        let are_all_lost = !is_heard && ahead <= 1u;
        if select(is_heard, are_all_lost, is_up) {
            decision_time = time + longest_wait;
        }
        is_undecided = decision_time == never() && sent != 0u;
        let passed = select(select(0u, awaited, are_all_lost), ahead, is_heard);
        heartbeat += passed;
        time += passed * task.heartbeat;
        lost = select(lost + 1u, 0u, passed != 0u);
    }
    store(at + HEARTBEAT_NUMBER, heartbeat);
    store(at + HEARTBEAT_TIME, time);
    store(at + DECISION_TIME, decision_time);
}
