//! The one queue of the `reference` engine.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Gives its events back in the order of their times. Those of exactly the same time come in the order of their pushes.
///
/// The events lie apart from the heap, so that its entries are small enough to be passed in registers. A heap of whole
/// events takes a fifth more time, unless the compiler happens to inline it.
pub struct EventHeap<Event> {
    heap: BinaryHeap<Entry>,
    events: Vec<Option<Event>>,
    free_indexes: Vec<usize>,
    pushes: u64,
}

#[derive(PartialEq, Eq)]
struct Entry {
    /// The high half has the bits of the time, and the low half the number of the push. Times are never negative, so
    /// their bits sort as they do.
    key: u128,
    /// The event's index in `events`.
    index: usize,
}

impl Entry {
    fn time(&self) -> f64 {
        f64::from_bits((self.key >> u64::BITS) as u64)
    }
}

/// The earlier of two entries is the greater, so that the heap gives it first.
impl Ord for Entry {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl PartialOrd for Entry {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<Event> EventHeap<Event> {
    pub fn new() -> Self {
        Self { heap: BinaryHeap::new(), events: Vec::new(), free_indexes: Vec::new(), pushes: 0 }
    }

    pub fn len(&self) -> usize {
        self.heap.len()
    }

    #[inline(always)]
    pub fn push(&mut self, time: f64, event: Event) {
        let index = self.free_indexes.pop().unwrap_or_else(|| {
            self.events.push(None);
            self.events.len() - 1
        });
        self.events[index] = Some(event);
        self.pushes += 1;
        self.heap.push(Entry { key: u128::from(time.to_bits()) << u64::BITS | u128::from(self.pushes), index });
    }

    /// Takes the earliest event out with its time, if that lies before `end`.
    #[inline(always)]
    pub fn pop_before(&mut self, end: f64) -> Option<(f64, Event)> {
        let next = self.heap.peek().filter(|next| next.time() < end)?;
        let (time, index) = (next.time(), next.index);
        // The event is taken first, so that it arrives from memory while the heap is put in order.
        let event = self.events[index].take()?;
        self.heap.pop();
        self.free_indexes.push(index);
        Some((time, event))
    }
}
