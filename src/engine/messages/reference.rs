//! The message model as a short program: one queue, in which every event waits for its time.

use super::agenda::Entry;
use super::driver::{Flood, INSTANT, Parts, Simulator, head_start, heartbeat_events, most_messages};
use super::guard::{Beacon, Callback};
use super::history::Paths;
use super::scene::Scene;
use super::simultaneous::Lags;
use super::witness::{Seen, Witness};
use crate::churn::{Change, Start};
use crate::engine::diary::Kind;
use crate::engine::gauge::CountChange;
use crate::protocol::outbox::{Address, Outbox, Pile};
use crate::protocol::{Alarm, Node, NodeId, Protocol, ROOT, Surroundings};
use crate::random::Rng;
use crate::scenario::{Clock, Job, Messaging, Path, Stream};
use rand::RngExt;
use rand_distr::Exp1;
use std::cell::Cell;
use std::collections::BinaryHeap;
use std::rc::Rc;

/// A node's slot, and the serial that tells it from the others that have had the slot.
#[derive(Debug, Clone, Copy)]
struct Life {
    node: NodeId,
    serial: u32,
}

/// One end of a link, and the direction that leads to it.
struct Side {
    owner: Life,
    owner_id: u64,
    path: Path,
    /// When the last message and the last heartbeat arrive.
    last_due: Cell<f64>,
    last_heard: Cell<f64>,
    is_suspicious: Cell<bool>,
}

/// A link, as one of its ends has it.
#[derive(Clone)]
struct End {
    serial: u32,
    sides: Rc<[Side; 2]>,
    is_second: bool,
}

impl End {
    fn side(&self) -> &Side {
        &self.sides[usize::from(self.is_second)]
    }

    fn far_side(&self) -> &Side {
        &self.sides[usize::from(!self.is_second)]
    }

    fn other(&self) -> Self {
        Self { is_second: !self.is_second, ..self.clone() }
    }

    fn address(&self) -> Address {
        Address { node: self.side().owner.node, position: 0, serial: self.serial }
    }
}

enum Event<M> {
    /// Of a joiner.
    FirstCycle(Life),
    Cycle(Life),
    Arrival {
        node: NodeId,
        serial: u32,
        number: u32,
        message: M,
    },
    /// With its tag.
    Timer(Life, u64),
    LinkDown(Address),
    /// A heartbeat to this end is sent, arrives, or may be overdue.
    Beat(End),
    Heard(End),
    Deadline(End),
}

struct Host<P: Protocol> {
    serial: u32,
    state: P::State,
    links: Vec<P::Link>,
    /// The far end of each, as the protocol and as the network know it. Here a position is the link's at this end.
    peers: Vec<Address>,
    far_ends: Vec<End>,
}

impl<P: Protocol> Host<P> {
    fn seen(&self, node: NodeId) -> Seen<'_, P> {
        Seen { node, state: &self.state, links: &self.links, peers: &self.peers }
    }
}

/// What becomes of the cycle of a node that says it is idle. Only an audit does anything but run it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Idle {
    Run,
    /// The random numbers that it draws are put back.
    RunOnLoan,
    Skip,
}

pub struct Reference<'a, P: Protocol> {
    protocol: &'a P,
    messaging: Messaging,
    ratio: f64,
    lags: Lags,
    /// By slot.
    hosts: Vec<Option<Host<P>>>,
    /// Events of exactly one time happen in the order in which they were caused.
    queue: BinaryHeap<Entry<Event<P::Message>>>,
    around: Surroundings<P::Message>,
    idle: Idle,
    beacon: &'a Beacon,
    witness: Witness<'a>,
    /// The last order and the last serial that were given out.
    order: u64,
    serial: u32,
    counts: Vec<CountChange>,
    /// The heartbeats and the false suspicions.
    detected: [f64; 2],
    most_events: u64,
}

fn gets_through(path: Path, rng: &mut Rng) -> bool {
    path.loss == 0.0 || rng.random::<f64>() >= path.loss
}

impl<'a, P: Protocol> Reference<'a, P> {
    pub fn new(protocol: &'a P, scene: Scene<'a>, idle: Idle) -> Self {
        let (Scene { job, observer, beacon, .. }, lags) = (scene, scene.lags());
        let messaging = lags.messaging(scene.messaging);
        let around = Surroundings::new(job, messaging, job.rng(Stream::Cycles));
        let most_events = most_messages(job, messaging)
            + job.network.peak_size(job.point) as u64
            + heartbeat_events(job.network, job.point, messaging) as u64;
        let (hosts, queue, counts) = Default::default();
        Self {
            protocol,
            messaging,
            ratio: job.point.ratio,
            lags,
            hosts,
            queue,
            around,
            idle,
            beacon,
            witness: Witness::new(observer.diary()),
            order: 0,
            serial: 0,
            counts,
            detected: [0.0; 2],
            most_events,
        }
    }

    fn schedule_at(&mut self, time: f64, event: Event<P::Message>) {
        self.order += 1;
        self.queue.push(Entry { time, order: self.order, item: event });
    }

    fn schedule(&mut self, wait: f64, event: Event<P::Message>) {
        self.schedule_at(self.around.now + wait, event);
    }

    fn lives(&self, life: Life) -> bool {
        self.hosts[life.node as usize].as_ref().is_some_and(|host| host.serial == life.serial)
    }

    fn next_serial(&mut self) -> u32 {
        self.serial = self.serial.wrapping_add(1);
        self.serial
    }

    /// Runs a callback at `node`, if it lives.
    fn call(&mut self, node: NodeId, callback: Callback, run: impl FnOnce(&P, &mut P::State, &mut Node<'_, P>)) {
        self.beacon.enter(node, callback);
        let Some(Host { state, links, peers, .. }) = &mut self.hosts[node as usize] else { return };
        let protocol = self.protocol;
        run(protocol, state, &mut Node { protocol, slot: node, links, peers, around: &mut self.around });
        self.take_effects(node);
    }

    fn cycle(&mut self, node: NodeId) {
        self.witness.at_node(Kind::Cycle, node, None, &self.around);
        let idle = self.idle;
        self.call(node, Callback::Cycle, |protocol, state, node| match idle {
            Idle::Skip if protocol.is_idle(state) => {}
            Idle::RunOnLoan if protocol.is_idle(state) => {
                let rng = node.around.rng.clone();
                protocol.cycle(state, node);
                node.around.rng = rng;
            }
            _ => protocol.cycle(state, node),
        });
    }

    fn take_effects(&mut self, sender: NodeId) {
        let Some(host) = &self.hosts[sender as usize] else { return };
        if self.witness.is_awake() {
            self.witness.after(self.protocol, host.seen(sender), &mut self.around);
        }
        self.counts.extend(self.around.new_count.take().map(|count| CountChange { time: self.around.now, count }));
        let life = Life { node: sender, serial: host.serial };
        for index in 0..self.around.alarms.len() {
            let Alarm { due, tag, .. } = self.around.alarms[index];
            self.schedule_at(due, Event::Timer(life, tag));
        }
        self.around.alarms.clear();
        // The outbox stands aside, so that the rest can change.
        if self.around.outbox.pile.len() == 0 {
            return;
        }
        let mut outbox = std::mem::replace(&mut self.around.outbox, Outbox { pile: Pile::new(), spare: Vec::new() });
        outbox.drain(|number, letter, message, _| {
            let (to @ Address { node, serial, .. }, number) = (letter.parcel.to, number as u32);
            match self.arrival(sender, to.position as usize) {
                Some(due) => self.schedule_at(due, Event::Arrival { node, serial, number, message: message.clone() }),
                None => self.witness.at_end(Kind::Loss, to, Some(number), self.around.now),
            }
        });
        self.around.outbox = outbox;
    }

    /// When a message arrives that `sender` now sends on `link`, unless it is lost.
    fn arrival(&mut self, sender: NodeId, link: usize) -> Option<f64> {
        let Side { path, last_due, .. } = self.hosts[sender as usize].as_ref()?.far_ends[link].side();
        let (rng, jitter) = (&mut self.around.rng, self.messaging.jitter);
        gets_through(*path, rng).then(|| {
            let extra = if jitter > 0.0 { jitter * rng.random::<f64>() } else { 0.0 };
            last_due.set(last_due.get().max(self.around.now + (path.delay + extra)));
            last_due.get()
        })
    }

    fn start(&mut self, node: NodeId) -> Life {
        let (protocol, serial) = (self.protocol, self.next_serial());
        self.witness.at_node(Kind::Join, node, None, &self.around);
        self.beacon.enter(node, Callback::Start);
        let state = protocol.start(&mut Node::unlinked(protocol, node, &mut self.around));
        self.hosts.resize_with(self.hosts.len().max(node as usize + 1), || None);
        self.hosts[node as usize] =
            Some(Host { serial, state, links: Vec::new(), peers: Vec::new(), far_ends: Vec::new() });
        self.take_effects(node);
        Life { node, serial }
    }

    fn link(&mut self, a: NodeId, b: NodeId, paths: Paths<'_>) {
        let side = |(node, peer): (NodeId, NodeId)| {
            let serial = self.hosts[node as usize].as_ref().expect("links join live nodes").serial;
            let (last_due, last_heard, is_suspicious) = Default::default();
            let (owner, owner_id) = (Life { node, serial }, self.around.ids.of(node));
            Side { owner, owner_id, path: paths.between(peer, node), last_due, last_heard, is_suspicious }
        };
        let (sides, serial) = (Rc::new([(a, b), (b, a)].map(side)), self.next_serial());
        self.witness.link(serial, [a, b], &self.around);
        for end in [false, true].map(|is_second| End { serial, sides: Rc::clone(&sides), is_second }) {
            if self.messaging.has_heartbeats() {
                let first = self.messaging.heartbeat * self.around.rng.random::<f64>();
                end.side().last_heard.set(self.around.now + first - self.messaging.heartbeat + end.side().path.delay);
                self.schedule(first, Event::Beat(end.clone()));
                self.schedule_at(self.deadline(&end), Event::Deadline(end.clone()));
            }
            self.raise_link(&end);
        }
    }

    fn raise_link(&mut self, end: &End) {
        let node = end.side().owner.node;
        let Some(host) = &mut self.hosts[node as usize] else { return };
        self.witness.at_end(Kind::LinkUp, end.address(), None, self.around.now);
        self.beacon.enter(node, Callback::LinkUp);
        let (link, far_end) = (host.links.len(), end.other());
        host.links.push(self.protocol.new_link(far_end.side().owner_id));
        host.peers.push(Address { position: link as u32, ..far_end.address() });
        host.far_ends.push(far_end);
        self.around.link_id = end.serial;
        self.call(node, Callback::LinkUp, |protocol, state, node| protocol.link_up(state, node, link));
    }

    fn drop_link(&mut self, end: Address) -> Option<()> {
        let link = self.find(end)?;
        let host = self.hosts[end.node as usize].as_mut()?;
        host.peers.swap_remove(link);
        host.peers.get_mut(link).into_iter().for_each(|moved| moved.position = link as u32);
        host.far_ends.swap_remove(link);
        let link = host.links.swap_remove(link);
        self.around.link_id = end.serial;
        self.witness.at_end(Kind::LinkDown, end, None, self.around.now);
        self.call(end.node, Callback::LinkDown, |protocol, state, node| protocol.link_down(state, node, link));
        Some(())
    }

    fn deadline(&self, end: &End) -> f64 {
        end.side().last_heard.get() + self.messaging.timeout + Messaging::PUNCTUAL * self.messaging.heartbeat
    }

    fn beat(&mut self, end: End) {
        if self.lives(end.far_side().owner) {
            self.detected[0] += 1.0;
            if gets_through(end.side().path, &mut self.around.rng) {
                self.schedule(end.side().path.delay, Event::Heard(end.clone()));
            }
            self.schedule(self.messaging.heartbeat, Event::Beat(end));
        }
    }

    fn hear(&mut self, end: End) {
        end.side().last_heard.set(self.around.now);
        if end.side().is_suspicious.replace(false) {
            self.raise_link(&end);
            self.schedule_at(self.deadline(&end), Event::Deadline(end));
        }
    }

    fn check_deadline(&mut self, end: End) {
        if self.deadline(&end) > self.around.now {
            return self.schedule_at(self.deadline(&end), Event::Deadline(end));
        }
        end.side().is_suspicious.set(true);
        self.detected[1] += f64::from(self.lives(end.far_side().owner));
        self.drop_link(end.address());
    }

    /// The link's index at its end, unless that node has failed or dropped it.
    fn find(&self, end: Address) -> Option<usize> {
        self.hosts[end.node as usize].as_ref()?.peers.iter().position(|peer| peer.serial == end.serial)
    }

    fn deliver(&mut self, to: Address, number: u32, message: &P::Message) {
        let Some(link) = self.find(to) else {
            return self.witness.at_end(Kind::Discard, to, Some(number), self.around.now);
        };
        if self.witness.is_awake() {
            self.witness.deliver(self.protocol, (to, number), message, self.around.now);
        }
        self.call(to.node, Callback::Receive, |protocol, state, node| protocol.receive(state, node, link, message));
    }

    fn wait_for_cycle(&mut self) -> f64 {
        match self.messaging.clock {
            Clock::Poisson => self.around.rng.sample::<f64, _>(Exp1) / self.ratio,
            Clock::Periodic => 1.0 / self.ratio,
        }
    }

    /// Runs a cycle, and schedules the next: a period after `timer_start`, which is in cycles, or else from now.
    fn cycle_and_repeat(&mut self, life: Life, timer_start: Option<f64>) {
        self.cycle(life.node);
        let wait = self.wait_for_cycle();
        let next = timer_start.map_or(self.around.now + wait, |cycles| (cycles + 1.0) * wait);
        self.schedule_at(next, Event::Cycle(life));
    }

    fn happen(&mut self, event: Event<P::Message>) -> Option<()> {
        let (lags, now) = (self.lags, self.around.now);
        match event {
            Event::FirstCycle(life) if self.lives(life) => {
                self.cycle_and_repeat(life, lags.start_of_timer(now).or(lags.round_to_instant(now)))
            }
            Event::Cycle(life) if self.lives(life) => self.cycle_and_repeat(life, lags.round_to_instant(now)),
            Event::Arrival { node, serial, number, message } => {
                self.deliver(Address { node, position: 0, serial }, number, &message)
            }
            Event::Timer(life, tag) if self.lives(life) => {
                self.witness.at_node(Kind::Timer, life.node, Some(tag), &self.around);
                self.call(life.node, Callback::Timer, |protocol, state, node| protocol.timer(state, node, tag));
            }
            Event::LinkDown(end) => self.drop_link(end)?,
            Event::Beat(end) if self.lives(end.side().owner) => self.beat(end),
            Event::Heard(end) if self.lives(end.side().owner) => self.hear(end),
            Event::Deadline(end) if self.lives(end.side().owner) => self.check_deadline(end),
            // Its node has failed.
            _ => {}
        }
        Some(())
    }
}

impl<'a, P: Protocol> Simulator<'a, P> for Reference<'a, P> {
    fn found(&mut self, job: &Job<'_>, start: Start, paths: Paths<'_>) {
        for node in start.live_nodes() {
            self.around.admit(node, &[], paths.members);
            let life = self.start(node);
            let share = if self.messaging.clock == Clock::Periodic { self.around.rng.random() } else { 1.0 };
            let wait = share * self.wait_for_cycle();
            self.schedule(wait, Event::Cycle(life));
        }
        start.links.into_iter().for_each(|[a, b]| self.link(a, b, paths));
        self.around.is_founding = false;
        for _ in 0..head_start(job, self.protocol.epoch(), &mut self.around.rng) {
            self.cycle(ROOT);
        }
    }

    fn run_before(&mut self, time: f64) -> Result<(), Flood> {
        let (mut instant, mut in_this_instant) = (self.around.now, 0);
        while self.queue.peek().is_some_and(|next| next.time < time) {
            let Some(Entry { time, item: event, .. }) = self.queue.pop() else { break };
            (instant, in_this_instant) =
                if time - instant > INSTANT { (time, 0) } else { (instant, in_this_instant + 1) };
            self.around.now = time;
            self.happen(event);
            if in_this_instant.max(self.queue.len() as u64) > self.most_events {
                return Err(Flood);
            }
        }
        Ok(())
    }

    fn apply(&mut self, time: f64, change: Change<'_>, paths: Paths<'_>) {
        self.around.now = time;
        match change {
            Change::Join { node, links } => {
                self.around.admit(node, links, paths.members);
                let life = self.start(node);
                links.iter().for_each(|&target| self.link(node, target, paths));
                self.schedule(paths.longest_delay_to(node, links) + self.messaging.jitter, Event::FirstCycle(life));
            }
            Change::Fail { node } => {
                self.witness.at_node(Kind::Fail, node, None, &self.around);
                self.around.dismiss(node);
                let host = self.hosts[node as usize].take().filter(|_| !self.messaging.has_heartbeats());
                for peer in host.into_iter().flat_map(|host| host.peers) {
                    self.schedule(self.messaging.timeout, Event::LinkDown(peer));
                }
            }
        }
    }

    fn detected(&self, _: f64) -> [f64; 2] {
        self.detected
    }

    fn parts(&mut self) -> Parts<'_, 'a, P> {
        let nodes = (0..).zip(&self.hosts).filter_map(|(node, host)| Some(host.as_ref()?.seen(node)));
        Parts { around: &mut self.around, witness: &mut self.witness, counts: &mut self.counts, nodes: Box::new(nodes) }
    }
}
