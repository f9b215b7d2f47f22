//! The tuned engine of the message model. Where all messages take the same time they wait in a plain
//! queue, and so do the timeouts of a free detector. Only nodes that are not idle have a clock running.

mod links;
mod run;

use super::clocks::Clocks;
use super::detector::Detector;
use super::driver::{Flood, Parts, Simulator, head_start, most_messages};
use super::guard::{Beacon, Callback};
use super::history::Paths;
use super::post::Post;
use super::pulse::{geometric, spacing};
use super::rows::{Row, Rows};
use super::scene::Scene;
use super::timers::Timers;
use super::wires::Wires;
use super::witness::{Seen, Witness};
use crate::churn::{Change, Start};
use crate::engine::diary::Kind;
use crate::engine::gauge::CountChange;
use crate::machine::Avx2;
use crate::protocol::outbox::{Address, Content};
use crate::protocol::{Node, NodeId, Protocol, ROOT, Surroundings};
use crate::scenario::{Job, Messaging, Stream};
use std::collections::VecDeque;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Ticking {
    /// The node has failed, or waits for its first cycle.
    Not,
    Asleep,
    Awake,
}

struct Host<S> {
    /// None in an empty slot.
    state: Option<S>,
    row: Row,
    serial: u32,
    clock: Ticking,
}

impl<S> Host<S> {
    fn seen<'a, P: Protocol<State = S>>(&'a self, node: NodeId, rows: &'a Rows<P::Link>) -> Option<Seen<'a, P>> {
        let (links, peers) = (&rows.links[self.row.range()], &rows.peers[self.row.range()]);
        Some(Seen { node, state: self.state.as_ref()?, links, peers })
    }
}

/// A link that goes down at its surviving `end`.
struct Timeout {
    due: f64,
    /// The letters that were sent before it was caused.
    letters_before: u64,
    end: Address,
}

pub struct Cpu<'a, P: Protocol> {
    protocol: &'a P,
    messaging: Messaging,
    hosts: Vec<Host<P::State>>,
    rows: Rows<P::Link>,
    clocks: Clocks,
    around: Surroundings<P::Message>,
    /// The message that is being delivered.
    held: P::Message,
    timeouts: VecDeque<Timeout>,
    /// Only with one of the next two are links recorded here.
    wires: Wires,
    detector: Option<Detector>,
    /// Takes letters from the outbox, where they cannot wait in the order of their sending.
    post: Option<Post<P::Message>>,
    /// How long they wait in the outbox.
    outbox_delay: f64,
    /// The number of the next letter that is lost. A first cycle never is, and moves this on.
    next_lost: u64,
    /// The mean of the messages that arrive in between.
    loss_spacing: f64,
    timers: Timers,
    /// When the present instant began, and how many letters and timers it has had.
    burst: (f64, u64),
    /// When the nodes failed whose last heartbeats may be in flight, with their slots and ids.
    departed: VecDeque<(f64, NodeId, u64)>,
    longest_flight: f64,
    beacon: &'a Beacon,
    witness: Witness<'a>,
    serial: u32,
    counts: Vec<CountChange>,
    most_messages: u64,
    avx2: Option<Avx2>,
}

impl<'a, P: Protocol> Cpu<'a, P> {
    pub fn new(protocol: &'a P, Scene { job, messaging, observer, beacon }: Scene<'a>) -> Self {
        let mut rng = job.rng(Stream::Cycles);
        let (has_own_paths, flight) = (job.network.with_own_paths().is_some(), job.network.longest_flight(messaging));
        let post = job.network.is_uneven(messaging).then(|| Post::new(messaging.jitter, flight));
        let outbox_delay = if post.is_some() { 0.0 } else { messaging.delay };
        // The last heartbeat flies, the timeout passes, and what was sent until then flies too.
        let quarantine = 1.001 * (2.0 * flight + messaging.timeout);
        let mut this = Self {
            wires: Wires::new((!has_own_paths).then_some(messaging.usual_path()), quarantine),
            detector: messaging.has_heartbeats().then(|| Detector::new(job, messaging)),
            post,
            outbox_delay,
            protocol,
            messaging,
            hosts: Vec::new(),
            rows: Rows::new(),
            clocks: Clocks::new(messaging.clock, job.point.ratio, job.network.peak_size(job.point) as usize, &mut rng),
            around: Surroundings::new(job, messaging, rng),
            held: P::Message::default(),
            timeouts: VecDeque::new(),
            next_lost: 0,
            loss_spacing: spacing(messaging.loss),
            timers: Timers::new(),
            burst: (0.0, 0),
            departed: VecDeque::new(),
            longest_flight: flight,
            beacon,
            witness: Witness::new(observer.diary()),
            serial: 0,
            counts: Vec::new(),
            most_messages: most_messages(job, messaging),
            avx2: Avx2::detect(),
        };
        this.move_to(0.0);
        this.draw_next_loss();
        this
    }

    #[inline(always)]
    fn draw_next_loss(&mut self) {
        let arriving = geometric(self.loss_spacing, &mut self.around.rng) as u64;
        self.next_lost = self.around.outbox.taken.saturating_add(arriving);
    }

    #[inline(always)]
    fn move_to(&mut self, time: f64) {
        (self.around.now, self.around.due) = (time, time + self.outbox_delay);
    }

    fn next_serial(&mut self) -> u32 {
        self.serial = self.serial.wrapping_add(1);
        self.serial
    }

    /// Runs a callback at `node`, and wakes it if that has given it work. `run` gets the held message too.
    /// Callers set the beacon, and early, since the compiler reads everything anew after an atomic store.
    #[inline(always)]
    fn call(&mut self, node: NodeId, run: impl FnOnce(&P, &mut P::State, &mut Node<'_, P>, &P::Message)) {
        let (protocol, host) = (self.protocol, &mut self.hosts[node as usize]);
        let Some(state) = &mut host.state else { return };
        let (links, peers) = (&mut self.rows.links[host.row.range()], &self.rows.peers[host.row.range()]);
        run(protocol, state, &mut Node { protocol, slot: node, links, peers, around: &mut self.around }, &self.held);
        if (host.clock == Ticking::Asleep) & !protocol.is_idle(state) {
            host.clock = Ticking::Awake;
            self.clocks.wake(node, self.around.now);
        }
        if node <= self.witness.attends {
            self.attend(node);
        }
    }

    #[cold]
    #[inline(never)]
    fn attend(&mut self, node: NodeId) {
        self.counts.extend(self.around.new_count.take().map(|count| CountChange { time: self.around.now, count }));
        if let Some(seen) = self.hosts[node as usize].seen(node, &self.rows).filter(|_| self.witness.is_awake()) {
            self.witness.after(self.protocol, seen, &mut self.around);
        }
    }

    /// Starts a node that will have `links`. Returns its serial.
    fn start(&mut self, node: NodeId, links: usize) -> u32 {
        let (protocol, serial, mut row) = (self.protocol, self.next_serial(), Row::default());
        self.witness.at_node(Kind::Join, node, None, &self.around);
        self.beacon.enter(node, Callback::Start);
        let state = protocol.start(&mut Node::unlinked(protocol, node, &mut self.around));
        self.rows.reserve(&mut row, links + links / 4);
        let empty = || Host { state: None, row: Row::default(), serial: 0, clock: Ticking::Not };
        self.hosts.resize_with(self.hosts.len().max(node as usize + 1), empty);
        self.hosts[node as usize] = Host { state: Some(state), row, serial, clock: Ticking::Not };
        if node <= self.witness.attends {
            self.attend(node);
        }
        serial
    }

    /// `fired` is as for [`Clocks::set`].
    fn give_clock(&mut self, node: NodeId, fired: Option<f64>) {
        self.clocks.set(node, fired, &mut self.around.rng);
        self.hosts[node as usize].clock = Ticking::Asleep;
    }
}

impl<'a, P: Protocol> Simulator<'a, P> for Cpu<'a, P> {
    fn found(&mut self, job: &Job<'_>, start: Start, paths: Paths<'_>) {
        let mut degrees = vec![0u32; start.registers.len()];
        start.links.as_flattened().iter().for_each(|&node| degrees[node as usize] += 1);
        for node in start.live_nodes() {
            self.around.admit(node, &[], paths.members);
            self.start(node, degrees[node as usize] as usize);
            self.give_clock(node, None);
            // Wakes it, if it has work.
            self.call(node, |_, _, _, _| {});
        }
        start.links.into_iter().for_each(|[a, b]| self.link(a, b, paths));
        self.around.is_founding = false;
        for _ in 0..head_start(job, self.protocol.epoch(), &mut self.around.rng) {
            self.call_cycle_once(ROOT);
        }
    }

    fn run_before(&mut self, time: f64) -> Result<(), Flood> {
        let is_plain = self.post.is_none() && !self.witness.is_awake();
        if is_plain { self.run_with_vectors::<true>(time) } else { self.run_with_vectors::<false>(time) }
    }

    fn apply(&mut self, time: f64, change: Change<'_>, paths: Paths<'_>) {
        self.move_to(time);
        self.detector.iter_mut().for_each(|detector| detector.count_up_to(time, &self.wires));
        match change {
            Change::Join { node, links } => {
                self.around.admit(node, links, paths.members);
                let serial = self.start(node, links.len());
                links.iter().for_each(|&target| self.link(node, target, paths));
                let greeted = time + (paths.longest_delay_to(node, links) + self.messaging.jitter);
                self.around.outbox.push(greeted, Address { node, position: 0, serial }, Content::FirstCycle);
            }
            Change::Fail { node } => self.fail(node),
        }
    }

    fn detected(&self, time: f64) -> [f64; 2] {
        self.detector.as_ref().map(|detector| detector.totals(time, &self.wires)).unwrap_or_default()
    }

    fn parts(&mut self) -> Parts<'_, 'a, P> {
        let nodes = (0..).zip(&self.hosts).filter_map(|(node, host)| host.seen(node, &self.rows));
        Parts { around: &mut self.around, witness: &mut self.witness, counts: &mut self.counts, nodes: Box::new(nodes) }
    }
}
