//! A replica's history of joins and failures. Nothing here depends on the protocol's state.

mod arrival_rate;
mod degrees;
mod founders;
mod memoryless;
mod overlay;
mod preferential;
mod reach;
mod schedule;
mod scheduled;
mod size;
mod slots;
mod start;
#[cfg(test)]
mod tests;

use crate::protocol::NodeId;
use crate::random::Rng;
use crate::scenario::{Attach, Job, Lifetimes, Network, Point, Shock, Stream, Turnover, Wiring};
use memoryless::Memoryless;
pub use reach::Reach;
use scheduled::Scheduled;
pub use size::TrueSize;
pub use start::Start;

/// A join or a failure.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Event {
    pub time: f64,
    pub node: NodeId,
    /// How many of the chunk's links are this joiner's, or [`Event::FAIL`] for a failure.
    pub links: u32,
}

impl Event {
    pub const FAIL: u32 = u32::MAX;

    pub fn is_join(self) -> bool {
        self.links != Self::FAIL
    }

    /// This is 1 for a failure and 0 for a join, for code that must not branch. No join has 2³¹ links.
    #[inline(always)]
    pub fn failure_bit(self) -> u32 {
        self.links >> (u32::BITS - 1)
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Change<'a> {
    Join { node: NodeId, links: &'a [NodeId] },
    Fail { node: NodeId },
}

/// The churn of one interval of time. No slot holds two nodes within one chunk.
#[derive(Debug, Default)]
pub struct Chunk {
    pub events: Vec<Event>,
    /// The joiners' targets, one joiner after another.
    pub links: Vec<NodeId>,
    /// The time up to which the history is now known.
    pub end: f64,
    /// Every slot used so far is below this.
    pub slots: u32,
    /// The number of live nodes at the end, the root included.
    pub size: u32,
}

/// Pairs each of `events` with its change. `links` holds the targets of the joiners among them.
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
pub struct ChunkLimit {
    pub events: usize,
    pub links: usize,
}

impl ChunkLimit {
    /// With this limit a chunk stays in the first-level cache, and its joiners are few beside the network.
    pub fn for_cpu(point: &Point) -> Self {
        Self { events: (point.nodes as usize / 16).clamp(16, 256), links: 4096 }
    }
}

/// Who draws the links of joiners.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Links {
    Listed,
    /// The chunk lists no links, and its consumer draws them. That is possible where targets are uniform.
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
    /// The point, for as long as its shock has not happened.
    pending_shock: Option<&'a Point>,
}

impl<'a> Source<'a> {
    /// Returns the source, and the network at time 0.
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
        let pending_shock = Some(job.point).filter(|point| !point.shock.is_none());
        (Self { model, rng, links, pending_shock }, start.of_kind(job.start))
    }

    /// Replaces `chunk` with the next events up to `until`, or as many as `limit` allows.
    /// Returns whether the history has reached `until`.
    pub fn fill(&mut self, chunk: &mut Chunk, until: f64, limit: ChunkLimit) -> bool {
        let Some(point) = self.pending_shock.filter(|point| point.warmup <= until) else {
            return self.draw(chunk, until, limit);
        };
        if self.draw(chunk, point.warmup, limit) {
            self.pending_shock = None;
            let (chance, joiners) = (
                if let Shock::Fail(chance) = point.shock { chance } else { 0.0 },
                point.shock.joiners(point.nodes) as usize,
            );
            match &mut self.model {
                Model::Memoryless(model) => model.apply_shock(chance, joiners, &mut self.rng),
                Model::Scheduled(model) => model.apply_shock(point.warmup, chance, joiners, &mut self.rng),
            }
        }
        false
    }

    fn draw(&mut self, chunk: &mut Chunk, until: f64, limit: ChunkLimit) -> bool {
        match &mut self.model {
            Model::Memoryless(model) => model.fill(chunk, until, limit, self.links),
            Model::Scheduled(model) => model.fill(chunk, until, limit, self.links, &mut self.rng),
        }
    }

    /// Prefetches what the next chunks will read, after other work has evicted it from the cache.
    pub fn warm(&self) {
        if let Model::Memoryless(model) = &self.model {
            model.warm();
        }
    }

    /// Whether a shock is still to come after the last chunk.
    pub fn has_pending_shock(&self) -> bool {
        self.pending_shock.is_some()
    }

    /// Whether the history depends on where chunks end.
    pub fn depends_on_chunk_ends(&self) -> bool {
        matches!(self.model, Model::Memoryless(_))
    }

    /// On a topology or a trace, the member in each slot that the last chunk or the start has used. It is empty for
    /// other networks.
    pub fn members(&self) -> &[u32] {
        match &self.model {
            Model::Scheduled(model) if model.has_members() => &model.members,
            _ => &[],
        }
    }

    /// The number of nodes that the root can reach. It is known on a topology, and where a `reach` follows them.
    pub fn component(&self, reach: Option<&Reach>) -> Option<u32> {
        match (reach, &self.model) {
            (Some(reach), _) => Some(reach.size()),
            (None, Model::Memoryless(_)) => None,
            (None, Model::Scheduled(model)) => model.component(),
        }
    }
}

/// Estimates the bytes that the source of one replica holds.
pub fn churn_bytes(network: &Network, point: &Point) -> u64 {
    let (nodes, links) = (network.peak_size(point), network.peak_links(point));
    let churn = match (&network.turnover, &network.wiring) {
        (_, Wiring::Random(Attach::Preferential)) => 72.0 * nodes + 24.0 * links,
        (Turnover::Arrivals(Lifetimes::Exponential), _) => 0.0,
        _ => 48.0 * nodes,
    };
    let reach = if network.needs_reach(point) { Reach::bytes(network, point) } else { 0.0 };
    (churn + reach) as u64
}
