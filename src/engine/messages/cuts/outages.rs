//! Draws the outages of all links.
//!
//! Both the times whole and the times cut are exponential, so no link needs a schedule. One clock runs for all of them,
//! and each of its ticks picks a link. A pick that finds no whole link does nothing.

use super::table::Table;
use crate::machine::cache::prefetch_item;
use crate::random::Rng;
use crate::random::draws::{Draw, Draws, below, uniform};
use crate::scenario::Outages;
use std::collections::VecDeque;

/// A link is prefetched in two stages, which lie this many picks apart.
const PICKS_PER_STAGE: usize = 4;

pub struct OutageClock {
    /// The rates at which one link's outage begins, and ends.
    begin_rate: f64,
    end_rate: f64,
    /// The entries whose links are in an outage, in a uniformly random order. So the first is a fair pick for the next
    /// to end, and is known early enough to be prefetched.
    in_outage: VecDeque<u32>,
    /// The length of the table when `next_time` was drawn.
    entries: usize,
    pub next_time: f64,
    /// The random word that decides what the next tick does.
    next_word: u64,
    tick_draws: Draws,
    pick_draws: Draws<false>,
}

impl OutageClock {
    pub fn new(outages: Outages, rng: &mut Rng) -> Option<Self> {
        (!outages.is_none()).then(|| Self {
            begin_rate: outages.rate(),
            end_rate: 1.0 / outages.length(),
            in_outage: VecDeque::new(),
            entries: 0,
            next_time: f64::INFINITY,
            next_word: 0,
            tick_draws: Draws::new(rng),
            pick_draws: Draws::new(rng),
        })
    }

    fn total_begin_rate(&self) -> f64 {
        self.begin_rate * self.entries as f64
    }

    fn total_rate(&self) -> f64 {
        self.total_begin_rate() + self.end_rate * self.in_outage.len() as f64
    }

    #[inline(always)]
    fn draw_next_tick(&mut self, now: f64) {
        let Draw { word, wait } = self.tick_draws.take();
        (self.next_time, self.next_word) = (now + f64::from(wait) / self.total_rate(), word);
    }

    /// Call this after a link has been added. If the table has grown, the clock runs faster from `now` on.
    #[inline(always)]
    pub fn follow_growth(&mut self, now: f64, table: &Table) {
        if self.entries != table.links.len() {
            self.entries = table.links.len();
            self.draw_next_tick(now);
        }
    }

    /// Picks an entry, and begins an outage there if it holds a live link that has none.
    #[inline(always)]
    fn begin_outage(&mut self, table: &mut Table) -> Option<u32> {
        prefetch(table, |picks| {
            self.pick_draws.words.get(self.pick_draws.next + picks).map(|&word| below(self.entries, word))
        });
        let entry = below(self.entries, self.pick_draws.take().word);
        let link = &table.links[entry];
        if link.is_in_outage | !table.is_live(link) {
            return None;
        }
        table.links[entry].is_in_outage = true;
        self.in_outage.push_back(entry as u32);
        let last = self.in_outage.len() - 1;
        self.in_outage.swap(last, below(last + 1, self.tick_draws.take().word));
        Some(entry as u32)
    }

    #[inline(always)]
    fn end_outage(&mut self, table: &mut Table) -> Option<u32> {
        prefetch(table, |picks| self.in_outage.get(picks).map(|&entry| entry as usize));
        let entry = self.in_outage.pop_front()?;
        table.links[entry as usize].is_in_outage = false;
        Some(entry)
    }

    /// Runs the tick that is due. Returns the entry whose outage has begun or ended, if there is one.
    #[inline(always)]
    pub fn tick(&mut self, table: &mut Table) -> Option<u32> {
        let is_end = self.total_rate() * uniform(self.next_word) > self.total_begin_rate();
        let changed = if is_end { self.end_outage(table) } else { self.begin_outage(table) };
        self.draw_next_tick(self.next_time);
        changed
    }
}

/// `entry_ahead` gives the entry that will be picked after this many others, if that is known.
#[inline(always)]
fn prefetch(table: &Table, entry_ahead: impl Fn(usize) -> Option<usize>) {
    if let Some((far, near)) = entry_ahead(2 * PICKS_PER_STAGE).zip(entry_ahead(PICKS_PER_STAGE)) {
        prefetch_item(&table.links, far);
        table.prefetch_ends(near);
    }
}
