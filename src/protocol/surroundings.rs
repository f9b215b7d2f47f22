//! What the callbacks of a protocol act on. The engine owns it.

use super::outbox::{Outbox, Pile};
use super::{NodeId, OwnMeasure, ROOT};
use crate::random::Rng;
use crate::scenario::{Job, Messaging, Stream};
use rand::RngExt;

/// A timer that a node has set.
#[derive(Debug, Clone, Copy)]
pub struct Alarm {
    pub due: f64,
    pub node: NodeId,
    pub tag: u64,
}

/// The ids of the nodes, by slot.
#[derive(Debug, Default)]
pub struct Ids {
    by_slot: Vec<u64>,
    arrivals: u64,
}

impl Ids {
    /// `members` has the member in each slot, where nodes come back. Other nodes are numbered as they come.
    #[inline(always)]
    pub fn admit(&mut self, node: NodeId, members: &[u32]) {
        self.by_slot.resize(self.by_slot.len().max(node as usize + 1), 0);
        self.by_slot[node as usize] = members.get(node as usize).map_or(self.arrivals, |&member| member.into());
        self.arrivals += 1;
    }

    /// Of the node that has the slot, or had it last.
    #[inline(always)]
    pub fn of(&self, node: NodeId) -> u64 {
        self.by_slot.get(node as usize).copied().unwrap_or(0)
    }
}

pub struct Surroundings<M> {
    pub outbox: Outbox<M>,
    pub now: f64,
    /// How long letters wait in the outbox.
    pub delay: f64,
    pub ratio: f64,
    pub rng: Rng,
    pub salt: u64,
    pub ids: Ids,
    /// The messages and the bytes sent so far.
    pub sent: [u64; 2],
    /// For each of the protocol's own measures, the sum and the number of its values so far.
    pub recorded: [[f64; 2]; OwnMeasure::MOST],
    /// By slot, as far as counts are read. An empty slot has NaN.
    pub counts: Vec<f64>,
    is_read_everywhere: bool,
    /// A count that the root has set, until the engine takes it.
    pub new_count: Option<f64>,
    /// Timers, until the engine takes them.
    pub alarms: Vec<Alarm>,
    /// How far the engine may run before it looks at its timers. Setting one brings this nearer.
    pub horizon: f64,
    /// None unless someone reads them.
    pub notes: Option<Vec<String>>,
    pub saturated: bool,
    /// Whether the starting network is being set up.
    pub is_founding: bool,
    /// The link that is coming up or going down.
    pub link_id: u32,
}

impl<M: Default> Surroundings<M> {
    pub fn new(job: &Job<'_>, messaging: Messaging, rng: Rng) -> Self {
        Self {
            outbox: Outbox { pile: Pile::new(), spare: Vec::new() },
            now: 0.0,
            delay: 0.0,
            ratio: job.point.ratio,
            rng,
            salt: job.rng(Stream::Hashes).random(),
            ids: Ids::default(),
            sent: [0; 2],
            recorded: Default::default(),
            counts: (0..=ROOT).map(|node| if node == ROOT { 1.0 } else { f64::NAN }).collect(),
            is_read_everywhere: messaging.is_read_everywhere(),
            new_count: None,
            alarms: Vec::new(),
            horizon: f64::INFINITY,
            notes: None,
            saturated: false,
            is_founding: true,
            link_id: 0,
        }
    }

    #[inline(always)]
    pub fn due(&self) -> f64 {
        self.now + self.delay
    }

    /// Gives a node its id, and the count of the first of its `neighbours`.
    #[inline(always)]
    pub fn admit(&mut self, node: NodeId, neighbours: &[NodeId], members: &[u32]) {
        self.ids.admit(node, members);
        if self.is_read_everywhere {
            self.counts.resize(self.counts.len().max(node as usize + 1), f64::NAN);
            self.counts[node as usize] = neighbours.first().map_or(1.0, |&first| self.counts[first as usize]);
        }
    }

    #[inline(always)]
    pub fn dismiss(&mut self, node: NodeId) {
        self.counts.get_mut(node as usize).into_iter().for_each(|count| *count = f64::NAN);
    }
}
