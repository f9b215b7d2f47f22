//! The tuned engine of the message model. Where all messages take the same time they wait in a plain
//! queue, and so do the timeouts of a free detector. Only nodes that are not idle have a clock running.

mod ahead;
mod links;
mod run;

use super::clocks::Clocks;
use super::detector::Detector;
use super::driver::{Flood, Parts, Simulator, head_start, most_messages};
use super::guard::{Beacon, Callback};
use super::history::Paths;
use super::post::Post;
use super::pulse::{geometric, spacing};
use super::queue::Queue;
use super::rows::{Row, Rows};
use super::scene::Scene;
use super::simultaneous::Lags;
use super::timers::Timers;
use super::wires::Wires;
use super::witness::{Seen, Witness};
use crate::churn::{Change, Event, Start};
use crate::engine::diary::Kind;
use crate::engine::gauge::CountChange;
use crate::engine::sequential::room;
use crate::machine::{Array, Avx2, array};
use crate::protocol::outbox::{Address, Content};
use crate::protocol::{Node, NodeId, Protocol, ROOT, Surroundings};
use crate::scenario::{Job, Messaging, Stream};
use ahead::Ahead;
use std::collections::VecDeque;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Ticking {
    /// The node has failed, or its clock has yet to start.
    Not,
    Asleep,
    Awake,
}

/// All that a message needs of its receiver, but for the link's state. Most fit one cache line.
#[repr(align(32))]
struct Host<S> {
    /// None in an empty slot.
    state: Option<S>,
    /// Of its clock. Until it has one, this holds the serial of its first cycle, for which the line has no other room.
    phase: f64,
    /// A letter that arrives later than this is for this node, and names its link's position rightly.
    settled: f32,
    row: Row,
    clock: Ticking,
}

impl<S> Host<S> {
    fn empty() -> Self {
        Self { state: None, phase: 0.0, settled: f32::INFINITY, row: Row::default(), clock: Ticking::Not }
    }

    fn unsettle(&mut self, until: f64) {
        self.settled = self.settled.max((until as f32).next_up());
    }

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
    lags: Lags,
    hosts: Array<Host<P::State>>,
    rows: Rows<P::Link>,
    clocks: Clocks,
    around: Surroundings<P::Message>,
    /// The message that is being delivered.
    held: P::Message,
    queue: Queue<P::Message>,
    timeouts: VecDeque<Timeout>,
    /// Only with one of the next two are links recorded here.
    wires: Wires,
    detector: Option<Detector>,
    /// Takes letters from the outbox, where they cannot wait in the order of their sending.
    post: Option<Post<P::Message>>,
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
    /// For how long after a failure letters may come for the node.
    quarantine: f64,
    ahead: Ahead,
    beacon: &'a Beacon,
    witness: Witness<'a>,
    serial: u32,
    counts: Vec<CountChange>,
    most_messages: u64,
    avx2: Option<Avx2>,
}

impl<'a, P: Protocol> Cpu<'a, P> {
    pub fn new(protocol: &'a P, scene: Scene<'a>) -> Self {
        let (Scene { job, observer, beacon, .. }, lags) = (scene, scene.lags());
        let messaging = lags.messaging(scene.messaging);
        let mut rng = job.rng(Stream::Cycles);
        let (has_own_paths, flight) =
            (job.network.with_own_paths().is_some(), lags.delay(job.network.longest_flight(scene.messaging)));
        let post = job.network.is_uneven(messaging).then(|| Post::new(messaging.jitter, flight));

        // The last heartbeat flies, the timeout passes, and what was sent until then flies too.
        let quarantine = 1.001 * (2.0 * flight + messaging.timeout);
        let (nodes, links) = (job.network.peak_size(job.point) as usize, job.network.peak_links(job.point) as usize);
        let slots = nodes + room(job.point).events;
        let mut this = Self {
            wires: Wires::new((!has_own_paths).then_some(messaging.usual_path()), quarantine),
            detector: messaging.has_heartbeats().then(|| Detector::new(job, messaging)),
            post,
            protocol,
            messaging,
            lags,
            hosts: array(slots),
            rows: Rows::new(slots, links),
            clocks: Clocks::new(messaging.clock, job.point.ratio, slots, &mut rng),
            around: Surroundings::new(job, messaging, rng),
            held: P::Message::default(),
            queue: Queue::new(),
            timeouts: VecDeque::new(),
            next_lost: 0,
            loss_spacing: spacing(messaging.loss),
            timers: Timers::new(),
            burst: (0.0, 0),
            departed: VecDeque::new(),
            longest_flight: flight,
            quarantine,
            ahead: Ahead::new(protocol, nodes),
            beacon,
            witness: Witness::new(observer.diary()),
            serial: 0,
            counts: Vec::new(),
            most_messages: most_messages(job, messaging),
            avx2: Avx2::detect(),
        };

        this.around.delay = if this.post.is_some() { 0.0 } else { messaging.delay };
        this.draw_next_loss();
        this
    }

    #[inline(always)]
    fn draw_next_loss(&mut self) {
        let arriving = geometric(self.loss_spacing, &mut self.around.rng) as u64;
        self.next_lost = self.queue.taken().saturating_add(arriving);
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
        let (links, peers) = self.rows.of(host.row);
        run(protocol, state, &mut Node { protocol, slot: node, links, peers, around: &mut self.around }, &self.held);
        if (host.clock == Ticking::Asleep) & !protocol.is_idle(state) {
            host.clock = Ticking::Awake;
            self.clocks.wake(node, host.phase, self.around.now);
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
        self.hosts.resize_with(self.hosts.len().max(node as usize + 1), Host::empty);
        let host = &mut self.hosts[node as usize];
        *host = Host { state: Some(state), phase: serial.into(), settled: 0.0, row, clock: Ticking::Not };
        host.unsettle(self.around.now + self.quarantine);
        if node <= self.witness.attends {
            self.attend(node);
        }
        serial
    }

    /// The clock sleeps until a callback gives the node work.
    fn give_clock(&mut self, node: NodeId, phase: f64) {
        let host = &mut self.hosts[node as usize];
        (host.phase, host.clock) = (phase, Ticking::Asleep);
    }

    fn wake_if_busy(&mut self, node: NodeId) {
        self.call(node, |_, _, _, _| {});
    }
}

impl<'a, P: Protocol> Simulator<'a, P> for Cpu<'a, P> {
    fn found(&mut self, job: &Job<'_>, start: Start, paths: Paths<'_>) {
        let mut degrees = vec![0u32; start.registers.len()];
        start.links.as_flattened().iter().for_each(|&node| degrees[node as usize] += 1);
        for node in start.live_nodes() {
            self.around.admit(node, &[], paths.members);
            self.start(node, degrees[node as usize] as usize);
            let phase = self.clocks.phase(None, &mut self.around.rng);
            self.give_clock(node, phase);
            self.wake_if_busy(node);
        }
        for (index, &[a, b]) in start.links.iter().enumerate() {
            self.foresee_links(&start.links.as_flattened()[2 * index..], 2);
            self.link(a, b, paths);
        }
        self.around.is_founding = false;
        self.gather_buffers();
        for _ in 0..head_start(job, self.protocol.epoch(), &mut self.around.rng) {
            self.call_cycle_once(ROOT);
        }
    }

    fn run_before(&mut self, time: f64) -> Result<(), Flood> {
        let is_plain = self.post.is_none() && !self.witness.is_awake();
        if is_plain { self.run_with_vectors::<true>(time) } else { self.run_with_vectors::<false>(time) }
    }

    fn foresee(&mut self, events: &[Event], targets: &[NodeId]) {
        if self.ahead.is_on {
            self.foresee_churn(events, targets);
        }
    }

    fn apply(&mut self, time: f64, change: Change<'_>, paths: Paths<'_>) {
        self.around.now = time;
        self.detector.iter_mut().for_each(|detector| detector.count_up_to(time, &self.wires));
        match change {
            Change::Join { node, links } => {
                self.around.admit(node, links, paths.members);
                let serial = self.start(node, links.len());
                links.iter().for_each(|&target| self.link(node, target, paths));
                let greeted = time + (paths.longest_delay_to(node, links) + self.messaging.jitter);
                self.around.outbox.pile.push(greeted, &Address { node, position: 0, serial }, Content::FirstCycle);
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
