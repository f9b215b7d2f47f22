// The failure detector with heartbeats. Whether a heartbeat is lost is a hash of its link and its number. So an end can
// look any of them up, and needs to look at only about one in each timeout.

// These are the detector's sums among the results, in two words each.
const LINK_TICKS_AT = DETECTOR_SUMS_AT;
const SUSPICIONS_AT = DETECTOR_SUMS_AT + 2u;

// The last heartbeat that an end has accounted for. With heartbeats, this is the second pair of the end.
struct Heartbeat {
    number: u32,
    // When it arrives, or would have arrived.
    time: u32,
}

fn load_heartbeat(end: u32) -> Heartbeat {
    let pair = load_pair(end_at(end) + 1u);
    return Heartbeat(pair.x, pair.y);
}

fn store_heartbeat(end: u32, heartbeat: Heartbeat) {
    store_pair(end_at(end) + 1u, vec2(heartbeat.number, heartbeat.time));
}

// The random word that decides whether a heartbeat is lost. The number of an end depends on the device, but its last
// bit does not.
fn heartbeat_word(end: u32, link_id: u32, number: u32) -> u32 {
    return threefry(vec4(link_id, number, FOR_HEARTBEATS, end % 2u)).x;
}

// A link that opens at `time` begins as if heartbeat 0 had arrived.
fn begin_heartbeats(end: u32, link_id: u32, time: u32) {
    let random_phase = high_product(vec4(heartbeat_word(end, link_id, 0u)), task.heartbeat).x;
    store_heartbeat(end, Heartbeat(0u, time + task.delay - random_phase));
}

// An end of a root that restarts at `time` goes on as if the last heartbeat that was sent to it arrives.
fn resume_heartbeats(end: u32, time: u32) {
    let last = load_heartbeat(end);
    let period = i32(task.heartbeat);
    let ahead = bitcast<i32>(time + task.delay - last.time);
    // The end may have looked past `time` already, so this division rounds down on both sides of 0.
    let passed = bitcast<u32>(select(ahead, ahead - period + 1, ahead < 0) / period);
    store_heartbeat(end, Heartbeat(last.number + passed, last.time + passed * task.heartbeat));
}

// Finds when an end next drops or trusts its link in this segment, or else returns a change that is due `never()`.
// Only heartbeats that are sent by then matter.
fn next_decision(entry: Entry, is_up: bool) -> Change {
    let link_id = load_end(entry.end).link_id;
    let last_arrival = load_word(shared_word(entry.neighbour, FAILURE_TIME)) + task.delay;
    var last = load_heartbeat(entry.end);
    // An end that is up waits for any of this many heartbeats, and looks at the latest first. One that is down waits
    // for the next.
    let awaited = select(1u, task.fatal_losses, is_up);
    let longest_wait = select(task.heartbeat, task.timeout, is_up);
    var decision_time = never();
    var lost_count = 0u;
    var is_undecided = true;
    while is_undecided && !is_before(task.end_tick, last.time + longest_wait) {
        count_pass();
        // Of the awaited heartbeats, this many are sent before the neighbour fails. The last `lost_count` of those are
        // known to be lost, and this pass looks at the one before them, which is `offset` after `last`.
        let sent_count = min(awaited, u32(max(bitcast<i32>(last_arrival - last.time), 0)) / task.heartbeat);
        let offset = sent_count - lost_count;
        let was_cut = is_cut(entry.end, last.time + offset * task.heartbeat - task.delay);
        let was_lost = heartbeat_word(entry.end, link_id, last.number + offset) < task.loss;
        let is_heard = offset != 0u && !was_cut && !was_lost;
        let are_all_lost = !is_heard && offset <= 1u;
        let drops = is_up && are_all_lost;
        let trusts = !is_up && is_heard;
        if drops || trusts {
            decision_time = last.time + longest_wait;
        }
        is_undecided = decision_time == never() && sent_count != 0u;
        // A heartbeat that is heard settles all up to it. If all are lost, that settles all that were awaited.
        let settled_count = select(select(0u, awaited, are_all_lost), offset, is_heard);
        last.number += settled_count;
        last.time += settled_count * task.heartbeat;
        lost_count = select(lost_count + 1u, 0u, settled_count != 0u);
    }
    store_heartbeat(entry.end, last);
    return Change(decision_time, select(TRUST, DROP, is_up), entry.end);
}
