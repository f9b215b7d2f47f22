//! The timers that protocols set, in the order in which they fire.

use super::agenda::Entry;
use crate::protocol::{Alarm, NodeId};
use std::collections::{BinaryHeap, VecDeque};

#[derive(Clone, Copy)]
pub struct Timer {
    pub node: NodeId,
    pub tag: u64,
    /// Whether the engine has set it, to start a joiner's clock.
    pub starts_clock: bool,
}

pub struct Timers {
    /// Those that were set in the order of their times, as all are that have one length.
    in_turn: VecDeque<Entry<Timer>>,
    others: BinaryHeap<Entry<Timer>>,
    /// How many have ever been set.
    set: u64,
    /// By slot: the timers before this one were of nodes that have failed.
    void_before: Vec<u64>,
    pub next_time: f64,
}

impl Timers {
    pub fn new() -> Self {
        let (in_turn, others, void_before) = Default::default();
        Self { in_turn, others, set: 0, void_before, next_time: f64::INFINITY }
    }

    pub fn len(&self) -> usize {
        self.in_turn.len() + self.others.len()
    }

    #[inline(always)]
    pub fn take(&mut self, alarms: &mut Vec<Alarm>) {
        if !alarms.is_empty() {
            self.take_some(alarms);
        }
    }

    #[inline(never)]
    fn take_some(&mut self, alarms: &mut Vec<Alarm>) {
        for Alarm { due, node, tag } in alarms.drain(..) {
            self.push(due, Timer { node, tag, starts_clock: false });
        }
    }

    pub fn start_clock(&mut self, node: NodeId, due: f64) {
        self.push(due, Timer { node, tag: 0, starts_clock: true });
    }

    #[inline(always)]
    fn push(&mut self, due: f64, timer: Timer) {
        let entry = Entry { time: due, order: self.set, item: timer };
        (self.set, self.next_time) = (self.set + 1, self.next_time.min(due));
        match self.in_turn.back() {
            Some(last) if last.time > due => self.others.push(entry),
            _ => self.in_turn.push_back(entry),
        }
    }

    /// Voids the timers that were taken of `node`.
    #[inline(always)]
    pub fn cancel(&mut self, node: NodeId) {
        if self.next_time < f64::INFINITY {
            self.void_before.resize(self.void_before.len().max(node as usize + 1), 0);
            self.void_before[node as usize] = self.set;
        }
    }

    /// The timer that is due next, unless it is void.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<Timer> {
        // The earlier entry is the greater.
        let next =
            if self.in_turn.front() > self.others.peek() { self.in_turn.pop_front() } else { self.others.pop() }?;
        self.next_time = self.in_turn.front().max(self.others.peek()).map_or(f64::INFINITY, |next| next.time);
        self.void_before.get(next.item.node as usize).is_none_or(|&first| next.order >= first).then_some(next.item)
    }
}
