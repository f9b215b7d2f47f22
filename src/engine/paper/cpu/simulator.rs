//! Allocates a replica's arrays, picks the instructions and the width of its rows, and runs it for the driver.

#[cfg(target_arch = "x86_64")]
use super::avx2;
use super::overflow::Overflow;
use super::row_ops::{Advert, Portable, RowOps};
use super::state::{Counters, Node, State};
use crate::churn::{Chunk, ChunkLimit, Start};
use crate::engine::observer::Observer;
use crate::engine::paper::driver::{self, Simulator};
use crate::engine::paper::logger::ChunkOutput;
use crate::error::{Error, Result, refuse};
use crate::machine::Avx2;
use crate::machine::Zeroed;
use crate::random::draws::Draws;
use crate::scenario::{Job, Network, Point, Stream};
use crate::statistics::{Sample, Tally};

/// Smaller networks fit the nearer caches, so prefetching would only slow them down.
const PREFETCH_FROM_NODES: u64 = 8192;

/// The entries of all rows are numbered in 31 bits.
const MOST_ENTRIES: usize = 1 << 31;
const NARROW_ROW: usize = 16;
const WIDE_ROW: usize = 32;
const HIGHEST_DEGREE_FOR_NARROW_ROWS: f64 = 10.0;
/// The width of the rows decides seeded results, so this stays, although wide rows could number a few more nodes.
const MOST_NODES_FOR_WIDE_ROWS: u64 = 60_000_000;

/// The most slots that a replica can need, with those of `NOBODY` and the root.
fn most_slots(network: &Network, point: &Point) -> usize {
    network.peak_size(point) as usize + ChunkLimit::for_cpu(point).events + 2
}

/// The number of columns in a row. It is enough for nearly every node, up to a mean degree of about 24.
pub fn row_width(network: &Network, point: &Point) -> usize {
    let is_too_large_for_wide_rows =
        point.nodes > MOST_NODES_FOR_WIDE_ROWS || most_slots(network, point) * WIDE_ROW > MOST_ENTRIES;
    if point.degree <= HIGHEST_DEGREE_FOR_NARROW_ROWS || is_too_large_for_wide_rows { NARROW_ROW } else { WIDE_ROW }
}

pub fn simulate(job: &Job<'_>, observer: &dyn Observer) -> Result<Tally> {
    if most_slots(job.network, job.point) * NARROW_ROW > MOST_ENTRIES {
        refuse!(
            "{} can grow past {} nodes, which is the limit of --engine cpu: lower --nodes or --shock",
            job.point,
            MOST_ENTRIES / NARROW_ROW
        );
    }
    // Only the portable loop can log events.
    let is_logged = observer.event_sink().is_some();
    simulate_on(Avx2::detect().filter(|_| !is_logged), job, observer)
}

fn simulate_on(avx2: Option<Avx2>, job: &Job<'_>, observer: &dyn Observer) -> Result<Tally> {
    driver::simulate(job, observer, |start| match (avx2, job.point.nodes >= PREFETCH_FROM_NODES) {
        #[cfg(target_arch = "x86_64")]
        (Some(avx2), false) => build(avx2::Vectors::<false>(avx2), start, job),
        #[cfg(target_arch = "x86_64")]
        (Some(avx2), true) => build(avx2::Vectors::<true>(avx2), start, job),
        (_, false) => build(Portable::<false>, start, job),
        (_, true) => build(Portable::<true>, start, job),
    })
}

fn build<Ops: RowOps + 'static>(ops: Ops, start: Start, job: &Job<'_>) -> Result<Box<dyn Simulator>> {
    Ok(match row_width(job.network, job.point) {
        NARROW_ROW => Box::new(Cpu::<Ops, NARROW_ROW>::new(ops, start, job)?),
        _ => Box::new(Cpu::<Ops, WIDE_ROW>::new(ops, start, job)?),
    })
}

struct Cpu<Ops, const WIDTH: usize> {
    ops: Ops,
    /// The rows, nodes, adverts, active set and flags, one array after another.
    pages: Zeroed,
    capacity: usize,
    /// The number of slots that have been used so far.
    slots: usize,
    overflow: Overflow,
    /// Scratch space for linking a chunk's joiners.
    ends: Vec<u32>,
    draws: Draws,
    spare_draws: Draws<false>,
    counters: Counters,
    ratio: f64,
    saturated: bool,
}

impl<Ops: RowOps, const WIDTH: usize> Cpu<Ops, WIDTH> {
    const NODE_WORDS: usize = size_of::<Node>() / 4;
    /// Besides its row and its node, a slot has a word each for its advert, the active set and its flags.
    const SLOT_WORDS: usize = WIDTH + Self::NODE_WORDS + 3;

    fn new(ops: Ops, start: Start, job: &Job<'_>) -> Result<Self> {
        let slots = start.registers.len();
        let capacity = most_slots(job.network, job.point).max(slots + ChunkLimit::for_cpu(job.point).events + 2);
        let pages = Zeroed::new(capacity * Self::SLOT_WORDS).map_err(|cause| {
            Error::failed(format!("cannot get the memory for a replica of {}: {cause}. Use fewer --threads", job.point))
        })?;
        let mut rng = job.rng(Stream::Cycles);
        let (mut draws, spare_draws) = (Draws::new(&mut rng), Draws::new(&mut rng));
        let mut counters = Counters { next_draw: draws.next, next_spare_draw: spare_draws.next, ..Counters::default() };
        counters.wait = f64::from(draws.at(&mut counters.next_draw).wait);
        let mut this = Self {
            ops,
            pages,
            capacity,
            slots,
            overflow: Overflow::new(capacity),
            ends: Vec::new(),
            draws,
            spare_draws,
            counters,
            ratio: job.point.ratio,
            saturated: false,
        };
        this.with_state(
            #[inline(always)]
            |state| state.load(start),
        );
        Ok(this)
    }

    #[inline(always)]
    fn with_state<T>(&mut self, work: impl FnOnce(&mut State<'_, Ops, WIDTH>) -> T) -> T {
        self.ops.enable(
            #[inline(always)]
            || {
                // Equal lengths let one bounds check serve all arrays.
                let capacity = self.capacity;
                let (rows, rest) = self.pages.get().split_at_mut(capacity * WIDTH);
                let (nodes, rest) = rest.split_at_mut(capacity * Self::NODE_WORDS);
                let (adverts, rest): (&mut [Advert], _) = rest.split_at_mut(capacity);
                let (active, flags) = rest.split_at_mut(capacity);
                let mut state = State {
                    ops: self.ops,
                    rows: &mut rows.as_chunks_mut().0[..capacity],
                    nodes: &mut bytemuck::cast_slice_mut(nodes)[..capacity],
                    adverts,
                    flags: &mut bytemuck::cast_slice_mut(flags)[..capacity],
                    active,
                    overflow: &mut self.overflow,
                    ends: &mut self.ends,
                    draws: &mut self.draws,
                    spare_draws: &mut self.spare_draws,
                    saturated: &mut self.saturated,
                    counters: self.counters,
                };
                let value = work(&mut state);
                self.counters = state.counters;
                value
            },
        )
    }
}

impl<Ops: RowOps, const WIDTH: usize> Simulator for Cpu<Ops, WIDTH> {
    fn run_chunk(&mut self, chunk: &Chunk, output: &mut ChunkOutput) {
        self.slots = chunk.slots as usize;
        let ratio = self.ratio;
        self.with_state(
            #[inline(always)]
            |state| state.link_joiners(chunk),
        );
        self.with_state(
            #[inline(always)]
            |state| state.run_chunk(chunk, ratio, output),
        );
    }

    fn sample(&mut self) -> Sample {
        let slots = self.slots;
        self.with_state(
            #[inline(always)]
            |state| state.sample(slots),
        )
    }

    fn saturated(&self) -> bool {
        self.saturated
    }
}

#[cfg(test)]
mod tests;
