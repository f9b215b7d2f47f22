//! A replica's churn in slices that end anywhere, and the paths between its nodes.

use crate::churn::{Chunk, Event, Source};
use crate::engine::sequential::room;
use crate::protocol::NodeId;
use crate::scenario::{Job, Messaging, Path, Stop, Topology};
use std::ops::Range;

/// The loss and the delay from one node to another.
#[derive(Clone, Copy)]
pub struct Paths<'a> {
    pub usual: Path,
    /// A topology that has paths of its own.
    own: Option<&'a Topology>,
    /// See [`Source::members`].
    pub members: &'a [u32],
}

impl Paths<'_> {
    #[inline(always)]
    pub fn between(&self, from: NodeId, to: NodeId) -> Path {
        self.own.map_or(self.usual, |topology| {
            topology.path(self.members[from as usize], self.members[to as usize], self.usual)
        })
    }

    /// The longest delay of the greetings that `joiner` gets from its `neighbours`.
    pub fn longest_delay_to(&self, joiner: NodeId, neighbours: &[NodeId]) -> f64 {
        let own = neighbours.iter().take_while(|_| self.own.is_some()).map(|&other| self.between(other, joiner).delay);
        own.reduce(f64::max).unwrap_or(self.usual.delay)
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
}

impl<'a> History<'a> {
    pub fn new(job: Job<'a>, source: Source<'a>) -> Self {
        Self { job, source, chunk: Chunk::default(), is_whole: false, events: 0..0, links: 0..0, now: 0.0 }
    }

    /// Moves on to the next slice, which ends at `limit` or before.
    pub fn advance(&mut self, stop: Stop, limit: f64) {
        if self.now >= self.chunk.end && self.events.end == self.chunk.events.len() {
            // A source that forgets what it drew ahead is always cut at the same times, so that every protocol sees the same churn.
            let until = if self.source.depends_on_cuts() { self.now.floor() + 1.0 } else { stop.time };
            self.is_whole = self.source.fill(&mut self.chunk, until, room(self.job.point));
            (self.events, self.links) = (0..0, 0..0);
        }
        self.now = limit.min(self.chunk.end);
        let coming = &self.chunk.events[self.events.end..];
        let due = &coming[..coming.partition_point(|event| event.time <= self.now)];
        let links: usize = due.iter().filter(|event| event.is_join()).map(|event| event.links as usize).sum();
        self.events = self.events.end..self.events.end + due.len();
        self.links = self.links.end..self.links.end + links;
    }

    /// The slice's events, and its joiners' targets.
    pub fn slice(&self) -> (&[Event], &[NodeId]) {
        (&self.chunk.events[self.events.clone()], &self.chunk.links[self.links.clone()])
    }

    pub fn has_reached(&self, time: f64) -> bool {
        self.now >= time && (self.is_whole || self.chunk.end > time)
    }

    /// Among the nodes of the slice, or before the first, of the start.
    pub fn paths(&self, messaging: Messaging) -> Paths<'_> {
        Paths { usual: messaging.usual_path(), own: self.job.network.with_own_paths(), members: self.source.members() }
    }
}
