//! An epoch's churn, as the device reads it. None of it depends on the protocol.
//!
//! | List | Words |
//! |---|---|
//! | Targets | The slot, one joiner after another |
//! | Joins | The slot, the time, the id, and where its targets end |
//! | Marks | A node's word with its slot, and the value for it |
//! | Releases | The slot of a node that nothing can refer to any more, so that it and its links can be reused |
//! | Notices | See `agenda.wgsl` |

mod ends;
mod notices;

use super::layout::*;
use super::room::{Clock, Room, quarantine};
use crate::churn::{Change, Event, changes};
use crate::machine::cache::warm;
use crate::protocol::{NodeId, ROOT};
use crate::random::Rng;
use crate::scenario::{Job, Messaging};
use notices::Notices;
use std::hint::select_unpredictable;

/// The replica needs more slots, links or notices than its room has.
pub struct Outgrown;

type Mark = [u32; MARK_WORDS];

fn mark(slot: u32, word: u32, value: u32) -> Mark {
    [word << SLOT_BITS | slot, value]
}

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
    clock: Clock,
    /// In ticks.
    timeout: u64,
    quarantine: u64,
    room: Room,
    joins: Vec<[u32; JOIN_WORDS]>,
    marks: Vec<Mark>,
    releases: Vec<u32>,
    notices: Option<Box<Notices>>,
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
    pub fn new(job: &Job<'_>, messaging: Messaging, room: Room, rng: Rng) -> Self {
        let (clock, quarantine) = (Clock::of(job.point), quarantine(job.point, messaging));
        let notices = || Box::new(Notices::new(job, messaging, room.slots as u32, quarantine, rng));
        let (joins, marks, releases, slots, spare_slots, failed, order) = Default::default();
        Self {
            clock,
            timeout: clock.tick(messaging.timeout),
            quarantine: clock.tick(quarantine),
            room,
            joins,
            marks,
            releases,
            notices: messaging.has_heartbeats().then(notices),
            slots,
            used_slots: ROOT,
            spare_slots,
            failed,
            marked: [0; 2],
            joined: 0,
            order,
        }
    }

    /// The heartbeats and the false suspicions.
    pub fn detected(&self, time: f64) -> [f64; 2] {
        self.notices.as_ref().map(|notices| notices.totals(time)).unwrap_or_default()
    }

    /// Whether the epoch has as many joins as is usual at most.
    pub fn is_full(&self) -> bool {
        self.joins.len() as u64 >= self.room.joins
    }

    /// Events run out of order within an epoch, so a slot is reused only in a later one.
    pub fn begin_epoch(&mut self, time: f64) {
        let now = self.clock.tick(time);
        let free = self.failed.partition_point(|failure| failure.0 + self.quarantine < now);
        self.releases.extend(self.failed.drain(..free).map(|failure| failure.1));
        self.spare_slots.extend_from_slice(&self.releases);
        self.marked = self.marked.map(|marked| marked.saturating_sub(free));
        // The other replicas have had the cache meanwhile.
        warm(&self.slots);
        self.notices.iter().for_each(|notices| notices.warm());
    }

    /// Lists a slice of the history, and adds its `targets` to `words`. `members` is as for
    /// [`Ids::admit`](crate::protocol::Ids::admit).
    pub fn list(
        &mut self,
        (events, targets): (&[Event], &[NodeId]),
        members: &[u32],
        words: &mut Vec<u32>,
    ) -> Result<(), Outgrown> {
        let (first_target, mut targets_end) = (words.len(), words.len() as u32);
        let joins = joins_first(events, &mut self.order);
        let (joiners, failing) = self.order.split_at(joins);
        let highest = events.iter().fold(0, |highest, event| event.node.max(highest));
        self.slots.resize(self.slots.len().max(highest as usize + 1), 0);
        let fresh = joins.saturating_sub(self.spare_slots.len()) as u32;
        let spare = self.spare_slots.drain(self.spare_slots.len().saturating_sub(joins)..);
        let free_slots = spare.chain(self.used_slots..self.used_slots + fresh);
        self.used_slots += fresh;
        // No slot of the churn holds two nodes within a slice, so the order does not matter.
        let (slots, clock, mut joined) = (self.slots.as_mut_slice(), self.clock, self.joined);
        self.joins.extend(joiners.iter().zip(free_slots).map(|(&index, slot)| {
            let Event { time, node, links } = events[index as usize];
            let id = members.get(node as usize).copied().unwrap_or(joined);
            (slots[node as usize], targets_end, joined) = (slot, targets_end + links, joined.wrapping_add(1).max(1));
            [slot, clock.tick(time) as u32, id, targets_end]
        }));
        self.joined = joined;
        let failures = failing.iter().rev().map(|&index| events[index as usize]);
        self.failed.extend(failures.map(|event| (clock.tick(event.time), slots[event.node as usize])));
        if u64::from(self.used_slots) > self.room.slots {
            return Err(Outgrown);
        }
        words.extend(targets.iter().map(|&target| slots[target as usize]));
        if let Some(notices) = &mut self.notices {
            for (time, change) in changes(events, &words[first_target..]) {
                match change {
                    Change::Join { node, links } => notices.join(time, slots[node as usize], links),
                    Change::Fail { node } => notices.fail(time, slots[node as usize]),
                }
            }
        }
        Ok(())
    }

    /// Has the root begin so many ticks before the other founders. It runs a cycle in each but the first.
    pub fn start_root_early(&mut self, ticks: u32) {
        self.joins[0][1] = ticks.wrapping_neg();
    }

    /// Ends the epoch at `time`, and adds the other lists to the targets in `words`. Returns `task` with their lengths.
    pub fn end_epoch(&mut self, time: f64, words: &mut Vec<u32>, task: Task) -> Result<Task, Outgrown> {
        let (now, mut notices) = (self.clock.tick(time), Vec::new());
        let mut mark_failures = |word: u32, wait: u64, marked: &mut usize| {
            let due = self.failed.partition_point(|failure| failure.0 + wait <= now);
            let failures = &self.failed[std::mem::replace(marked, due)..due];
            self.marks.extend(failures.iter().map(|&(tick, slot)| mark(slot, word, (tick + wait) as u32)));
        };
        mark_failures(FAILS_AT, 0, &mut self.marked[0]);
        if let Some(detector) = &mut self.notices {
            detector.run_before(time.next_up());
            notices = detector.take(&mut self.marks);
        } else {
            mark_failures(MISSED_AT, self.timeout, &mut self.marked[1]);
        }
        let task = Task {
            end: now as u32,
            slots: self.used_slots,
            targets: words.len() as u32,
            joins: self.joins.len() as u32,
            marks: self.marks.len() as u32,
            releases: self.releases.len() as u32,
            notices: notices.len() as u32,
            ..task
        };
        for list in [self.joins.as_flattened(), self.marks.as_flattened(), &self.releases, notices.as_flattened()] {
            words.extend_from_slice(list);
        }
        self.joins.clear();
        // The starting network was far larger than what follows.
        self.joins.shrink_to(2 * self.room.joins as usize);
        self.order.clear();
        self.order.shrink_to(2 * self.room.joins as usize);
        self.marks.clear();
        self.releases.clear();
        let fits = u64::from(task.targets) <= self.room.links && u64::from(task.notices) <= self.room.notices;
        fits.then_some(task).ok_or(Outgrown)
    }
}
