//! Packs a segment's churn into the lists that the device reads. None of them depends on the protocol.
//!
//! | List | Words |
//! |---|---|
//! | Targets | The slot, one joiner after another |
//! | Joins | The slot, the time, the id, and where its targets end |
//! | Failures | The slot of a node, and the tick in which it fails |
//! | Notices | The slot of a node that has failed, and the tick in which a free detector notices that |
//! | Releases | The slot of a node that nothing can refer to any more, so that it and its links can be reused |

use super::layout::*;
use super::ticks::Ticks;
use crate::churn::Event;
use crate::engine::messages::driver::Slice;
use crate::engine::messages::simultaneous::Lags;
use crate::machine::cache::warm;
use crate::protocol::ROOT;
use crate::scenario::{Messaging, Point};
use std::hint::select_unpredictable;

/// Fills `order` with the indices of the joins among `events`, and then those of the failures, backwards. Returns the
/// number of joins. Joins and failures come in random order, so this takes no branch.
fn joins_first(events: &[Event], order: &mut Vec<u32>) -> usize {
    order.resize(events.len(), 0);
    let mut joins = 0;
    for (index, event) in events.iter().enumerate() {
        order[select_unpredictable(event.is_join(), joins, events.len() - 1 - (index - joins))] = index as u32;
        joins += usize::from(event.is_join());
    }
    joins
}

#[derive(Clone, Copy)]
struct Failure {
    tick: u64,
    slot: u32,
}

#[derive(Debug, Clone, Copy)]
pub struct Joiner {
    pub slot: u32,
    pub id: u32,
}

pub struct ChurnLists {
    ticks: Ticks,
    /// This many lifetimes are added to the time of an event, so that rounding cannot put it into the tick before its
    /// own.
    rounding: f64,
    /// The free detector's timeout in ticks. This is `None` with heartbeats.
    timeout: Option<u64>,
    reuse_delay: u64,
    /// A segment ends once it has this many joins.
    most_joins: usize,
    joins: Vec<[u32; JOIN_WORDS]>,
    /// The failures, and then the notices.
    failure_times: Vec<[u32; FAILURE_WORDS]>,
    releases: Vec<u32>,
    /// For each slot of the churn, the slot that its node has on the device. All other fields use the device's slots.
    slots: Vec<u32>,
    /// Every slot used so far is below this.
    used_slots: u32,
    spare_slots: Vec<u32>,
    /// The nodes that have failed and whose slots are not released yet, the oldest first.
    failed: Vec<Failure>,
    /// For this many of those, the device has got the time of the failure.
    failures_sent: usize,
    /// For this many of those, it has also got the time at which their neighbours notice it.
    notices_sent: usize,
    joined: u32,
    /// This is scratch space for `joins_first`.
    order: Vec<u32>,
}

impl ChurnLists {
    pub fn new(point: &Point, messaging: Messaging, most_joins: u64, lags: Lags) -> Self {
        let (ticks, messaging) = (Ticks::of(point), lags.messaging(messaging));
        let (joins, failure_times, releases, slots, spare_slots, failed, order) = Default::default();
        Self {
            ticks,
            rounding: if lags.are_in_use() { lags.rounding() } else { 0.0 },
            // A node that has dropped the link no longer waits for its neighbour's events, so the failure must lie in
            // an earlier tick.
            timeout: (!messaging.has_heartbeats()).then(|| ticks.at(messaging.timeout).max(1)),
            reuse_delay: ticks.at(ticks.reuse_delay(messaging)),
            most_joins: most_joins as usize,
            joins,
            failure_times,
            releases,
            slots,
            used_slots: ROOT,
            spare_slots,
            failed,
            failures_sent: 0,
            notices_sent: 0,
            joined: 0,
            order,
        }
    }

    /// For each slot of the churn, the slot that its node has on the device.
    pub fn device_slots(&self) -> &[u32] {
        &self.slots
    }

    /// Every slot on the device that has been used so far is below this.
    pub fn used_slots(&self) -> u32 {
        self.used_slots
    }

    /// The joiners of the present segment, in their order.
    pub fn joiners(&self) -> impl Iterator<Item = Joiner> {
        self.joins.iter().map(|&[slot, _, id, _]| Joiner { slot, id })
    }

    /// The slots that the present segment releases.
    pub fn releases(&self) -> &[u32] {
        &self.releases
    }

    /// The tick of an event that happens at `time`.
    pub fn tick_of(&self, time: f64) -> u64 {
        self.ticks.at(time + self.rounding)
    }

    /// Whether the segment has so many joins that it must end.
    pub fn is_full(&self) -> bool {
        self.joins.len() >= self.most_joins
    }

    /// Events run out of order within a segment, so a slot is reused only in a later one.
    pub fn begin_segment(&mut self, time: f64) {
        let now = self.ticks.at(time);
        let free = self.failed.partition_point(|failure| failure.tick + self.reuse_delay < now);
        self.releases.extend(self.failed.drain(..free).map(|failure| failure.slot));
        self.spare_slots.extend_from_slice(&self.releases);
        self.failures_sent = self.failures_sent.saturating_sub(free);
        self.notices_sent = self.notices_sent.saturating_sub(free);
        // Other replicas have used the cache since this one's last segment.
        warm(&self.slots);
    }

    /// Lists a slice of the churn, and adds its `targets` to `words`. `members` is as for
    /// [`Ids::add`](crate::protocol::Ids::add).
    pub fn list(&mut self, Slice { events, targets }: Slice<'_>, members: &[u32], words: &mut Vec<u32>) {
        let joins = joins_first(events, &mut self.order);
        let highest = events.iter().fold(0, |highest, event| event.node.max(highest));
        self.slots.resize(self.slots.len().max(highest as usize + 1), 0);
        // No slot of the churn holds two nodes within a slice, so the joins can come first.
        self.assign_slots(events, joins, members, words.len() as u32);
        let (slots, ticks, rounding) = (self.slots.as_slice(), self.ticks, self.rounding);
        let failures = self.order[joins..].iter().rev().map(|&index| events[index as usize]);
        self.failed.extend(
            failures.map(|event| Failure { tick: ticks.at(event.time + rounding), slot: slots[event.node as usize] }),
        );
        words.extend(targets.iter().map(|&target| slots[target as usize]));
    }

    /// Gives slots to the joiners, which are the first `joins` of `order`. Their targets begin at `targets_end`.
    fn assign_slots(&mut self, events: &[Event], joins: usize, members: &[u32], mut targets_end: u32) {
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

    /// Lets the root, which is the first founder, start early enough to run the given number of `cycles` before time 0,
    /// one in each tick.
    pub fn start_root_early(&mut self, cycles: u32) {
        let [_, time, ..] = &mut self.joins[0];
        *time = (cycles + 1).wrapping_neg();
    }

    /// Lists each failed node with the tick that lies `wait` after its failure, if that tick has come by `now`. The first
    /// `already_sent` nodes are left out. Returns how many are sent then.
    fn list_failure_times(&mut self, wait: u64, already_sent: usize, now: u64) -> usize {
        let due = self.failed.partition_point(|failure| failure.tick + wait <= now);
        let pack = |failure: &Failure| [failure.slot, (failure.tick + wait) as u32];
        self.failure_times.extend(self.failed[already_sent..due].iter().map(pack));
        due
    }

    /// Ends the segment at `time`, and adds the other lists to the targets in `words`. Returns `task` with their
    /// lengths.
    pub fn end_segment(&mut self, time: f64, words: &mut Vec<u32>, task: Task) -> Task {
        let now = self.tick_of(time);
        self.failures_sent = self.list_failure_times(0, self.failures_sent, now);
        let failures = self.failure_times.len() as u32;
        if let Some(timeout) = self.timeout {
            self.notices_sent = self.list_failure_times(timeout, self.notices_sent, now);
        }
        let task = Task {
            end_tick: now as u32,
            slots: self.used_slots,
            targets: words.len() as u32,
            joins: self.joins.len() as u32,
            failures,
            notices: self.failure_times.len() as u32 - failures,
            releases: self.releases.len() as u32,
            ..task
        };
        for list in [self.joins.as_flattened(), self.failure_times.as_flattened(), &self.releases] {
            words.extend_from_slice(list);
        }
        self.joins.clear();
        // The starting network was far larger than what follows.
        self.joins.shrink_to(2 * self.most_joins);
        self.order.clear();
        self.order.shrink_to(2 * self.most_joins);
        self.failure_times.clear();
        self.releases.clear();
        task
    }
}
