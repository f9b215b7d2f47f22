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

const ENTRIES_A_DAY: f64 = 3.0;
const MOST_DAYS: f64 = (1 << 20) as f64;
/// So that rounding cannot move an entry by a day, however late it is.
const MOST_DAYS_PER_LIFETIME: f64 = 1e8;

/// A calendar: each coming day has a pile, and only the first day's entries are in order.
pub struct Agenda<T> {
    /// Those up to the end of `today`. It is empty only if all piles are.
    soon: BinaryHeap<Entry<T>>,
    today: usize,
    /// A ring, whose length is a power of two.
    piles: Vec<Vec<Entry<T>>>,
    piled: usize,
    days_per_lifetime: f64,
}

impl<T> Agenda<T> {
    /// About `entries` wait at a time, and none for longer than `span`.
    pub fn new(span: f64, entries: f64) -> Self {
        let days = (entries / ENTRIES_A_DAY).min(MOST_DAYS - 3.0);
        let piles = (0..(days as usize + 3).next_power_of_two()).map(|_| Vec::new()).collect();
        Self {
            soon: BinaryHeap::new(),
            today: 0,
            piles,
            piled: 0,
            days_per_lifetime: (days / span).min(MOST_DAYS_PER_LIFETIME),
        }
    }

    pub fn len(&self) -> usize {
        self.soon.len() + self.piled
    }

    #[inline(always)]
    fn pile(&self, day: usize) -> usize {
        day & (self.piles.len() - 1)
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry<T>) {
        let day = (entry.time * self.days_per_lifetime) as i64 as usize;
        if self.soon.is_empty() {
            self.today = day;
        }
        if day <= self.today {
            return self.soon.push(entry);
        }
        debug_assert!(day - self.today < self.piles.len());
        let pile = self.pile(day);
        self.piles[pile].push(entry);
        self.piled += 1;
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<&Entry<T>> {
        self.soon.peek()
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Entry<T>> {
        let first = self.soon.pop();
        while self.soon.is_empty() && self.piled > 0 {
            self.today += 1;
            let pile = self.pile(self.today);
            self.piled -= self.piles[pile].len();
            self.soon.extend(self.piles[pile].drain(..));
            // Else bursts would in time leave every pile large.
            self.piles[pile].shrink_to(32);
        }
        first
    }
}
