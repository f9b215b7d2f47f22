//! A replica's history of joins and failures. Nothing here depends on the protocol's state.

mod degrees;
mod memoryless;
mod overlay;
mod preferential;
mod scheduled;
mod slots;
mod start;
#[cfg(test)]
mod tests;
mod timetable;

use crate::protocol::NodeId;
use crate::random::Rng;
use crate::scenario::{Attach, Job, Lifetimes, Point, Shock, Stream, Turnover, Wiring};
use memoryless::Memoryless;
use scheduled::Scheduled;
pub use start::Start;

/// A join or a failure.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Event {
    pub time: f64,
    pub node: NodeId,
    /// How many of the chunk's links are this joiner's, or [`Event::FAIL`].
    pub links: u32,
}

impl Event {
    pub const FAIL: u32 = u32::MAX;

    pub fn is_join(self) -> bool {
        self.links != Self::FAIL
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Change<'a> {
    Join { node: NodeId, links: &'a [NodeId] },
    Fail { node: NodeId },
}

/// A stretch of history. No slot holds two nodes within one chunk.
#[derive(Debug, Default)]
pub struct Chunk {
    pub events: Vec<Event>,
    /// The joiners' targets, one joiner after another.
    pub links: Vec<NodeId>,
    /// The time up to which the history is now known.
    pub end: f64,
    /// Every slot used so far is below this.
    pub slots: u32,
    /// Live nodes at the end, the root included.
    pub size: u32,
}

/// `links` holds the targets of the joiners among `events`.
pub fn changes<'a>(events: &'a [Event], mut links: &'a [NodeId]) -> impl Iterator<Item = (f64, Change<'a>)> {
    events.iter().map(move |event| {
        if event.is_join() {
            let own;
            (own, links) = links.split_at(event.links as usize);
            (event.time, Change::Join { node: event.node, links: own })
        } else {
            (event.time, Change::Fail { node: event.node })
        }
    })
}

impl Chunk {
    pub fn changes(&self) -> impl Iterator<Item = (f64, Change<'_>)> {
        changes(&self.events, &self.links)
    }
}

/// A chunk ends early once it holds this many events or links.
#[derive(Debug, Clone, Copy)]
pub struct Room {
    pub events: usize,
    pub links: usize,
}

/// Who draws the links of joiners.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Links {
    Listed,
    /// Joins list none: the consumer draws them, which it can where targets are uniform.
    LeftToConsumer,
}

enum Model<'a> {
    Memoryless(Box<Memoryless>),
    Scheduled(Box<Scheduled<'a>>),
}

/// Draws one replica's churn, chunk by chunk.
pub struct Source<'a> {
    model: Model<'a>,
    rng: Rng,
    links: Links,
    /// The point, until its shock has struck.
    threatened: Option<&'a Point>,
}

impl<'a> Source<'a> {
    /// The source and the network at time 0.
    pub fn begin(job: &Job<'a>, links: Links) -> (Self, Start) {
        let mut rng = job.rng(Stream::Churn);
        let (model, start) = match (&job.network.turnover, &job.network.wiring) {
            (Turnover::Arrivals(Lifetimes::Exponential), &Wiring::Random(attach)) if attach != Attach::Preferential => {
                let (model, start) = Memoryless::begin(job.point, attach, &mut rng);
                (Model::Memoryless(Box::new(model)), start)
            }
            _ => {
                let (model, start) = Scheduled::begin(job.network, job.point, &mut rng);
                (Model::Scheduled(Box::new(model)), start)
            }
        };
        let threatened = Some(job.point).filter(|point| !point.shock.is_none());
        (Self { model, rng, links, threatened }, start.of_kind(job.start))
    }

    /// Replaces `chunk` with the next events up to `until`, or as many as `room` allows.
    /// Returns whether the history has reached `until`.
    pub fn fill(&mut self, chunk: &mut Chunk, until: f64, room: Room) -> bool {
        let Some(point) = self.threatened.filter(|point| point.warmup <= until) else {
            return self.draw(chunk, until, room);
        };
        if self.draw(chunk, point.warmup, room) {
            self.threatened = None;
            let (chance, joiners) = (
                if let Shock::Fail(chance) = point.shock { chance } else { 0.0 },
                point.shock.joiners(point.nodes) as usize,
            );
            match &mut self.model {
                Model::Memoryless(model) => model.strike(chance, joiners, &mut self.rng),
                Model::Scheduled(model) => model.strike(point.warmup, chance, joiners, &mut self.rng),
            }
        }
        false
    }

    fn draw(&mut self, chunk: &mut Chunk, until: f64, room: Room) -> bool {
        match &mut self.model {
            Model::Memoryless(model) => model.fill(chunk, until, room, self.links),
            Model::Scheduled(model) => model.fill(chunk, until, room, self.links, &mut self.rng),
        }
    }

    /// Asks for what the next chunks read, after other work has had the cache.
    pub fn warm(&self) {
        if let Model::Memoryless(model) = &self.model {
            model.warm();
        }
    }

    /// Whether a shock is still to come after the last chunk.
    pub fn is_threatened(&self) -> bool {
        self.threatened.is_some()
    }

    /// Whether the history depends on where chunks end.
    pub fn depends_on_cuts(&self) -> bool {
        matches!(self.model, Model::Memoryless(_))
    }

    /// On a topology or a trace, the member in each slot that the last chunk or the start has used. Else none.
    pub fn members(&self) -> &[u32] {
        match &self.model {
            Model::Scheduled(model) if model.has_members() => &model.members,
            _ => &[],
        }
    }

    /// The size of the root's component, on a given topology.
    pub fn component(&self) -> Option<u32> {
        match &self.model {
            Model::Memoryless(_) => None,
            Model::Scheduled(model) => model.component(),
        }
    }
}
