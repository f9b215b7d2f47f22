//! Things that wait for their time, in any order of arrival.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

pub struct Entry<T> {
    pub time: f64,
    /// Entries of one instant come out by this.
    pub order: u64,
    pub item: T,
}

impl<T> Entry<T> {
    /// Times are not negative, so their bits sort as they do.
    #[inline(always)]
    fn rank(&self) -> u128 {
        u128::from(self.time.to_bits()) << 64 | u128::from(self.order)
    }
}

impl<T> Ord for Entry<T> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        other.rank().cmp(&self.rank())
    }
}

impl<T> PartialOrd for Entry<T> {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.rank() == other.rank()
    }
}

impl<T> Eq for Entry<T> {}

pub struct Agenda<T>(BinaryHeap<Entry<T>>);

impl<T> Agenda<T> {
    pub fn new(_span: f64, _entries: f64) -> Self {
        Self(BinaryHeap::new())
    }
    pub fn len(&self) -> usize {
        self.0.len()
    }
    #[inline(always)]
    pub fn push(&mut self, entry: Entry<T>) {
        self.0.push(entry)
    }
    #[inline(always)]
    pub fn peek(&self) -> Option<&Entry<T>> {
        self.0.peek()
    }
    #[inline(always)]
    pub fn pop(&mut self) -> Option<Entry<T>> {
        self.0.pop()
    }
}
