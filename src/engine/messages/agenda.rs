//! Things that wait for their time, in any order of arrival.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::ops::Range;

#[derive(Clone, Copy)]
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

/// Most days are empty, so that few have two entries.
const DAYS_PER_ENTRY: f64 = 8.0;
/// A calendar is made anew when it has this many times more entries than it was made for, or fewer.
const LEEWAY: usize = 3;
const FEWEST_ENTRIES: usize = 100;
/// So that rounding cannot move an entry by a day, however late it is.
const MOST_DAYS_PER_LIFETIME: f64 = 1e9;
const END: u32 = u32::MAX;

/// A calendar: each coming day has a list, and only the first day's entries are put in order.
pub struct Agenda<T> {
    /// Those up to the end of `today`. It is empty only if all lists are.
    soon: BinaryHeap<Entry<T>>,
    today: usize,
    days_per_lifetime: f64,
    /// The head of each day's list, in a ring whose length is a power of two, and a bit for each that has one.
    heads: Vec<u32>,
    filled: Vec<u64>,
    /// The entries of all lists, each with the place of the next. Unused places form a list too.
    places: Vec<(Entry<T>, u32)>,
    unused: u32,
    listed: usize,
    span: f64,
    /// The numbers of entries that this calendar suits.
    suits: Range<usize>,
}

impl<T: Copy> Agenda<T> {
    /// No entry may wait for longer than `span`.
    pub fn new(span: f64) -> Self {
        Self::made_for(span, 0)
    }

    fn made_for(span: f64, entries: usize) -> Self {
        let fewest = if entries > FEWEST_ENTRIES { entries / LEEWAY } else { 0 };
        let entries = entries.max(FEWEST_ENTRIES);
        let days = entries as f64 * DAYS_PER_ENTRY;
        let ring = (days as usize + 64).next_power_of_two();
        Self {
            soon: BinaryHeap::new(),
            today: 0,
            days_per_lifetime: (days / span).min(MOST_DAYS_PER_LIFETIME),
            heads: vec![END; ring],
            filled: vec![0; ring / 64],
            places: Vec::new(),
            unused: END,
            listed: 0,
            span,
            suits: fewest..entries * LEEWAY,
        }
    }

    pub fn len(&self) -> usize {
        self.soon.len() + self.listed
    }

    #[inline(always)]
    fn in_ring(&self, day: usize) -> usize {
        day & (self.heads.len() - 1)
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry<T>) {
        if !self.suits.contains(&self.len()) {
            self.make_anew();
        }
        self.insert(entry);
    }

    #[cold]
    fn make_anew(&mut self) {
        let mut old = std::mem::replace(self, Self::made_for(self.span, self.len()));
        std::iter::from_fn(|| old.pop()).for_each(|entry| self.insert(entry));
    }

    #[inline(always)]
    fn insert(&mut self, entry: Entry<T>) {
        let day = (entry.time * self.days_per_lifetime) as i64 as usize;
        if self.soon.is_empty() {
            self.today = day;
        }
        if day <= self.today {
            return self.soon.push(entry);
        }
        if self.unused == END {
            self.unused = self.places.len() as u32;
            self.places.push((entry, END));
        }
        let (slot, place) = (self.in_ring(day), self.unused);
        // The bits are in the cache, and the heads may not be.
        let head = if self.filled[slot / 64] >> (slot % 64) & 1 == 0 { END } else { self.heads[slot] };
        self.heads[slot] = place;
        self.unused = std::mem::replace(&mut self.places[place as usize], (entry, head)).1;
        self.filled[slot / 64] |= 1 << (slot % 64);
        self.listed += 1;
    }

    #[inline(always)]
    pub fn peek(&self) -> Option<&Entry<T>> {
        self.soon.peek()
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Entry<T>> {
        if self.soon.len() > 1 {
            return self.soon.pop();
        }
        let first = self.soon.peek().copied();
        self.soon.clear();
        if self.listed > 0 {
            self.begin_next_day();
        }
        first
    }

    #[inline(always)]
    fn begin_next_day(&mut self) {
        let slot = loop {
            let slot = self.in_ring(self.today);
            match self.filled[slot / 64] >> (slot % 64) {
                0 => self.today += 64 - slot % 64,
                coming => {
                    self.today += coming.trailing_zeros() as usize;
                    break self.in_ring(self.today);
                }
            }
        };
        self.filled[slot / 64] &= !(1 << (slot % 64));
        let mut place = self.heads[slot];
        while place != END {
            let (entry, next) = &mut self.places[place as usize];
            self.soon.push(*entry);
            (place, self.unused) = (std::mem::replace(next, self.unused), place);
            self.listed -= 1;
        }
    }
}
