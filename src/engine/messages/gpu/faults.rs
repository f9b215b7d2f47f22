//! Says what has gone wrong on the device: too little memory, a mistake of the protocol, or a segment that is stuck.

use super::capacity::Shortage;
use super::feed::Segment;
use super::layout::*;
use super::setups::Setup;
use super::ticks::Ticks;
use crate::error::Error;
use crate::scenario::Job;
use crate::units::format::significant;

/// The inboxes of a replica grow to at most this many times their usual size.
const MOST_PACKET_GROWTH: u32 = 16;

const CALLBACK_NAMES: [(u32, &str); 6] = [
    (IN_START, "start"),
    (IN_CYCLE, "cycle"),
    (IN_RECEIVE, "receive"),
    (IN_LINK_UP, "link_up"),
    (IN_LINK_DOWN, "link_down"),
    (IN_PLACE_IN_TREE, "place_in_tree"),
];

/// Returns the shortage that the faults of `status` come from, or the error that ends the run.
pub fn diagnose(job: &Job<'_>, setup: &Setup, segment: &Segment, status: &Status) -> Result<Shortage, Error> {
    let has = |fault: u32| status.faults & fault != 0;
    if has(OUT_OF_SPACE) {
        Ok(Shortage::Network)
    } else if has(OUT_OF_LOG) {
        Ok(Shortage::Log)
    } else if has(OUT_OF_PLACES) && setup.attempt(job).growth.packets < MOST_PACKET_GROWTH {
        Ok(Shortage::Packets)
    } else {
        Err(protocol_error(job, setup, segment, status))
    }
}

/// Describes the fault of the first lane that has reported one, since the node and the time are that lane's.
fn protocol_error(job: &Job<'_>, setup: &Setup, segment: &Segment, status: &Status) -> Error {
    let has = |fault: u32| status.first_faults & fault != 0;
    // A loop that was ended early can lead to any of the other faults.
    let cause = if has(TOO_LONG) {
        format!(
            "took more than the {MOST_PASSES} passes of loops that the GPU allows. Either a loop never ends, or a node has too many links: then use a sparser network{}",
            setup.cpu_advice
        )
    } else if has(OUT_OF_PLACES) {
        "has been sent far more messages than its links can hold. A cycle should send one on each link, and `link_up` one on its own".to_owned()
    } else if has(NO_SUCH_LINK) {
        "used a link that the node does not have. Links are numbered from 0 to links() - 1".to_owned()
    } else {
        "used a word that the table does not have. Words are numbered from 0 to TABLE_WORDS - 1".to_owned()
    };
    let (node, ticks) = (job.network.name_of(status.fault_id.into()), Ticks::of(job.point));
    let time = significant(segment.time_of(segment.tick_of(status.fault_tick, ticks), ticks), 6);
    let culprit = match CALLBACK_NAMES.into_iter().find(|&(callback, _)| callback == status.fault_callback) {
        _ if has(OUT_OF_PLACES) => format!("node {node} at time {time}"),
        Some((_, name)) => format!("`{name}` at node {node} and time {time}"),
        None => "one event".to_owned(),
    };
    let line = if has(TOO_LONG) { status.fault_line } else { 0 };
    let message = format!("in replica {} of {}, {culprit} {cause}", job.replica, job.point);
    let advice = match setup.event_log {
        None => {
            format!("\nTo see what led there, run that point alone with --replica {} --events events.csv", job.replica)
        }
        Some(_) => String::new(),
    };
    Error::failed(setup.program.at_line(line as usize, &message) + &advice)
}

/// Notices a segment whose time does not pass. Only a fault of the kernel or of the device can cause that.
#[derive(Default)]
pub struct StallWatch {
    /// The horizon and the earliest pending turn, as the last submission has left them.
    position: Option<[u32; 2]>,
    /// The turns that have run since either moved, and the busy rounds since the last turn.
    turns: u64,
    rounds_without_turn: u64,
}

impl StallWatch {
    /// Takes in a submission that had rounds, and has not ended the segment. Returns whether the segment is stuck.
    pub fn is_stuck(&mut self, task: &Task, status: &Status) -> bool {
        let position = Some([status.horizon, status.earliest_pending]);
        if self.position != position {
            *self = Self { position, ..Self::default() };
            return false;
        }
        self.turns += u64::from(status.turns);
        self.rounds_without_turn =
            if status.turns > 0 { 0 } else { self.rounds_without_turn + u64::from(status.busy_rounds) };
        // One tick has at most a cycle of each node, and the changes that the agendas have room for.
        let turns_of_a_tick = u64::from(task.slots) + u64::from(task.row_capacity);
        // Each sweep has a turn, and takes no node twice.
        let rounds_of_two_sweeps = 2 * u64::from(task.slots);
        status.busy_rounds == 0 || self.turns > 2 * turns_of_a_tick || self.rounds_without_turn > rounds_of_two_sweeps
    }
}
