//! The links of a replica, each with its state.
//!
//! A failure does not visit its links. It only marks its node, and a sweep later frees the entries of dead links.

use crate::machine::cache::prefetch_item;
use crate::machine::{Array, array};
use crate::protocol::NodeId;
use crate::scenario::Job;

/// The table is swept when it is full, and may then grow to this many times the links that are left.
const GROWTH_AFTER_SWEEP: f64 = 1.5;
const FEWEST_ENTRIES: usize = 16;
/// The join number of an empty slot. It is above that of every link.
const FAILED: u64 = u64::MAX;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LinkState {
    Whole,
    /// The link is cut, but not yet for so long that a detector would notice. The entry is kept until then, even if an
    /// end fails.
    ShortCut,
    /// The link is cut, and its ends may notice that from their heartbeats.
    LongCut,
    /// The link is cut, and a free detector has dropped it at both ends.
    Dropped,
}

#[derive(Debug, Clone, Copy)]
pub struct Link {
    pub ends: [NodeId; 2],
    pub state: LinkState,
    /// The entry is kept while this is set, even if an end fails.
    pub is_in_outage: bool,
    /// When the link was last cut.
    pub cut_at: f64,
    /// The number of the last join before the link opened.
    last_join: u64,
}

/// About the most entries that the table of `job` gets.
pub fn most_entries(job: &Job<'_>) -> usize {
    if job.network.has_cuts(job.point) { (GROWTH_AFTER_SWEEP * job.network.peak_links(job.point)) as usize } else { 0 }
}

pub struct Table {
    pub links: Array<Link>,
    vacant: Vec<u32>,
    /// The table grows to this length before its next sweep.
    length_for_sweep: usize,
    /// For each slot, the number of the join that brought its node.
    join_numbers: Vec<u64>,
    joins: u64,
    /// For each slot, the entries of its links, and some that no longer are. Only the rows of a trace and a
    /// restart need this.
    entries_by_slot: Option<Vec<Vec<u32>>>,
}

impl Table {
    pub fn new(job: &Job<'_>) -> Self {
        Self {
            links: array(most_entries(job)),
            vacant: Vec::new(),
            length_for_sweep: 0,
            join_numbers: Vec::new(),
            joins: 0,
            entries_by_slot: (!job.network.scripted_cuts().is_empty() || job.point.shock.is_restart()).then(Vec::new),
        }
    }

    pub fn add_node(&mut self, node: NodeId) {
        self.joins += 1;
        self.join_numbers.resize(self.join_numbers.len().max(node as usize + 1), FAILED);
        self.join_numbers[node as usize] = self.joins;
        if let Some(by_slot) = &mut self.entries_by_slot {
            by_slot.resize_with(self.join_numbers.len(), Vec::new);
            by_slot[node as usize].clear();
        }
    }

    pub fn remove_node(&mut self, node: NodeId) {
        self.join_numbers[node as usize] = FAILED;
    }

    /// Every node has a slot below this.
    pub fn slots(&self) -> usize {
        self.join_numbers.len()
    }

    /// Whether both nodes that `link` opened between are still in their slots. That is false in a vacant entry.
    #[inline(always)]
    pub fn is_live(&self, link: &Link) -> bool {
        let [first, second] = link.ends.map(|node| self.join_numbers[node as usize]);
        first.max(second) <= link.last_join
    }

    /// Prefetches what [`Self::is_live`] reads for the link of `entry`.
    #[inline(always)]
    pub fn prefetch_ends(&self, entry: usize) {
        self.links[entry].ends.into_iter().for_each(|node| prefetch_item(&self.join_numbers, node as usize));
    }

    /// Adds a whole link, and returns its entry.
    pub fn add_link(&mut self, ends: [NodeId; 2]) -> u32 {
        if self.vacant.is_empty() && self.links.len() >= self.length_for_sweep {
            self.sweep();
        }
        let link = Link { ends, state: LinkState::Whole, is_in_outage: false, cut_at: 0.0, last_join: self.joins };
        let entry = self.vacant.pop().unwrap_or(self.links.len() as u32);
        match self.links.get_mut(entry as usize) {
            Some(reused) => *reused = link,
            None => self.links.push(link),
        }
        if let Some(by_slot) = &mut self.entries_by_slot {
            ends.iter().for_each(|&node| by_slot[node as usize].push(entry));
        }
        entry
    }

    #[cold]
    fn sweep(&mut self) {
        let is_free = |link: &Link| !(self.is_live(link) | link.is_in_outage | (link.state == LinkState::ShortCut));
        // Which entries are free cannot be predicted, so each is written and only the free ones are counted.
        let mut vacant = vec![0; self.links.len()];
        let mut count = 0;
        for (entry, link) in (0..).zip(&self.links) {
            vacant[count] = entry;
            count += usize::from(is_free(link));
        }
        vacant.truncate(count);
        self.vacant = vacant;
        if let Some(mut by_slot) = self.entries_by_slot.take() {
            by_slot.iter_mut().for_each(|entries| entries.retain(|&entry| self.is_live(&self.links[entry as usize])));
            self.entries_by_slot = Some(by_slot);
        }
        let kept = self.links.len() - self.vacant.len();
        self.length_for_sweep = FEWEST_ENTRIES.max((GROWTH_AFTER_SWEEP * kept as f64) as usize);
    }

    /// The entries of the links of `node`. Some of those links may be dead.
    pub fn entries_at(&self, node: NodeId) -> &[u32] {
        self.entries_by_slot.as_ref().map_or(&[], |by_slot| &by_slot[node as usize])
    }
}
