//! The queue of the timers that protocols set.

use crate::engine::messages::timed::Timed;
use crate::protocol::{NodeId, TimerRequest};
use std::collections::{BinaryHeap, VecDeque};

#[derive(Clone, Copy)]
pub enum Timer {
    /// The protocol has set it.
    Callback { node: NodeId, tag: u64 },
    /// The engine has set it, to start a joiner's clock.
    StartClock { node: NodeId },
}

impl Timer {
    fn node(self) -> NodeId {
        let (Self::Callback { node, .. } | Self::StartClock { node }) = self;
        node
    }
}

/// Timers are numbered as they are set, and the number is their order.
pub struct Timers {
    /// Timers that were set in the order of their times need no heap. That holds for all that have the same wait.
    in_order: VecDeque<Timed<Timer>>,
    out_of_order: BinaryHeap<Timed<Timer>>,
    next_number: u64,
    /// For each slot: the timers before this number belong to nodes that have failed.
    first_valid_number: Vec<u64>,
    pub next_time: f64,
}

impl Timers {
    pub fn new() -> Self {
        let (in_order, out_of_order, first_valid_number) = Default::default();
        Self { in_order, out_of_order, next_number: 0, first_valid_number, next_time: f64::INFINITY }
    }

    pub fn len(&self) -> usize {
        self.in_order.len() + self.out_of_order.len()
    }

    /// Moves the `requests` into the queue.
    #[inline(always)]
    pub fn take_requests(&mut self, requests: &mut Vec<TimerRequest>) {
        if !requests.is_empty() {
            self.push_all(requests);
        }
    }

    #[inline(never)]
    fn push_all(&mut self, requests: &mut Vec<TimerRequest>) {
        for TimerRequest { due, node, tag } in requests.drain(..) {
            self.push(due, Timer::Callback { node, tag });
        }
    }

    #[inline(always)]
    pub fn push(&mut self, due: f64, timer: Timer) {
        let entry = Timed { time: due, order: self.next_number, item: timer };
        self.next_number += 1;
        self.next_time = self.next_time.min(due);
        match self.in_order.back() {
            Some(last) if last.time > due => self.out_of_order.push(entry),
            _ => self.in_order.push_back(entry),
        }
    }

    /// Cancels the timers of `node` that are in the queue.
    #[inline(always)]
    pub fn cancel(&mut self, node: NodeId) {
        if self.next_time < f64::INFINITY {
            self.first_valid_number.resize(self.first_valid_number.len().max(node as usize + 1), 0);
            self.first_valid_number[node as usize] = self.next_number;
        }
    }

    /// Takes the earliest timer out. Returns `None` if it was cancelled.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<Timer> {
        // The earlier entry is the greater.
        let is_in_order = self.in_order.front() > self.out_of_order.peek();
        let next = if is_in_order { self.in_order.pop_front() } else { self.out_of_order.pop() }?;
        self.next_time = self.in_order.front().max(self.out_of_order.peek()).map_or(f64::INFINITY, |next| next.time);
        let first_valid = self.first_valid_number.get(next.item.node() as usize);
        first_valid.is_none_or(|&first| next.order >= first).then_some(next.item)
    }
}
