//! A replica's state in the `cpu` engine, and the events that change it.

use super::overflow::Overflow;
use super::row_ops::{Advert, Lowest, RowOps, advert, level_in, node_of, without_first};
use crate::churn::Chunk;
use crate::engine::measuring::CountChange;
use crate::engine::paper::logger::{ChunkOutput, RegisterUpdate};
use crate::protocol::{ABSENT, MAX_LEVEL, NOBODY, NodeId, ROOT, Registers, attracts_above, level_above};
use crate::random::draws::{Draw, Draws, below};
use bytemuck::{Pod, Zeroable};
use std::cell::Cell;
use std::hint::select_unpredictable;

/// The node is in the *active set*: its next cycle could change something, so its clock runs.
pub const ACTIVE: u8 = 1;
/// The node's next cycle may change its level or parent, so it must read its neighbours.
pub const UNSETTLED: u8 = 2;
/// The node has links beyond its row.
pub const OVERFLOWS: u8 = 4;

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    /// The sum of the children's aggregates, kept as they change.
    pub reported: u64,
    pub parent: NodeId,
    pub aggregate: u32,
}

/// What lasts from chunk to chunk besides the arrays.
#[derive(Debug, Clone, Copy, Default)]
pub struct Counters {
    /// The size of the active set, which is the number of clocks that run.
    pub active_count: usize,
    pub now: f64,
    /// What is left of an exponential wait of mean 1, which all running clocks use up together.
    pub wait: f64,
    pub next_draw: usize,
    pub next_spare_draw: usize,
    /// A number a little above `active_count`, below which the next clock is drawn.
    pub draw_bound: usize,
}

/// A replica's state. It is borrowed for one chunk, so that the compiler can keep its fields in registers.
pub struct State<'a, Ops, const WIDTH: usize> {
    pub ops: Ops,
    pub nodes: &'a mut [Node],
    pub adverts: &'a mut [Advert],
    /// The flags lie apart from the nodes, so that the next event need not wait for a node to arrive from memory.
    pub flags: &'a mut [u8],
    pub rows: &'a mut [[u32; WIDTH]],
    /// The first `counters.active_count` entries are the active set. `NOBODY` is never in it, so there
    /// is always a free entry, into which a node can be written before it is known to stay.
    pub active: &'a mut [NodeId],
    pub overflow: &'a mut Overflow,
    pub ends: &'a mut Vec<u32>,
    /// One random word for each cycle. They are drawn ahead, so that coming cycles can be prefetched.
    pub draws: &'a mut Draws,
    pub spare_draws: &'a mut Draws<false>,
    pub saturated: &'a mut bool,
    pub counters: Counters,
}

#[inline(always)]
fn columns(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let column = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask = without_first(mask);
        column
    })
}

/// Records that a register has reached its largest value, and returns the largest aggregate.
#[cold]
#[inline(never)]
fn saturate(saturated: &mut bool) -> u64 {
    *saturated = true;
    u64::from(u32::MAX)
}

#[cold]
#[inline(never)]
fn note_count(counts: &mut Vec<CountChange>, time: f64, count: u32) {
    counts.push(CountChange { time, count: f64::from(count) });
}

/// Returns the lowest level among a node's neighbours, and one neighbour drawn uniformly from those that have it.
#[cold]
pub fn lowest_of_many<const WIDTH: usize>(
    node: NodeId,
    row: &[u32; WIDTH],
    overflow: &Overflow,
    adverts: &[Advert],
    word: u64,
) -> (u32, NodeId) {
    let neighbours = row.iter().map(|&end| node_of::<WIDTH>(end)).chain(overflow.neighbours(node));
    let level = level_in(neighbours.clone().map(|other| adverts[other as usize]).fold(0, u32::max));
    let mut lowest = neighbours.filter(|&other| level_in(adverts[other as usize]) == level);
    (level, lowest.nth(below(lowest.clone().count(), word)).unwrap_or(NOBODY))
}

impl<Ops: RowOps, const WIDTH: usize> State<'_, Ops, WIDTH> {
    /// Runs all events of `chunk`.
    #[inline(always)]
    pub fn run_chunk(&mut self, chunk: &Chunk, ratio: f64, output: &mut ChunkOutput) {
        let mut events = chunk.events.iter();
        loop {
            let event = events.next();
            self.run_cycles(event.map_or(chunk.end, |event| event.time), ratio, output);
            if Ops::PREFETCHES {
                self.prefetch_events(events.as_slice());
            }
            match event {
                Some(event) if event.is_join() => self.join(event.node),
                Some(event) => self.fail(event.node),
                None => return,
            }
            if Ops::CAN_LOG
                && output.updates.is_some()
                && let Some(event) = event
            {
                self.note_update(event.time, event.node, true, output);
            }
        }
    }

    fn note_update(&self, time: f64, node: NodeId, is_churn: bool, output: &mut ChunkOutput) {
        let (Node { parent, aggregate, .. }, level) =
            (self.nodes[node as usize], level_in(self.adverts[node as usize]));
        let update = RegisterUpdate { time, node, registers: Registers { level, parent, aggregate }, is_churn };
        output.updates.iter_mut().for_each(|updates| updates.push(update));
    }

    #[inline(always)]
    fn run_cycles(&mut self, until: f64, ratio: f64, output: &mut ChunkOutput) {
        // The time that is left is counted in mean waits of one clock.
        let mut left = (until - self.counters.now) * ratio;
        self.counters.now = until;
        loop {
            // The test multiplies instead of dividing, so that this unpredictable branch need not wait for a quotient.
            let active_count = f64::from(self.counters.active_count as i32);
            if left * active_count <= self.counters.wait {
                self.counters.wait -= left * active_count;
                return;
            }
            left -= self.counters.wait / active_count;
            let Draw { word, wait } = self.draws.at(&mut self.counters.next_draw);
            self.counters.wait = f64::from(wait);
            let index =
                if Ops::PREFETCHES { self.predictable_index(word) } else { below(self.counters.active_count, word) };
            self.counters.active_count -= 1;
            let last = self.active[self.counters.active_count];
            let node = std::mem::replace(&mut self.active[index], last);
            self.cycle(node);
            if node == ROOT {
                note_count(&mut output.counts, until - left.max(0.0) / ratio, self.nodes[ROOT as usize].aggregate);
            }
            if Ops::CAN_LOG && output.updates.is_some() {
                self.note_update(until - left.max(0.0) / ratio, node, false, output);
            }
        }
    }

    #[inline(always)]
    pub fn spare_word(&mut self) -> u64 {
        self.spare_draws.at(&mut self.counters.next_spare_draw).word
    }

    #[inline(always)]
    fn cycle(&mut self, node: NodeId) {
        let own = &mut self.nodes[node as usize];
        let Node { reported, parent, aggregate: before } = *own;
        let mut aggregate = reported.wrapping_add(1);
        if aggregate >= u64::from(u32::MAX) {
            aggregate = saturate(self.saturated);
        }
        own.aggregate = aggregate as u32;
        let flags = self.flags[node as usize];
        self.flags[node as usize] = flags & OVERFLOWS;
        let change = aggregate as i64 - i64::from(before);
        if flags & UNSETTLED == 0 {
            self.report(parent, change);
        } else {
            let chosen = self.settle(node, parent);
            let transferred = select_unpredictable(chosen == parent, 0, i64::from(before));
            self.report(parent, -transferred);
            self.report(chosen, change + transferred);
        }
    }

    /// Starts the clock of `node` by setting `flags`, which must be empty or include `ACTIVE`.
    #[inline(always)]
    pub fn wake(&mut self, node: NodeId, flags: u8) {
        let before = self.flags[node as usize];
        self.flags[node as usize] = before | flags;
        self.active[self.counters.active_count] = node;
        self.counters.active_count += usize::from(flags & !before & ACTIVE);
    }

    /// Tells `parent` that a child's aggregate changed. The slot of `NOBODY` takes such reports too, and its clock
    /// never starts.
    #[inline(always)]
    pub fn report(&mut self, parent: NodeId, change: i64) {
        let theirs = &mut self.nodes[parent as usize];
        theirs.reported = theirs.reported.wrapping_add_signed(change);
        self.wake(parent, u8::from(change != 0) * ACTIVE);
    }

    #[inline(always)]
    pub fn overflows(&self, node: NodeId) -> bool {
        self.flags[node as usize] & OVERFLOWS != 0
    }

    #[inline(always)]
    fn neighbour(&self, node: NodeId, column: usize) -> NodeId {
        node_of::<WIDTH>(self.rows[node as usize][column % WIDTH])
    }

    /// The first neighbour in `mask`, or `NOBODY`. Most masks have one at most, so taking it unconditionally spares a
    /// mispredicted branch.
    #[inline(always)]
    fn first_neighbour(&self, node: NodeId, mask: u32) -> NodeId {
        select_unpredictable(mask == 0, NOBODY, self.neighbour(node, mask.trailing_zeros() as usize))
    }

    /// Sets the level and parent of `node` from its neighbours, wakes those to whom a new level
    /// matters, and returns the parent.
    #[inline(always)]
    fn settle(&mut self, node: NodeId, parent: NodeId) -> NodeId {
        let word = self.spare_word();
        let adverts = self.ops.adverts(&self.rows[node as usize], self.adverts);
        let Lowest { level: mut lowest, columns: candidates } = self.ops.lowest(&adverts);
        let rank = below(candidates.count_ones() as usize, word) as u32;
        let mut drawn = self.neighbour(node, self.ops.nth_column(candidates, rank) as usize);
        let overflows = self.overflows(node);
        if overflows {
            (lowest, drawn) = lowest_of_many(node, &self.rows[node as usize], self.overflow, self.adverts, word);
        }
        let parent = select_unpredictable(level_in(self.adverts[parent as usize]) == lowest, parent, drawn);
        let level = level_above(lowest);
        self.nodes[node as usize].parent = parent;
        if level == MAX_LEVEL {
            saturate(self.saturated);
        }
        let old_advert = std::mem::replace(&mut self.adverts[node as usize], advert(level, parent));
        self.unsettle_affected(node, &adverts, level, level_in(old_advert) != level, overflows);
        parent
    }

    /// If `node` has a new `level`, this unsettles its children and the neighbours that it attracts. `adverts` are
    /// those of its row.
    #[inline(always)]
    fn unsettle_affected(
        &mut self,
        node: NodeId,
        adverts: &[Advert; WIDTH],
        level: u32,
        has_new_level: bool,
        overflows: bool,
    ) {
        let threshold = attracts_above(level);
        let affected = self.ops.tagged(adverts, node) | self.ops.above(adverts, threshold);
        let affected = select_unpredictable(has_new_level, affected, 0);
        self.unsettle(self.first_neighbour(node, affected));
        for column in columns(without_first(affected)) {
            self.unsettle(self.neighbour(node, column));
        }
        if overflows && has_new_level {
            let is_affected = |&other: &NodeId| {
                self.nodes[other as usize].parent == node
                    || (threshold + 1..ABSENT).contains(&level_in(self.adverts[other as usize]))
            };
            let affected: Vec<NodeId> = self.overflow.neighbours(node).filter(is_affected).collect();
            for other in affected {
                self.unsettle(other);
            }
        }
    }

    #[inline(always)]
    fn unsettle(&mut self, node: NodeId) {
        // A parent tag can match by chance, even the root's. Neither the root nor `NOBODY` may choose a parent.
        // They have the two lowest slots.
        let can_have_parent = node > ROOT;
        self.wake(node, ACTIVE | (u8::from(can_have_parent) * UNSETTLED));
    }

    #[inline(always)]
    fn join(&mut self, node: NodeId) {
        self.nodes[node as usize].aggregate = 1;
        let parent = self.settle(node, NOBODY);
        self.report(parent, 1);
    }

    /// Removes `node`. If its clock is running, it later fires without effect, or serves the slot's next node.
    #[inline(always)]
    fn fail(&mut self, node: NodeId) {
        let children = self.ops.tagged(&self.ops.adverts(&self.rows[node as usize], self.adverts), node);
        // Empty columns clear the first column in the row of `NOBODY`, which is empty too.
        let rows = Cell::from_mut(self.rows.as_flattened_mut()).as_slice_of_cells();
        for entry in &rows[node as usize * WIDTH..][..WIDTH] {
            rows[entry.get() as usize].set(0);
        }
        let (Node { parent, aggregate, .. }, overflows) = (self.nodes[node as usize], self.overflows(node));
        self.flags[node as usize] &= ACTIVE;
        self.nodes[node as usize] = Node { reported: 0, parent: NOBODY, aggregate };
        self.adverts[node as usize] = advert(ABSENT, NOBODY);
        self.report(parent, -i64::from(aggregate));
        self.orphan(self.first_neighbour(node, children), node);
        for column in columns(without_first(children)) {
            self.orphan(self.neighbour(node, column), node);
        }
        self.rows[node as usize] = [0; WIDTH];
        if overflows {
            let mut neighbours = Vec::with_capacity(self.overflow.neighbours(node).count());
            self.overflow.unlink(node, |neighbour, overflows| neighbours.push((neighbour, overflows)));
            for (neighbour, overflows) in neighbours {
                if !overflows {
                    self.flags[neighbour as usize] &= !OVERFLOWS;
                }
                if self.nodes[neighbour as usize].parent == node {
                    self.orphan(neighbour, node);
                }
            }
        }
    }

    #[inline(always)]
    fn orphan(&mut self, node: NodeId, failed: NodeId) {
        let parent = &mut self.nodes[node as usize].parent;
        *parent = select_unpredictable(*parent == failed, NOBODY, *parent);
        self.unsettle(node);
    }
}
