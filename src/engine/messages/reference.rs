//! The message model as a short program: one queue, in which every event waits for its time.

use super::driver::{Flood, Simulator, most_messages};
use crate::churn::{Change, Start};
use crate::engine::gauge::CountChange;
use crate::protocol::outbox::Address;
use crate::protocol::{Node, NodeId, Protocol, ROOT, Surroundings, TreePlace};
use crate::scenario::{Clock, Job, Messaging, Stream};
use rand::RngExt;
use rand_distr::Exp1;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

enum Event<M> {
    /// Of the node in this slot, if it is still the one with this serial.
    Cycle {
        node: NodeId,
        serial: u32,
    },
    Arrival {
        to: Address,
        message: M,
    },
    LinkDown(Address),
}

struct Scheduled<M> {
    time: f64,
    /// Events of one instant happen in the order in which they were caused.
    order: u64,
    event: Event<M>,
}

impl<M> Ord for Scheduled<M> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.time.total_cmp(&self.time).then(other.order.cmp(&self.order))
    }
}

impl<M> PartialOrd for Scheduled<M> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<M> PartialEq for Scheduled<M> {
    fn eq(&self, other: &Self) -> bool {
        self.order == other.order
    }
}

impl<M> Eq for Scheduled<M> {}

struct Host<P: Protocol> {
    serial: u32,
    state: P::State,
    links: Vec<P::Link>,
    peers: Vec<Address>,
}

pub struct Reference<'a, P: Protocol> {
    protocol: &'a P,
    messaging: Messaging,
    ratio: f64,
    /// By slot.
    hosts: Vec<Option<Host<P>>>,
    queue: BinaryHeap<Scheduled<P::Message>>,
    around: Surroundings<P::Message>,
    now: f64,
    /// The last order and the last serial that were given out.
    order: u64,
    serial: u32,
    counts: Vec<CountChange>,
    most_events: u64,
}

impl<'a, P: Protocol> Reference<'a, P> {
    pub fn new(protocol: &'a P, job: &Job<'_>, messaging: Messaging) -> Self {
        let around = Surroundings::new(job.rng(Stream::Cycles), messaging.delay);
        let most_events = most_messages(job, messaging) + job.network.peak_size(job.point) as u64;
        let (hosts, queue, counts) = Default::default();
        Self {
            protocol,
            messaging,
            ratio: job.point.ratio,
            hosts,
            queue,
            around,
            now: 0.0,
            order: 0,
            serial: 0,
            counts,
            most_events,
        }
    }

    fn schedule(&mut self, wait: f64, event: Event<P::Message>) {
        self.order += 1;
        self.queue.push(Scheduled { time: self.now + wait, order: self.order, event });
    }

    fn next_serial(&mut self) -> u32 {
        self.serial = self.serial.wrapping_add(1);
        self.serial
    }

    /// Runs a callback at `node`, if it lives.
    fn call(&mut self, node: NodeId, callback: impl FnOnce(&P, &mut P::State, &mut Node<'_, P>)) {
        let Some(Host { state, links, peers, .. }) = &mut self.hosts[node as usize] else { return };
        let protocol = self.protocol;
        callback(
            protocol,
            state,
            &mut Node { protocol, is_root: node == ROOT, links, peers, around: &mut self.around },
        );
        self.take_effects();
    }

    fn take_effects(&mut self) {
        self.counts.extend(self.around.new_count.take().map(|count| CountChange { time: self.now, count }));
        let mut message = P::Message::default();
        while self.around.outbox.len() > 0 {
            let (to, _) = self.around.outbox.pop(&mut message);
            if self.messaging.loss == 0.0 || self.around.rng.random::<f64>() >= self.messaging.loss {
                self.schedule(self.messaging.delay, Event::Arrival { to, message: message.clone() });
            }
        }
    }

    /// Returns the event of the node's first cycle.
    fn start(&mut self, node: NodeId) -> Event<P::Message> {
        let (protocol, serial) = (self.protocol, self.next_serial());
        let state = protocol.start(&mut Node::unlinked(protocol, node == ROOT, &mut self.around));
        self.hosts.resize_with(self.hosts.len().max(node as usize + 1), || None);
        self.hosts[node as usize] = Some(Host { serial, state, links: Vec::new(), peers: Vec::new() });
        self.take_effects();
        Event::Cycle { node, serial }
    }

    fn link(&mut self, a: NodeId, b: NodeId) {
        let serial = self.next_serial();
        for (node, peer) in [(a, b), (b, a)] {
            let host = self.hosts[node as usize].as_mut().expect("links join live nodes");
            host.links.push(P::Link::default());
            host.peers.push(Address { node: peer, position: 0, serial });
            let link = host.links.len() - 1;
            self.call(node, |protocol, state, node| protocol.link_up(state, node, link));
        }
    }

    /// The link's index at its end, unless that node has failed or dropped it.
    fn find(&self, end: Address) -> Option<usize> {
        self.hosts[end.node as usize].as_ref()?.peers.iter().position(|peer| peer.serial == end.serial)
    }

    fn wait_for_cycle(&mut self) -> f64 {
        match self.messaging.clock {
            Clock::Poisson => self.around.rng.sample::<f64, _>(Exp1) / self.ratio,
            Clock::Periodic => 1.0 / self.ratio,
        }
    }

    fn happen(&mut self, event: Event<P::Message>) -> Option<()> {
        match event {
            Event::Cycle { node, serial } => {
                self.hosts[node as usize].as_ref().filter(|host| host.serial == serial)?;
                self.call(node, P::cycle);
                let wait = self.wait_for_cycle();
                self.schedule(wait, Event::Cycle { node, serial });
            }
            Event::Arrival { to, message } => {
                let link = self.find(to)?;
                self.call(to.node, |protocol, state, node| protocol.receive(state, node, link, &message));
            }
            Event::LinkDown(end) => {
                let link = self.find(end)?;
                let host = self.hosts[end.node as usize].as_mut()?;
                host.peers.swap_remove(link);
                let link = host.links.swap_remove(link);
                self.call(end.node, |protocol, state, node| protocol.link_down(state, node, link));
            }
        }
        Some(())
    }
}

impl<P: Protocol> Simulator for Reference<'_, P> {
    fn found(&mut self, start: Start) {
        for node in start.live_nodes() {
            let first_cycle = self.start(node);
            let share = if self.messaging.clock == Clock::Periodic { self.around.rng.random() } else { 1.0 };
            let wait = share * self.wait_for_cycle();
            self.schedule(wait, first_cycle);
        }
        start.links.into_iter().for_each(|[a, b]| self.link(a, b));
        self.around.is_founding = false;
    }

    fn run_before(&mut self, time: f64) -> Result<(), Flood> {
        let mut in_this_instant = 0;
        while self.queue.peek().is_some_and(|next| next.time < time) {
            let Some(Scheduled { time, event, .. }) = self.queue.pop() else { break };
            in_this_instant = if time == self.now { in_this_instant + 1 } else { 0 };
            self.now = time;
            self.happen(event);
            if in_this_instant.max(self.queue.len() as u64) > self.most_events {
                return Err(Flood);
            }
        }
        Ok(())
    }

    fn apply(&mut self, time: f64, change: Change<'_>) {
        self.now = time;
        match change {
            Change::Join { node, links } => {
                let first_cycle = self.start(node);
                links.iter().for_each(|&target| self.link(node, target));
                self.schedule(self.messaging.delay, first_cycle);
            }
            Change::Fail { node } => {
                for peer in self.hosts[node as usize].take().into_iter().flat_map(|host| host.peers) {
                    self.schedule(self.messaging.timeout, Event::LinkDown(peer));
                }
            }
        }
    }

    fn counts(&mut self) -> &mut Vec<CountChange> {
        &mut self.counts
    }

    fn sent(&self) -> [u64; 2] {
        self.around.sent
    }

    fn places(&self) -> impl Iterator<Item = Option<TreePlace>> {
        self.hosts.iter().flatten().map(|host| self.protocol.place_in_tree(&host.state, &host.links))
    }

    fn saturated(&self) -> bool {
        self.around.saturated
    }
}
