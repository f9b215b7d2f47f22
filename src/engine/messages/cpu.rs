//! The tuned engine of the message model. Where all messages take the same time they wait in a plain
//! queue, and so do the timeouts of a free detector. Only nodes that are not idle have a clock running.

use super::clocks::Clocks;
use super::detector::{Detector, Verdict};
use super::driver::{Flood, Simulator, Totals, head_start, most_messages};
use super::history::Paths;
use super::post::Post;
use super::pulse::{geometric, spacing};
use super::rows::{Row, Rows};
use super::wires::Wires;
use crate::churn::{Change, Start};
use crate::engine::gauge::CountChange;
use crate::machine::Avx2;
use crate::protocol::outbox::{Address, Content};
use crate::protocol::{Node, NodeId, Protocol, ROOT, Surroundings, TreePlace};
use crate::scenario::{Job, Messaging, Stream};
use std::collections::VecDeque;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Timer {
    /// The node has failed, or waits for its first cycle.
    None,
    Asleep,
    Awake,
}

struct Host<S> {
    /// None in an empty slot.
    state: Option<S>,
    row: Row,
    serial: u32,
    timer: Timer,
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
    now: f64,
    serial: u32,
    counts: Vec<CountChange>,
    most_messages: u64,
    avx2: Option<Avx2>,
}

impl<'a, P: Protocol, C: Clocks> Cpu<'a, P, C> {
    pub fn new(protocol: &'a P, job: &Job<'_>, messaging: Messaging) -> Self {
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
            around: Surroundings::new(rng, outbox_delay),
            held: P::Message::default(),
            timeouts: VecDeque::new(),
            until_loss: 0,
            loss_spacing: spacing(messaging.loss),
            now: 0.0,
            serial: 0,
            counts: Vec::new(),
            most_messages: most_messages(job, messaging),
            avx2: Avx2::detect(),
        };
        this.draw_next_loss();
        this
    }

    #[inline(always)]
    fn draw_next_loss(&mut self) {
        self.until_loss = geometric(self.loss_spacing, &mut self.around.rng) as u64;
    }

    #[inline(always)]
    fn move_to(&mut self, time: f64) {
        (self.now, self.around.due) = (time, time + self.outbox_delay);
    }

    fn next_serial(&mut self) -> u32 {
        self.serial = self.serial.wrapping_add(1);
        self.serial
    }

    /// Runs a callback at `node`, and wakes it if that has given it work. `callback` gets the held message too.
    #[inline(always)]
    fn call(&mut self, node: NodeId, callback: impl FnOnce(&P, &mut P::State, &mut Node<'_, P>, &P::Message)) {
        let (protocol, host) = (self.protocol, &mut self.hosts[node as usize]);
        let Some(state) = &mut host.state else { return };
        let (links, peers) = (&mut self.rows.links[host.row.range()], &self.rows.peers[host.row.range()]);
        callback(
            protocol,
            state,
            &mut Node { protocol, is_root: node == ROOT, links, peers, around: &mut self.around },
            &self.held,
        );
        if (host.timer == Timer::Asleep) & !protocol.is_idle(state) {
            host.timer = Timer::Awake;
            self.clocks.wake(node, self.now);
        }
        if node == ROOT {
            self.take_count();
        }
    }

    #[cold]
    fn take_count(&mut self) {
        self.counts.extend(self.around.new_count.take().map(|count| CountChange { time: self.now, count }));
    }

    /// Starts a node that will have `links`. Returns its serial.
    fn start(&mut self, node: NodeId, links: usize) -> u32 {
        let (protocol, serial, mut row) = (self.protocol, self.next_serial(), Row::default());
        let state = protocol.start(&mut Node::unlinked(protocol, node == ROOT, &mut self.around));
        self.rows.reserve(&mut row, links + links / 4);
        let empty = || Host { state: None, row: Row::default(), serial: 0, timer: Timer::None };
        self.hosts.resize_with(self.hosts.len().max(node as usize + 1), empty);
        self.hosts[node as usize] = Host { state: Some(state), row, serial, timer: Timer::None };
        serial
    }

    /// `fired` is as for [`Clocks::set`].
    fn give_clock(&mut self, node: NodeId, fired: Option<f64>) {
        self.clocks.set(node, fired, &mut self.around.rng);
        self.hosts[node as usize].timer = Timer::Asleep;
    }

    fn has_wires(&self) -> bool {
        self.detector.is_some() || self.post.is_some()
    }

    fn link(&mut self, a: NodeId, b: NodeId, paths: Paths<'_>) {
        let mut serial = self.next_serial();
        self.around.link_id = serial;
        if self.has_wires() {
            serial = self.wires.open(self.now, serial, [a, b], || [paths.between(b, a), paths.between(a, b)]);
        }
        if let Some(detector) = &mut self.detector {
            detector.open(self.now, serial, &mut self.wires, &mut self.around.rng);
        }
        let ends = [a, b].map(|node| self.hosts[node as usize].row.next_end(node, serial));
        for (node, peer) in [(a, ends[1]), (b, ends[0])] {
            self.raise_link(node, peer);
        }
    }

    #[inline(always)]
    fn raise_link(&mut self, node: NodeId, peer: Address) {
        let row = &mut self.hosts[node as usize].row;
        let position = row.range().len();
        self.rows.push(row, peer);
        self.call(node, |protocol, state, node, _| protocol.link_up(state, node, position));
    }

    fn fail(&mut self, node: NodeId) {
        let host = &mut self.hosts[node as usize];
        let (row, timer) = (std::mem::take(&mut host.row), std::mem::replace(&mut host.timer, Timer::None));
        host.state = None;
        if timer == Timer::Awake {
            self.clocks.sleep(node, self.now);
        }
        let peers = &self.rows.peers[row.range()];
        if let Some(detector) = &mut self.detector {
            detector.fail(self.now, node, peers, &mut self.wires, &mut self.around.rng);
        } else {
            let (due, letters_before) =
                (self.now + self.messaging.timeout, self.around.outbox.taken + self.around.outbox.len() as u64);
            // A wire that was cut before may be reused by the time that its dead end would notice.
            let may_notice = |peer: &&Address| self.post.is_none() || self.wires.cut(self.now, peer.serial);
            self.timeouts.extend(peers.iter().filter(may_notice).map(|&end| Timeout { due, letters_before, end }));
        }
        self.rows.release(row);
    }

    /// Does what the detector's next alarm calls for.
    #[inline(always)]
    fn heed_alarm(&mut self) {
        let Some(detector) = &mut self.detector else { return };
        match detector.ring(self.now, &mut self.wires, &mut self.around.rng) {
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
        self.around.link_id = self.wires.id(peer.serial);
        self.raise_link(node, peer);
    }

    fn drop_link(&mut self, end: Address, id: u32) {
        self.around.link_id = id;
        let row = &mut self.hosts[end.node as usize].row;
        let Some(position) = self.rows.find(*row, end) else { return };
        let (link, moved) = self.rows.remove(row, position);
        self.rows.redirect(self.hosts[moved.node as usize].row, moved, position);
        self.call(end.node, |protocol, state, node, _| protocol.link_down(state, node, link));
    }

    #[inline(always)]
    fn cycle(&mut self) {
        let node = self.clocks.fire();
        self.call(
            node,
            #[inline(always)]
            |protocol, state, node, _| protocol.cycle(state, node),
        );
        let host = &mut self.hosts[node as usize];
        if host.state.as_ref().is_some_and(|state| self.protocol.is_idle(state)) {
            host.timer = Timer::Asleep;
            self.clocks.sleep(node, self.now);
        }
    }

    #[inline(never)]
    fn first_cycle(&mut self, joiner: Address) {
        let host = &self.hosts[joiner.node as usize];
        if host.state.is_some() && host.serial == joiner.serial {
            self.give_clock(joiner.node, Some(self.now));
            self.call(joiner.node, |protocol, state, node, _| protocol.cycle(state, node));
        }
    }

    /// When the next letter is due, and how many were sent before it.
    #[inline(always)]
    fn next_letter<const POSTED: bool>(&mut self) -> (f64, u64) {
        match &mut self.post {
            Some(post) if POSTED => {
                post.collect(&mut self.around, &self.wires);
                post.next()
            }
            _ => (self.around.outbox.next_due(), self.around.outbox.taken),
        }
    }

    #[inline(always)]
    fn deliver<const POSTED: bool>(&mut self) {
        let letter = match &mut self.post {
            Some(post) if POSTED => post.pop(&mut self.held),
            _ => Some(self.around.outbox.pop(&mut self.held)),
        };
        let Some((to, content)) = letter else { return };
        if content == Content::FirstCycle {
            return self.first_cycle(to);
        }
        // The post has drawn its own losses.
        if !POSTED {
            if self.until_loss == 0 {
                return self.draw_next_loss();
            }
            self.until_loss -= 1;
        }
        if let Some(link) = self.rows.find(self.hosts[to.node as usize].row, to) {
            self.call(
                to.node,
                #[inline(always)]
                |protocol, state, node, message| protocol.receive(state, node, link, message),
            );
        }
    }

    /// Runs the cycles and the letters before `limit`, and the letters due just then that are among the first `letters`.
    #[inline(always)]
    fn run_cycles_and_letters<const POSTED: bool>(&mut self, limit: f64, letters: u64) -> Result<(), Flood> {
        let mut taken_before = self.around.outbox.taken;
        loop {
            let (cycle, (letter, sent_before)) = (self.clocks.next_time(), self.next_letter::<POSTED>());
            // A cycle was caused a period ago, so it comes before a letter of the same instant that had no delay.
            if letter < cycle && (letter < limit || (letter == limit && sent_before < letters)) {
                if letter != self.now {
                    self.move_to(letter);
                    taken_before = self.around.outbox.taken;
                }
                self.deliver::<POSTED>();
                let under_way = self.post.as_ref().filter(|_| POSTED).map_or(self.around.outbox.len(), Post::len);
                if self.around.outbox.taken - taken_before + under_way as u64 > self.most_messages {
                    return Err(Flood);
                }
            } else if cycle < limit {
                self.move_to(cycle);
                taken_before = self.around.outbox.taken;
                self.cycle();
            } else {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn run_all<const POSTED: bool>(&mut self, time: f64) -> Result<(), Flood> {
        loop {
            let (due, letters) = match (&self.detector, self.timeouts.front()) {
                (Some(detector), _) => (detector.next_time(), 0),
                (None, timeout) => timeout.map_or((time, 0), |timeout| (timeout.due, timeout.letters_before)),
            };
            let (limit, letters) = if due < time { (due, letters) } else { (time, 0) };
            self.run_cycles_and_letters::<POSTED>(limit, letters)?;
            if due >= time {
                return Ok(());
            }
            self.move_to(due);
            match self.timeouts.pop_front() {
                Some(Timeout { end, .. }) => {
                    self.drop_link(end, if POSTED { self.wires.id(end.serial) } else { end.serial })
                }
                None => self.heed_alarm(),
            }
        }
    }

    #[inline(never)]
    fn run_with_vectors<const POSTED: bool>(&mut self, time: f64) -> Result<(), Flood> {
        match self.avx2 {
            Some(avx2) => avx2.run(
                #[inline(always)]
                || self.run_all::<POSTED>(time),
            ),
            None => self.run_all::<POSTED>(time),
        }
    }
}

impl<P: Protocol, C: Clocks> Simulator for Cpu<'_, P, C> {
    fn found(&mut self, job: &Job<'_>, start: Start, paths: Paths<'_>) {
        let mut degrees = vec![0u32; start.registers.len()];
        start.links.as_flattened().iter().for_each(|&node| degrees[node as usize] += 1);
        for node in start.live_nodes() {
            self.start(node, degrees[node as usize] as usize);
            self.give_clock(node, None);
            // Wakes it, if it has work.
            self.call(node, |_, _, _, _| {});
        }
        start.links.into_iter().for_each(|[a, b]| self.link(a, b, paths));
        self.around.is_founding = false;
        for _ in 0..head_start(job, self.protocol.epoch(), &mut self.around.rng) {
            self.call(ROOT, |protocol, state, node, _| protocol.cycle(state, node));
        }
    }

    fn run_before(&mut self, time: f64) -> Result<(), Flood> {
        if self.post.is_some() { self.run_with_vectors::<true>(time) } else { self.run_with_vectors::<false>(time) }
    }

    fn apply(&mut self, time: f64, change: Change<'_>, paths: Paths<'_>) {
        self.move_to(time);
        self.detector.iter_mut().for_each(|detector| detector.count_up_to(time, &self.wires));
        match change {
            Change::Join { node, links } => {
                let serial = self.start(node, links.len());
                links.iter().for_each(|&target| self.link(node, target, paths));
                let greeted = time + (paths.longest_delay_to(node, links) + self.messaging.jitter);
                self.around.outbox.push(greeted, Address { node, position: 0, serial }, Content::FirstCycle);
            }
            Change::Fail { node } => self.fail(node),
        }
    }

    fn counts(&mut self) -> &mut Vec<CountChange> {
        &mut self.counts
    }

    fn totals(&self, time: f64) -> Totals {
        let detected = self.detector.as_ref().map(|detector| detector.totals(time, &self.wires));
        Totals { sent: self.around.sent, detected: detected.unwrap_or_default() }
    }

    fn places(&self) -> impl Iterator<Item = Option<TreePlace>> {
        let place = |host: &Host<P::State>| {
            Some(self.protocol.place_in_tree(host.state.as_ref()?, &self.rows.links[host.row.range()]))
        };
        self.hosts.iter().filter_map(place)
    }

    fn saturated(&self) -> bool {
        self.around.saturated
    }
}
