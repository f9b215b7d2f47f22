//! A replica's churn in slices that end anywhere, and the paths between its nodes.

use super::simultaneous::Lags;
use crate::churn::{Chunk, Event, Source};
use crate::engine::sequential::room;
use crate::protocol::NodeId;
use crate::scenario::{Job, Messaging, Path, Stop, Topology};
use std::ops::Range;

/// The loss and the delay from one node to another.
#[derive(Clone, Copy)]
pub struct Paths<'a> {
    usual: Path,
    lags: Lags,
    /// A topology that has paths of its own.
    own: Option<&'a Topology>,
    /// See [`Source::members`].
    pub members: &'a [u32],
}

impl Paths<'_> {
    #[inline(always)]
    pub fn between(&self, from: NodeId, to: NodeId) -> Path {
        self.lags.path(self.own.map_or(self.usual, |topology| {
            topology.path(self.members[from as usize], self.members[to as usize], self.usual)
        }))
    }

    /// The longest delay of the greetings that `joiner` gets from its `neighbours`.
    pub fn longest_delay_to(&self, joiner: NodeId, neighbours: &[NodeId]) -> f64 {
        let own = neighbours.iter().take_while(|_| self.own.is_some()).map(|&other| self.between(other, joiner).delay);
        own.reduce(f64::max).unwrap_or(self.lags.delay(self.usual.delay))
    }
}

pub struct History<'a> {
    job: Job<'a>,
    pub source: Source<'a>,
    chunk: Chunk,
    /// Whether the chunk holds every event up to its end.
    is_whole: bool,
    /// The chunk's events and links in the present slice.
    events: Range<usize>,
    links: Range<usize>,
    /// The slice's end.
    pub now: f64,
    lags: Lags,
    /// How far the engine is to run in this slice: to its end, and on through the later steps of that instant.
    pub simulated_until: f64,
}

impl<'a> History<'a> {
    pub fn new(job: Job<'a>, source: Source<'a>, lags: Lags) -> Self {
        let (chunk, events, links) = Default::default();
        Self { job, source, chunk, is_whole: false, events, links, now: 0.0, lags, simulated_until: 0.0 }
    }

    /// A trace's row may belong to the instant at which a slice ends, and yet be rounded to this much after it.
    fn rounding(&self) -> f64 {
        if self.job.network.trace().is_some() { self.lags.rounding() } else { 0.0 }
    }

    /// Moves on to the next slice, which ends at `limit` or before.
    pub fn advance(&mut self, stop: Stop, limit: f64) {
        let rounding = self.rounding();
        if self.now + rounding >= self.chunk.end && self.events.end == self.chunk.events.len() {
            // A source that forgets what it drew ahead is always cut at the same times, so that every protocol sees the same churn.
            let until = if self.source.depends_on_cuts() { self.now.floor() + 1.0 } else { stop.time + rounding };
            self.is_whole = self.source.fill(&mut self.chunk, until, room(self.job.point));
            (self.events, self.links) = (0..0, 0..0);
        }
        let earliest = self.simulated_until;
        self.now = limit.min(self.chunk.end);
        let is_instant_complete = self.has_reached(self.now);
        self.simulated_until =
            if is_instant_complete { self.lags.end_of_instant(self.now) } else { self.now.max(earliest) };
        let coming = &mut self.chunk.events[self.events.end..];
        let count = coming.partition_point(|event| event.time <= self.now + rounding);
        let due = &mut coming[..count];
        // Events that lie just outside the slice are moved to its ends.
        due.iter_mut().take_while(|event| event.time < earliest).for_each(|event| event.time = earliest);
        due.iter_mut().rev().take_while(|event| event.time > self.now).for_each(|event| event.time = self.now);
        let links: usize = due.iter().filter(|event| event.is_join()).map(|event| event.links as usize).sum();
        self.events = self.events.end..self.events.end + due.len();
        self.links = self.links.end..self.links.end + links;
    }

    /// The slice's events, and its joiners' targets.
    pub fn slice(&self) -> (&[Event], &[NodeId]) {
        (&self.chunk.events[self.events.clone()], &self.chunk.links[self.links.clone()])
    }

    pub fn has_reached(&self, time: f64) -> bool {
        self.now >= time && (self.is_whole || self.chunk.end > time + self.rounding())
    }

    /// Among the nodes of the slice, or before the first, of the start.
    pub fn paths(&self, messaging: Messaging) -> Paths<'_> {
        Paths {
            usual: messaging.usual_path(),
            lags: self.lags,
            own: self.job.network.with_own_paths(),
            members: self.source.members(),
        }
    }
}
