//! A calendar queue: a priority queue for events that never wait longer than a known span.
//!
//! Time is cut into buckets of equal length, which lie in a ring. An entry is appended to its bucket, and a bucket is
//! sorted when its time begins. There are about as many buckets as a bucket has entries, so that the ends of all
//! buckets and the whole of the current one stay in the cache.

use crate::engine::messages::timed::{Timed, earlier};
use std::collections::BinaryHeap;
use std::ops::Range;

const FEWEST_BUCKETS: usize = 8;
/// The ring is rebuilt when its number of buckets is off by more than this factor.
const RESIZE_FACTOR: usize = 2;
/// Whether the ring has too many buckets is checked after it has gone round this many times.
const ROUNDS_PER_CHECK: usize = 64;
/// With shorter buckets, rounding could move a late entry into the wrong one.
const MOST_BUCKETS_PER_LIFETIME: f64 = 1e9;

/// Stands for an entry of the current bucket. Sorting these words is much faster than sorting the entries.
///
/// The high half is a coarse form of the entry's time, which is greater for an earlier one. The low half is its index.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SortKey(u64);

impl SortKey {
    /// `buckets_after_first` is the time from the bucket's first entry to this one, in lengths of a bucket.
    #[inline(always)]
    fn new(buckets_after_first: f64, index: u64) -> Self {
        // The bits of the floats from 1 to 2 count evenly. So the time is mapped, backwards, into that range.
        const FIRST: f64 = 1.75;
        const LAST: f64 = 1.0;
        const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
        let mapped = FIRST - earlier(0.5 * buckets_after_first, FIRST - LAST);
        let top_of_mantissa = mapped.to_bits() >> (MANTISSA_BITS - u32::BITS);
        Self(top_of_mantissa << u32::BITS | index)
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.0 as u32 as usize
    }

    fn has_same_time(&self, other: &Self) -> bool {
        self.0 >> u32::BITS == other.0 >> u32::BITS
    }
}

#[derive(Clone)]
struct Bucket<T> {
    entries: Vec<Timed<T>>,
    first_time: f64,
}

pub struct CalendarQueue<T> {
    /// Its length is a power of two.
    ring: Vec<Bucket<T>>,
    buckets_per_lifetime: f64,
    /// The number of the current bucket, counted from time 0.
    current: usize,
    /// The entries that the current bucket began with. One more may follow: the last that was taken of `late`.
    entries: Vec<Timed<T>>,
    initial_entries: usize,
    /// The keys of the entries that have not been taken yet. The earliest is the last.
    sorted: Vec<SortKey>,
    /// Entries that came for the current bucket after it was sorted.
    late: BinaryHeap<Timed<T>>,
    /// The time of the earliest entry, or infinity.
    pub next_time: f64,
    length: usize,
    span: f64,
    /// The greatest length with which a bucket has begun since the ring's size was last checked.
    peak_length: usize,
    buckets_until_check: usize,
}

impl<T: Clone + Default> CalendarQueue<T> {
    /// No entry may wait for longer than `span`.
    pub fn new(span: f64) -> Self {
        Self::with_buckets(span, FEWEST_BUCKETS)
    }

    fn with_buckets(span: f64, buckets: usize) -> Self {
        Self {
            ring: vec![Bucket { entries: Vec::new(), first_time: f64::INFINITY }; buckets],
            // A span can begin and end in the middle of a bucket, so it gets two fewer than the ring has.
            buckets_per_lifetime: ((buckets - 2) as f64 / span).min(MOST_BUCKETS_PER_LIFETIME),
            current: 0,
            entries: Vec::new(),
            initial_entries: 0,
            sorted: Vec::new(),
            late: BinaryHeap::new(),
            next_time: f64::INFINITY,
            length: 0,
            span,
            peak_length: 0,
            buckets_until_check: ROUNDS_PER_CHECK * buckets,
        }
    }

    pub fn len(&self) -> usize {
        self.length
    }

    /// For prefetching: the items of the current bucket that have about the given number of `steps` before them.
    #[inline(always)]
    pub fn coming(&self, steps: Range<usize>) -> impl Iterator<Item = &T> {
        self.sorted.iter().rev().take(steps.end).skip(steps.start).map(|key| &self.entries[key.index()].item)
    }

    #[inline(always)]
    fn bucket_of(&self, time: f64) -> usize {
        // Adding 2⁵² rounds to the nearest integer, and leaves it in the low bits. That is faster than a cast.
        const TWO_TO_THE_52: f64 = (1u64 << 52) as f64;
        ((time * self.buckets_per_lifetime + TWO_TO_THE_52).to_bits() - TWO_TO_THE_52.to_bits()) as usize
    }

    #[inline(always)]
    fn ring_index(&self, bucket: usize) -> usize {
        bucket & (self.ring.len() - 1)
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Timed<T>) {
        self.push_with(entry.time, entry.order, || entry.item);
    }

    /// Builds the `item` in its place, which saves copying it.
    #[inline(always)]
    pub fn push_with(&mut self, time: f64, order: u64, item: impl FnOnce() -> T) {
        let bucket = self.bucket_of(time);
        self.next_time = earlier(self.next_time, time);
        self.length += 1;
        if bucket <= self.current {
            return self.push_late(Timed { time, order, item: item() });
        }
        let index = self.ring_index(bucket);
        let bucket = &mut self.ring[index];
        bucket.first_time = earlier(bucket.first_time, time);
        bucket.entries.extend(std::iter::once_with(|| Timed { time, order, item: item() }));
    }

    #[inline(never)]
    fn push_late(&mut self, entry: Timed<T>) {
        self.late.push(entry);
    }

    /// The order of the earliest entry, whose time must have come.
    pub fn next_order(&mut self) -> Option<u64> {
        self.begin_bucket_if_due();
        self.next_of_current_bucket().map(|next| next.order)
    }

    /// Takes the earliest entry out. There must be one, and its time must have come.
    #[inline(always)]
    pub fn pop(&mut self) -> &mut Timed<T> {
        let index = match self.sorted[..] {
            [.., second, first] if self.late.is_empty() => {
                self.next_time = self.entries[second.index()].time;
                self.sorted.pop();
                first.index()
            }
            _ => self.pop_slow_path(),
        };
        self.length -= 1;
        &mut self.entries[index]
    }

    /// Serves the first and the last entry of a bucket, and a bucket with late entries. Returns an index in `entries`.
    #[inline(never)]
    fn pop_slow_path(&mut self) -> usize {
        self.begin_bucket_if_due();
        // The earlier entry is the greater.
        let index = match self.sorted.pop_if(|key| Some(&self.entries[key.index()]) > self.late.peek()) {
            Some(key) => key.index(),
            None => {
                self.entries.truncate(self.initial_entries);
                self.entries.extend(self.late.pop());
                self.initial_entries
            }
        };
        let is_last_entry = self.length == 1;
        self.next_time = match self.next_of_current_bucket() {
            Some(next) => next.time,
            None if is_last_entry => f64::INFINITY,
            None => self.first_time_of_later_buckets(),
        };
        index
    }

    #[inline(always)]
    fn next_of_current_bucket(&self) -> Option<&Timed<T>> {
        self.late.peek().max(self.sorted.last().map(|key| &self.entries[key.index()]))
    }

    fn first_time_of_later_buckets(&self) -> f64 {
        let mut times = (1..=self.ring.len()).map(|step| self.ring[self.ring_index(self.current + step)].first_time);
        times.find(|&time| time < f64::INFINITY).unwrap_or(f64::INFINITY)
    }

    /// If the current bucket is used up, moves on to the bucket of the earliest entry.
    #[inline(always)]
    fn begin_bucket_if_due(&mut self) {
        if self.sorted.is_empty() && self.late.is_empty() && self.length > 0 {
            self.check_ring_size();
            self.current = self.bucket_of(self.next_time);
            let index = self.ring_index(self.current);
            self.entries.clear();
            std::mem::swap(&mut self.entries, &mut self.ring[index].entries);
            self.ring[index].first_time = f64::INFINITY;
            self.initial_entries = self.entries.len();
            self.sort_current_bucket();
        }
    }

    fn sort_current_bucket(&mut self) {
        let (entries, buckets_per_lifetime, first_time) = (&self.entries, self.buckets_per_lifetime, self.next_time);
        let key =
            |(entry, index): (&Timed<T>, u64)| SortKey::new(buckets_per_lifetime * (entry.time - first_time), index);
        self.sorted.extend(entries.iter().zip(0..).map(key));
        self.sorted.sort_unstable();
        let has_ties = !self.sorted.is_sorted_by(|a, b| !a.has_same_time(b));
        if has_ties {
            // Where the coarse times are equal, the exact times and the orders decide.
            for tied in self.sorted.chunk_by_mut(SortKey::has_same_time) {
                tied.sort_unstable_by_key(|key| &entries[key.index()]);
            }
        }
    }

    /// Too few buckets are noticed at once, and too many only after some rounds.
    #[inline(always)]
    fn check_ring_size(&mut self) {
        self.peak_length = self.peak_length.max(self.length);
        self.buckets_until_check -= 1;
        if self.buckets_until_check == 0 || self.peak_length > (RESIZE_FACTOR * self.ring.len()).pow(2) * 2 {
            self.resize_ring();
        }
    }

    #[cold]
    fn resize_ring(&mut self) {
        let buckets = (std::mem::take(&mut self.peak_length) / 4).isqrt().next_power_of_two().max(FEWEST_BUCKETS);
        self.buckets_until_check = ROUNDS_PER_CHECK * self.ring.len();
        if buckets > self.ring.len() || RESIZE_FACTOR * buckets < self.ring.len() {
            let old = std::mem::replace(self, Self::with_buckets(self.span, buckets));
            old.ring.into_iter().flat_map(|bucket| bucket.entries).for_each(|entry| self.push(entry));
        }
    }
}
