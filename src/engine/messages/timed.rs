//! An entry of an event queue.

use std::cmp::Ordering;

/// The earlier of two entries is the greater, so that a `BinaryHeap` gives it first.
#[derive(Clone, Copy)]
pub struct Timed<T> {
    pub time: f64,
    /// Of two entries with the same time, the one with the lower order is the earlier.
    pub order: u64,
    pub item: T,
}

impl<T> Timed<T> {
    /// Joins the time and the order into one number. Times are never negative, so their bits sort as they do.
    #[inline(always)]
    fn sort_key(&self) -> u128 {
        u128::from(self.time.to_bits()) << u64::BITS | u128::from(self.order)
    }
}

impl<T> Ord for Timed<T> {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        other.sort_key().cmp(&self.sort_key())
    }
}

impl<T> PartialOrd for Timed<T> {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Timed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.sort_key() == other.sort_key()
    }
}

impl<T> Eq for Timed<T> {}

/// Times are never NaN, so this can leave out the checks that `f64::min` makes.
#[inline(always)]
pub fn earlier(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
