//! Churn from a schedule: any lifetimes, nodes that go down and come back, or a trace, on any overlay or topology.

use super::schedule::{Beginning, Member, Schedule};
use super::start::stationary_links;
use super::{Chunk, ChunkLimit, Event, Links, Start, overlay::Overlay, slots::Slots};
use crate::protocol::{NOBODY, NodeId};
use crate::random::Rng;
use crate::scenario::{Network, Point, Topology, Wiring};

enum Linker<'a> {
    Random(Box<Overlay>),
    Fixed(&'a Topology),
}

pub struct Scheduled<'a> {
    schedule: Schedule<'a>,
    linker: Linker<'a>,
    /// Each member's node, or `NOBODY` while it is away.
    nodes: Vec<NodeId>,
    /// The member that last had each slot.
    pub members: Vec<Member>,
    slots: Slots,
    size: u32,
    /// The schedule's time at the replica's time 0.
    origin: f64,
    /// The replica's time of the shock. It is kept because adding the origin and subtracting it again would round it.
    shock_time: f64,
}

impl<'a> Scheduled<'a> {
    pub fn begin(network: &'a Network, point: &Point, rng: &mut Rng) -> (Self, Start) {
        let (schedule, Beginning { present, founders }) = Schedule::begin(network, point, rng);
        let (linker, members) = match &network.wiring {
            &Wiring::Random(attach) => (Linker::Random(Box::new(Overlay::new(attach, point.degree))), 0),
            Wiring::Fixed(topology) => (Linker::Fixed(topology), topology.graph.vertices()),
        };
        let nodes = vec![NOBODY; members];
        let mut this = Self {
            schedule,
            linker,
            nodes,
            members: Vec::new(),
            slots: Slots::new(0),
            size: 0,
            origin: 0.0,
            shock_time: f64::NAN,
        };

        // In a stream of arrivals, many of the nodes that the present ones linked to are gone.
        let first_links = if founders.is_some() { Links::LeftToConsumer } else { Links::Listed };
        let (mut links, mut targets) = (Vec::new(), Vec::new());
        for member in present {
            let node = this.join(member, first_links, &mut targets, rng);
            links.extend(targets.drain(..).map(|target| [node, target]));
        }
        if let Some(founders) = founders
            && let Linker::Random(overlay) = &mut this.linker
        {
            links = stationary_links(founders.iter().map(|founder| founder.others_at_join), &overlay.degrees, rng);
            if let Some(degree_sampler) = &mut overlay.degree_sampler {
                links.drain(..).for_each(|link| degree_sampler.add_link(link));
                links = this.grow_hubs(point.degree, rng);
            }
        }
        let live = this.nodes.iter().copied().filter(|&node| node != NOBODY);
        let start = Start::new(this.slots.end, live, links);
        (this, start)
    }

    /// Preferential links have no closed stationary form, so churn alone runs before time 0.
    /// The root's degree is the slowest to settle, in about `degree + 1` lifetimes.
    fn grow_hubs(&mut self, degree: f64, rng: &mut Rng) -> Vec<[NodeId; 2]> {
        let lifetimes = (4.0 * (degree + 1.0)).clamp(20.0, 100.0);
        let mut chunk = Chunk::default();
        while !self.fill(&mut chunk, lifetimes, ChunkLimit { events: 16, links: usize::MAX }, Links::Listed, rng) {}
        self.origin = lifetimes;
        match &self.linker {
            Linker::Random(overlay) => {
                overlay.degree_sampler.as_ref().map(|degree_sampler| degree_sampler.links()).unwrap_or_default()
            }
            Linker::Fixed(_) => Vec::new(),
        }
    }

    pub fn apply_shock(&mut self, now: f64, chance: f64, joiners: usize, rng: &mut Rng) {
        self.shock_time = now;
        self.schedule.apply_shock(
            now + self.origin,
            chance,
            joiners,
            |member| self.nodes[member as usize] != NOBODY,
            rng,
        );
    }

    pub fn fill(&mut self, chunk: &mut Chunk, until: f64, limit: ChunkLimit, links: Links, rng: &mut Rng) -> bool {
        self.slots.begin_chunk();
        chunk.events.clear();
        chunk.links.clear();
        let reached = loop {
            let next = self.schedule.next_time();
            let time = if next == self.shock_time + self.origin { self.shock_time } else { next - self.origin };
            chunk.end = time.min(until);
            if time > until || chunk.events.len() >= limit.events || chunk.links.len() >= limit.links {
                break time > until;
            }
            let node_of = |member: Member| self.nodes.get(member as usize).copied().unwrap_or(NOBODY);
            let member = self.schedule.take(|member| node_of(member) != NOBODY, rng);
            let event = match node_of(member) {
                NOBODY => {
                    let first = chunk.links.len();
                    let node = self.join(member, links, &mut chunk.links, rng);
                    Event { time, node, links: (chunk.links.len() - first) as u32 }
                }
                node => {
                    self.fail(member, node);
                    Event { time, node, links: Event::FAIL }
                }
            };
            chunk.events.push(event);
        };
        (chunk.slots, chunk.size) = (self.slots.end, self.size);
        reached
    }

    fn join(&mut self, member: Member, links: Links, targets: &mut Vec<NodeId>, rng: &mut Rng) -> NodeId {
        let node = self.slots.take();
        match &mut self.linker {
            Linker::Random(overlay) => overlay.join(node, links, targets, rng),
            Linker::Fixed(topology) => {
                let neighbours = topology.graph.row(member).iter().map(|&other| self.nodes[other as usize]);
                targets.extend(neighbours.filter(|&other| other != NOBODY));
            }
        }
        self.nodes.resize(self.nodes.len().max(member as usize + 1), NOBODY);
        self.nodes[member as usize] = node;
        self.members.resize(self.slots.end as usize, 0);
        self.members[node as usize] = member;
        self.size += 1;
        node
    }

    fn fail(&mut self, member: Member, node: NodeId) {
        if let Linker::Random(overlay) = &mut self.linker {
            overlay.fail(node);
        }
        self.nodes[member as usize] = NOBODY;
        self.slots.retired.push(node);
        self.size -= 1;
    }

    /// Whether members are nodes that come back, and not just indexes that arrivals reuse.
    pub fn has_members(&self) -> bool {
        !matches!(self.schedule, Schedule::Arrivals { .. })
    }

    pub fn component(&self) -> Option<u32> {
        let Linker::Fixed(topology) = self.linker else { return None };
        Some(topology.graph.walk(topology.root, |member, _| self.nodes[member as usize] != NOBODY) as u32)
    }
}
