//! An epoch's churn, as the device reads it. None of it depends on the protocol.
//!
//! | List | Words |
//! |---|---|
//! | Targets | The slot, one joiner after another |
//! | Joins | The slot, the time, the id, and where its targets end |
//! | Marks | A node's word with its slot, and the value for it |
//! | Releases | The slot of a node that nothing can refer to any more, so that it and its links can be reused |

use super::layout::*;
use super::room::Room;
use super::ticks::Ticks;
use crate::churn::Event;
use crate::engine::messages::simultaneous::Lags;
use crate::machine::cache::warm;
use crate::protocol::{NodeId, ROOT};
use crate::scenario::{Messaging, Point};
use std::hint::select_unpredictable;

/// The replica needs more slots or links than its room has.
pub struct Outgrown;

/// Lists the places of the joins among `events`, and then those of the failures, backwards. No predictor can tell
/// them apart, so this takes no branch. Returns the number of joins.
fn joins_first(events: &[Event], order: &mut Vec<u32>) -> usize {
    order.resize(events.len(), 0);
    let mut joins = 0;
    for (index, event) in events.iter().enumerate() {
        order[select_unpredictable(event.is_join(), joins, events.len() - 1 - (index - joins))] = index as u32;
        joins += usize::from(event.is_join());
    }
    joins
}

pub struct Timetable {
    ticks: Ticks,
    /// In lifetimes. Added to the time of an event, so that rounding cannot put it into the tick before its own.
    rounding: f64,
    /// In ticks, as is the next. None with heartbeats.
    timeout: Option<u64>,
    quarantine: u64,
    room: Room,
    joins: Vec<[u32; JOIN_WORDS]>,
    marks: Vec<[u32; MARK_WORDS]>,
    releases: Vec<u32>,
    /// By the slot that the churn gives a node: its slot on the device, by which all else goes.
    slots: Vec<u32>,
    /// Every slot used so far is below this.
    used_slots: u32,
    spare_slots: Vec<u32>,
    /// The tick and the slot of the nodes that have failed and are not released. Of so many the device knows that,
    /// and that they have been missed.
    failed: Vec<(u64, u32)>,
    marked: [usize; 2],
    joined: u32,
    /// Scratch space.
    order: Vec<u32>,
}

impl Timetable {
    pub fn new(point: &Point, messaging: Messaging, room: Room, lags: Lags) -> Self {
        let (ticks, messaging) = (Ticks::of(point), lags.messaging(messaging));
        let (joins, marks, releases, slots, spare_slots, failed, order) = Default::default();
        Self {
            ticks,
            rounding: if lags.are_in_use() { lags.rounding() } else { 0.0 },
            // A node that drops the link no longer takes turns with its neighbour, so the failure must be over.
            timeout: (!messaging.has_heartbeats()).then(|| ticks.at(messaging.timeout).max(1)),
            quarantine: ticks.at(ticks.quarantine(messaging)),
            room,
            joins,
            marks,
            releases,
            slots,
            used_slots: ROOT,
            spare_slots,
            failed,
            marked: [0; 2],
            joined: 0,
            order,
        }
    }

    /// Whether the epoch has as many joins as is usual at most.
    pub fn is_full(&self) -> bool {
        self.joins.len() as u64 >= self.room.joins
    }

    /// Events run out of order within an epoch, so a slot is reused only in a later one.
    pub fn begin_epoch(&mut self, time: f64) {
        let now = self.ticks.at(time);
        let free = self.failed.partition_point(|failure| failure.0 + self.quarantine < now);
        self.releases.extend(self.failed.drain(..free).map(|failure| failure.1));
        self.spare_slots.extend_from_slice(&self.releases);
        self.marked = self.marked.map(|marked| marked.saturating_sub(free));
        // The other replicas have had the cache meanwhile.
        warm(&self.slots);
    }

    /// Lists a slice of the history, and adds its `targets` to `words`. `members` is as for
    /// [`Ids::admit`](crate::protocol::Ids::admit). Returns the number of joins.
    pub fn list(&mut self, (events, targets): (&[Event], &[NodeId]), members: &[u32], words: &mut Vec<u32>) -> usize {
        let joins = joins_first(events, &mut self.order);
        let highest = events.iter().fold(0, |highest, event| event.node.max(highest));
        self.slots.resize(self.slots.len().max(highest as usize + 1), 0);
        // No slot of the churn holds two nodes within a slice, so the joins can come first.
        self.seat_joiners(events, joins, members, words.len() as u32);
        let (slots, ticks, rounding) = (self.slots.as_slice(), self.ticks, self.rounding);
        let failures = self.order[joins..].iter().rev().map(|&index| events[index as usize]);
        self.failed.extend(failures.map(|event| (ticks.at(event.time + rounding), slots[event.node as usize])));
        words.extend(targets.iter().map(|&target| slots[target as usize]));
        joins
    }

    /// Gives slots to the first `joins` in the order of `events`, whose targets come after `targets_end`.
    fn seat_joiners(&mut self, events: &[Event], joins: usize, members: &[u32], mut targets_end: u32) {
        let fresh = joins.saturating_sub(self.spare_slots.len()) as u32;
        let spare = self.spare_slots.drain(self.spare_slots.len().saturating_sub(joins)..);
        let free_slots = spare.chain(self.used_slots..self.used_slots + fresh);
        let (slots, ticks, rounding, mut joined) = (self.slots.as_mut_slice(), self.ticks, self.rounding, self.joined);
        self.joins.extend(free_slots.zip(&self.order).map(|(slot, &index)| {
            let Event { time, node, links } = events[index as usize];
            let id = members.get(node as usize).copied().unwrap_or(joined);
            (slots[node as usize], targets_end, joined) = (slot, targets_end + links, joined.wrapping_add(1).max(1));
            [slot, ticks.at(time + rounding) as u32, id, targets_end]
        }));
        (self.used_slots, self.joined) = (self.used_slots + fresh, joined);
    }

    /// Has the root, which is the first founder, begin in time to run so many `cycles` before 0, one in each tick.
    pub fn start_root_early(&mut self, cycles: u32) {
        let [_, time, ..] = &mut self.joins[0];
        *time = (cycles + 1).wrapping_neg();
    }

    /// Ends the epoch at `time`, and adds the other lists to the targets in `words`. Returns `task` with their lengths.
    pub fn end_epoch(&mut self, time: f64, words: &mut Vec<u32>, task: Task) -> Result<Task, Outgrown> {
        let now = self.ticks.at(time + self.rounding);
        let waits = [(FAILS_AT, Some(0)), (MISSED_AT, self.timeout)];
        for ((word, wait), marked) in waits.into_iter().zip(&mut self.marked) {
            let Some(wait) = wait else { continue };
            let due = self.failed.partition_point(|failure| failure.0 + wait <= now);
            let failures = &self.failed[std::mem::replace(marked, due)..due];
            self.marks.extend(failures.iter().map(|&(tick, slot)| [word << SLOT_BITS | slot, (tick + wait) as u32]));
        }
        let task = Task {
            end: now as u32,
            slots: self.used_slots,
            targets: words.len() as u32,
            joins: self.joins.len() as u32,
            marks: self.marks.len() as u32,
            releases: self.releases.len() as u32,
            ..task
        };
        for list in [self.joins.as_flattened(), self.marks.as_flattened(), &self.releases] {
            words.extend_from_slice(list);
        }
        self.joins.clear();
        // The starting network was far larger than what follows.
        self.joins.shrink_to(2 * self.room.joins as usize);
        self.order.clear();
        self.order.shrink_to(2 * self.room.joins as usize);
        self.marks.clear();
        self.releases.clear();
        let fits = u64::from(task.targets) <= self.room.links && u64::from(task.slots) <= self.room.slots;
        fits.then_some(task).ok_or(Outgrown)
    }
}
