//! Cuts a replica's churn into slices.
//!
//! The source of churn draws it in chunks, whose ends must not depend on the protocol or its speed. A slice is a part
//! of a chunk, and can end at any time that the driver asks for.

use crate::churn::{self, Chunk, ChunkLimit, Event, Source};
use crate::engine::messages::cuts::Cuts;
use crate::engine::messages::simultaneous::Lags;
use crate::protocol::NodeId;
use crate::scenario::{Channel, Job, Stop, Topology};
use std::ops::Range;

/// Gives the loss and the delay between two nodes of a slice.
#[derive(Clone, Copy)]
pub struct Channels<'a> {
    usual: Channel,
    lags: Lags,
    /// The topology, if its links have losses or delays of their own.
    topology: Option<&'a Topology>,
    /// See [`Source::members`].
    pub members: &'a [u32],
}

impl Channels<'_> {
    #[inline(always)]
    pub fn between(&self, from: NodeId, to: NodeId) -> Channel {
        self.lags.channel(self.topology.map_or(self.usual, |topology| {
            topology.channel(self.members[from as usize], self.members[to as usize], self.usual)
        }))
    }

    /// The longest delay of the greetings that `joiner` gets from its `neighbours`.
    pub fn longest_delay_to(&self, joiner: NodeId, neighbours: &[NodeId]) -> f64 {
        if self.topology.is_none() || neighbours.is_empty() {
            return self.lags.delay(self.usual.delay);
        }
        neighbours.iter().map(|&neighbour| self.between(neighbour, joiner).delay).fold(0.0, f64::max)
    }
}

#[derive(Clone, Copy)]
pub struct Slice<'a> {
    pub events: &'a [Event],
    /// The nodes that the joiners link to, one joiner after another.
    pub targets: &'a [NodeId],
}

pub struct ChurnSlices<'a> {
    job: Job<'a>,
    pub source: Source<'a>,
    lags: Lags,
    chunk: Chunk,
    /// A chunk that has reached its limit may lack some events of the instant at which it ends.
    is_chunk_complete: bool,
    /// The parts of the chunk's events and targets that make up the present slice.
    events: Range<usize>,
    targets: Range<usize>,
    /// When the present slice ends.
    pub now: f64,
    /// The engine must run this far in the present slice: to its end, and on through the later steps of that instant.
    pub simulated_until: f64,
}

impl<'a> ChurnSlices<'a> {
    pub fn new(job: Job<'a>, source: Source<'a>, lags: Lags) -> Self {
        Self {
            job,
            source,
            lags,
            chunk: Chunk::default(),
            is_chunk_complete: false,
            events: 0..0,
            targets: 0..0,
            now: 0.0,
            simulated_until: 0.0,
        }
    }

    /// A trace's row may belong to the instant at which a slice ends, and yet be rounded to this much after it.
    fn rounding(&self) -> f64 {
        if self.job.network.trace().is_some() { self.lags.rounding() } else { 0.0 }
    }

    /// Moves on to the next slice on the way to `stop`. It ends at `limit` or before.
    pub fn advance(&mut self, stop: Stop, limit: f64) {
        let is_chunk_used_up =
            self.now + self.rounding() >= self.chunk.end && self.events.end == self.chunk.events.len();
        if is_chunk_used_up {
            self.draw_chunk(stop);
        }
        let earliest = self.simulated_until;
        self.now = limit.min(self.chunk.end);
        let is_instant_complete = self.has_reached(self.now);
        self.simulated_until =
            if is_instant_complete { self.lags.end_of_instant(self.now) } else { self.now.max(earliest) };
        self.take_events(earliest);
    }

    fn draw_chunk(&mut self, stop: Stop) {
        // If the churn depends on where chunks end, they end at whole lifetimes. Then every protocol sees the same.
        let until =
            if self.source.depends_on_chunk_ends() { self.now.floor() + 1.0 } else { stop.time + self.rounding() };
        self.is_chunk_complete = self.source.fill(&mut self.chunk, until, ChunkLimit::for_cpu(self.job.point));
        self.events = 0..0;
        self.targets = 0..0;
    }

    /// Makes the chunk's next events, up to the slice's end, the present slice. None may come before `earliest`.
    fn take_events(&mut self, earliest: f64) {
        let latest = self.now + self.rounding();
        let coming = &mut self.chunk.events[self.events.end..];
        let count = coming.partition_point(|event| event.time <= latest);
        let due = &mut coming[..count];
        // Events that lie just outside the slice are moved to its ends.
        due.iter_mut().take_while(|event| event.time < earliest).for_each(|event| event.time = earliest);
        due.iter_mut().rev().take_while(|event| event.time > self.now).for_each(|event| event.time = self.now);
        let targets: usize = due.iter().filter(|event| event.is_join()).map(|event| event.links as usize).sum();
        self.events = self.events.end..self.events.end + count;
        self.targets = self.targets.end..self.targets.end + targets;
    }

    pub fn slice(&self) -> Slice<'_> {
        Slice { events: &self.chunk.events[self.events.clone()], targets: &self.chunk.links[self.targets.clone()] }
    }

    /// Has the stream of `cuts` draw those of the present slice.
    pub fn draw_cuts(&self, cuts: &mut Cuts<'_>) {
        let Slice { events, targets } = self.slice();
        cuts.draw_slice(churn::changes(events, targets), self.source.members(), self.simulated_until.next_up());
        // Like any shock, a split comes just after the last slice of the warm-up.
        if self.has_shock_begun() {
            cuts.schedule_split(self.now);
        }
    }

    /// Whether the slices so far hold every event up to `time`.
    pub fn has_reached(&self, time: f64) -> bool {
        self.now >= time && (self.is_chunk_complete || self.chunk.end > time + self.rounding())
    }

    /// Whether the point has a shock, and the slices have come as far as its beginning.
    pub fn has_shock_begun(&self) -> bool {
        !self.job.point.shock.is_none() && !self.source.has_pending_shock() && self.now >= self.job.measured_from()
    }

    /// The channels between the nodes of the present slice. Before the first slice, those of the starting network.
    pub fn channels(&self) -> Channels<'_> {
        Channels {
            usual: self.job.messaging().usual_channel(),
            lags: self.lags,
            topology: self.job.network.with_own_channels(),
            members: self.source.members(),
        }
    }
}
