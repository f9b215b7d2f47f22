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

const FEWEST_DAYS: usize = 8;
/// A calendar is made anew when it needs this many times more days than it has, or for some rounds, fewer.
const LEEWAY: usize = 2;
const ROUNDS_PER_REVIEW: usize = 64;
/// So that rounding cannot move an entry by a day, however late it is.
const MOST_DAYS_PER_LIFETIME: f64 = 1e9;

/// Times are never NaN, which saves `f64::min` its checks.
#[inline(always)]
fn earlier(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[derive(Clone)]
struct Day<T> {
    entries: Vec<Entry<T>>,
    first_time: f64,
}

/// A calendar: each coming day has a list, which is sorted when the day begins. There are about as many days as a
/// day has entries, so that both the ends of the lists and the day at hand stay in the cache.
pub struct Agenda<T> {
    /// A ring, whose length is a power of two.
    days: Vec<Day<T>>,
    days_per_lifetime: f64,
    today: usize,
    /// What today began with, and the places there that are still to come, with the first last.
    entries: Vec<Entry<T>>,
    turns: Vec<u64>,
    /// How many it began with. The next place holds the last that was taken of the others.
    listed: usize,
    /// What was added to today after it began.
    added: BinaryHeap<Entry<T>>,
    /// Infinite if there is no entry.
    pub next_time: f64,
    length: usize,
    span: f64,
    /// The most entries that a day has begun with since the last review, and the days until the next.
    peak: usize,
    until_review: usize,
}

impl<T: Clone + Default> Agenda<T> {
    /// No entry may wait for longer than `span`.
    pub fn new(span: f64) -> Self {
        Self::with_days(span, FEWEST_DAYS)
    }

    fn with_days(span: f64, days: usize) -> Self {
        Self {
            days: vec![Day { entries: Vec::new(), first_time: f64::INFINITY }; days],
            days_per_lifetime: ((days - 2) as f64 / span).min(MOST_DAYS_PER_LIFETIME),
            today: 0,
            entries: Vec::new(),
            turns: Vec::new(),
            listed: 0,
            added: BinaryHeap::new(),
            next_time: f64::INFINITY,
            length: 0,
            span,
            peak: 0,
            until_review: ROUNDS_PER_REVIEW * days,
        }
    }

    pub fn len(&self) -> usize {
        self.length
    }

    #[inline(always)]
    fn at(&self, turn: u64) -> &Entry<T> {
        &self.entries[turn as u32 as usize]
    }

    /// Today's entries that have about so many `steps` before them.
    #[inline(always)]
    pub fn coming(&self, steps: Range<usize>) -> impl Iterator<Item = &T> {
        self.turns.iter().rev().take(steps.end).skip(steps.start).map(|&turn| &self.at(turn).item)
    }

    #[inline(always)]
    fn day_of(&self, time: f64) -> usize {
        // Whole numbers from 2⁵² on count up in their lowest bits. This is the nearest, and takes one instruction.
        const WHOLE: f64 = (1u64 << 52) as f64;
        ((time * self.days_per_lifetime + WHOLE).to_bits() - WHOLE.to_bits()) as usize
    }

    #[inline(always)]
    fn in_ring(&self, day: usize) -> usize {
        day & (self.days.len() - 1)
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry<T>) {
        self.push_with(entry.time, entry.order, || entry.item);
    }

    /// The `item` is made in its place, which saves copying it.
    #[inline(always)]
    pub fn push_with(&mut self, time: f64, order: u64, item: impl FnOnce() -> T) {
        let day = self.day_of(time);
        (self.next_time, self.length) = (earlier(self.next_time, time), self.length + 1);
        if day <= self.today {
            return self.add_to_today(Entry { time, order, item: item() });
        }
        let slot = self.in_ring(day);
        let day = &mut self.days[slot];
        day.first_time = earlier(day.first_time, time);
        day.entries.extend(std::iter::once_with(|| Entry { time, order, item: item() }));
    }

    #[inline(never)]
    fn add_to_today(&mut self, entry: Entry<T>) {
        self.added.push(entry);
    }

    /// The order of the next entry, whose time must have come.
    pub fn next_order(&mut self) -> Option<u64> {
        self.begin_day();
        self.next_of_today().map(|next| next.order)
    }

    /// Takes the next entry out. There must be one, and its time must have come.
    #[inline(always)]
    pub fn pop(&mut self) -> &mut Entry<T> {
        let turn = match self.turns[..] {
            [.., second, first] if self.added.is_empty() => {
                self.next_time = self.at(second).time;
                self.turns.pop();
                first
            }
            _ => self.pop_with_care(),
        };
        self.length -= 1;
        &mut self.entries[turn as u32 as usize]
    }

    /// At either end of a day, or when it has been added to. Returns a turn.
    #[inline(never)]
    fn pop_with_care(&mut self) -> u64 {
        self.begin_day();
        let turn = match self.turns.last() {
            Some(&turn) if Some(self.at(turn)) > self.added.peek() => self.turns.pop().unwrap_or(turn),
            _ => {
                self.entries.truncate(self.listed);
                self.entries.extend(self.added.pop());
                self.listed as u64
            }
        };
        let later_days = if self.length == 1 { 0 } else { self.days.len() };
        let mut firsts = (1..=later_days).map(|step| self.days[self.in_ring(self.today + step)].first_time);
        let of_today = self.next_of_today().map(|next| next.time);
        self.next_time = of_today.or_else(|| firsts.find(|&time| time < f64::INFINITY)).unwrap_or(f64::INFINITY);
        turn
    }

    /// The earlier entry is the greater.
    #[inline(always)]
    fn next_of_today(&self) -> Option<&Entry<T>> {
        self.added.peek().max(self.turns.last().map(|&turn| self.at(turn)))
    }

    /// If today is over, begins the day of the next entry.
    #[inline(always)]
    fn begin_day(&mut self) {
        if self.turns.is_empty() && self.added.is_empty() && self.length > 0 {
            self.review();
            self.today = self.day_of(self.next_time);
            let slot = self.in_ring(self.today);
            self.entries.clear();
            std::mem::swap(&mut self.entries, &mut self.days[slot].entries);
            self.days[slot].first_time = f64::INFINITY;
            self.listed = self.entries.len();
            self.sort_today();
        }
    }

    /// Sorts words that hold the time of day and a place, which is much faster than sorting entries.
    fn sort_today(&mut self) {
        let (entries, rate, dawn) = (&self.entries, self.days_per_lifetime, self.next_time);
        // From 1 to 2, the high bits of a float count evenly.
        let ticks_left = |entry: &Entry<T>| (1.75 - earlier(0.5 * rate * (entry.time - dawn), 0.75)).to_bits() >> 20;
        self.turns.extend(entries.iter().zip(0..).map(|(entry, place)| ticks_left(entry) << 32 | place));
        self.turns.sort_unstable();
        let in_one_tick = |a: &u64, b: &u64| a >> 32 == b >> 32;
        if self.turns.is_sorted_by(|a, b| !in_one_tick(a, b)) {
            return;
        }
        for tick in self.turns.chunk_by_mut(in_one_tick) {
            tick.sort_unstable_by_key(|&turn| &entries[turn as u32 as usize]);
        }
    }

    /// Between two days: makes the calendar anew if it has too few days, or for long has had too many.
    #[inline(always)]
    fn review(&mut self) {
        (self.peak, self.until_review) = (self.peak.max(self.length), self.until_review - 1);
        if self.until_review == 0 || self.peak > (LEEWAY * self.days.len()).pow(2) * 2 {
            self.fit_days();
        }
    }

    #[cold]
    fn fit_days(&mut self) {
        let days = (std::mem::take(&mut self.peak) / 4).isqrt().next_power_of_two().max(FEWEST_DAYS);
        self.until_review = ROUNDS_PER_REVIEW * self.days.len();
        if days > self.days.len() || LEEWAY * days < self.days.len() {
            let old = std::mem::replace(self, Self::with_days(self.span, days));
            old.days.into_iter().flat_map(|day| day.entries).for_each(|entry| self.push(entry));
        }
    }
}
