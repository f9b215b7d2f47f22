//! The parts of a node's load that do not depend on the protocol: its time up, and its heartbeats.
//!
//! Heartbeats are counted as a link's time over their period, which is their mean over all phases and losses. Whatever
//! begins is credited with all the measured time that is left, and gives back the rest when it ends.

use crate::churn::{Change, Start};
use crate::protocol::{NodeCounts, NodeId, ROOT};
use crate::scenario::{Channel, Job, Topology};
use crate::statistics::{Load, NodeTotals};
use std::collections::HashSet;

/// The times of one node in lifetimes. Those of its links are summed.
#[derive(Debug, Clone, Copy, Default)]
struct Times {
    up: f64,
    /// Its links to live neighbours.
    sending: f64,
    /// Those of them that are whole, each weighted with the chance that a heartbeat gets through.
    receiving: f64,
}

/// The times of all nodes of a topology. The lists are indexed by member, which is a node's position in the topology.
struct EveryNode<'a> {
    topology: &'a Topology,
    /// This is `None` without heartbeats, and the links are not followed then.
    usual_channel: Option<Channel>,
    is_up: Vec<bool>,
    /// The cut links between live members, in both directions.
    cut_links: HashSet<[u32; 2], foldhash::fast::RandomState>,
    times: Vec<Times>,
}

impl EveryNode<'_> {
    /// The `member` comes up with a positive `credit`, or goes down with a negative one.
    fn set_live(&mut self, member: u32, is_up: bool, credit: f64) {
        self.is_up[member as usize] = is_up;
        self.times[member as usize].up += credit;
        if self.usual_channel.is_none() {
            return;
        }
        for &other in self.topology.graph.row(member) {
            if self.is_up[other as usize] {
                for link @ [sender, _] in [[member, other], [other, member]] {
                    self.times[sender as usize].sending += credit;
                    let was_cut = !self.cut_links.is_empty() && self.cut_links.remove(&link);
                    if !was_cut {
                        self.credit_receiver(link, credit);
                    }
                }
            }
        }
    }

    fn set_cut(&mut self, [first, second]: [u32; 2], is_cut: bool, time_left: f64) {
        if self.usual_channel.is_none() {
            return;
        }
        for link in [[first, second], [second, first]] {
            if is_cut {
                self.cut_links.insert(link)
            } else {
                self.cut_links.remove(&link)
            };
            self.credit_receiver(link, if is_cut { -time_left } else { time_left });
        }
    }

    fn credit_receiver(&mut self, [sender, receiver]: [u32; 2], credit: f64) {
        let Some(usual) = self.usual_channel else { return };
        let has_own_losses = !self.topology.own.losses.is_empty();
        let channel = if has_own_losses { self.topology.channel(sender, receiver, usual) } else { usual };
        self.times[receiver as usize].receiving += credit * (1.0 - channel.loss);
    }
}

enum Followed<'a> {
    /// Without a topology only the root has a load, and without heartbeats that does not depend on its links.
    Nothing,
    RootsLinks {
        is_neighbour: Vec<bool>,
        sending: f64,
    },
    EveryNode(EveryNode<'a>),
}

pub struct LoadMeter<'a> {
    measured_from: f64,
    end: f64,
    /// The heartbeats of a link's end in a lifetime.
    heartbeat_rate: f64,
    followed: Followed<'a>,
}

impl<'a> LoadMeter<'a> {
    /// On a topology, `members` has the member in each slot.
    pub fn new(job: &Job<'a>, start: &Start, members: &[u32]) -> Self {
        let (messaging, measured_from, end) = (job.messaging(), job.measured_from(), job.point.duration());
        let followed = match job.network.topology() {
            Some(topology) => {
                let vertices = topology.graph.vertices();
                let mut nodes = EveryNode {
                    topology,
                    usual_channel: messaging.has_heartbeats().then(|| messaging.usual_channel()),
                    is_up: vec![false; vertices],
                    cut_links: HashSet::default(),
                    times: vec![Times::default(); vertices],
                };
                start.live_nodes().for_each(|node| nodes.set_live(members[node as usize], true, end - measured_from));
                Followed::EveryNode(nodes)
            }
            None if messaging.has_heartbeats() => {
                let (mut is_neighbour, mut sending) = (vec![false; start.slots()], 0.0);
                for &[first, second] in start.links.iter().filter(|ends| ends.contains(&ROOT)) {
                    is_neighbour[if first == ROOT { second } else { first } as usize] = true;
                    sending += end - measured_from;
                }
                Followed::RootsLinks { is_neighbour, sending }
            }
            None => Followed::Nothing,
        };
        let heartbeat_rate = if messaging.has_heartbeats() { 1.0 / messaging.heartbeat } else { 0.0 };
        Self { measured_from, end, heartbeat_rate, followed }
    }

    fn time_left(&self, now: f64) -> f64 {
        (self.end - now.max(self.measured_from)).max(0.0)
    }

    pub fn follows_churn(&self) -> bool {
        !matches!(self.followed, Followed::Nothing)
    }

    /// A joiner's links are taken to be whole, until [`Self::set_cut`] says otherwise.
    pub fn apply(&mut self, time: f64, change: Change<'_>, members: &[u32]) {
        let time_left = self.time_left(time);
        match (&mut self.followed, change) {
            (Followed::Nothing, _) => {}
            (Followed::RootsLinks { is_neighbour, sending }, Change::Join { node, links }) => {
                is_neighbour.resize(is_neighbour.len().max(node as usize + 1), false);
                is_neighbour[node as usize] = links.contains(&ROOT);
                *sending += if is_neighbour[node as usize] { time_left } else { 0.0 };
            }
            (Followed::RootsLinks { is_neighbour, sending }, Change::Fail { node }) => {
                *sending -= if is_neighbour[node as usize] { time_left } else { 0.0 };
            }
            (Followed::EveryNode(nodes), Change::Join { node, .. }) => {
                nodes.set_live(members[node as usize], true, time_left);
            }
            (Followed::EveryNode(nodes), Change::Fail { node }) => {
                nodes.set_live(members[node as usize], false, -time_left);
            }
        }
    }

    /// Cuts or mends the link between two live nodes.
    pub fn set_cut(&mut self, time: f64, ends: [NodeId; 2], is_cut: bool, members: &[u32]) {
        let time_left = self.time_left(time);
        if let Followed::EveryNode(nodes) = &mut self.followed {
            nodes.set_cut(ends.map(|node| members[node as usize]), is_cut, time_left);
        }
    }

    /// Adds the `counts` of the messages of each node of a topology, or else of the root alone. Returns `None` if no
    /// time has been measured.
    pub fn finish(&self, counts: &[NodeCounts]) -> Option<Load> {
        let traffic = |messages: u64, link_time: f64| messages as f64 + link_time.max(0.0) * self.heartbeat_rate;
        let totals = |(counts, times): (&NodeCounts, &Times)| NodeTotals {
            up: times.up.max(0.0) as f32,
            traffic: traffic(counts.sent, times.sending) as f32,
            bytes: counts.bytes_sent as f32,
            traffic_received: traffic(counts.received, times.receiving) as f32,
            bytes_received: counts.bytes_received as f32,
        };
        let (root, root_sending, nodes) = match &self.followed {
            Followed::Nothing => (0, 0.0, Vec::new()),
            Followed::RootsLinks { sending, .. } => (0, *sending, Vec::new()),
            Followed::EveryNode(EveryNode { topology, times, .. }) => {
                let root = topology.root as usize;
                (root, times[root].sending, counts.iter().zip(times).map(totals).collect())
            }
        };
        let measured = self.end - self.measured_from;
        (measured > 0.0).then(|| Load { root_traffic: traffic(counts[root].sent, root_sending) / measured, nodes })
    }
}
