//! The tuned exact CPU engine.
//!
//! Cycles are Poisson, so it is exact to run clocks only for nodes whose next cycle could change
//! something. Children add their aggregates to their parent's sum as they change, so most cycles
//! read no neighbour at all; the others read a whole row at once.

mod ahead;
#[cfg(target_arch = "x86_64")]
mod avx2;
mod lanes;
mod links;
mod overflow;
mod sample;
mod state;
#[cfg(test)]
mod tests;

use super::driver::{self, Simulator};
use super::turns::Minutes;
use crate::churn::{Chunk, Start};
use crate::engine::Observer;
use crate::error::{Error, Result};
use crate::machine::Avx2;
use crate::machine::Zeroed;
use crate::random::draws::Draws;
use crate::scenario::{Job, Point, Stream};
use crate::statistics::{Sample, Tally};
use lanes::{Face, Lanes, Portable};
use overflow::Overflow;
use state::{Counters, Node, State};

/// Smaller networks fit the nearer caches, and fetching ahead would only cost them.
const LOOK_AHEAD_FROM: u64 = 8192;

/// Places in a row: enough for nearly every node, up to a mean degree of about 24.
pub fn row_width(point: &Point) -> usize {
    // Places are numbered in 31 bits.
    if point.degree <= 10.0 || point.nodes > 60_000_000 { 16 } else { 32 }
}

pub fn simulate(job: &Job<'_>, observer: &dyn Observer) -> Result<Tally> {
    simulate_on(Avx2::detect(), job, observer)
}

fn simulate_on(avx2: Option<Avx2>, job: &Job<'_>, observer: &dyn Observer) -> Result<Tally> {
    match (avx2, job.point.nodes >= LOOK_AHEAD_FROM) {
        #[cfg(target_arch = "x86_64")]
        (Some(avx2), false) => simulate_with(avx2::Vectors::<false>(avx2), job, observer),
        #[cfg(target_arch = "x86_64")]
        (Some(avx2), true) => simulate_with(avx2::Vectors::<true>(avx2), job, observer),
        (_, false) => simulate_with(Portable::<false>, job, observer),
        (_, true) => simulate_with(Portable::<true>, job, observer),
    }
}

fn simulate_with<L: Lanes>(lanes: L, job: &Job<'_>, observer: &dyn Observer) -> Result<Tally> {
    match row_width(job.point) {
        16 => driver::simulate(job, observer, |start| Cpu::<L, 16>::new(lanes, start, job)),
        _ => driver::simulate(job, observer, |start| Cpu::<L, 32>::new(lanes, start, job)),
    }
}

struct Cpu<L, const WIDTH: usize> {
    lanes: L,
    /// The rows, nodes, faces, clocks and flags, one array after another.
    pages: Zeroed,
    capacity: usize,
    /// Those in use so far.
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

impl<L: Lanes, const WIDTH: usize> Cpu<L, WIDTH> {
    const NODE_WORDS: usize = size_of::<Node>() / 4;

    fn new(lanes: L, start: Start, job: &Job<'_>) -> Result<Self> {
        let slots = start.registers.len();
        let capacity = slots.max(job.network.peak_size(job.point) as usize)
            + crate::engine::sequential::room(job.point).events
            + 2;
        let pages = Zeroed::new(capacity * (WIDTH + Self::NODE_WORDS + 3)).map_err(|cause| {
            Error::failed(format!("cannot get the memory for a replica of {}: {cause}. Use fewer --threads", job.point))
        })?;
        let mut rng = job.rng(Stream::Cycles);
        let (mut draws, spare_draws) = (Draws::new(&mut rng), Draws::new(&mut rng));
        let mut counters = Counters { next_draw: draws.next, next_spare_draw: spare_draws.next, ..Counters::default() };
        counters.wait = f64::from(draws.at(&mut counters.next_draw).1);
        let mut this = Self {
            lanes,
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
    fn with_state<T>(&mut self, work: impl FnOnce(&mut State<'_, L, WIDTH>) -> T) -> T {
        self.lanes.enable(
            #[inline(always)]
            || {
                // Equal lengths let one bounds check serve all arrays.
                let capacity = self.capacity;
                let (rows, rest) = self.pages.get().split_at_mut(capacity * WIDTH);
                let (nodes, rest) = rest.split_at_mut(capacity * Self::NODE_WORDS);
                let (faces, rest): (&mut [Face], _) = rest.split_at_mut(capacity);
                let (clocked, flags) = rest.split_at_mut(capacity);
                let mut state = State {
                    lanes: self.lanes,
                    rows: &mut rows.as_chunks_mut().0[..capacity],
                    nodes: &mut bytemuck::cast_slice_mut(nodes)[..capacity],
                    faces,
                    flags: &mut bytemuck::cast_slice_mut(flags)[..capacity],
                    clocked,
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

impl<L: Lanes, const WIDTH: usize> Simulator for Cpu<L, WIDTH> {
    fn play(&mut self, chunk: &Chunk, minutes: &mut Minutes) {
        self.slots = chunk.slots as usize;
        let ratio = self.ratio;
        self.with_state(
            #[inline(always)]
            |state| state.link_joiners(chunk),
        );
        if minutes.turns.is_some() {
            return self.with_state(|state| state.play::<true>(chunk, ratio, minutes));
        }
        self.with_state(
            #[inline(always)]
            |state| state.play::<false>(chunk, ratio, minutes),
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
