//! The tuned engine of the message model. Where all messages take the same time they wait in a plain
//! queue, and so do the timeouts of a free detector. Only nodes that are not idle have a clock running.

use super::clocks::Clocks;
use super::detector::{Detector, Verdict};
use super::driver::{Flood, INSTANT, Parts, Simulator, head_start, most_messages};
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

/// A flood is looked for at letters whose number is a multiple of this.
const LETTERS_PER_CHECK: u64 = 256;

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

pub struct Cpu<'a, P: Protocol, C> {
    protocol: &'a P,
    messaging: Messaging,
    hosts: Vec<Host<P::State>>,
    rows: Rows<P::Link>,
    clocks: C,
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
    /// The messages that arrive before the next is lost.
    until_loss: u64,
    /// The mean of that.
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

impl<'a, P: Protocol, C: Clocks> Cpu<'a, P, C> {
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
            clocks: C::new(job.point.ratio, job.network.peak_size(job.point) as usize, &mut rng),
            around: Surroundings::new(job, messaging, rng),
            held: P::Message::default(),
            timeouts: VecDeque::new(),
            until_loss: 0,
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
        self.until_loss = geometric(self.loss_spacing, &mut self.around.rng) as u64;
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

    fn has_wires(&self) -> bool {
        self.detector.is_some() || self.post.is_some()
    }

    fn link(&mut self, a: NodeId, b: NodeId, paths: Paths<'_>) {
        let mut serial = self.next_serial();
        self.around.link_id = serial;
        if self.has_wires() {
            serial = self.wires.open(self.around.now, serial, [a, b], || [paths.between(b, a), paths.between(a, b)]);
        }
        if let Some(detector) = &mut self.detector {
            detector.open(self.around.now, serial, &mut self.wires, &mut self.around.rng);
        }
        let ends = [a, b].map(|node| self.hosts[node as usize].row.next_end(node, serial));
        if self.witness.is_present() {
            return self.link_before_witness(ends);
        }
        self.raise_link(a, ends[1], self.around.ids.of(b));
        self.raise_link(b, ends[0], self.around.ids.of(a));
    }

    #[cold]
    #[inline(never)]
    fn link_before_witness(&mut self, [a, b]: [Address; 2]) {
        self.witness.link(a.serial, [a.node, b.node], &self.around);
        for (end, peer) in [(a, b), (b, a)] {
            self.witness.at_end(Kind::LinkUp, end, None, self.around.now);
            self.raise_link(end.node, peer, self.around.ids.of(peer.node));
        }
    }

    #[inline(always)]
    fn raise_link(&mut self, node: NodeId, peer: Address, peer_id: u64) {
        self.beacon.enter(node, Callback::LinkUp);
        let row = &mut self.hosts[node as usize].row;
        let position = row.range().len();
        self.rows.push(row, peer, self.protocol.new_link(peer_id));
        self.call(node, |protocol, state, node, _| protocol.link_up(state, node, position));
    }

    fn fail(&mut self, node: NodeId) {
        self.witness.at_node(Kind::Fail, node, None, &self.around);
        self.around.dismiss(node);
        self.timers.take(&mut self.around.alarms);
        self.timers.cancel(node);
        let host = &mut self.hosts[node as usize];
        let (row, clock) = (std::mem::take(&mut host.row), std::mem::replace(&mut host.clock, Ticking::Not));
        host.state = None;
        if clock == Ticking::Awake {
            self.clocks.sleep(node, self.around.now);
        }
        let peers = &self.rows.peers[row.range()];
        if let Some(detector) = &mut self.detector {
            while self.departed.front().is_some_and(|first| first.0 + 2.0 * self.longest_flight < self.around.now) {
                self.departed.pop_front();
            }
            self.departed.push_back((self.around.now, node, self.around.ids.of(node)));
            detector.fail(self.around.now, node, peers, &mut self.wires, &mut self.around.rng);
        } else {
            let (due, letters_before) = (self.around.now + self.messaging.timeout, self.around.outbox.written());
            // A wire that was cut before may be reused by the time that its dead end would notice.
            let may_notice = |peer: &&Address| self.post.is_none() || self.wires.cut(self.around.now, peer.serial);
            for &end in peers.iter().filter(may_notice) {
                self.timeouts.push_back(Timeout { due, letters_before, end });
            }
        }
        self.rows.release(row);
    }

    /// Does what the detector's next alarm calls for.
    #[inline(always)]
    fn heed_alarm(&mut self) {
        let Some(detector) = &mut self.detector else { return };
        match detector.ring(self.around.now, &mut self.wires, &mut self.around.rng) {
            Verdict::Drop(end, id) => self.drop_link(end, id),
            Verdict::Trust([end, peer]) => self.restore_link(end.node, peer),
            Verdict::Wait => {}
        }
    }

    #[cold]
    fn restore_link(&mut self, node: NodeId, mut peer: Address) {
        let theirs = self.hosts[peer.node as usize].row;
        peer.position = self.rows.find(theirs, peer).unwrap_or(0) as u32;
        self.rows.redirect(theirs, peer, self.hosts[node as usize].row.range().len());
        let wire = *self.wires.of(self.wires.way_to(peer));
        self.around.link_id = wire.id;
        // A last heartbeat may arrive when its sender's slot has a new node.
        let mut departed = self.departed.iter().take_while(|_| wire.is_cut);
        let gone = departed.find(|&&(time, slot, _)| slot == peer.node && time >= wire.opened);
        self.witness.at_end(Kind::LinkUp, Address { node, ..peer }, None, self.around.now);
        self.raise_link(node, peer, gone.map_or(self.around.ids.of(peer.node), |gone| gone.2));
    }

    fn drop_link(&mut self, end: Address, id: u32) {
        self.beacon.enter(end.node, Callback::LinkDown);
        self.around.link_id = id;
        let row = &mut self.hosts[end.node as usize].row;
        let Some(position) = self.rows.find(*row, end) else { return };
        let (link, moved) = self.rows.remove(row, position);
        self.rows.redirect(self.hosts[moved.node as usize].row, moved, position);
        self.witness.at_end(Kind::LinkDown, end, None, self.around.now);
        self.call(end.node, |protocol, state, node, _| protocol.link_down(state, node, link));
    }

    #[inline(always)]
    fn call_cycle<const PLAIN: bool>(&mut self, node: NodeId) {
        self.beacon.enter(node, Callback::Cycle);
        if !PLAIN {
            self.witness.at_node(Kind::Cycle, node, None, &self.around);
        }
        self.call(
            node,
            #[inline(always)]
            |protocol, state, node, _| protocol.cycle(state, node),
        );
    }

    /// Fires the next timer that a protocol has set.
    #[inline(never)]
    fn fire_timer(&mut self) -> Result<(), Flood> {
        self.timers.take(&mut self.around.alarms);
        self.move_to(self.timers.next_time);
        if let Some((node, tag)) = self.timers.pop() {
            self.beacon.enter(node, Callback::Timer);
            self.witness.at_node(Kind::Timer, node, Some(tag), &self.around);
            self.call(node, |protocol, state, node, _| protocol.timer(state, node, tag));
        }
        self.check_flood(1)
    }

    /// So many more letters or timers have had their turn.
    fn check_flood(&mut self, more: u64) -> Result<(), Flood> {
        let (now, (began, so_far)) = (self.around.now, self.burst);
        self.burst = if now - began > INSTANT { (now, 0) } else { (began, so_far + more) };
        let waiting = self.timers.len() + self.around.outbox.len() + self.post.as_ref().map_or(0, Post::len);
        if self.burst.1 + waiting as u64 > self.most_messages { Err(Flood) } else { Ok(()) }
    }

    #[inline(always)]
    fn cycle<const PLAIN: bool>(&mut self) {
        let node = self.clocks.fire();
        self.call_cycle::<PLAIN>(node);
        let host = &mut self.hosts[node as usize];
        if host.state.as_ref().is_some_and(|state| self.protocol.is_idle(state)) {
            host.clock = Ticking::Asleep;
            self.clocks.sleep(node, self.around.now);
        }
    }

    /// For cycles that no clock fires.
    #[inline(never)]
    fn call_cycle_once(&mut self, node: NodeId) {
        self.call_cycle::<false>(node);
    }

    #[inline(never)]
    fn first_cycle(&mut self, joiner: Address) {
        let host = &self.hosts[joiner.node as usize];
        if host.state.is_some() && host.serial == joiner.serial {
            self.give_clock(joiner.node, Some(self.around.now));
            self.call_cycle_once(joiner.node);
        }
    }

    /// When the next letter is due, and how many were sent before it.
    #[inline(always)]
    fn next_letter<const PLAIN: bool>(&mut self) -> (f64, u64) {
        match &mut self.post {
            Some(post) if !PLAIN => {
                post.collect(&mut self.around, &self.wires, &self.witness);
                post.next()
            }
            _ => (self.around.outbox.next_due(), self.around.outbox.taken),
        }
    }

    #[inline(always)]
    fn deliver<const PLAIN: bool>(&mut self, number: u32) {
        let letter = match &mut self.post {
            Some(post) if !PLAIN => post.pop(&mut self.held),
            _ => Some(self.around.outbox.pop(&mut self.held)),
        };
        let Some((to, content)) = letter else { return };
        if content == Content::FirstCycle {
            return self.first_cycle(to);
        }
        let tell = |this: &Self, fate: Kind| {
            if !PLAIN {
                this.witness.at_end(fate, to, Some(number), this.around.now);
            }
        };
        // The post has drawn its own losses.
        if PLAIN || self.post.is_none() {
            if self.until_loss == 0 {
                tell(self, Kind::Loss);
                return self.draw_next_loss();
            }
            self.until_loss -= 1;
        }
        self.beacon.enter(to.node, Callback::Receive);
        let Some(link) = self.rows.find(self.hosts[to.node as usize].row, to) else {
            return tell(self, Kind::Discard);
        };
        if !PLAIN && self.witness.is_awake() {
            self.witness.deliver(self.protocol, (to, number), &self.held, self.around.now);
        }
        self.call(
            to.node,
            #[inline(always)]
            |protocol, state, node, message| protocol.receive(state, node, link, message),
        );
    }

    /// Runs the cycles and the letters before the horizon, and the letters due just then that are among the first `letters`.
    #[inline(always)]
    fn run_cycles_and_letters<const PLAIN: bool>(&mut self, letters: u64) -> Result<(), Flood> {
        loop {
            let (cycle, (letter, sent_before)) = (self.clocks.next_time(), self.next_letter::<PLAIN>());
            let limit = self.around.horizon;
            // A cycle was caused a period ago, so it comes before a letter of the same instant that had no delay.
            if letter < cycle && (letter < limit || (letter == limit && sent_before < letters)) {
                self.move_to(letter);
                self.deliver::<PLAIN>(sent_before as u32);
                if sent_before % LETTERS_PER_CHECK == 0 {
                    self.check_flood(LETTERS_PER_CHECK)?;
                }
            } else if cycle < limit {
                self.move_to(cycle);
                self.cycle::<PLAIN>();
            } else {
                return Ok(());
            }
        }
    }

    /// `PLAIN` says that there is neither a post nor a witness to mind.
    #[inline(always)]
    fn run_all<const PLAIN: bool>(&mut self, time: f64) -> Result<(), Flood> {
        loop {
            let (due, letters) = match (&self.detector, self.timeouts.front()) {
                (Some(detector), _) => (detector.next_time(), 0),
                (None, timeout) => timeout.map_or((time, 0), |timeout| (timeout.due, timeout.letters_before)),
            };
            let (limit, letters) = if due < time { (due, letters) } else { (time, 0) };
            self.timers.take(&mut self.around.alarms);
            self.around.horizon = if self.timers.next_time < limit { self.timers.next_time } else { limit };
            self.run_cycles_and_letters::<PLAIN>(letters)?;
            if self.around.horizon < limit {
                self.fire_timer()?;
                continue;
            } else if due >= time {
                return Ok(());
            }
            self.move_to(due);
            match self.timeouts.pop_front() {
                Some(Timeout { end, .. }) => self
                    .drop_link(end, if PLAIN || self.post.is_none() { end.serial } else { self.wires.id(end.serial) }),
                None => self.heed_alarm(),
            }
        }
    }

    #[inline(never)]
    fn run_with_vectors<const PLAIN: bool>(&mut self, time: f64) -> Result<(), Flood> {
        match self.avx2 {
            Some(avx2) => avx2.run(
                #[inline(always)]
                || self.run_all::<PLAIN>(time),
            ),
            None => self.run_all::<PLAIN>(time),
        }
    }
}

impl<'a, P: Protocol, C: Clocks> Simulator<'a, P> for Cpu<'a, P, C> {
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

    fn parts(&mut self) -> Parts<'_, 'a, P, impl Iterator<Item = Seen<'_, P>>> {
        let nodes = (0..).zip(&self.hosts).filter_map(|(node, host)| host.seen(node, &self.rows));
        Parts { around: &mut self.around, witness: &mut self.witness, counts: &mut self.counts, nodes }
    }
}
