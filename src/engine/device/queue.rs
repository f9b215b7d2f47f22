//! The replicas that no device has taken yet.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

struct State {
    waiting: VecDeque<usize>,
    batches_out: usize,
}

pub struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

/// The replicas that a worker has taken from the queue. Those that are unfinished when it is dropped go back.
pub struct Assignment<'a> {
    queue: &'a Queue,
    pub unfinished: Vec<Option<usize>>,
}

impl Queue {
    pub fn new(replicas: Vec<usize>) -> Self {
        Self { state: Mutex::new(State { waiting: replicas.into(), batches_out: 0 }), changed: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the next replicas, at most `size` of them. If none are left, it waits while other batches run, because a
    /// lost device may hand work back.
    pub fn take(&self, size: impl FnOnce() -> usize) -> Option<Assignment<'_>> {
        let waiting = self.changed.wait_while(self.lock(), |state| state.waiting.is_empty() && state.batches_out > 0);
        let mut state = waiting.unwrap_or_else(PoisonError::into_inner);
        let count = state.waiting.len().min(size().max(1));
        (!state.waiting.is_empty()).then(|| {
            state.batches_out += 1;
            Assignment { queue: self, unfinished: state.waiting.drain(..count).map(Some).collect() }
        })
    }

    pub fn is_empty(&self) -> bool {
        self.lock().waiting.is_empty()
    }
}

impl Assignment<'_> {
    /// Hands back all but the first `count`.
    pub fn keep(&mut self, count: usize) {
        let mut state = self.queue.lock();
        self.unfinished.drain(count..).rev().flatten().for_each(|replica| state.waiting.push_front(replica));
        self.queue.changed.notify_all();
    }
}

impl Drop for Assignment<'_> {
    fn drop(&mut self) {
        self.keep(0);
        self.queue.lock().batches_out -= 1;
        self.queue.changed.notify_all();
    }
}
